/*
 * sort.c
 *	  Sorting byte strings within a limit on memory.
 *
 * Items are byteas with a long header, and go through the sort as tuples of
 * one column.  A sort of datums would be simpler, but on PostgreSQL 18 it does
 * not count their bytes against that limit.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"

#include "compat.h"
#include "interrupts.h"
#include "write/sort.h"

struct OmniSort
{
	Tuplesortstate *state;
	TupleTableSlot *in;
	TupleTableSlot *out;
};

/* The sort lives in the current context, and spills to temporary files. */
OmniSort *
omni_sort_begin(int kilobytes)
{
	return omni_sort_begin_parallel(kilobytes, NULL);
}

/* The same for one participant of a parallel sort, or for its leader; see tuplesort.h. */
OmniSort *
omni_sort_begin_parallel(int kilobytes, SortCoordinate coordinate)
{
	OmniSort *sort = palloc(sizeof(OmniSort));
	TupleDesc columns = CreateTemplateTupleDesc(1);
	AttrNumber key = 1;
	Oid less = ByteaLessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	/* Plain storage keeps the long header, and the first column of a tuple is aligned to 8. */
	TupleDescInitEntry(columns, key, "item", BYTEAOID, -1, 0);
	TupleDescAttr(columns, 0)->attstorage = TYPSTORAGE_PLAIN;
	omni_column_changed(columns, 0);

	sort->in = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	sort->out = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	sort->state = tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first, kilobytes,
									   coordinate, TUPLESORT_NONE);
	return sort;
}

/* The item, a bytea with a long header, is copied. */
void
omni_sort_put(OmniSort *sort, const void *item)
{
	omni_check_interrupts();
	ExecClearTuple(sort->in);
	sort->in->tts_values[0] = PointerGetDatum(item);
	sort->in->tts_isnull[0] = false;
	tuplesort_puttupleslot(sort->state, ExecStoreVirtualTuple(sort->in));
}

void
omni_sort_perform(OmniSort *sort)
{
	tuplesort_performsort(sort->state);
}

/* The next item, aligned to 8 and valid until the next call.  NULL at the end. */
const char *
omni_sort_next(OmniSort *sort)
{
	bool isnull;

	omni_check_interrupts();
	if (!tuplesort_gettupleslot(sort->state, true, false, sort->out, NULL))
		return NULL;
	return DatumGetPointer(slot_getattr(sort->out, 1, &isnull));
}

void
omni_sort_end(OmniSort *sort)
{
	ExecDropSingleTupleTableSlot(sort->in);
	ExecDropSingleTupleTableSlot(sort->out);
	tuplesort_end(sort->state);
	pfree(sort);
}
