/*
 * table.c
 *	  Reading rows of the table, under the scan's snapshot.
 *
 * A scan runs as the querying user, who need not have the right to call the functions of the
 * index's predicate or of its filter columns.  So only the first column is ever computed, which
 * the query itself names in its distance.
 */
#include "postgres.h"

#include "access/table.h"
#include "executor/executor.h"
#include "utils/memutils.h"

#include "page/read_ahead.h"
#include "search/table.h"

static void
open_table(OmniTable *table)
{
	MemoryContext caller = MemoryContextSwitchTo(table->context);

	/* The executor holds the lock. */
	table->relation = table_open(table->index->rd_index->indrelid, NoLock);
	table->slot = table_slot_create(table->relation, NULL);
	table->fetch = table_index_fetch_begin(table->relation);
	table->row_context =
		AllocSetContextCreate(table->context, "omnihist table row", ALLOCSET_DEFAULT_SIZES);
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

	if (table->relation == NULL)
		open_table(table);
	return table_index_fetch_tuple(table->fetch, &tid, table->snapshot, table->slot, &again, NULL);
}

/* Only the heap's TIDs are known to name its pages. */
void
omni_table_request(const OmniTable *table, const ItemPointerData *tids, int count)
{
	Relation relation = table_open(table->index->rd_index->indrelid, NoLock);
	OmniPageList pages;

	omni_pages_begin(&pages, relation);
	for (int i = 0; i < count && relation->rd_tableam == GetHeapamTableAmRoutine(); i++)
		omni_pages_add_block(&pages, ItemPointerGetBlockNumber(&tids[i]));
	omni_pages_request(&pages);
	table_close(relation, NoLock);
}

static void
prepare_expression(OmniTable *table)
{
	MemoryContext caller = MemoryContextSwitchTo(table->context);

	table->estate = CreateExecutorState();
	table->expression =
		ExecPrepareExpr(linitial(RelationGetIndexExpressions(table->index)), table->estate);
	GetPerTupleExprContext(table->estate)->ecxt_scantuple = table->slot;
	MemoryContextSwitchTo(caller);
}

NullableDatum
omni_table_object(OmniTable *table)
{
	AttrNumber column = table->index->rd_index->indkey.values[0];
	NullableDatum object;

	if (column != InvalidAttrNumber)
	{
		object.value = slot_getattr(table->slot, column, &object.isnull);
		return object;
	}
	if (table->expression == NULL)
		prepare_expression(table);
	ResetPerTupleExprContext(table->estate);
	object.value = ExecEvalExprSwitchContext(table->expression,
											 GetPerTupleExprContext(table->estate), &object.isnull);
	return object;
}

OmniRank
omni_table_distance(OmniTable *table, OmniProbe *probe)
{
	NullableDatum object = omni_table_object(table);
	MemoryContext caller = MemoryContextSwitchTo(table->row_context);
	OmniRank distance = omni_probe_distance(probe, object.value, object.isnull);

	MemoryContextSwitchTo(caller);
	MemoryContextReset(table->row_context);
	return distance;
}
