/*
 * inner.c
 *	  The scans on the inner side of a nested loop, and their keys for rows yet to come.
 *
 * A scan will trust what was found for these keys, so they must be those that the executor
 * computes later.  Index conditions are never volatile.  It remains to rule out parameters
 * that change in between, other than the loop's own.  Those from outside the loop change
 * only with a rescan.  Inside it, they come from a correlated InitPlan, or from another loop
 * to whose inner side the scan belongs, and we look below neither.
 */
#include "postgres.h"

#include "executor/execPartition.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"

#include "compat.h"
#include "am/am.h"
#include "join/inner.h"
#include "write/try.h"

typedef struct KeyRequest
{
	const OmniInnerScan *scan;
	ExprContext *context;
	MemoryContext memory;
	OmniKeys *keys;
	bool found;
} KeyRequest;

static bool
has_correlated_initplan(const PlanState *node)
{
	ListCell *cell;

	foreach (cell, node->initPlan)
		if (!bms_is_empty(lfirst_node(SubPlanState, cell)->planstate->plan->extParam))
			return true;
	return false;
}

/* A batch is searched for as many rows as the last scan wanted. */
static bool
varies_with_outer_row(const Limit *limit, const NestLoopState *loop)
{
	List *numbers = NIL;
	ListCell *cell;

	foreach (cell, ((const NestLoop *) loop->js.ps.plan)->nestParams)
		numbers = lappend_int(numbers, lfirst_node(NestLoopParam, cell)->paramno);
	return contain_exec_param(limit->limitCount, numbers) ||
		   contain_exec_param(limit->limitOffset, numbers);
}

static bool
has_subplan_in_keys(const IndexScan *scan)
{
	return contain_subplans((Node *) scan->indexqual) ||
		   contain_subplans((Node *) scan->indexorderby);
}

static List *find_scans(NestLoopState *loop, PlanState *node, List *path, bool limited);

static List *
find_scans_in(NestLoopState *loop, PlanState **nodes, int count, List *path, bool limited)
{
	List *scans = NIL;

	for (int i = 0; i < count; i++)
		scans = list_concat(scans, find_scans(loop, nodes[i], path, limited));
	return scans;
}

/* Not below a Memoize, which the planner chose as it expects few scans to run. */
static List *
find_scans(NestLoopState *loop, PlanState *node, List *path, bool limited)
{
	OmniInnerScan *scan;

	check_stack_depth();
	if (node == NULL || has_correlated_initplan(node))
		return NIL;
	path = lappend(list_copy(path), node);
	switch (nodeTag(node))
	{
		case T_IndexScanState:
			if (!limited || !omni_is_ordered_scan(node) ||
				has_subplan_in_keys((IndexScan *) node->plan))
				return NIL;
			scan = palloc(sizeof(OmniInnerScan));
			*scan = (OmniInnerScan){(IndexScanState *) node, loop, path};
			return list_make1(scan);
		case T_LimitState:
			if (varies_with_outer_row((Limit *) node->plan, loop))
				return NIL;
			return find_scans(loop, outerPlanState(node), path, true);
		case T_ResultState:
			if (contain_subplans(((Result *) node->plan)->resconstantqual))
				return NIL;
			return find_scans(loop, outerPlanState(node), path, limited);
		case T_SubqueryScanState:
			return find_scans(loop, ((SubqueryScanState *) node)->subplan, path, limited);
		case T_AppendState:
			return find_scans_in(loop, ((AppendState *) node)->appendplans,
								 ((AppendState *) node)->as_nplans, path, limited);
		case T_MergeAppendState:
			return find_scans_in(loop, ((MergeAppendState *) node)->mergeplans,
								 ((MergeAppendState *) node)->ms_nplans, path, limited);
		case T_AggState:
		case T_HashJoinState:
		case T_IncrementalSortState:
		case T_LockRowsState:
		case T_MergeJoinState:
		case T_NestLoopState:
		case T_SortState:
		case T_UniqueState:
		case T_WindowAggState:
			return find_scans(loop, outerPlanState(node), path, limited);
		default:
			return NIL;
	}
}

List *
omni_inner_scans(NestLoopState *loop)
{
	return find_scans(loop, innerPlanState(loop), NIL, false);
}

/* An InitPlan that has yet to run must not do so in a subtransaction of ours. */
static bool
awaits_initplan(const PlanState *node)
{
	for (int id = -1; (id = bms_next_member(node->plan->allParam, id)) >= 0;)
		if (node->state->es_param_exec_vals[id].execPlan != NULL)
			return true;
	return false;
}

