/*
 * scan.c
 *	  Index scans: handing a search's rows to the executor.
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
#include "am/executor.h"
#include "search/search.h"

/* A standby's search can start again for as long as we remember what it returned. */
#define MAX_REMEMBERED 8192
#define MAX_RESTARTS 10

OmniScanStats omni_last_scan;

typedef struct OmniScan
{
	MemoryContext context;
	MemoryContext search_context;
	OmniIndex index;
	OmniReader reader;
	OmniView *view; /* one serves all rescans, which share a snapshot */
	const OmniLimit *limit;

	OmniSearch *search; /* NULL before the first row of each rescan */
	int next;			/* in its batch */
	OmniRank reported;	/* the last lower bound */
	OmniRank held;		/* the greatest upper bound of a row that the executor may hold back */
	Datum distance;		/* of the last row, as the executor reads it */
	bool distance_is_null;

	/* on a standby */
	ItemPointerData *returned;
	int nreturned; /* may exceed MAX_REMEMBERED by one */
	int nskipped;  /* how many of them were returned before a restart; these are sorted */
	int restarts;

	OmniScanStats stats;
} OmniScan;

IndexScanDesc
omni_begin_scan(Relation relation, int nkeys, int norderbys)
{
	IndexScanDesc desc = RelationGetIndexScan(relation, nkeys, norderbys);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist scan", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	OmniScan *scan = palloc(sizeof(OmniScan));

	memset(scan, 0, offsetof(OmniScan, stats.listed));
	scan->context = context;
	scan->search_context =
		AllocSetContextCreate(context, "omnihist search", ALLOCSET_DEFAULT_SIZES);
	scan->stats.index = RelationGetRelid(relation);

	omni_reader_open(&scan->reader, relation);
	if (scan->reader.standby)
		scan->returned = palloc(MAX_REMEMBERED * sizeof(ItemPointerData));

	/* The planner's hook leaves a second distance to a sort. */
	if (norderbys > 1)
		elog(ERROR, "omnihist cannot order by %d distances", norderbys);
	scan->distance_is_null = true;
	desc->xs_orderbyvals = &scan->distance;
	desc->xs_orderbynulls = &scan->distance_is_null;
	desc->opaque = scan;
	MemoryContextSwitchTo(caller);
	return desc;
}

void
omni_rescan(IndexScanDesc desc, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	OmniScan *scan = desc->opaque;

	if (keys != NULL && desc->numberOfKeys > 0)
		memmove(desc->keyData, keys, desc->numberOfKeys * sizeof(ScanKeyData));
	if (orderbys != NULL && desc->numberOfOrderBys > 0)
		memmove(desc->orderByData, orderbys, desc->numberOfOrderBys * sizeof(ScanKeyData));

	scan->search = NULL;
	scan->reported = OMNI_RANK_MIN;
	scan->held = 0;
	scan->nreturned = scan->nskipped = scan->restarts = 0;
}

static void
close_view(OmniScan *scan)
{
	omni_reader_close(&scan->reader);
	if (scan->view != NULL)
		omni_view_close(scan->view);
	scan->view = NULL;
}

static void
publish_stats(const OmniScan *scan)
{
	memcpy(&omni_last_scan, &scan->stats,
		   offsetof(OmniScanStats, listed) + scan->stats.nlisted * sizeof(OmniBucketId));
}

void
omni_end_scan(IndexScanDesc desc)
{
	OmniScan *scan = desc->opaque;

	if (scan->stats.searches > 0)
		publish_stats(scan);
	close_view(scan);
	MemoryContextDelete(scan->context);
}

static void
begin_search(IndexScanDesc desc)
{
	OmniScan *scan = desc->opaque;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	OmniSearch *search;

	if (!IsMVCCSnapshot(desc->xs_snapshot))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" can be scanned only with an MVCC snapshot",
							   RelationGetRelationName(desc->indexRelation))));
	if (scan->view == NULL)
	{
		scan->view = omni_view_open(desc->indexRelation);
		omni_index_describe(&scan->index, desc->indexRelation, scan->view->shape,
							scan->view->sketches);
		scan->stats.pages += 1 + scan->view->nparts;
		scan->limit = omni_find_limit(desc);
	}

	MemoryContextReset(scan->search_context);
	MemoryContextSwitchTo(scan->search_context);
	search = palloc(sizeof(OmniSearch));
	*search = (OmniSearch){.index = &scan->index,
						   .view = scan->view,
						   .reader = &scan->reader,
						   .stats = &scan->stats,
						   .floor = scan->reported,
						   .wanted = omni_expected_rows(scan->limit)};

	if (omni_search_take_keys(search, desc->keyData, desc->numberOfKeys,
							  desc->numberOfOrderBys > 0 ? desc->orderByData : NULL))
		omni_search_begin(search);
	else
		search->exhausted = true;

	scan->search = search;
	scan->next = 0;
	scan->stats.searches++;
	scan->stats.nlisted = 0;
	pgstat_count_index_scan(desc->indexRelation);
	omni_count_search(desc);
	MemoryContextSwitchTo(caller);
}

