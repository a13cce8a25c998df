/*
 * visit.c
 *	  Taking the rows of a block through the filter and the sieve, for one search or for many.
 *
 * A visit has three steps: filter the rows by their codes, sieve them by their coordinates, and
 * hand on those that are left.  Where many searches visit a block together, each step is done
 * for all of them before the next, so that what it reads is fetched from memory once.
 *
 * Where the rows are sketches of vectors, many searches do without the sieve.  They screen the
 * sketches themselves, in the panels of space/panels.c.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "page/read_ahead.h"
#include "page/recent.h"
#include "search/measure.h"
#include "search/ranked_visit.h"
#include "search/visit.h"

/* A tile's objects are screened together if at least so many are left, of at most so many bytes. */
#define SCREEN_MIN_ROWS 4
#define SCREEN_MAX_SIZE 256

/* For many searches, at most so many bytes of each object are prefetched. */
#define MAX_PREFETCH 1024

/* The first step.  False if no row is left. */
static bool
filter_rows(OmniVisitor *visitor, const OmniBlock *head)
{
	OmniSearchPart *part = visitor->part;
	OmniScanStats *stats = visitor->search->stats;

	omni_part_count_visit(part, head->bucket, stats);
	omni_mask_fill(&visitor->alive, head->rows);
	visitor->matching = head->rows;
	if (part->returned != NULL)
		visitor->matching = omni_part_remove_returned(part, head, &visitor->alive);
	if (part->filter != NULL)
	{
		int before = visitor->matching;

		omni_run_filter_rows(part->filter, head, &visitor->alive, &visitor->certain);
		visitor->matching = omni_mask_count(&visitor->alive, head->rows);
		stats->by_filters += before - visitor->matching;
	}
	return visitor->matching > 0;
}

/* Rows are sieved only for the first probe.  Others are rare, and are left to boxes and objects. */
static void
open_sieve(OmniSieve *sieve, OmniVisitor *visitor, const OmniBlock *head, OmniLink link)
{
	OmniSearchPart *part = visitor->part;

	omni_sieve_open(sieve, part->run, head, link, part->uses_coordinates ? part->positions : NULL,
					&visitor->alive);
}

/* Count the rows that the sieve has ruled out.  False if it has left none. */
static bool
has_rows_left(const OmniVisitor *visitor, const OmniBlock *block)
{
	int left = omni_mask_count(&visitor->alive, block->rows);

	visitor->search->stats->by_coordinates += visitor->matching - left;
	return left > 0;
}

/*
 * Choose how the rows that are left will be measured.  A space that can screen objects is fastest
 * on those that lie together: small ones a tile at a time, and those of varying size in one sweep
 * over the block, which is done here.  Other rows are better off on the shortlist, if "may_wait".
 */
static void
prepare_to_hand_on(OmniVisitor *visitor, const OmniBlock *block, bool sieved, bool may_wait)
{
	OmniSearch *search = visitor->search;
	bool can_screen;
	bool swept;

	visitor->copies = omni_part_copies(visitor->part, block->first_row, block->rows);
	can_screen = search->screens && visitor->copies == NULL && block->placement == OMNI_PLACED;
	visitor->screens_tiles = can_screen && block->objects.size <= SCREEN_MAX_SIZE;
	swept = can_screen && block->objects.size == OMNI_SIZE_VARIES &&
			omni_shell_reach(&search->shell) < OMNI_RANK_NAN;
	if (swept)
		omni_screen_block(search, block, &visitor->alive);
	visitor->at_once = !may_wait || swept || (visitor->screens_tiles && !sieved);
}

/* The codes may leave it open whether a row passes the filter.  Its own values then decide. */
bool
omni_visitor_passes(const OmniVisitor *visitor, const OmniBlock *block, int position)
{
	return visitor->part->filter == NULL || omni_mask_has(&visitor->certain, position) ||
		   omni_attributes_pass(visitor->search, visitor->search->reader, block, position);
}

/* Measure a row now or later.  False if the rest of its block is out of reach. */
static inline bool
hand_on_row(const OmniVisitor *visitor, const OmniBlock *block, int position, OmniRank lower,
			bool at_once)
{
	OmniSearch *search = visitor->search;
	OmniListedRow row = {.lower = lower,
						 .number = block->first_row + position,
						 .objects = block->objects,
						 .position = position,
						 .part = visitor->part->number};

	if (block->placement == OMNI_ABSENT || search->keys->nprobes == 0)
		omni_measure_null(search, &row);
	else if (lower > omni_shell_reach(&search->shell))
		search->stats->by_coordinates++;
	else if (visitor->copies != NULL)
		return omni_measure_copy(search, &row, visitor->copies);
	else if (at_once)
		omni_measure_row(search, &row);
	else
		omni_shortlist_add(&search->shortlist, &row);
	return true;
}

