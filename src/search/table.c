/*
 * table.c
 *	  Reading rows of the table, under the scan's snapshot.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/pg_class.h"
#include "executor/executor.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/rls.h"

#include "search/table.h"

/* The plan no longer says which conditions are policies, or belong to a security barrier. */
static bool
may_hide_rows(const EState *estate)
{
	ListCell *cell;

	foreach (cell, estate->es_range_table)
	{
		const RangeTblEntry *entry = lfirst(cell);

		if (OidIsValid(entry->relid) &&
			(entry->relkind == RELKIND_VIEW ||
			 check_enable_rls(entry->relid, InvalidOid, true) != RLS_NONE))
			return true;
	}
	return false;
}

/* The executor tests these first.  So must we, if they may be what hides a row from the others. */
static ExprState *
index_conditions(const ScanState *node)
{
	if (!may_hide_rows(node->ps.state) || !contain_leaked_vars((Node *) node->ps.plan->qual))
		return NULL;
	return IsA(node, IndexScanState) ? ((const IndexScanState *) node)->indexqualorig
									 : ((const BitmapHeapScanState *) node)->bitmapqualorig;
}

void
omni_table_open(OmniTable *table)
{
	MemoryContext caller;

	if (table->relation != NULL)
		return;
	caller = MemoryContextSwitchTo(table->context);

	/* The executor holds the lock. */
	table->relation = table_open(table->index->rd_index->indrelid, NoLock);
	table->slot = table_slot_create(table->relation, NULL);
	table->fetch = table_index_fetch_begin(table->relation);
	table->row_context =
		AllocSetContextCreate(table->context, "omnihist table row", ALLOCSET_DEFAULT_SIZES);
	if (RelationGetIndexExpressions(table->index) != NIL ||
		RelationGetIndexPredicate(table->index) != NIL)
	{
		table->info = BuildIndexInfo(table->index);
		table->estate = CreateExecutorState();
		table->predicate = ExecPrepareQual(table->info->ii_Predicate, table->estate);
		GetPerTupleExprContext(table->estate)->ecxt_scantuple = table->slot;
	}
	if (omni_table_has_residual(table))
	{
		table->residual = table->node->ps.qual;
		table->guard = index_conditions(table->node);
	}
	MemoryContextSwitchTo(caller);
}

void
omni_table_close(OmniTable *table)
{
	if (table->relation == NULL)
		return;
	if (table->estate != NULL)
		FreeExecutorState(table->estate);
	table_index_fetch_end(table->fetch);
	ExecDropSingleTupleTableSlot(table->slot);
	table_close(table->relation, NoLock);
	table->relation = NULL;
}

bool
omni_table_fetch(OmniTable *table, ItemPointerData tid)
{
	bool again = false;

	omni_table_open(table);
	return table_index_fetch_tuple(table->fetch, &tid, table->snapshot, table->slot, &again, NULL);
}

MemoryContext
omni_table_begin_row(OmniTable *table)
{
	if (table->estate != NULL)
		ResetPerTupleExprContext(table->estate);
	MemoryContextReset(table->row_context);
	return table->row_context;
}

bool
omni_table_in_index(OmniTable *table)
{
	return table->predicate == NULL ||
		   ExecQual(table->predicate, GetPerTupleExprContext(table->estate));
}

void
omni_table_index_values(OmniTable *table, Datum *values, bool *nulls)
{
	const FormData_pg_index *columns = table->index->rd_index;

	if (table->info != NULL)
		FormIndexDatum(table->info, table->slot, table->estate, values, nulls);
	else
		for (int i = 0; i < columns->indnkeyatts; i++)
			values[i] = slot_getattr(table->slot, columns->indkey.values[i], &nulls[i]);
}

/* After a HOT update that is the root of the row's chain.  The slot has the page pinned. */
ItemPointerData
omni_table_index_tid(OmniTable *table)
{
	ItemPointerData tid = table->slot->tts_tid;
	OffsetNumber roots[MaxHeapTuplesPerPage];
	Buffer buffer;

	if (!TTS_IS_BUFFERTUPLE(table->slot) ||
		!HeapTupleIsHeapOnly(ExecFetchSlotHeapTuple(table->slot, false, NULL)))
		return tid;

	buffer = ReadBuffer(table->relation, ItemPointerGetBlockNumber(&tid));
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	heap_get_root_tuples(BufferGetPage(buffer), roots);
	UnlockReleaseBuffer(buffer);
	if (!OffsetNumberIsValid(roots[ItemPointerGetOffsetNumber(&tid) - 1]))
		ereport(ERROR,
				(errcode(ERRCODE_DATA_CORRUPTED),
				 errmsg_internal(
					 "failed to find parent tuple for heap-only tuple at (%u,%u) in table \"%s\"",
					 ItemPointerGetBlockNumber(&tid), ItemPointerGetOffsetNumber(&tid),
					 RelationGetRelationName(table->relation))));
	ItemPointerSetOffsetNumber(&tid, roots[ItemPointerGetOffsetNumber(&tid) - 1]);
	return tid;
}

/* The executor will evaluate them again, so nothing in them may give another result then. */
bool
omni_table_has_residual(const OmniTable *table)
{
	ListCell *cell;

	if (table->node == NULL || table->node->ps.qual == NULL)
		return false;
	foreach (cell, table->node->ps.subPlan)
		if (!lfirst_node(SubPlanState, cell)->subplan->useHashTable)
			return false;
	return !contain_volatile_functions((Node *) table->node->ps.plan->qual);
}

static ExprContext *
conditions_context(OmniTable *table)
{
	if (table->residual_context == NULL)
	{
		table->residual_context = CreateExprContext(table->node->ps.state);
		table->residual_context->ecxt_scantuple = table->slot;
	}
	return table->residual_context;
}

bool
omni_table_passes_residual(OmniTable *table)
{
	if (table->residual == NULL)
		return true;
	ResetExprContext(conditions_context(table));
	return ExecQual(table->guard, table->residual_context) &&
		   ExecQual(table->residual, table->residual_context);
}

bool
omni_table_knows_conditions(const OmniTable *table)
{
	return table->node != NULL && IsA(table->node, IndexScanState) &&
		   (table->node->ps.qual == NULL || omni_table_has_residual(table));
}

bool
omni_table_accepts(OmniTable *table, bool recheck)
{
	if (recheck && !ExecQualAndReset(((IndexScanState *) table->node)->indexqualorig,
									 conditions_context(table)))
		return false;
	return omni_table_passes_residual(table);
}
