/*
 * search.c
 *	  The bounded, incremental search.
 *
 * A row meets these stages, each of which lets fewer through at a higher price:
 *
 *   frontier.c    blocks by their mindist, if their attribute histograms allow
 *   run_filter.c  the rows of a block that pass the filter
 *   sieve.c       those that their Omni-coordinates do not rule out
 *   shortlist.c   in a good order
 *   measure.c     bounds on their distances, from their objects
 *   batch.c       the nearest, whose radius is the reach of all stages above
 *
 * Where the counts of a run's attribute histograms leave few rows, part.c chooses
 * direct.c in place of the first four.
 *
 * That is the kNN search of the Omni-histogram paper, which visits buckets by
 * mindist until the next is beyond the k-th distance.  But PostgreSQL may ask
 * for any number of rows, so it runs in rounds.  Each wants more rows than the
 * last, starts from the roots again, and skips the rows already returned.  As
 * rounds grow geometrically that costs a constant factor, and no queue ever
 * holds more than a round's rows.
 *
 * Without an order there is one pass, which pauses whenever it has some rows.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "page/tail.h"
#include "relation/settings.h"
#include "search/direct.h"
#include "search/frontier.h"
#include "search/measure.h"
#include "search/radius.h"
#include "search/search.h"
#include "search/share.h"
#include "search/sieve.h"

#define ROUND_GROWTH 6
#define SPARE_CANDIDATES 128

/* Objects are screened a tile at a time only if that many are left, and they are small. */
#define SCREEN_MIN_ROWS 4
#define SCREEN_MAX_SIZE 256

/*
 * A backend keeps this much for the rounds of one search at a time.  Memory that is
 * returned to the system after each query costs a fault for every page.
 */
#define ROUND_MEMORY ((Size) 512 * 1024)

static MemoryContext kept_context;
static bool kept_context_lent;

struct OmniSearch
{
	OmniSearchInput input;
	OmniKeys *keys;
	MemoryContext context;
	MemoryContext round_context;
	OmniSearchPart *parts;
	int round;
	int wanted; /* in this round; 0 without an order */
	bool stale;
	bool left_rows_out; /* under a recall below 1 */

	/* The stages, in the order in which a row meets them. */
	OmniFrontier frontier;
	OmniShortlist shortlist;
	OmniMeasurer measurer;
	OmniBatch batch;

	/* In a parallel scan. */
	OmniTeam *team;
	bool assists;
	OmniShare *share; /* while the runs are searched together */

	/* The list of rows being measured. */
	int direct_part;
	uint64 direct_row;

	/* The tail being read. */
	int tail_part;
	bool tail_open;
	OmniTailReader tail;
	uint64 tail_row;
};

/* A block on its way from the frontier to the shortlist. */
typedef struct OpenBlock
{
	OmniSearchPart *part;
	int matching;		 /* rows that may pass the filter */
	OmniRowMask certain; /* those that do, whatever their attributes say */
	OmniSieve sieve;
} OpenBlock;

static void
return_kept_context(void *unused)
{
	MemoryContextReset(kept_context);
	kept_context_lent = false;
}

/* A context for rounds, which is ours until the current one is reset. */
static MemoryContext
get_round_context(void)
{
	MemoryContextCallback *callback;

	if (kept_context_lent)
		return AllocSetContextCreate(CurrentMemoryContext, "omnihist round",
									 ALLOCSET_DEFAULT_SIZES);
	if (kept_context == NULL)
		kept_context = GenerationContextCreate(TopMemoryContext, "omnihist round", ROUND_MEMORY,
											   ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_MAXSIZE);

	callback = palloc(sizeof(MemoryContextCallback));
	*callback = (MemoryContextCallback){.func = return_kept_context};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, callback);
	kept_context_lent = true;
	return kept_context;
}