/* The third step, for a tile that has a row left.  "sieve" has the rows' bounds, or is NULL. */
static void
hand_on_tile(OmniVisitor *visitor, const OmniBlock *block, int tile, const OmniSieve *sieve)
{
	OmniSearch *search = visitor->search;
	uint32 mask = visitor->alive.tiles[tile];
	bool at_once = visitor->at_once;

	if (visitor->screens_tiles && (mask & (mask - 1)) != 0 &&
		omni_shell_reach(&search->shell) < OMNI_RANK_NAN && pg_popcount32(mask) >= SCREEN_MIN_ROWS)
	{
		mask = omni_screen_tile(search, block, tile, mask);
		at_once = true;
	}
	for (; mask != 0; mask &= mask - 1)
	{
		int position = tile * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask);

		CHECK_FOR_INTERRUPTS();
		if (omni_visitor_passes(visitor, block, position) &&
			!hand_on_row(visitor, block, position,
						 sieve != NULL ? omni_sieve_bound(sieve, position) : OMNI_RANK_MIN,
						 at_once))
		{
			visitor->alive = (OmniRowMask){0};
			return;
		}
	}
}

bool
omni_visit_open(OmniOpenBlock *open, OmniSearch *search, OmniSearchPart *part, OmniLink link)
{
	const OmniBlock *head;

	open->visitor.search = search;
	open->visitor.part = part;
	omni_reader_switch(search->reader, part->run);
	if ((head = omni_block_read(search->reader, link)) == NULL ||
		!filter_rows(&open->visitor, head))
		return false;
	if (search->ranking != NULL)
	{
		open->link = link;
		omni_ranked_open(open, head);
	}
	open_sieve(&open->sieve, &open->visitor, head, link);
	if (search->ranking != NULL && !open->is_bounded)
		open->sieve.position = NULL;
	return open->visitor.matching > 0;
}

void
omni_visit_finish(OmniOpenBlock *open, OmniOpenBlock *next)
{
	OmniVisitor *visitor = &open->visitor;
	OmniSearch *search = visitor->search;
	const OmniBlock *block = &open->sieve.block;
	int ntiles = omni_block_tiles(block);

	omni_reader_switch(search->reader, visitor->part->run);
	if (search->ranking != NULL)
	{
		omni_ranked_finish(open, next);
		return;
	}
	omni_sieve_run(&open->sieve, search->reader, next != NULL ? &next->sieve : NULL);
	if (!has_rows_left(visitor, block))
		return;
	prepare_to_hand_on(visitor, block, open->sieve.position != NULL, search->uses_shortlist);
	for (int t = 0; t < ntiles; t++)
		if (visitor->alive.tiles[t] != 0 && !omni_search_is_stale(search))
			hand_on_tile(visitor, block, t, &open->sieve);
}

/* Each sieve needs the head again. */
static void
sieve_together(OmniVisitor **visitors, int count, OmniReader *reader, OmniLink link)
{
	const OmniBlock *head;

	for (int i = 0; i < count && (head = omni_block_read(reader, link)) != NULL; i++)
	{
		OmniSieve sieve;

		CHECK_FOR_INTERRUPTS();
		open_sieve(&sieve, visitors[i], head, link);
		omni_sieve_run(&sieve, reader, NULL);
	}
}

static void
prefetch_objects(const OmniRun *run, const OmniBlock *block, int tile, uint32 mask)
{
	uint32 size = block->objects.size;

	for (; size != OMNI_SIZE_VARIES && mask != 0; mask &= mask - 1)
		omni_prefetch(run, OMNI_OBJECTS,
					  block->objects.offset +
						  (uint64) (tile * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask)) * size,
					  Min(size, MAX_PREFETCH));
}

/* All searches take one tile before the next, so that a page of objects is pinned about once. */
static void
hand_on_together(OmniVisitor **visitors, int count, OmniReader *reader, const OmniBlock *block)
{
	int ntiles = omni_block_tiles(block);
	OmniRowMask wanted = {0}; /* by any search */
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		if (!has_rows_left(visitors[i], block))
			continue;
		prepare_to_hand_on(visitors[i], block, true, false);
		for (int t = 0; t < OMNI_BLOCK_TILES; t++)
			wanted.tiles[t] |= visitors[i]->alive.tiles[t];
		visitors[kept++] = visitors[i];
	}

	prefetch_objects(reader->run, block, 0, wanted.tiles[0]);
	for (int t = 0; t < ntiles && !*reader->stale; t++)
	{
		if (t + 1 < ntiles)
			prefetch_objects(reader->run, block, t + 1, wanted.tiles[t + 1]);
		for (int i = 0; wanted.tiles[t] != 0 && i < kept; i++)
			if (visitors[i]->alive.tiles[t] != 0)
				hand_on_tile(visitors[i], block, t, NULL);
	}
}