OmniCursor *
omni_inner_cursor(const OmniInnerScan *scan)
{
	ListCell *cell;

	foreach (cell, scan->path)
		if (awaits_initplan(lfirst(cell)))
			return NULL;
	return omni_scan_cursor(scan->node->iss_ScanDesc);
}

static bool
is_pruned(PartitionPruneState *pruning, PlanState **children, const PlanState *child)
{
	Bitmapset *valid;

	if (pruning == NULL || !pruning->do_exec_prune)
		return false;
	valid = omni_matching_subplans(pruning);
	for (int i = -1; (i = bms_next_member(valid, i)) >= 0;)
		if (children[i] == child)
			return false;
	return true;
}

/* Will a node run its child, with the parameters as they are? */
static bool
runs_child(PlanState *node, const PlanState *child, ExprContext *context)
{
	switch (nodeTag(node))
	{
		case T_ResultState:
			return ExecQual(((ResultState *) node)->resconstantqual, context);
		case T_AppendState:
			return !is_pruned(((AppendState *) node)->as_prune_state,
							  ((AppendState *) node)->appendplans, child);
		case T_MergeAppendState:
			return !is_pruned(((MergeAppendState *) node)->ms_prune_state,
							  ((MergeAppendState *) node)->mergeplans, child);
		default:
			return true;
	}
}

/* A copy of some of a scan's keys, with the arguments that are computed at run time. */
static ScanKey
evaluate_keys(const IndexScanState *node, ScanKey keys, int count, ExprContext *context)
{
	ScanKey copies = palloc(count * sizeof(ScanKeyData));

	for (int k = 0; k < count; k++)
	{
		copies[k] = keys[k];
		for (int r = 0; r < node->iss_NumRuntimeKeys; r++)
		{
			const IndexRuntimeKeyInfo *info = &node->iss_RuntimeKeys[r];
			bool isnull;
			Datum value;

			if (info->scan_key != &keys[k])
				continue;
			value = ExecEvalExpr(info->key_expr, context, &isnull);
			copies[k].sk_argument =
				!isnull && info->key_toastable ? PointerGetDatum(PG_DETOAST_DATUM(value)) : value;
			copies[k].sk_flags = (keys[k].sk_flags & ~SK_ISNULL) | (isnull ? SK_ISNULL : 0);
		}
	}
	return copies;
}

static void
compute_keys(void *argument)
{
	KeyRequest *request = argument;
	const List *path = request->scan->path;
	const IndexScanState *node = request->scan->node;
	MemoryContext caller = MemoryContextSwitchTo(request->memory);
	bool runs = true;

	for (int i = 1; runs && i < list_length(path); i++)
		runs = runs_child(list_nth(path, i - 1), list_nth(path, i), request->context);
	if (runs)
	{
		ScanKey conditions =
			evaluate_keys(node, node->iss_ScanKeys, node->iss_NumScanKeys, request->context);
		ScanKey order = evaluate_keys(node, node->iss_OrderByKeys, 1, request->context);

		request->found =
			omni_keys_decode(request->keys, &omni_scan_cursor(node->iss_ScanDesc)->index,
							 conditions, node->iss_NumScanKeys, order);
	}
	MemoryContextSwitchTo(caller);
}

/* As ExecNestLoop() will. */
static void
set_parameters(const NestLoopState *loop, TupleTableSlot *outer_row)
{
	ListCell *cell;

	foreach (cell, ((const NestLoop *) loop->js.ps.plan)->nestParams)
	{
		const NestLoopParam *source = lfirst(cell);
		ParamExecData *parameter = &loop->js.ps.state->es_param_exec_vals[source->paramno];

		parameter->value = slot_getattr(outer_row, source->paramval->varattno, &parameter->isnull);
	}
}

/* The executor will meet the same error, if it ever comes to this row. */
bool
omni_inner_keys(const OmniInnerScan *scan, TupleTableSlot *outer_row, ExprContext *context,
				OmniKeys *keys)
{
	KeyRequest request = {scan, context, CurrentMemoryContext, keys};
	ErrorData *error = NULL;

	set_parameters(scan->loop, outer_row);
	if (omni_may_try())
		error = omni_try(compute_keys, &request);
	else
		compute_keys(&request);

	if (error != NULL && !omni_may_come_from_function(error->sqlerrcode))
		ReThrowError(error);
	if (error != NULL)
		FreeErrorData(error);
	return error == NULL && request.found;
}