OmniSearch *
omni_search_create(const OmniSearchInput *input)
{
	static const OmniRank unlimited = OMNI_RANK_END;
	OmniSearch *search = palloc0(sizeof(OmniSearch));
	OmniKeys *keys = input->keys;

	search->input = *input;
	search->keys = keys;
	search->context = CurrentMemoryContext;
	search->round_context = get_round_context();
	search->parts = palloc(input->view->nparts * sizeof(OmniSearchPart));
	search->shortlist =
		(OmniShortlist){.sink = omni_measure_listed,
						.state = &search->measurer,
						.reach = keys->nprobes > 0 ? &keys->probes[0].reach : &unlimited,
						.dropped = &input->stats->by_coordinates};
	search->measurer = (OmniMeasurer){.keys = keys,
									  .parts = search->parts,
									  .objects = input->reader,
									  .tids = input->tid_reader,
									  .table = input->table,
									  .batch = &search->batch,
									  .stats = input->stats,
									  .floor = OMNI_RANK_MIN};
	search->batch = (OmniBatch){.refine = omni_refine, .state = &search->measurer};
	return search;
}

void
omni_search_share(OmniSearch *search, OmniTeam *team, bool assists)
{
	search->team = team;
	search->assists = assists;
}

/* Has an unordered search enough for now?  Two more blocks must fit the batch. */
static bool
should_pause(const OmniSearch *search)
{
	return search->stale || (!search->keys->ordered && search->batch.count >= SPARE_CANDIDATES);
}

/* Apply the filter to a block's rows.  False if none is left. */
static bool
open_block(OmniSearch *search, const OmniVisit *visit, OpenBlock *open)
{
	OmniReader *reader = search->input.reader;
	OmniSearchPart *part = visit->part;
	OmniRowMask *alive = &open->sieve.alive;
	const OmniBlock *head;

	omni_reader_switch(reader, part->run);
	if ((head = omni_block_read(reader, visit->link)) == NULL)
		return false;
	omni_part_count_visit(part, head->bucket, search->input.stats);

	open->part = part;
	open->matching = head->rows;
	omni_mask_fill(alive, head->rows);
	for (int i = 0; part->returned != NULL && i < head->rows; i++)
		if (omni_part_has_returned(part, head->first_row + i))
		{
			omni_mask_remove(alive, i);
			open->matching--;
		}
	if (part->filter != NULL)
	{
		int before = open->matching;

		omni_run_filter_rows(part->filter, head, alive, &open->certain);
		open->matching = omni_mask_count(alive, head->rows);
		search->input.stats->by_filters += before - open->matching;
	}
	if (part->cells != NULL)
		part->cells->matching += open->matching;
	if (open->matching == 0)
		return false;

	/* Other probes are rare, and are left to the boxes and the objects. */
	omni_sieve_open(&open->sieve, part->run, head, visit->link,
					omni_enable_coordinates && search->keys->nprobes > 0 ? part->positions : NULL);
	return true;
}

static bool
passes_filter(OmniSearch *search, const OpenBlock *open, int row)
{
	OmniObject attributes;

	if (open->part->filter == NULL || omni_mask_has(&open->certain, row))
		return true;
	attributes = omni_block_string(search->input.reader, OMNI_ATTRIBUTES, &open->sieve.block, row);
	if (attributes.data != NULL && omni_filter_passes(&search->keys->filter, attributes))
		return true;
	search->input.stats->by_filters++;
	return false;
}

/* Measure a row now or later.  False if the rest of its block is out of reach. */
static bool
hand_on_row(OmniSearch *search, const OpenBlock *open, int position, OmniCopyBound *copies,
			bool at_once)
{
	const OmniBlock *block = &open->sieve.block;
	OmniListedRow row = {.lower = omni_sieve_bound(&open->sieve, position),
						 .number = block->first_row + position,
						 .objects = block->objects,
						 .position = position,
						 .part = open->part->number};

	if (block->placement == OMNI_ABSENT || search->keys->nprobes == 0)
		omni_measure_null(&search->measurer, &row);
	else if (row.lower > search->keys->probes[0].reach)
		search->input.stats->by_coordinates++;
	else if (copies != NULL)
		return omni_measure_copy(&search->measurer, &row, copies);
	else if (at_once || !omni_enable_shortlist)
		omni_measure_row(&search->measurer, &row);
	else
		omni_shortlist_add(&search->shortlist, &row);
	return true;
}