/* Hand on a row for the visitors in "passed", which has bit q for visitor first + q. */
static void
hand_on_screened(OmniVisitor **visitors, int first, uint64 passed, const OmniBlock *block,
				 int position, OmniPanels *panels)
{
	for (; passed != 0; passed &= passed - 1)
	{
		int place = first + pg_rightmost_one_pos64(passed);
		OmniVisitor *visitor = visitors[place];

		if (!omni_mask_has(&visitor->alive, position))
			continue;
		visitor->matching--;
		if (omni_visitor_passes(visitor, block, position) &&
			!hand_on_row(visitor, block, position, OMNI_RANK_MIN, true))
			visitor->alive = (OmniRowMask){0};
		omni_panels_seat(panels, place, visitor->coded, visitor->search->keys->probes[0].cutoff);
	}
}

/* The rows that pass are handed on in their order, so that a page of objects is pinned once. */
static void
screen_tile(OmniVisitor **visitors, int count, OmniReader *reader, const OmniBlock *block, int tile,
			OmniPanels *panels)
{
	uint32 size = block->objects.size;
	int first = tile * OMNI_TILE_ROWS;
	int nrows = Min(block->rows - first, OMNI_TILE_ROWS);
	const char *sketches = omni_read(reader, OMNI_OBJECTS,
									 block->objects.offset + (uint64) first * size, nrows * size);
	const uint64 *passed;

	if (sketches == NULL)
		return;
	passed = omni_panels_screen(panels, count, sketches, nrows);
	for (int r = 0; r < nrows; r++)
		for (int w = 0; w < OMNI_PLACE_WORDS(count); w++)
			hand_on_screened(visitors, 64 * w, *passed++, block, first + r, panels);
}

/* For visitors with coded queries, this takes the place of the second and third steps. */
static void
screen_together(OmniVisitor **visitors, int count, OmniReader *reader, const OmniBlock *block,
				OmniPanels *panels)
{
	OmniScanStats *stats = visitors[0]->search->stats;
	int ntiles = omni_block_tiles(block);
	OmniRowMask wanted = {0}; /* by any search */

	omni_read_ahead(reader->index, reader->run, OMNI_OBJECTS, block->objects.offset,
					(uint64) block->rows * block->objects.size);
	for (int i = 0; i < count; i++)
	{
		OmniVisitor *visitor = visitors[i];

		visitor->copies = omni_part_copies(visitor->part, block->first_row, block->rows);
		omni_panels_seat(panels, i, visitor->coded, visitor->search->keys->probes[0].cutoff);
		for (int t = 0; t < OMNI_BLOCK_TILES; t++)
			wanted.tiles[t] |= visitor->alive.tiles[t];
	}
	for (int t = 0; t < ntiles && !*reader->stale; t++)
	{
		CHECK_FOR_INTERRUPTS();
		if (t + 1 < ntiles)
			prefetch_objects(reader->run, block, t + 1, wanted.tiles[t + 1]);
		if (wanted.tiles[t] != 0)
			screen_tile(visitors, count, reader, block, t, panels);
	}

	/* The rows that were not handed on are still counted as matching. */
	for (int i = 0; i < count; i++)
	{
		stats->distances += visitors[i]->matching;
		stats->by_objects += visitors[i]->matching;
	}
}

void
omni_visit_together(OmniVisitor **visitors, int count, OmniLink link, OmniPanels *panels)
{
	OmniReader *reader = visitors[0]->search->reader;
	const OmniBlock *head = omni_block_read(reader, link);
	OmniBlock block;
	bool sketched;
	int screened = 0; /* the first of those that are kept */
	int kept = 0;

	if (head == NULL)
		return;
	block = *head;
	sketched = panels != NULL && omni_panels_take(panels, block.objects.size);
	for (int i = 0; i < count; i++)
	{
		OmniVisitor *visitor = visitors[i];

		if (!filter_rows(visitor, head))
			continue;
		visitors[kept++] = visitor;
		if (sketched && visitor->coded != NULL)
		{
			visitors[kept - 1] = visitors[screened];
			visitors[screened++] = visitor;
		}
	}
	if (screened > 0)
		screen_together(visitors, screened, reader, &block, panels);
	sieve_together(visitors + screened, kept - screened, reader, link);
	hand_on_together(visitors + screened, kept - screened, reader, &block);
}
