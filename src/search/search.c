/*
 * search.c
 *	  The bounded, incremental search.
 *
 * A row of a run goes through these steps, each of which lets fewer through at a higher price:
 *
 *   frontier.c    returns blocks, nearest first, if their attribute histograms allow a match
 *   visit.c       opens a block, and applies the filter to its rows (filter/run_filter_rows.c)
 *   sieve.c       rules out rows by their Omni-coordinates
 *   shortlist.c   holds the others back, so that the most promising go first
 *   measure.c     bounds their distances by their objects
 *   candidates.c  keeps the nearest, and puts them in exact order
 *
 * Each candidate may shrink the radius, which shell.c keeps and by which all steps prune.
 *
 * A filter thus acts three times: on whole blocks, on the codes of a block's rows, and on the
 * values of those rows that the codes leave in doubt.  If a run's counts show that only a few of
 * its rows pass, part.c lists them, and direct.c takes them straight to measure.c.  The rows of a
 * tail have no coordinates, and go there too.
 *
 * That is the kNN search of the Omni-histogram paper, which visits buckets by mindist until the
 * next is beyond the k-th distance.  But PostgreSQL may ask for any number of rows, so the search
 * runs in rounds.  Each goes on from the last one's radius, passes over the rows that have been
 * returned, and wants several times as many.  Rounds grow without limit, since a large one spills
 * to disk, so all earlier rounds together cost less than the last.
 *
 * A search for the best rows by a score takes the same steps, with the changes that ranking.c
 * lists.  Without an order there is one round, which pauses whenever it has some rows.
 *
 * This file drives a search that runs alone.  pass.c takes the many searches of a join through
 * the same steps together.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "page/read_ahead.h"
#include "search/direct.h"
#include "search/measure.h"
#include "search/recall.h"
#include "search/visit.h"

/* A later round wants so many times the rows of the one before it; see next_round_size(). */
#define SLOW_GROWTH 3
#define FAST_GROWTH 6
#define MIN_LATER_ROUND 16

/* A round is wide if it measures this many rows for each that it wants. */
#define WIDE_ROUND 16

/* Sieving this many rows costs about as much as measuring one. */
#define SIEVED_PER_MEASURED 8

/* Of the rows that a round has found, the nearest so many are requested from the table at once. */
#define MAX_REQUESTED_ROWS 256

/* A ranked search consults the scan's owner whenever it has bounded so many more scores. */
#define CHECKPOINT_SCORES 1024

/*
 * A backend keeps this much memory for the rounds of one search at a time.  Memory that is
 * returned to the system after each query costs a fault for every page.
 */
#define ROUND_MEMORY ((Size) 512 * 1024)

static MemoryContext kept_context;
static bool kept_context_lent;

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
	OmniSearch *search = palloc0(sizeof(OmniSearch));

	omni_read_ahead_begin();
	omni_search_init(search, input);
	search->context = CurrentMemoryContext;
	search->round_context = get_round_context();
	search->wanted = input->wanted;
	search->request = input->request;
	return search;
}

void
omni_search_end(OmniSearch *search)
{
	omni_candidates_clear(&search->candidates);
}

void
omni_search_want(OmniSearch *search, int rows)
{
	search->wanted = Max(rows, MIN_LATER_ROUND);
}

static bool
should_pause(const OmniSearch *search)
{
	return search->stale || search->abandoned ||
		   (!search->keys->ordered && omni_candidates_are_plenty(&search->candidates));
}

/* The work of all searches so far, as a number of rows measured. */
static uint64
work_done(const OmniScanStats *stats)
{
	return stats->distances + (stats->by_coordinates + stats->by_filters) / SIEVED_PER_MEASURED;
}

/* A score that the index bounds poorly makes one round dearer than reading the table. */
static void
ask_owner(OmniSearch *search)
{
	const OmniRequest *request = search->request;
	int unused;

	if (search->stats->scored - search->checked < CHECKPOINT_SCORES)
		return;
	search->checked = search->stats->scored;
	search->abandoned = request->consult(request->owner, OMNI_WITHIN_ROUND, &unused) != OMNI_GO_ON;
}

