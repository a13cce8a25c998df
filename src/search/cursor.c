/*
 * cursor.c
 *	  Running a search round by round, and replacing it when it cannot go on.
 *
 * A search is replaced by one of a new view if a standby has reused its pages,
 * and by a reading of the table for the reasons given in sequential.c.  Either
 * way, the rows that it has returned are skipped.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "relation/settings.h"
#include "search/cursor.h"
#include "write/try.h"

/* On a standby, a search is begun again at most so often, and after at most so many rows. */
#define MAX_RESTARTS 10
#define MAX_RESTART_ROWS 8192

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
omni_cursor_open(OmniCursor *cursor, Relation index, Snapshot snapshot, ScanState *node,
				 OmniScanStats *stats)
{
	*cursor = (OmniCursor){.table = {.index = index,
									 .snapshot = snapshot,
									 .context = CurrentMemoryContext,
									 .node = node},
						   .context = CurrentMemoryContext,
						   .stats = stats,
						   .recall = 1,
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
	if (cursor->sequential != NULL)
		omni_sequential_end(cursor->sequential);
	if (cursor->search != NULL)
		omni_search_end(cursor->search);
	MemoryContextReset(cursor->search_context);
	cursor->sequential = NULL;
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
omni_cursor_enter_team(OmniCursor *cursor, OmniTeam *team)
{
	cursor->team = team;
	cursor->assists = team != NULL && !omni_team_join(team);
}

void
omni_cursor_leave_team(OmniCursor *cursor)
{
	if (cursor->team != NULL && !cursor->assists)
		omni_team_end(cursor->team);
	cursor->team = NULL;
}

/* Of a score's phases, only that for numbers is long.  All participants come to one answer. */
static bool
can_share(const OmniKeys *keys)
{
	return keys->ordered && !keys->only_nulls && omni_recall >= 1 && omni_keys_are_searchable(keys);
}

void
omni_cursor_start(OmniCursor *cursor, OmniKeys *keys, int wanted)
{
	omni_cursor_stop(cursor);
	cursor->input = (OmniSearchInput){.keys = keys,
									  .view = cursor->view,
									  .reader = &cursor->reader,
									  .tid_reader = &cursor->tid_reader,
									  .table = &cursor->table,
									  .stats = cursor->stats,
									  .wanted = wanted,
									  .recall = cursor->recall,
									  .head_start = cursor->head_start};
	cursor->work_before = (OmniScanWork){cursor->stats->pages, cursor->stats->distances};
	cursor->nreturned = cursor->nskipped = cursor->restarts = 0;
	cursor->exhausted = cursor->assists && !(cursor->team != NULL && can_share(keys));
	cursor->overflowed = false;
	cursor->remembers = cursor->reader.standby || cursor->index.space.function != NULL ||
						(keys->ordered && omni_table_has_residual(&cursor->table));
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
abandon_search(OmniCursor *cursor)
{
	Assert(!cursor->overflowed);
	omni_cursor_stop(cursor);
	cursor->exhausted = false;
	cursor->nskipped = cursor->nreturned;
	qsort(cursor->returned, cursor->nskipped, sizeof(ItemPointerData), compare_tids);
}

static void
turn_to_table(OmniCursor *cursor)
{
	MemoryContext caller;

	abandon_search(cursor);
	caller = MemoryContextSwitchTo(cursor->search_context);
	cursor->stats->table_scans++;
	cursor->sequential = omni_sequential_begin(cursor->input.keys, &cursor->table);
	cursor->exhausted = true;
	MemoryContextSwitchTo(caller);
}

/* A new view holds every row that our snapshot can see.  The keys rely on its shape. */
static void
turn_to_new_view(OmniCursor *cursor)
{
	uint32 shape = cursor->view->shape;

	omni_view_check_stale(cursor->table.index, cursor->view);
	if (cursor->overflowed || cursor->nreturned > MAX_RESTART_ROWS ||
		++cursor->restarts > MAX_RESTARTS)
		omni_overtaken(cursor->table.index);
	abandon_search(cursor);
	drop_pins(cursor);
	omni_view_close(cursor->view);
	open_view(cursor);
	cursor->input.view = cursor->view;
	cursor->stats->searches++;
	if (cursor->view->shape != shape)
		turn_to_table(cursor);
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
	ErrorData *error;

	drop_pins(cursor);
	error = omni_try(search_and_unpin, &round);
	*result = round.result;
	if (error == NULL)
		return true;

	/* The rollback has dropped the pins that the readers think they hold. */
	open_readers(cursor);
	if (!omni_may_come_from_function(error->sqlerrcode))
		ReThrowError(error);
	FreeErrorData(error);
	return false;
}

static bool
should_read_table(OmniCursor *cursor)
{
	OmniScanWork work = {cursor->stats->pages - cursor->work_before.pages,
						 cursor->stats->distances - cursor->work_before.distances};

	if (cursor->search == NULL)
		return !omni_keys_are_searchable(cursor->input.keys);
	return cursor->input.keys->ordered && !cursor->overflowed &&
		   omni_sequential_is_cheaper(cursor->input.keys, &cursor->table, cursor->view, &work,
									  cursor->returned, cursor->nreturned);
}

/* False if the table must be read instead. */
static bool
run_round(OmniCursor *cursor)
{
	OmniRoundResult result = OMNI_ROUND_MORE;

	if (cursor->search == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(cursor->search_context);

		cursor->search = omni_search_create(&cursor->input);
		if (cursor->team != NULL && can_share(cursor->input.keys))
		{
			omni_search_share(cursor->search, cursor->team, cursor->assists);
			cursor->team = NULL;
		}
		MemoryContextSwitchTo(caller);
	}

	if (cursor->index.space.function == NULL || cursor->overflowed || !omni_may_try())
		result = omni_search_round(cursor->search);
	else if (!try_round(cursor, &result))
		return false;

	cursor->exhausted = result == OMNI_ROUND_LAST || cursor->assists;
	if (result == OMNI_ROUND_STALE && !cursor->assists)
		turn_to_new_view(cursor);
	return true;
}

const OmniCandidate *
omni_cursor_next(OmniCursor *cursor)
{
	for (;;)
	{
		const OmniCandidate *row = NULL;

		if (cursor->sequential != NULL)
			row = omni_sequential_take(cursor->sequential);
		else if (cursor->search != NULL)
			row = omni_search_take(cursor->search);

		if (row != NULL && is_new(cursor, &row->tid))
		{
			cursor->stats->returned++;
			return row;
		}
		if (row != NULL)
			continue;
		if (cursor->exhausted)
		{
			/* A table scan that is asked for a row after its last starts again. */
			omni_cursor_stop(cursor);
			return NULL;
		}
		if (should_read_table(cursor) || !run_round(cursor))
			turn_to_table(cursor);
		publish_stats(cursor->stats);
	}
}
