/*
 * cursor.c
 *	  Running a search round by round, and replacing it when it cannot go on.
 *
 * Between rounds the cursor asks the plan node that owns the scan, if there is one, whether to go
 * on.  Apart from that, a search is replaced in two cases: by a search of a new view if a standby
 * has reused its pages, and by exhaustive.c if the index cannot bound its distances.  Either way,
 * the rows that it has already returned are skipped.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "search/cursor.h"
#include "write/try.h"

/* On a standby, a search is begun again at most so often, and after at most so many rows. */
#define MAX_RESTARTS 10
#define MAX_RESTART_ROWS 8192

/* A scan's owner is consulted whenever the scan has returned this many more rows. */
#define CHECKPOINT_ROWS 32

OmniScanStats omni_last_scan;

static void
open_readers(OmniCursor *cursor)
{
	MemoryContext caller = MemoryContextSwitchTo(cursor->context);

	omni_reader_open(&cursor->reader, cursor->table.index);
	omni_reader_open(&cursor->tid_reader, cursor->table.index);
	MemoryContextSwitchTo(caller);
}

static void
drop_pins(OmniCursor *cursor)
{
	omni_reader_close(&cursor->reader);
	omni_reader_close(&cursor->tid_reader);
}

static void
open_view(OmniCursor *cursor)
{
	MemoryContext caller = MemoryContextSwitchTo(cursor->context);

	cursor->view = omni_view_open(cursor->table.index);
	omni_index_describe(&cursor->index, cursor->table.index, cursor->view->shape,
						cursor->view->sketches);
	cursor->stats->pages += 1 + cursor->view->nparts;
	MemoryContextSwitchTo(caller);
}

void
omni_cursor_open(OmniCursor *cursor, Relation index, Snapshot snapshot, OmniScanStats *stats)
{
	*cursor = (OmniCursor){
		.table = {.index = index, .snapshot = snapshot, .context = CurrentMemoryContext},
		.context = CurrentMemoryContext,
		.stats = stats,
		.capacity = 64,
		.exhausted = true};
	cursor->returned = palloc(cursor->capacity * sizeof(ItemPointerData));
	cursor->search_context =
		AllocSetContextCreate(cursor->context, "omnihist search", ALLOCSET_DEFAULT_SIZES);
	open_readers(cursor);
	open_view(cursor);
}

static void
publish_stats(const OmniScanStats *stats)
{
	memcpy(&omni_last_scan, stats,
		   offsetof(OmniScanStats, listed) + stats->nlisted * sizeof(OmniBucketId));
}

void
omni_cursor_stop(OmniCursor *cursor)
{
	if (cursor->exhaustive != NULL)
		omni_exhaustive_end(cursor->exhaustive);
	if (cursor->search != NULL)
		omni_search_end(cursor->search);
	MemoryContextReset(cursor->search_context);
	cursor->exhaustive = NULL;
	cursor->search = NULL;
	cursor->exhausted = true;
}

void
omni_cursor_close(OmniCursor *cursor)
{
	publish_stats(cursor->stats);
	omni_cursor_stop(cursor);
	omni_table_close(&cursor->table);
	drop_pins(cursor);
	omni_view_close(cursor->view);
}

void
omni_cursor_attach_join(OmniCursor *cursor, OmniHeadStartSource source, void *join)
{
	cursor->head_starts = source;
	cursor->join = join;
}

void
omni_cursor_start(OmniCursor *cursor, OmniKeys *keys, const OmniRequest *request)
{
	omni_cursor_stop(cursor);
	cursor->request = request;
	cursor->filtered_by_owner = request->trees != NIL;
	cursor->input = (OmniSearchInput){.keys = keys,
									  .view = cursor->view,
									  .reader = &cursor->reader,
									  .tid_reader = &cursor->tid_reader,
									  .table = &cursor->table,
									  .stats = cursor->stats,
									  .wanted = request->wanted,
									  .recall = request->recall,
									  .request = request};

	/* A join has searched ahead for the scan's own keys, and knew nothing of further filters. */
	if (cursor->head_starts != NULL && !cursor->filtered_by_owner)
		cursor->input.head_start = cursor->head_starts(cursor->join);
	cursor->nreturned = cursor->nskipped = cursor->restarts = 0;
	cursor->exhausted = cursor->overflowed = cursor->abandoned = false;
	cursor->remembers = cursor->reader.standby || cursor->index.space.function != NULL;
}

