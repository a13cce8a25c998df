/*
 * outer.c
 *	  When the outer rows of a join may be read ahead.
 *
 * Reading ahead must not change the order of side effects, so no volatile function or row
 * lock may be involved.  Nor may it raise an error in a row that a LIMIT or a cursor would
 * never have come to.  So either all rows are certain to be read, or the plan that makes
 * them has only leakproof functions, which raise no error that depends on a row.  They must be
 * immutable too, since a setting may change between two fetches of a cursor.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"

#include "join/outer.h"

/* Does it read all of its input before it returns a row? */
static bool
is_blocking(const PlanState *node)
{
	if (IsA(node, AggState))
		return ((const Agg *) node->plan)->aggstrategy == AGG_PLAIN ||
			   ((const Agg *) node->plan)->aggstrategy == AGG_HASHED;
	return IsA(node, SortState) || IsA(node, HashState);
}

bool
omni_is_drained(const PlanState *parent, const PlanState *child, bool drained)
{
	if (list_member_ptr(child->state->es_subplanstates, child))
		return false;
	if (is_blocking(parent) || IsA(parent, ModifyTableState))
		return true;
	switch (nodeTag(parent))
	{
		case T_HashJoinState:
		case T_NestLoopState:
			return drained && child == outerPlanState(parent);
		case T_AggState:
		case T_AppendState:
		case T_GatherMergeState:
		case T_GatherState:
		case T_GroupState:
		case T_IncrementalSortState:
		case T_LockRowsState:
		case T_MaterialState:
		case T_MergeAppendState:
		case T_ProjectSetState:
		case T_ResultState:
		case T_SubqueryScanState:
		case T_UniqueState:
			return drained;
		default:
			return false;
	}
}

/* What a node computes for each row, apart from index conditions, which are never volatile. */
static List *
expressions_of(const Plan *plan)
{
	List *expressions = list_concat(get_tlist_exprs(plan->targetlist, true), plan->qual);

	switch (nodeTag(plan))
	{
		case T_FunctionScan:
			return lappend(expressions, ((const FunctionScan *) plan)->functions);
		case T_HashJoin:
		case T_MergeJoin:
		case T_NestLoop:
			return lappend(expressions, ((const Join *) plan)->joinqual);
		case T_Limit:
			return lappend(lappend(expressions, ((const Limit *) plan)->limitCount),
						   ((const Limit *) plan)->limitOffset);
		case T_TableFuncScan:
			return lappend(expressions, ((const TableFuncScan *) plan)->tablefunc);
		case T_ValuesScan:
			return lappend(expressions, ((const ValuesScan *) plan)->values_lists);
		default:
			return expressions;
	}
}

/* A walker.  Other extensions' nodes are judged by their expressions and children, as ours is. */
static bool
has_side_effects(PlanState *node, void *unused)
{
	if (IsA(node, LockRowsState) || IsA(node, ModifyTableState) ||
		contain_volatile_functions((Node *) expressions_of(node->plan)) ||
		(IsA(node, CteScanState) && has_side_effects(((CteScanState *) node)->cteplanstate, NULL)))
		return true;
	return planstate_tree_walker(node, has_side_effects, NULL);
}

/* Does a node call only leakproof and immutable functions in its target list and conditions? */
static bool
is_harmless(const Plan *plan)
{
	Node *expressions = (Node *) list_concat(get_tlist_exprs(plan->targetlist, true), plan->qual);

	return !contain_leaked_vars(expressions) && !contain_mutable_functions(expressions);
}

/*
 * A walker.  Could reading a row from this node raise an error?  We can rule that out only for
 * scans of tables, and for nodes that pass their rows on.
 */
static bool
may_fail(PlanState *node, void *unused)
{
	switch (nodeTag(node))
	{
		case T_BitmapHeapScanState:
			return !is_harmless(node->plan) ||
				   contain_leaked_vars((Node *) ((BitmapHeapScan *) node->plan)->bitmapqualorig);
		case T_AppendState:
		case T_IndexOnlyScanState:
		case T_IndexScanState:
		case T_LimitState:
		case T_MergeAppendState:
		case T_ResultState:
		case T_SeqScanState:
		case T_SubqueryScanState:
			return !is_harmless(node->plan) || planstate_tree_walker(node, may_fail, NULL);
		default:
			return true;
	}
}

/*
 * Rows are read ahead only after the first.  By then a sort or a function in FROM has done
 * all its work, so down a chain of single inputs, what lies below those does not matter.
 */
bool
omni_may_read_ahead(PlanState *node, bool drained)
{
	PlanState *input =
		IsA(node, SubqueryScanState) ? ((SubqueryScanState *) node)->subplan : outerPlanState(node);
	bool done = is_blocking(node) || IsA(node, FunctionScanState);
	bool passes_on = IsA(node, LimitState) || IsA(node, SubqueryScanState);

	check_stack_depth();
	if ((done || passes_on) && node->subPlan == NIL &&
		!contain_volatile_functions((Node *) list_make2(node->plan->targetlist, node->plan->qual)))
		return (drained || is_harmless(node->plan)) &&
			   (done || omni_may_read_ahead(input, drained));
	return !has_side_effects(node, NULL) && (drained || !may_fail(node, NULL));
}
