/*
 * visit.c
 *	  Several searches at one block.
 *
 * A row meets the stages that search/search.c lists.  But each stage is run for all
 * searches before the next, so that what it reads is fetched from memory once.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "join/visit.h"
#include "page/recent.h"
#include "relation/settings.h"
#include "search/sieve.h"

/* The most that is fetched ahead of one object, in bytes. */
#define MAX_PREFETCH 1024

/* Returns how many rows may pass.  They count as pruned by coordinates until they are measured. */
static int
filter_rows(OmniVisitor *visitor, const OmniBlock *head)
{
	OmniScanStats *stats = visitor->measurer->stats;
	int matching = head->rows;

	omni_mask_fill(&visitor->alive, head->rows);
	if (visitor->part->filter != NULL)
	{
		omni_run_filter_rows(visitor->part->filter, head, &visitor->alive, &visitor->certain);
		matching = omni_mask_count(&visitor->alive, head->rows);
	}
	stats->blocks++;
	stats->by_filters += head->rows - matching;
	stats->by_coordinates += matching;
	return matching;
}

static bool
passes_filter(const OmniVisitor *visitor, const OmniBlock *block, int row)
{
	OmniMeasurer *measurer = visitor->measurer;
	OmniObject attributes;

	if (visitor->part->filter == NULL || omni_mask_has(&visitor->certain, row))
		return true;
	attributes = omni_block_string(measurer->objects, OMNI_ATTRIBUTES, block, row);
	if (attributes.data != NULL && omni_filter_passes(&measurer->keys->filter, attributes))
		return true;
	measurer->stats->by_filters++;
	return false;
}

/* Measure what is left of a tile, or put it on a shortlist with the sieve's bounds. */
static void
hand_on_tile(const OmniVisitor *visitor, const OmniBlock *block, int tile, const OmniSieve *sieve,
			 OmniShortlist *shortlist)
{
	OmniCopyBound *copies = omni_part_copies(visitor->part, block->first_row, block->rows);

	for (uint32 mask = visitor->alive.tiles[tile]; mask != 0; mask &= mask - 1)
	{
		int position = tile * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask);
		OmniListedRow row = {.lower = OMNI_RANK_MIN,
							 .number = block->first_row + position,
							 .objects = block->objects,
							 .position = position,
							 .part = visitor->part->number};

		CHECK_FOR_INTERRUPTS();
		visitor->measurer->stats->by_coordinates--;
		if (!passes_filter(visitor, block, position))
			continue;
		if (copies != NULL)
			omni_measure_copy(visitor->measurer, &row, copies);
		else if (shortlist == NULL)
			omni_measure_row(visitor->measurer, &row);
		else
		{
			row.lower = omni_sieve_bound(sieve, position);
			omni_shortlist_add(shortlist, &row);
		}
	}
}

/* For a visitor that has been through the filter. */
static void
sieve_alone(OmniVisitor *visitor, OmniReader *reader, OmniLink link, OmniSieve *sieve)
{
	const OmniBlock *head = omni_block_read(reader, link);

	if (head == NULL)
		return;
	sieve->alive = visitor->alive;
	omni_sieve_open(sieve, reader->run, head, link,
					omni_enable_coordinates ? visitor->part->positions : NULL);
	omni_sieve_run(sieve, reader, NULL);
	visitor->alive = sieve->alive;
}

int
omni_visit_alone(OmniVisitor *visitor, OmniReader *reader, OmniLink link, OmniShortlist *shortlist)
{
	const OmniBlock *head = omni_block_read(reader, link);
	int matching = head != NULL ? filter_rows(visitor, head) : 0;
	OmniSieve sieve;

	if (matching == 0)
		return 0;
	sieve_alone(visitor, reader, link, &sieve);
	for (int t = 0; !*reader->stale && t < omni_block_tiles(&sieve.block); t++)
		hand_on_tile(visitor, &sieve.block, t, &sieve, shortlist);
	return matching;
}

/* Move those that have a row left to the front, and count them.  "wanted" gets all their rows. */
static int
keep_interested(OmniVisitor **visitors, int count, OmniRowMask *wanted)
{
	int kept = 0;

	*wanted = (OmniRowMask){0};
	for (int i = 0; i < count; i++)
	{
		const OmniRowMask *alive = &visitors[i]->alive;
		uint16 any = 0;

		for (int t = 0; t < OMNI_BLOCK_TILES; t++)
		{
			wanted->tiles[t] |= alive->tiles[t];
			any |= alive->tiles[t];
		}
		visitors[kept] = visitors[i];
		kept += any != 0;
	}
	return kept;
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

/* Tile by tile, so that a page of objects is pinned about once. */
static void
measure_together(OmniVisitor **visitors, int count, OmniReader *reader, const OmniBlock *block)
{
	int ntiles = omni_block_tiles(block);
	OmniRowMask wanted;

	count = keep_interested(visitors, count, &wanted);
	prefetch_objects(reader->run, block, 0, wanted.tiles[0]);
	for (int t = 0; t < ntiles && !*reader->stale; t++)
	{
		if (t + 1 < ntiles)
			prefetch_objects(reader->run, block, t + 1, wanted.tiles[t + 1]);
		for (int i = 0; wanted.tiles[t] != 0 && i < count; i++)
			if (visitors[i]->alive.tiles[t] != 0)
				hand_on_tile(visitors[i], block, t, NULL, NULL);
	}
}

void
omni_visit_together(OmniVisitor **visitors, int count, OmniReader *reader, OmniLink link,
					OmniStrips *strips)
{
	const OmniBlock *head = omni_block_read(reader, link);
	OmniBlock block;
	OmniSieve sieve;
	int kept = 0;

	if (head == NULL)
		return;
	block = *head;
	for (int i = 0; i < count; i++)
		if (filter_rows(visitors[i], head) > 0)
			visitors[kept++] = visitors[i];

	for (int i = 0; i < kept && omni_enable_coordinates; i++)
		if (!omni_strips_add(strips, reader->run, &block, visitors[i]->part->positions,
							 &visitors[i]->alive))
			sieve_alone(visitors[i], reader, link, &sieve);
	omni_strips_sieve(strips, reader, &block, link);
	measure_together(visitors, kept, reader, &block);
}
