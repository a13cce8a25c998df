/*
 * junk.c
 *	  Sparing the executor a distance that nobody will see.
 *
 * A sort key that the query does not select is still computed for each row, as
 * a junk column, even if an index provides the order.  For a wide vector that
 * means detoasting it, which can take longer than finding it did.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"

#include "am/am.h"
#include "am/junk.h"

/* The ordered scan whose rows are the query's result as they are, or NULL. */
static IndexScanState *
final_scan(const QueryDesc *query)
{
	PlanState *node = query->planstate;

	if (query->operation != CMD_SELECT)
		return NULL;
	if (IsA(node, LimitState) && ((LimitState *) node)->limitOption != LIMIT_OPTION_WITH_TIES)
		node = outerPlanState(node);
	return omni_is_ordered_scan(node) ? (IndexScanState *) node : NULL;
}

/* Call once the executor has started.  The plan may be cached, so only its state is changed. */
void
omni_skip_junk_distance(QueryDesc *query)
{
	IndexScanState *scan = final_scan(query);
	MemoryContext caller;
	PlanState *node;
	List *columns;
	ListCell *column;
	ListCell *result;
	bool changed = false;

	/* A second projection would start a subplan twice. */
	if (scan == NULL || scan->ss.ps.subPlan != NIL ||
		get_typlen(scan->iss_RelationDesc->rd_opcintype[0]) > 0)
		return;

	node = &scan->ss.ps;
	caller = MemoryContextSwitchTo(query->estate->es_query_cxt);
	columns = list_copy(node->plan->targetlist);
	forboth (column, columns, result, query->planstate->plan->targetlist)
	{
		TargetEntry *entry = lfirst(column);

		if (!lfirst_node(TargetEntry, result)->resjunk ||
			!list_member(((IndexScan *) node->plan)->indexorderbyorig, entry->expr))
			continue;
		lfirst(column) = makeTargetEntry((Expr *) makeNullConst(FLOAT8OID, -1, InvalidOid),
										 entry->resno, NULL, true);
		changed = true;
	}
	if (changed)
		node->ps_ProjInfo =
			ExecBuildProjectionInfo(columns, node->ps_ExprContext, node->ps_ResultTupleSlot, node,
									scan->ss.ss_ScanTupleSlot->tts_tupleDescriptor);
	MemoryContextSwitchTo(caller);
}