/* Finish an open block, and measure the rows that are due before a visit to one at "mindist". */
static void
finish_block(OmniSearch *search, OmniOpenBlock *open, OmniOpenBlock *next, OmniRank mindist)
{
	omni_visit_finish(open, next);
	if (search->ranking != NULL)
		ask_owner(search);

	if (search->keys->index->space.routine->integral)
		mindist = Max(mindist, omni_rank(ceil(omni_unrank(mindist))));
	if (search->keys->ordered)
		omni_shortlist_advance(&search->shortlist, mindist, omni_shell_is_short(&search->shell));
	else
		omni_shortlist_finish(&search->shortlist, false);
}

/*
 * Visit blocks for as long as they follow each other on the frontier.  Each is opened before the
 * previous one is finished, so that its tiles can be prefetched, and it keeps its page meanwhile
 * in the reader's spare window.  While candidates are lacking we do not look ahead, as one block
 * may be all that we need.
 */
static void
visit_blocks(OmniSearch *search)
{
	OmniOpenBlock blocks[2];
	OmniOpenBlock *open = NULL;
	const OmniVisit *next;

	do
	{
		OmniVisit visit = omni_frontier_pop(&search->frontier);
		OmniOpenBlock *block = &blocks[open == blocks];

		CHECK_FOR_INTERRUPTS();
		if (omni_visit_open(block, search, visit.part, visit.link))
		{
			omni_reader_swap(search->reader);
			if (open != NULL)
				finish_block(search, open, block, visit.mindist);
			open = block;
		}
		next = omni_frontier_peek(&search->frontier);
	} while (next != NULL && next->is_block && !should_pause(search) &&
			 !omni_shell_is_short(&search->shell));

	if (open != NULL)
	{
		omni_reader_swap(search->reader);
		finish_block(search, open, NULL, next != NULL ? next->mindist : OMNI_RANK_MIN);
	}
}

static void
search_runs(OmniSearch *search)
{
	while (!should_pause(search) && omni_frontier_find_block(&search->frontier))
		visit_blocks(search);
	omni_shortlist_finish(&search->shortlist, search->keys->ordered);
	if (search->keys->ordered)
		search->stats->by_buckets += search->frontier.rows;
}

static void
search_direct_runs(OmniSearch *search)
{
	while (search->direct_part < search->view->nparts && !should_pause(search))
	{
		const OmniSearchPart *part = &search->parts[search->direct_part];

		if (search->direct_row < part->rows.count)
			search->direct_row = omni_measure_direct(search, part, search->direct_row);
		else
		{
			search->direct_part++;
			search->direct_row = 0;
		}
	}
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
		omni_measure_tail_row(search, part->number, number, row);
	else
		search->stats->by_filters++;
}

static void
search_tails(OmniSearch *search)
{
	for (; search->tail_part < search->view->nparts; search->tail_part++)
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
		search->stats->pages += search->tail.pages;
		search->tail_open = false;
		omni_tail_close(&search->tail);
	}
}

static void
start_round(OmniSearch *search)
{
	/* A round keeps two candidates and an upper bound for each row that it wants. */
	int most = (int) (Min((Size) work_mem * 1024, MaxAllocSize / 2) /
					  (2 * sizeof(OmniCandidate) + sizeof(OmniRank)));

	if (search->round > 0)
		omni_look_for_invisible(search);
	omni_candidates_clear(&search->candidates);
	MemoryContextReset(search->round_context);

	omni_round_begin(search, search->keys->ordered ? search->wanted : 0, most);
	omni_round_add_runs(search);
	search->direct_part = search->tail_part = 0;
	search->stats->rounds++;
}

/*
 * Where bounds prune well, a round's cost follows the rows that it wants, and those that nobody
 * takes are the waste.  Where they do not, it has to look at many rows however few it wants, and
 * the number of rounds matters more.
 */
static int
next_round_size(int wanted, uint64 work)
{
	int64 growth = work >= (uint64) wanted * WIDE_ROUND ? FAST_GROWTH : SLOW_GROWTH;

	return (int) Min(Max(wanted * growth, MIN_LATER_ROUND), PG_INT32_MAX);
}

