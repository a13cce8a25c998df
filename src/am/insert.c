/*
 * insert.c
 *	  Adding a row to the open tail.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "am/am.h"
#include "page/reclaim.h"
#include "page/tail.h"
#include "relation/index.h"
#include "write/attempt.h"
#include "write/pace.h"
#include "write/policy.h"
#include "write/try.h"
#include "write/worker.h"

/* Kept for the length of a statement. */
typedef struct Inserter
{
	OmniIndex index;
	MemoryContext row_context;
	OmniPace pace;
} Inserter;

static Inserter *
get_inserter(Relation relation, IndexInfo *info)
{
	if (info->ii_AmCache == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(info->ii_Context);
		Inserter *inserter = palloc0(sizeof(Inserter));

		omni_index_open(&inserter->index, relation);
		inserter->row_context =
			AllocSetContextCreate(info->ii_Context, "omnihist insert", ALLOCSET_DEFAULT_SIZES);

		/* Accept any length here.  It is checked later, under the lock on the metapage. */
		inserter->index.space.shape = 0;
		info->ii_AmCache = inserter;
		MemoryContextSwitchTo(caller);
	}
	return info->ii_AmCache;
}

/* Returns true if a worker will make a run of the tail that this insert has sealed. */
static bool
leave_tail_to_worker(Relation table, Relation index)
{
	return omni_worker_can_serve(table, index) && omni_tail_is_for_worker(index) &&
		   (omni_worker_stays(index) || omni_worker_start(index, (OmniErrand){0}));
}

/*
 * Otherwise the insert that has sealed a tail makes a run of it, and starts a worker if more
 * merges are due.  It waits for no claim, and of a merge's errors raises only a cancel.
 */
static void
merge_after_insert(Relation table, Relation index, double statement_tails)
{
	OmniMerge *merge = palloc(sizeof(OmniMerge));
	OmniInsertTurn turn = {.statement_tails = statement_tails};
	bool may_merge = omni_may_try();

	*merge = (OmniMerge){.relation = index, .by = OMNI_BY_INSERT};
	turn.help = omni_worker_can_serve(table, index) ? OMNI_WORKERS_BUSY : OMNI_NO_WORKERS;
	omni_reclaim_parts(index);
	if (may_merge && omni_claim_sealed_tail(merge, &turn))
		omni_attempt_merge(merge);

	if (turn.help != OMNI_NO_WORKERS)
	{
		if (!omni_needs_worker(index))
			return;
		if (omni_worker_start(index, (OmniErrand){0}))
			turn.help = OMNI_WORKER_STARTED;
	}
	while (may_merge && omni_claim_overdue(merge, &turn) && omni_attempt_merge(merge))
		;
}

/* aminsert.  It locks the metapage for one WAL record, and may then merge or sleep a little. */
bool
omni_insert(Relation relation, Datum *values, bool *nulls, ItemPointer tid, Relation heap,
			IndexUniqueCheck unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = get_inserter(relation, info);
	MemoryContext caller = MemoryContextSwitchTo(inserter->row_context);
	OmniMetaChange change;
	StringInfoData row;
	uint32 shape;
	uint32 nparts;

	initStringInfo(&row);
	shape = omni_row_form(&inserter->index, tid, values, nulls, &row);

	omni_tail_begin(relation, &change, (const OmniRow *) row.data);
	omni_check_shape(&inserter->index, shape, change.meta->shape);
	if (shape != 0)
		change.meta->shape = shape;
	nparts = change.meta->nparts;
	if (omni_tail_append(relation, &change, (const OmniRow *) row.data) &&
		!leave_tail_to_worker(heap, relation))
		merge_after_insert(heap, relation, inserter->pace.tails);
	omni_pace_row(&inserter->pace, relation, (const OmniRow *) row.data, nparts);

	MemoryContextSwitchTo(caller);
	MemoryContextReset(inserter->row_context);
	return false;
}