/* Small objects that lie together are best taken on the spot; the others go on the shortlist. */
static void
hand_on_rows(OmniSearch *search, OpenBlock *open)
{
	const OmniKeys *keys = search->keys;
	const OmniBlock *block = &open->sieve.block;
	OmniCopyBound *copies = omni_part_copies(open->part, block->first_row, block->rows);
	bool can_screen = keys->nprobes > 0 && keys->index->space.routine->screen != NULL &&
					  copies == NULL && block->placement == OMNI_PLACED && omni_enable_sketches;
	bool small = can_screen && block->objects.size <= SCREEN_MAX_SIZE;
	bool streamed = can_screen && block->objects.size == OMNI_SIZE_VARIES &&
					keys->probes[0].reach < OMNI_RANK_NAN;

	if (streamed)
		omni_measure_block(&search->measurer, block, &open->sieve.alive);
	for (int t = 0; t < omni_block_tiles(block) && !search->stale; t++)
	{
		uint32 mask = open->sieve.alive.tiles[t];
		bool screened = (mask & (mask - 1)) != 0 && small &&
						keys->probes[0].reach < OMNI_RANK_NAN &&
						pg_popcount32(mask) >= SCREEN_MIN_ROWS;

		if (screened)
			mask = omni_measure_tile(&search->measurer, block, t, mask);
		for (; mask != 0; mask &= mask - 1)
		{
			int row = t * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask);

			CHECK_FOR_INTERRUPTS();
			if (passes_filter(search, open, row) &&
				!hand_on_row(search, open, row, copies,
							 screened || streamed || (small && open->sieve.position == NULL)))
				return;
		}
	}
}

/* Sieve a block, and measure what is due before the visit to another at "mindist". */
static void
finish_block(OmniSearch *search, OpenBlock *open, OpenBlock *next, OmniRank mindist)
{
	int left;

	omni_reader_switch(search->input.reader, open->part->run);
	omni_sieve_run(&open->sieve, search->input.reader, next != NULL ? &next->sieve : NULL);
	left = omni_mask_count(&open->sieve.alive, open->sieve.block.rows);
	search->input.stats->by_coordinates += open->matching - left;
	if (left > 0)
		hand_on_rows(search, open);
	if (search->share != NULL)
		omni_share_exchange(search->share);

	if (search->keys->index->space.routine->integral)
		mindist = Max(mindist, omni_rank(ceil(omni_unrank(mindist))));
	if (search->keys->ordered)
		omni_shortlist_advance(&search->shortlist, mindist, omni_batch_is_short(&search->batch));
	else
		omni_shortlist_finish(&search->shortlist, false);
}

/*
 * Visit blocks for as long as they follow each other on the frontier.  Each is
 * opened before the one ahead of it is sieved, and keeps its page meanwhile.
 * While rows are lacking we do not look ahead, as one block may be all we need.
 */
static void
visit_blocks(OmniSearch *search)
{
	OpenBlock blocks[2];
	OpenBlock *open = NULL;
	const OmniVisit *next;

	do
	{
		OmniVisit visit = omni_frontier_pop(&search->frontier);
		OpenBlock *block = &blocks[open == blocks];

		CHECK_FOR_INTERRUPTS();
		if (open_block(search, &visit, block))
		{
			omni_reader_swap(search->input.reader);
			if (open != NULL)
				finish_block(search, open, block, visit.mindist);
			open = block;
		}
		next = omni_frontier_peek(&search->frontier);
	} while (next != NULL && next->is_block && !should_pause(search) &&
			 !omni_batch_is_short(&search->batch));

	if (open != NULL)
	{
		omni_reader_swap(search->input.reader);
		finish_block(search, open, NULL, next != NULL ? next->mindist : OMNI_RANK_MIN);
	}
}

static void
search_lists(OmniSearch *search)
{
	while (search->direct_part < search->input.view->nparts && !should_pause(search))
	{
		const OmniSearchPart *part = &search->parts[search->direct_part];

		if (search->direct_row < part->rows.count)
			search->direct_row = omni_measure_direct(&search->measurer, part, search->direct_row);
		else
		{
			search->direct_part++;
			search->direct_row = 0;
		}
	}
}