static int
compare_tids(const void *left, const void *right)
{
	return ItemPointerCompare((ItemPointer) left, (ItemPointer) right);
}

/* Note a row as returned, unless an earlier search has returned it. */
static bool
is_new(OmniCursor *cursor, const ItemPointerData *tid)
{
	if (!cursor->remembers || cursor->may_repeat)
		return true;
	if (cursor->nskipped > 0 && bsearch(tid, cursor->returned, cursor->nskipped,
										sizeof(ItemPointerData), compare_tids) != NULL)
		return false;
	if (cursor->nreturned == cursor->capacity)
	{
		Size size = (Size) 2 * cursor->capacity * sizeof(ItemPointerData);

		if (size > Min((Size) work_mem * 1024, MaxAllocSize))
		{
			cursor->overflowed = true;
			return true;
		}
		cursor->returned = repalloc(cursor->returned, size);
		cursor->capacity *= 2;
	}
	cursor->returned[cursor->nreturned++] = *tid;
	return true;
}

/* End the search, so that another can return what it has not. */
static void
drop_search(OmniCursor *cursor)
{
	Assert(!cursor->overflowed);
	omni_cursor_stop(cursor);
	cursor->exhausted = false;
	cursor->nskipped = cursor->nreturned;
	qsort(cursor->returned, cursor->nskipped, sizeof(ItemPointerData), compare_tids);
}

/* Replace a view whose pages a standby has reused.  The new one has every row that we can see. */
static void
renew_view(OmniCursor *cursor)
{
	omni_view_check_stale(cursor->table.index, cursor->view);
	if (++cursor->restarts > MAX_RESTARTS)
		omni_overtaken(cursor->table.index);
	drop_pins(cursor);
	omni_view_close(cursor->view);
	open_view(cursor);
	cursor->input.view = cursor->view;
	cursor->stats->searches++;
}

