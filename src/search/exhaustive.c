/*
 * exhaustive.c
 *	  Answering a scan without bounds, by the operator's distance to every row.
 *
 * The index cannot bound distances if its space refuses the query's value, such as a vector of
 * another length, or if a user's metric fails on a pivot or a dead row.  Neither may fail a query
 * that works without the index.  A plan node then gives way to another plan if it can.  Otherwise
 * the rows that pass the filter are fetched in the table's order, measured and sorted here.
 *
 * The operator may fail on such a row too.  That must fail the query only if the row passes the
 * query's other conditions, which a scan does not know.  So the row is returned at once, out of
 * order.  The executor either rejects it, or computes the same distance and meets the same error.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/tuplesort.h"

#include "search/exhaustive.h"
#include "write/try.h"

/* Rows of a distance and a TID, sorted by one of the two. */
typedef struct RowSort
{
	Tuplesortstate *state;
	bool finished; /* all rows are in */
} RowSort;

enum
{
	COLUMN_DISTANCE,
	COLUMN_TID,
	COLUMNS
};

struct OmniExhaustive
{
	OmniKeys *keys;
	OmniTable *table;
	bool catches_errors;
	TupleTableSlot *input;
	TupleTableSlot *output;
	RowSort by_tid;
	RowSort by_distance; /* has no state if the scan has no order */
	int64 last_tid;		 /* that was taken from by_tid */
	OmniCandidate current;
	bool passes; /* is the current row in all balls? */
};

static RowSort
begin_sort(TupleDesc columns, int column, Oid less)
{
	AttrNumber key = (AttrNumber) (column + 1);
	Oid collation = InvalidOid;
	bool nulls_first = false;

	return (RowSort){tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first,
										  work_mem, NULL, TUPLESORT_NONE)};
}

OmniExhaustive *
omni_exhaustive_begin(OmniKeys *keys, OmniTable *table, bool unconditional)
{
	OmniExhaustive *scan = palloc0(sizeof(OmniExhaustive));
	TupleDesc columns = CreateTemplateTupleDesc(COLUMNS);

	TupleDescInitEntry(columns, COLUMN_DISTANCE + 1, "distance", FLOAT8OID, -1, 0);
	TupleDescInitEntry(columns, COLUMN_TID + 1, "tid", INT8OID, -1, 0);
	scan->keys = keys;
	scan->table = table;
	scan->catches_errors = !unconditional && omni_may_try();
	scan->input = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	scan->output = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	scan->by_tid = begin_sort(columns, COLUMN_TID, Int8LessOperator);
	if (keys->ordered)
		scan->by_distance = begin_sort(columns, COLUMN_DISTANCE, Float8LessOperator);
	return scan;
}

void
omni_exhaustive_end(OmniExhaustive *scan)
{
	ExecDropSingleTupleTableSlot(scan->input);
	ExecDropSingleTupleTableSlot(scan->output);
	tuplesort_end(scan->by_tid.state);
	if (scan->by_distance.state != NULL)
		tuplesort_end(scan->by_distance.state);
}

static void
put_row(OmniExhaustive *scan, RowSort *sort, OmniRank distance, ItemPointerData tid)
{
	TupleTableSlot *row = ExecClearTuple(scan->input);

	row->tts_values[COLUMN_DISTANCE] = Float8GetDatum(omni_unrank(distance));
	row->tts_isnull[COLUMN_DISTANCE] = distance == OMNI_RANK_NULL;
	row->tts_values[COLUMN_TID] = Int64GetDatum(itemptr_encode(&tid));
	row->tts_isnull[COLUMN_TID] = false;
	tuplesort_puttupleslot(sort->state, ExecStoreVirtualTuple(row));
}

/* Make the next row of a sort the current one.  False at the end. */
static bool
get_row(OmniExhaustive *scan, RowSort *sort)
{
	TupleTableSlot *row = scan->output;

	if (!sort->finished)
		tuplesort_performsort(sort->state);
	sort->finished = true;
	if (!tuplesort_gettupleslot(sort->state, true, false, row, NULL))
		return false;
	slot_getallattrs(row);
	scan->current.lower = scan->current.upper =
		row->tts_isnull[COLUMN_DISTANCE]
			? OMNI_RANK_NULL
			: omni_rank(DatumGetFloat8(row->tts_values[COLUMN_DISTANCE]));
	scan->current.unsure = scan->keys->unchecked;
	itemptr_decode(&scan->current.tid, DatumGetInt64(row->tts_values[COLUMN_TID]));
	return true;
}

void
omni_exhaustive_add(OmniExhaustive *scan, ItemPointerData tid)
{
	put_row(scan, &scan->by_tid, OMNI_RANK_NULL, tid);
}

/* The first probe goes last, as a sort would come after the conditions. */
static void
measure_row(void *argument)
{
	OmniExhaustive *scan = argument;
	OmniKeys *keys = scan->keys;
	OmniRank distance = OMNI_RANK_NULL;

	scan->passes = true;
	for (int p = keys->nprobes - 1; p >= 0 && scan->passes; p--)
	{
		distance = omni_table_distance(scan->table, &keys->probes[p]);

		/* A ranked scan has no leg of its own for the rows at NaN. */
		scan->passes =
			distance <= keys->probes[p].within ||
			(p == 0 && keys->ranking != NULL && keys->nans_pass && distance == OMNI_RANK_NAN);
	}
	scan->passes &= !keys->only_nans || distance == OMNI_RANK_NAN;
	scan->current.lower = scan->current.upper = distance;
}

/* False if the operator has failed. */
static bool
try_row(OmniExhaustive *scan)
{
	if (!scan->catches_errors)
		measure_row(scan);
	else if (!omni_try_function(measure_row, scan))
	{
		for (int p = 0; p < scan->keys->nprobes; p++)
			omni_probe_forget_function(&scan->keys->probes[p]);
		return false;
	}
	return true;
}

const OmniCandidate *
omni_exhaustive_take(OmniExhaustive *scan)
{
	OmniCandidate *row = &scan->current;

	while (!scan->by_distance.finished && get_row(scan, &scan->by_tid))
	{
		bool repeated = itemptr_encode(&row->tid) == scan->last_tid;

		CHECK_FOR_INTERRUPTS();
		scan->last_tid = itemptr_encode(&row->tid);
		if (repeated || !omni_table_fetch(scan->table, row->tid))
			continue;
		if (!try_row(scan))
		{
			*row = (OmniCandidate){OMNI_RANK_MIN, OMNI_RANK_MIN, .tid = row->tid, .unsure = true};
			return row;
		}
		if (scan->passes && !scan->keys->ordered)
			return row;
		if (scan->passes)
			put_row(scan, &scan->by_distance, row->lower, row->tid);
	}
	return scan->keys->ordered && get_row(scan, &scan->by_distance) ? row : NULL;
}