static void
search_frontier(OmniSearch *search)
{
	const OmniVisit *next;

	while (!should_pause(search) && (next = omni_frontier_peek(&search->frontier)) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		if (next->is_block)
			visit_blocks(search);
		else
		{
			OmniVisit node = omni_frontier_pop(&search->frontier);

			omni_frontier_expand(&search->frontier, &node, omni_batch_is_short(&search->batch));
		}
	}
}

static void
search_runs(OmniSearch *search)
{
	OmniVisit node;

	if (search->team != NULL && search->round == 1)
		search->share = omni_share_begin(search->team, search->assists, search->input.view,
										 &search->frontier, &search->shortlist, &search->measurer);
	search_frontier(search);
	while (search->share != NULL && omni_share_next(search->share, &node))
	{
		omni_frontier_expand(&search->frontier, &node, false);
		search_frontier(search);
	}
	search->share = NULL;
	omni_shortlist_finish(&search->shortlist, search->keys->ordered);
	if (search->keys->ordered)
		search->input.stats->by_buckets += search->frontier.rows;
}

static void
consider_tail_row(OmniSearch *search, OmniSearchPart *part, uint64 number, const OmniRow *row)
{
	if (number >= part->view->part.rows)
		omni_corrupt(search->keys->index->relation, "Page %u has too many rows.",
					 search->tail.block);
	if (!ItemPointerIsValid(&row->tid) || !omni_keys_allow(search->keys, row->isnull) ||
		omni_part_has_returned(part, number))
		return;
	if (omni_filter_passes(&search->keys->filter, omni_row_attributes(row)))
		omni_measure_tail_row(&search->measurer, part->number, number, row);
	else
		search->input.stats->by_filters++;
}

static void
search_tails(OmniSearch *search)
{
	for (; search->tail_part < search->input.view->nparts; search->tail_part++)
	{
		OmniSearchPart *part = &search->parts[search->tail_part];
		const OmniRow *row;

		if (part->run != NULL)
			continue;
		if (!search->tail_open)
		{
			omni_tail_open(&search->tail, search->keys->index->relation, &part->view->part);
			search->tail.stale = &search->stale;
			search->tail.checked_pages = &part->view->cached->checked_pages;
			search->tail_open = true;
			search->tail_row = 0;
		}
		while (!should_pause(search) && (row = omni_tail_next(&search->tail)) != NULL)
		{
			CHECK_FOR_INTERRUPTS();
			consider_tail_row(search, part, search->tail_row++, row);
		}
		if (should_pause(search))
			return;
		search->input.stats->pages += search->tail.pages;
		search->tail_open = false;
		omni_tail_close(&search->tail);
	}
}

/* Begin the first round with the rows that a join has found.  Later rounds search everything. */
static void
use_head_start(OmniSearch *search)
{
	const OmniHeadStart *start = search->input.head_start;
	const OmniView *view = search->input.view;
	OmniKeys *keys = search->keys;
	bool applies = search->round == 1 && start != NULL && start->view == view && keys->ordered &&
				   !keys->only_nulls;

	for (int i = 0; i < view->nparts; i++)
		search->parts[i].placed_done = applies && bms_is_member(i, start->parts);
	if (!applies)
		return;

	search->batch.radius = Min(search->batch.radius, start->radius);
	for (int i = 0; i < start->count; i++)
		omni_batch_add(&search->batch, &start->candidates[i]);
	omni_probe_set_reach(&keys->probes[0], search->batch.radius - 1);
}

