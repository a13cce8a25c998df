/*
 * scan.c
 *	  Index scans: handing a cursor's rows to the executor.
 *
 * search/search.c has the overview of how rows are found.
 *
 * They come in their exact order, so the executor never rechecks it.  Its queue
 * for that holds whole tuples without a limit, computes distances ahead of
 * conditions, and on PostgreSQL 15.18 and 16.14 loses their ctids.
 *
 * We keep no pin on the page of a TID that we have yet to return, so VACUUM may
 * remove its row and the slot may be used again.  An MVCC snapshot sees neither
 * the old row nor the new one; other snapshots are refused.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "am/am.h"
#include "am/counters.h"
#include "am/owner.h"
#include "search/legs.h"

typedef struct OmniScan
{
	MemoryContext context;
	OmniCursor cursor; /* opened for the first row */
	OmniLegs legs;
	bool started; /* since the last rescan */

	OmniCountersKey counters; /* these two are set with the cursor, if the scan is counted */
	MemoryContextCallback on_end;

	OmniScanStats stats;
} OmniScan;

IndexScanDesc
omni_begin_scan(Relation relation, int nkeys, int norderbys)
{
	IndexScanDesc desc = RelationGetIndexScan(relation, nkeys, norderbys);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist scan", ALLOCSET_DEFAULT_SIZES);
	OmniScan *scan = MemoryContextAlloc(context, sizeof(OmniScan));

	memset(scan, 0, offsetof(OmniScan, stats.listed));
	scan->context = context;
	scan->stats.index = RelationGetRelid(relation);

	/* The executor wants these, but does not look at them unless it has to recheck the order. */
	desc->xs_orderbyvals = MemoryContextAllocZero(context, norderbys * sizeof(Datum));
	desc->xs_orderbynulls = MemoryContextAllocZero(context, norderbys * sizeof(bool));
	desc->xs_recheckorderby = false;
	desc->opaque = scan;
	return desc;
}

void
omni_rescan(IndexScanDesc desc, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	if (keys != NULL && desc->numberOfKeys > 0)
		memmove(desc->keyData, keys, desc->numberOfKeys * sizeof(ScanKeyData));
	if (orderbys != NULL && desc->numberOfOrderBys > 0)
		memmove(desc->orderByData, orderbys, desc->numberOfOrderBys * sizeof(ScanKeyData));
	((OmniScan *) desc->opaque)->started = false;
}

void
omni_end_scan(IndexScanDesc desc)
{
	OmniScan *scan = desc->opaque;

	if (scan->cursor.view != NULL)
	{
		omni_legs_stop(&scan->legs);
		omni_cursor_close(&scan->cursor);
	}
	MemoryContextDelete(scan->context);
}

/* NULL until the scan has been asked for a row.  "desc" may be NULL too. */
OmniCursor *
omni_scan_cursor(IndexScanDesc desc)
{
	OmniScan *scan = desc != NULL ? desc->opaque : NULL;

	return scan != NULL && scan->cursor.view != NULL ? &scan->cursor : NULL;
}

/* Called when the scan's memory is freed, so that a scan that ends in an error is counted too. */
static void
add_to_counters(void *argument)
{
	const OmniScan *scan = argument;
	OmniCounts counts = {{[OMNI_SEARCHES] = scan->stats.searches,
						  [OMNI_INEXACT_SEARCHES] = scan->stats.inexact_searches,
						  [OMNI_ABANDONED_SEARCHES] = scan->stats.unbounded_searches,
						  [OMNI_PAGES_VISITED] = scan->stats.pages,
						  [OMNI_ROWS_RETURNED] = scan->stats.returned}};

	omni_counters_add(&scan->counters, &counts);
}

static void
open_cursor(OmniScan *scan, IndexScanDesc desc)
{
	omni_cursor_open(&scan->cursor, desc->indexRelation, desc->xs_snapshot, &scan->stats);
	omni_legs_init(&scan->legs, &scan->cursor);
	if (!omni_counters_prepare(desc->indexRelation, &scan->counters))
		return;
	scan->on_end = (MemoryContextCallback){.func = add_to_counters, .arg = scan};
	MemoryContextRegisterResetCallback(scan->context, &scan->on_end);
}

static void
start_scan(IndexScanDesc desc)
{
	OmniScan *scan = desc->opaque;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);

	if (!IsMVCCSnapshot(desc->xs_snapshot))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" can be scanned only with an MVCC snapshot",
							   RelationGetRelationName(desc->indexRelation))));
	if (scan->cursor.view == NULL)
		open_cursor(scan, desc);
	MemoryContextSwitchTo(caller);

	scan->started = true;
	scan->stats.searches++;
	scan->stats.nlisted = 0;
	pgstat_count_index_scan(desc->indexRelation);
	omni_count_search(desc);
	omni_legs_start(&scan->legs, desc, omni_find_request(desc));
}

/*
 * We return no column, but count(*) needs none, and may get an index-only scan.
 * That would trust the visibility map for a TID that VACUUM has removed since
 * we read it, so we look at the table ourselves.
 */
static bool
serve_index_only(IndexScanDesc desc, ItemPointerData tid)
{
	if (desc->xs_itup == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(((OmniScan *) desc->opaque)->context);
		Datum values[INDEX_MAX_KEYS] = {0};
		bool nulls[INDEX_MAX_KEYS];

		memset(nulls, true, sizeof(nulls));
		desc->xs_itupdesc = RelationGetDescr(desc->indexRelation);
		desc->xs_itup = index_form_tuple(desc->xs_itupdesc, values, nulls);
		MemoryContextSwitchTo(caller);
	}
	return table_index_fetch_tuple_check(desc->heapRelation, &tid, desc->xs_snapshot, NULL);
}

bool
omni_get_tuple(IndexScanDesc desc, ScanDirection direction)
{
	OmniScan *scan = desc->opaque;
	const OmniCandidate *row;

	if (!scan->started)
		start_scan(desc);
	do
	{
		CHECK_FOR_INTERRUPTS();
		row = omni_legs_next(&scan->legs);
		if (row == NULL)
			return false;
	} while (desc->xs_want_itup && !serve_index_only(desc, row->tid));

	desc->xs_heaptid = row->tid;
	desc->xs_recheck = row->unsure;
	scan->stats.rechecks += row->unsure;
	return true;
}

int64
omni_get_bitmap(IndexScanDesc desc, TIDBitmap *bitmap)
{
	OmniScan *scan = desc->opaque;
	const OmniCandidate *row;
	int64 count = 0;

	if (!scan->started)
		start_scan(desc);
	scan->cursor.may_repeat = true;
	for (; (row = omni_legs_next(&scan->legs)) != NULL; count++)
	{
		ItemPointerData tid = row->tid;

		tbm_add_tuples(bitmap, &tid, 1, row->unsure);
		scan->stats.rechecks += row->unsure;
	}
	return count;
}