/* Name all rows that pass the filter, by a search that has no probe.  False if it went stale. */
static bool
list_rows(OmniCursor *cursor)
{
	MemoryContext context =
		AllocSetContextCreate(cursor->search_context, "omnihist listing", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	OmniSearchInput input = cursor->input;
	OmniKeys keys = *input.keys;
	OmniRoundResult result;
	OmniSearch *search;

	keys.nprobes = keys.ncentres = 0;
	keys.ranking = NULL;
	keys.ordered = keys.only_nans = false;
	input.keys = &keys;
	search = omni_search_create(&input);
	do
	{
		const OmniCandidate *row;

		result = omni_search_round(search);
		while (result != OMNI_ROUND_STALE && (row = omni_search_take(search)) != NULL)
			omni_exhaustive_add(cursor->exhaustive, row->tid);
	} while (result == OMNI_ROUND_MORE);

	omni_search_end(search);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result == OMNI_ROUND_LAST;
}

/* Ask the scan's owner whether to go on.  If not, the scan ends here. */
static bool
may_go_on(OmniCursor *cursor, OmniCheckpoint checkpoint)
{
	const OmniRequest *request = cursor->request;
	int more = 0;
	OmniDecision decision =
		request->consult != NULL ? request->consult(request->owner, checkpoint, &more) : OMNI_GO_ON;

	if (more > 0)
		omni_search_want(cursor->search, more);
	if (decision == OMNI_GO_ON)
		return true;
	omni_cursor_stop(cursor);
	cursor->abandoned = true;
	cursor->stats->table_scans += decision == OMNI_GIVE_WAY;
	publish_stats(cursor->stats);
	return false;
}

static bool
may_go_on_after_round(OmniCursor *cursor)
{
	if (omni_search_is_exact(cursor->search))
		return may_go_on(cursor, OMNI_AFTER_ROUND);
	omni_search_check_visibility(cursor->search);
	return may_go_on(cursor, OMNI_AFTER_APPROXIMATE);
}

static void
do_without_bounds(OmniCursor *cursor)
{
	MemoryContext caller;

	if (!may_go_on(cursor, OMNI_AFTER_FAILURE))
		return;
	drop_search(cursor);
	caller = MemoryContextSwitchTo(cursor->search_context);
	cursor->exhaustive =
		omni_exhaustive_begin(cursor->input.keys, &cursor->table, cursor->request->unconditional);
	MemoryContextSwitchTo(caller);
	while (!list_rows(cursor))
		renew_view(cursor);
	cursor->stats->table_scans++;
	cursor->stats->unbounded_searches++;
	cursor->exhausted = true;
}

/* The probes were prepared for the old view's length of vectors, which VACUUM may have changed. */
static void
search_new_view(OmniCursor *cursor)
{
	uint32 shape = cursor->view->shape;

	if (cursor->overflowed || cursor->nreturned > MAX_RESTART_ROWS)
		omni_overtaken(cursor->table.index);
	drop_search(cursor);
	renew_view(cursor);
	if (cursor->view->shape != shape)
		do_without_bounds(cursor);
}

typedef struct Round
{
	OmniCursor *cursor;
	OmniRoundResult result;
} Round;

static void
search_and_unpin(void *argument)
{
	Round *round = argument;

	round->result = omni_search_round(round->cursor->search);
	drop_pins(round->cursor);
}

/*
 * A search hands a user's metric pivots, dead rows and rows that the executor
 * would reject, on any of which it may fail.  So the round runs in a
 * subtransaction, across whose bounds no pin may be held.  False if it failed.
 */
static bool
try_round(OmniCursor *cursor, OmniRoundResult *result)
{
	Round round = {cursor};

	drop_pins(cursor);
	if (omni_try_function(search_and_unpin, &round))
	{
		*result = round.result;
		return true;
	}

	/* The rollback has dropped the pins that the readers think they hold. */
	open_readers(cursor);
	cursor->index.space.function->fn_extra = NULL;
	for (int p = 0; p < cursor->input.keys->nprobes; p++)
		omni_probe_forget_function(&cursor->input.keys->probes[p]);
	return false;
}

/* False if the index cannot bound the distances. */
static bool
run_round(OmniCursor *cursor)
{
	OmniRoundResult result = OMNI_ROUND_MORE;

	if (!omni_keys_are_searchable(cursor->input.keys))
		return false;
	if (cursor->search == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(cursor->search_context);

		cursor->search = omni_search_create(&cursor->input);
		MemoryContextSwitchTo(caller);
	}

	if (cursor->index.space.function == NULL || cursor->overflowed || !omni_may_try())
		result = omni_search_round(cursor->search);
	else if (!try_round(cursor, &result))
		return false;

	cursor->exhausted = result == OMNI_ROUND_LAST;
	if (result == OMNI_ROUND_STALE)
		search_new_view(cursor);
	if (result == OMNI_ROUND_ABANDONED)
		may_go_on(cursor, OMNI_WITHIN_ROUND);
	return true;
}

/* The next of the rows that have been found already, or NULL. */
static const OmniCandidate *
take_row(OmniCursor *cursor)
{
	const OmniCandidate *row;

	do
	{
		if (cursor->exhaustive != NULL)
			row = omni_exhaustive_take(cursor->exhaustive);
		else
			row = cursor->search != NULL ? omni_search_take(cursor->search) : NULL;
	} while (row != NULL && !is_new(cursor, &row->tid));
	return row;
}

const OmniCandidate *
omni_cursor_next(OmniCursor *cursor)
{
	const OmniCandidate *row;

	while ((row = take_row(cursor)) == NULL)
	{
		if (cursor->exhausted || (cursor->search != NULL && omni_search_is_cut_off(cursor->search)))
		{
			omni_cursor_stop(cursor);
			return NULL;
		}
		if (cursor->search != NULL && !may_go_on_after_round(cursor))
			return NULL;
		if (!run_round(cursor))
			do_without_bounds(cursor);
		publish_stats(cursor->stats);
	}
	if (++cursor->stats->returned % CHECKPOINT_ROWS == 0 && !may_go_on(cursor, OMNI_AFTER_ROWS))
		return NULL;
	return row;
}