static void
start_round(OmniSearch *search)
{
	/* Two candidates and an upper bound for each row wanted. */
	int64 most = Min((int64) work_mem * 1024, (int64) MaxAllocSize / 2) /
				 (int64) (2 * sizeof(OmniCandidate) + sizeof(OmniRank));
	const OmniSearchInput *input = &search->input;
	OmniKeys *keys = search->keys;
	int64 wanted = input->wanted;
	OmniRank radius = OMNI_RANK_END;

	if (search->round++ > 0)
	{
		omni_look_for_invisible(&search->measurer);
		search->measurer.floor = Max(search->measurer.floor, search->batch.radius);
		wanted = Max((int64) search->wanted * ROUND_GROWTH, 16);
	}
	else if (keys->ordered && omni_enable_radius && !search->assists && input->view->nparts > 0)
		radius = omni_first_radius(keys, search->parts, (int) Min(wanted, most), input->reader,
								   input->stats);
	search->wanted = keys->ordered && !search->assists ? (int) Min(wanted, most) : 0;
	search->direct_part = search->tail_part = search->assists ? input->view->nparts : 0;
	input->stats->rounds++;

	MemoryContextReset(search->round_context);
	omni_batch_begin(&search->batch, search->wanted,
					 2 * (search->wanted > 0 ? search->wanted : OMNI_BLOCK_ROWS) + SPARE_CANDIDATES,
					 (int) (2 * most), radius);
	omni_shortlist_begin(&search->shortlist, search->wanted);
	omni_frontier_begin(&search->frontier, keys, input->reader, input->stats);
	for (int p = 0; p < keys->nprobes; p++)
		omni_probe_set_reach(&keys->probes[p], p == 0 ? radius - 1 : OMNI_RANK_NULL);
	use_head_start(search);
	for (OmniSearchPart *part = search->parts; part < search->parts + input->view->nparts; part++)
	{
		if (part->run == NULL || part->direct)
			continue;
		if (keys->nprobes > 0)
			part->positions[0].tables = NULL;
		part->cells = NULL;
		if (search->round == 1 && search->wanted > 0 && !part->placed_done)
			omni_part_rank_cells(part, search->wanted,
								 wanted <= most && keys->probes[0].from == 0 ? input->recall : 1,
								 input->reader);
		search->measurer.approximate |= part->cells != NULL && part->cells->approximate;
		omni_frontier_add_run(&search->frontier, part, search->measurer.floor);
	}
}

OmniRoundResult
omni_search_round(OmniSearch *search)
{
	const OmniSearchInput *input = &search->input;
	const OmniKeys *keys = search->keys;
	MemoryContext caller = MemoryContextSwitchTo(search->context);
	uint64 pages = input->reader->pages + input->tid_reader->pages;
	bool last;

	input->reader->stale = input->tid_reader->stale = &search->stale;
	for (int i = 0; search->round == 0 && i < input->view->nparts; i++)
		omni_part_begin(&search->parts[i], input->view, i, search->keys, input->wanted,
						input->reader, input->stats);

	MemoryContextSwitchTo(search->round_context);
	if (keys->ordered || search->round == 0)
		start_round(search);
	else
		search->batch.count = 0;

	search_lists(search);
	search_runs(search);
	if (!should_pause(search))
		search_tails(search);
	last = keys->ordered ? search->batch.radius > keys->probes[0].within : !should_pause(search);

	for (int i = 0; i < input->view->nparts; i++)
	{
		const OmniCellOrder *cells = search->parts[i].cells;

		search->left_rows_out |= cells != NULL && cells->approximate && omni_cells_left(cells) > 0;
	}

	/* Only now, as most rows that were ever candidates are none any more. */
	omni_batch_finish(&search->batch);
	for (int i = 0; i < search->batch.count && !search->stale; i++)
		omni_look_up_tid(&search->measurer, &search->batch.candidates[i]);

	input->stats->pages += input->reader->pages + input->tid_reader->pages - pages;
	MemoryContextSwitchTo(caller);
	return search->stale ? OMNI_ROUND_STALE : last ? OMNI_ROUND_LAST : OMNI_ROUND_MORE;
}

const OmniCandidate *
omni_search_take(OmniSearch *search)
{
	MemoryContext caller = MemoryContextSwitchTo(search->round_context);
	const OmniCandidate *candidate;

	while ((candidate = omni_batch_take(&search->batch)) != NULL)
	{
		if (search->keys->ordered)
			omni_part_mark_returned(&search->parts[candidate->part], candidate->row);
		if (ItemPointerIsValid(&candidate->tid))
			break;
	}
	MemoryContextSwitchTo(caller);
	return candidate;
}

bool
omni_search_is_exact(const OmniSearch *search)
{
	return !search->left_rows_out;
}