static int
compare_tids(const void *left, const void *right)
{
	return ItemPointerCompare((ItemPointer) left, (ItemPointer) right);
}

/* Search a new view, which holds every row that our snapshot can see. */
static void
restart(IndexScanDesc desc)
{
	OmniScan *scan = desc->opaque;

	omni_view_check_stale(desc->indexRelation, scan->view);
	if (scan->nreturned > MAX_REMEMBERED || ++scan->restarts > MAX_RESTARTS)
		omni_overtaken(desc->indexRelation);

	scan->nskipped = scan->nreturned;
	qsort(scan->returned, scan->nskipped, sizeof(ItemPointerData), compare_tids);
	close_view(scan);
	begin_search(desc);
}

/* On a standby, note a row as returned, unless it was so before a restart. */
static bool
is_new(OmniScan *scan, const ItemPointerData *tid)
{
	if (scan->returned == NULL)
		return true;
	if (bsearch(tid, scan->returned, scan->nskipped, sizeof(ItemPointerData), compare_tids) != NULL)
		return false;

	if (scan->nreturned < MAX_REMEMBERED)
		scan->returned[scan->nreturned] = *tid;
	scan->nreturned = Min(scan->nreturned, MAX_REMEMBERED) + 1;
	return true;
}

static const OmniCandidate *
next_candidate(IndexScanDesc desc)
{
	OmniScan *scan = desc->opaque;

	if (scan->search == NULL)
		begin_search(desc);

	for (;;)
	{
		OmniSearch *search = scan->search;

		while (scan->next < search->batch.count)
		{
			const OmniCandidate *candidate = &search->batch.candidates[scan->next++];

			if (ItemPointerIsValid(&candidate->tid) && is_new(scan, &candidate->tid))
			{
				scan->stats.returned++;
				return candidate;
			}
		}
		if (search->exhausted)
			return NULL;

		omni_search_round(search);
		scan->next = 0;
		if (search->stale)
			restart(desc);
		publish_stats(scan);
	}
}

/*
 * The executor need not compute a distance that we know, nor one whose bounds
 * overlap no other row's: its place in the order is certain either way.
 */
static bool
has_certain_place(const OmniScan *scan, const OmniCandidate *candidate)
{
	const OmniBatch *batch = &scan->search->batch;
	OmniRank following =
		scan->next < batch->count ? batch->candidates[scan->next].lower : batch->radius;

	return candidate->lower == candidate->upper ||
		   (scan->held < candidate->lower && candidate->upper <= following);
}

static void
report_distance(IndexScanDesc desc, const OmniCandidate *candidate)
{
	OmniScan *scan = desc->opaque;
	bool ordered = scan->search->ordered;

	desc->xs_recheckorderby = ordered && !has_certain_place(scan, candidate);
	if (desc->xs_recheckorderby)
		scan->held = Max(scan->held, candidate->upper);
	if (ordered)
		scan->reported = candidate->lower;

	scan->distance = Float8GetDatum(omni_unrank(candidate->lower));
	scan->distance_is_null = !ordered || candidate->lower == OMNI_RANK_NULL;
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
	const OmniCandidate *candidate;

	do
	{
		CHECK_FOR_INTERRUPTS();
		if ((candidate = next_candidate(desc)) == NULL)
			return false;
	} while (desc->xs_want_itup && !serve_index_only(desc, candidate->tid));

	desc->xs_heaptid = candidate->tid;
	desc->xs_recheck = candidate->unsure;
	report_distance(desc, candidate);
	((OmniScan *) desc->opaque)->stats.rechecks += desc->xs_recheck || desc->xs_recheckorderby;
	return true;
}

int64
omni_get_bitmap(IndexScanDesc desc, TIDBitmap *bitmap)
{
	OmniScan *scan = desc->opaque;
	const OmniCandidate *candidate;
	int64 count = 0;

	for (; (candidate = next_candidate(desc)) != NULL; count++)
	{
		ItemPointerData tid = candidate->tid;

		tbm_add_tuples(bitmap, &tid, 1, candidate->unsure);
		scan->stats.rechecks += candidate->unsure;

		/* A bitmap does not mind getting a row again after a restart. */
		scan->nreturned = 0;
	}
	return count;
}
