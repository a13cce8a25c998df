/*
 * sequential.c
 *	  Answering a scan from the table, where the index cannot or should not.
 *
 * Creating an index must not make a query fail, nor much slower.  So a scan does
 * what a sequential scan and a sort would do if the space refuses its query
 * value, if a user's metric fails on a pivot or a dead row, or if conditions
 * outside the index reject nearly all that it returns.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/tuplesort.h"

#include "search/sequential.h"

/* Nanoseconds, roughly; only their ratios matter. */
#define TIME_INDEX_PAGE 500.0
#define TIME_RETURNED_ROW 500.0
#define TIME_TABLE_PAGE 400.0
#define TIME_TABLE_ROW 60.0
#define TIME_OPERATOR 1000.0

/* How many of the rows last returned are tried on the residual conditions. */
#define TRIED_ROWS 32

struct OmniSequential
{
	OmniKeys *keys;
	OmniTable *table;
	TableScanDesc scan;
	Tuplesortstate *sort; /* of distances and TIDs; NULL without an order */
	TupleTableSlot *sorted;
	OmniCandidate current;
};

static bool
passes_filter(OmniKeys *keys, const Datum *values, const bool *nulls)
{
	StringInfoData attributes;

	initStringInfo(&attributes);
	omni_pack_values(keys->index, values, nulls, &attributes);
	return omni_filter_passes(&keys->filter, (OmniObject){attributes.data, attributes.len});
}

/* Distances go last, so that they are computed, and may fail, only for rows that pass the rest. */
static bool
row_passes(OmniSequential *scan)
{
	OmniKeys *keys = scan->keys;
	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];
	bool filtered = !omni_filter_is_empty(&keys->filter);

	if (!omni_table_in_index(scan->table))
		return false;
	if (filtered)
		omni_table_index_values(scan->table, values, nulls);
	if ((filtered && !passes_filter(keys, values, nulls)) ||
		!omni_table_passes_residual(scan->table))
		return false;
	if (!filtered)
		omni_table_index_values(scan->table, values, nulls);
	if (!omni_keys_allow(keys, nulls[0]))
		return false;

	/* The first probe goes last, as a sort would follow the conditions. */
	for (int p = keys->nprobes - 1; p >= 0; p--)
	{
		scan->current.lower = omni_probe_distance(&keys->probes[p], values[0], nulls[0]);
		if (scan->current.lower > keys->probes[p].within)
			return false;
	}
	return !keys->only_nans || scan->current.lower == OMNI_RANK_NAN;
}

static bool
find_row(OmniSequential *scan)
{
	while (table_scan_getnextslot(scan->scan, ForwardScanDirection, scan->table->slot))
	{
		MemoryContext caller = MemoryContextSwitchTo(omni_table_begin_row(scan->table));
		bool passes = row_passes(scan);

		MemoryContextSwitchTo(caller);
		CHECK_FOR_INTERRUPTS();
		if (passes)
		{
			scan->current.tid = omni_table_index_tid(scan->table);
			return true;
		}
	}
	return false;
}

static void
sort_rows(OmniSequential *scan)
{
	TupleDesc columns = CreateTemplateTupleDesc(2);
	AttrNumber key = 1;
	Oid less = Float8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;
	TupleTableSlot *row;

	TupleDescInitEntry(columns, 1, "distance", FLOAT8OID, -1, 0);
	TupleDescInitEntry(columns, 2, "tid", TIDOID, -1, 0);
	row = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	scan->sorted = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	scan->sort = tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first, work_mem,
									  NULL, TUPLESORT_NONE);
	while (find_row(scan))
	{
		ExecClearTuple(row);
		row->tts_values[0] = Float8GetDatum(omni_unrank(scan->current.lower));
		row->tts_isnull[0] = scan->current.lower == OMNI_RANK_NULL;
		row->tts_values[1] = PointerGetDatum(&scan->current.tid);
		row->tts_isnull[1] = false;
		tuplesort_puttupleslot(scan->sort, ExecStoreVirtualTuple(row));
	}
	tuplesort_performsort(scan->sort);
	ExecDropSingleTupleTableSlot(row);
}

OmniSequential *
omni_sequential_begin(OmniKeys *keys, OmniTable *table)
{
	OmniSequential *scan = palloc0(sizeof(OmniSequential));

	omni_table_open(table);
	scan->keys = keys;
	scan->table = table;
	scan->scan = table_beginscan(table->relation, table->snapshot, 0, NULL);
	scan->current.unsure = keys->unchecked;
	if (keys->ordered)
		sort_rows(scan);
	return scan;
}

const OmniCandidate *
omni_sequential_take(OmniSequential *scan)
{
	if (scan->sort == NULL)
		return find_row(scan) ? &scan->current : NULL;
	if (!tuplesort_gettupleslot(scan->sort, true, false, scan->sorted, NULL))
		return NULL;
	slot_getallattrs(scan->sorted);
	scan->current.lower = scan->sorted->tts_isnull[0]
							  ? OMNI_RANK_NULL
							  : omni_rank(DatumGetFloat8(scan->sorted->tts_values[0]));
	scan->current.tid = *(ItemPointer) DatumGetPointer(scan->sorted->tts_values[1]);
	return &scan->current;
}

void
omni_sequential_end(OmniSequential *scan)
{
	ExecClearTuple(scan->table->slot);
	table_endscan(scan->scan);
	if (scan->sort == NULL)
		return;
	ExecDropSingleTupleTableSlot(scan->sorted);
	tuplesort_end(scan->sort);
}

/* The share of some returned rows that the executor has kept. */
static double
share_kept(OmniTable *table, const ItemPointerData *tids, int n)
{
	int visible = 0;
	int kept = 0;

	for (int i = 0; i < n; i++)
		if (omni_table_fetch(table, tids[i]))
		{
			visible++;
			kept += omni_table_passes_residual(table);
		}
	return visible > 0 ? (double) kept / visible : 1;
}

/*
 * If no row passes, the next round is likely to cost
 * several times all before it and to fail too, so we give up early.  If some
 * do, we go on until the search has cost what the table would.
 */
bool
omni_sequential_is_cheaper(const OmniKeys *keys, OmniTable *table, const OmniView *view,
						   const OmniScanWork *work, const ItemPointerData *returned, int nreturned)
{
	const OmniSpaceRoutine *routine = keys->index->space.routine;
	int tried = Min(nreturned, TRIED_ROWS);
	double rows = 0;
	double bytes = 0;
	double measure_time;
	double spent;
	double reading;
	double kept;

	if (tried == 0 || !omni_table_has_residual(table))
		return false;
	for (int i = 0; i < view->nparts; i++)
	{
		rows += (double) view->parts[i].part.rows;
		bytes += (double) view->parts[i].part.bytes;
	}
	measure_time = routine->cost_fixed + routine->cost_per_byte * bytes / rows;
	spent = (double) work->pages * TIME_INDEX_PAGE + (double) work->distances * measure_time +
			nreturned * TIME_RETURNED_ROW;

	/* A partial index has fewer rows than its table. */
	rows = Max(rows, table->node->ss_currentRelation->rd_rel->reltuples);
	reading =
		table->node->ss_currentRelation->rd_rel->relpages * TIME_TABLE_PAGE + rows * TIME_TABLE_ROW;
	if (spent < reading / 4)
		return false;

	kept = share_kept(table, returned + nreturned - tried, tried);
	return kept == 0 || spent > reading + kept * rows * (TIME_OPERATOR + measure_time);
}