static void
request_tids(OmniSearch *search)
{
	OmniCandidates *candidates = &search->candidates;
	OmniPageList pages;

	omni_candidates_trim(candidates);
	omni_pages_begin(&pages, search->reader->index);
	for (const OmniCandidate *row = candidates->rows; row < candidates->rows + candidates->count;
		 row++)
		if (!ItemPointerIsValid(&row->tid))
			omni_pages_add(&pages, search->parts[row->part].run, OMNI_TIDS,
						   row->row / OMNI_TIDS_PER_PAGE * OMNI_PAGE_CAPACITY, 1);
	omni_pages_request(&pages);
}

static void
request_table_rows(OmniSearch *search)
{
	const OmniCandidates *candidates = &search->candidates;
	ItemPointerData tids[MAX_REQUESTED_ROWS];
	int count = 0;

	for (int i = 0; i < Min(candidates->count, MAX_REQUESTED_ROWS); i++)
		if (ItemPointerIsValid(&candidates->rows[i].tid))
			tids[count++] = candidates->rows[i].tid;
	omni_table_request(search->table, tids, count);
}

OmniRoundResult
omni_search_round(OmniSearch *search)
{
	const OmniKeys *keys = search->keys;
	MemoryContext caller = MemoryContextSwitchTo(search->context);
	uint64 pages = search->reader->pages + search->tid_reader->pages;
	uint64 work = work_done(search->stats);
	bool last;

	search->reader->stale = search->tid_reader->stale = &search->stale;
	for (int i = 0; search->round == 0 && i < search->view->nparts; i++)
		omni_part_begin(search->parts, search->view, i, search->keys, search->wanted,
						search->reader, search->stats);
	if (search->round == 0 && keys->ranking != NULL)
		search->shell.ranking = search->ranking = omni_ranking_create(
			search->keys, search->request->cutoff, search->view, search->reader);

	MemoryContextSwitchTo(search->round_context);
	if (keys->ordered || search->round == 0)
		start_round(search);
	else
		omni_candidates_clear(&search->candidates);

	search_direct_runs(search);
	search_runs(search);
	if (!should_pause(search))
		search_tails(search);
	omni_recall_end_round(search);
	if (search->ranking != NULL)
		last = search->shell.radius == OMNI_RANK_END;
	else
		last =
			keys->ordered ? search->shell.radius > keys->probes[0].within : !should_pause(search);
	if (omni_reads_ahead() && !search->stale)
		request_tids(search);
	omni_candidates_finish(&search->candidates);
	if (omni_reads_ahead() && !search->stale && keys->ordered)
		request_table_rows(search);

	search->wanted = next_round_size(search->wanted, work_done(search->stats) - work);
	search->stats->pages += search->reader->pages + search->tid_reader->pages - pages;
	MemoryContextSwitchTo(caller);
	if (search->abandoned)
		return OMNI_ROUND_ABANDONED;
	return search->stale ? OMNI_ROUND_STALE : last ? OMNI_ROUND_LAST : OMNI_ROUND_MORE;
}

const OmniCandidate *
omni_search_take(OmniSearch *search)
{
	MemoryContext caller = MemoryContextSwitchTo(search->round_context);
	const OmniCandidate *candidate;

	while ((candidate = omni_candidates_take(&search->candidates)) != NULL)
	{
		if (search->keys->ordered)
			omni_part_mark_returned(&search->parts[candidate->part], candidate->row);
		if (ItemPointerIsValid(&candidate->tid) &&
			(search->ranking == NULL ||
			 omni_cutoff_admits(search->ranking->cutoff, candidate->lower, candidate->group)))
			break;
	}
	MemoryContextSwitchTo(caller);
	return candidate;
}

bool
omni_search_is_cut_off(const OmniSearch *search)
{
	return search->ranking != NULL &&
		   omni_cutoff_rank(search->ranking->cutoff) < search->shell.radius;
}

void
omni_search_check_visibility(OmniSearch *search)
{
	omni_look_for_invisible(search);
}

bool
omni_search_is_exact(const OmniSearch *search)
{
	return !search->left_rows_out;
}
