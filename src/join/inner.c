/*
 * inner.c
 *	  The scans on the inner side of a nested loop, and their scan keys for later outer rows.
 *
 * What a pass finds holds only for the scan keys that it was given, so they must be those that
 * the executor computes later.  Three things could make them differ:
 *
 * - A volatile function, which an index condition never has.
 * - A stable function whose setting changes between two fetches of a cursor.  Such keys are kept,
 *	 and compared with the executor's when the scan starts.
 * - A parameter other than the loop's own.  Those from outside the loop change only with a rescan.
 *	 Inside it, they come from a correlated InitPlan, or from another loop to whose inner side the
 *	 scan belongs, and we look below neither.
 */
#include "postgres.h"

#include "access/transam.h"
#include "executor/execPartition.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "compat.h"
#include "am/am.h"
#include "join/inner.h"
#include "node/search_node.h"
#include "write/try.h"

typedef struct KeyRequest
{
	OmniInnerScan *scan;
	ExprContext *context;
	MemoryContext memory;
	OmniKeys *keys;
	NullableDatum *arguments; /* of the runtime keys */
	bool found;
} KeyRequest;

static bool
has_correlated_initplan(const PlanState *node)
{
	ListCell *lc;

	foreach (lc, node->initPlan)
		if (!bms_is_empty(lfirst_node(SubPlanState, lc)->planstate->plan->extParam))
			return true;
	return false;
}

/*
 * Does a LIMIT or an OFFSET depend on the outer row?  Then the scan is not batched, because a pass
 * looks for the same number of rows for all outer rows: as many as the last scan wanted.
 */
static bool
varies_with_outer_row(const Limit *limit, const NestLoopState *loop)
{
	List *numbers = NIL;
	ListCell *lc;

	foreach (lc, ((const NestLoop *) loop->js.ps.plan)->nestParams)
		numbers = lappend_int(numbers, lfirst_node(NestLoopParam, lc)->paramno);
	return contain_exec_param(limit->limitCount, numbers) ||
		   contain_exec_param(limit->limitOffset, numbers);
}

static bool
has_subplan_in_keys(const IndexScan *scan)
{
	return contain_subplans((Node *) scan->indexqual) ||
		   contain_subplans((Node *) scan->indexorderby);
}

static bool
is_user_function(Oid function, void *unused)
{
	return function >= FirstGenbkiObjectId;
}

static bool
calls_user_function(Node *node, void *unused)
{
	return node != NULL && (check_functions_in_node(node, is_user_function, NULL) ||
							expression_tree_walker(node, calls_user_function, NULL));
}

/*
 * We can prune partitions ahead only through the executor's own ExprStates.  Those must stay usable
 * after an error, which they do unless they call a SQL function; see omni_try_function().
 */
static bool
prunes_by_user_function(const PartitionPruneState *pruning)
{
	for (int i = 0; pruning != NULL && i < pruning->num_partprunedata; i++)
		for (int j = 0; j < pruning->partprunedata[i]->num_partrelprunedata; j++)
			if (calls_user_function(
					(Node *) pruning->partprunedata[i]->partrelprunedata[j].exec_pruning_steps,
					NULL))
				return true;
	return false;
}

static OmniInnerScan *
new_inner_scan(IndexScanState *node, NestLoopState *loop, List *path)
{
	OmniInnerScan *scan = palloc0(sizeof(OmniInnerScan));

	scan->node = node;
	scan->loop = loop;
	scan->path = path;
	scan->context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist inner keys", ALLOCSET_SMALL_SIZES);
	for (int r = 0; r < node->iss_NumRuntimeKeys; r++)
		if (contain_mutable_functions((Node *) node->iss_RuntimeKeys[r].key_expr->expr))
			scan->stable_keys = lappend_int(scan->stable_keys, r);
	return scan;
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

/*
 * Find the scans at or below "node" that can be batched.  "limited" says that there is a Limit
 * above.  We do not look below a Memoize, since the planner chooses one only if it expects few
 * scans to run.
 */
static List *
find_scans(NestLoopState *loop, PlanState *node, List *path, bool limited)
{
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
			return list_make1(new_inner_scan((IndexScanState *) node, loop, path));
		case T_CustomScanState:
			return find_scans(loop, omni_ordered_child(node), path, limited);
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
			if (prunes_by_user_function(((AppendState *) node)->as_prune_state))
				return NIL;
			return find_scans_in(loop, ((AppendState *) node)->appendplans,
								 ((AppendState *) node)->as_nplans, path, limited);
		case T_MergeAppendState:
			if (prunes_by_user_function(((MergeAppendState *) node)->ms_prune_state))
				return NIL;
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

/*
 * Do these scans run for every outer row that passes their one-time filters and pruning?  An Append
 * may end before it comes to a child, and a hash join with an empty inner side skips its outer one.
 */
bool
omni_inner_scans_always_run(const List *scans)
{
	ListCell *scan_lc;
	ListCell *lc;

	foreach (scan_lc, scans)
		foreach (lc, ((const OmniInnerScan *) lfirst(scan_lc))->path)
			if (IsA(lfirst(lc), AppendState) || IsA(lfirst(lc), HashJoinState))
				return false;
	return true;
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
	ListCell *lc;

	foreach (lc, scan->path)
		if (awaits_initplan(lfirst(lc)))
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

/* Will a node keep a child when it prunes partitions, with the parameters as they are? */
static bool
runs_child(PlanState *node, const PlanState *child)
{
	switch (nodeTag(node))
	{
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

/* Compile the scan's keys and the one-time filters above it for our own use. */
static void
compile_keys(OmniInnerScan *scan)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	PlanState *parent = &scan->node->ss.ps;
	List *gates = NIL;
	ListCell *lc;

	foreach (lc, scan->path)
		if (IsA(lfirst(lc), ResultState))
			gates = list_concat(
				gates, (List *) ((Result *) ((PlanState *) lfirst(lc))->plan)->resconstantqual);
	scan->gate = ExecInitQual(gates, parent);
	scan->key_states = palloc(scan->node->iss_NumRuntimeKeys * sizeof(ExprState *));
	for (int r = 0; r < scan->node->iss_NumRuntimeKeys; r++)
		scan->key_states[r] = ExecInitExpr(scan->node->iss_RuntimeKeys[r].key_expr->expr, parent);
	MemoryContextSwitchTo(caller);
}

static NullableDatum *
evaluate_arguments(const OmniInnerScan *scan, ExprContext *context)
{
	NullableDatum *arguments = palloc(scan->node->iss_NumRuntimeKeys * sizeof(NullableDatum));

	for (int r = 0; r < scan->node->iss_NumRuntimeKeys; r++)
	{
		NullableDatum *argument = &arguments[r];

		argument->value = ExecEvalExpr(scan->key_states[r], context, &argument->isnull);
		if (!argument->isnull && scan->node->iss_RuntimeKeys[r].key_toastable)
			argument->value = PointerGetDatum(PG_DETOAST_DATUM(argument->value));
	}
	return arguments;
}

/* A copy of some of a scan's keys, with the arguments that are computed at run time. */
static ScanKey
fill_in_keys(const IndexScanState *node, ScanKey keys, int count, const NullableDatum *arguments)
{
	ScanKey copies = palloc(count * sizeof(ScanKeyData));

	for (int k = 0; k < count; k++)
	{
		copies[k] = keys[k];
		for (int r = 0; r < node->iss_NumRuntimeKeys; r++)
		{
			if (node->iss_RuntimeKeys[r].scan_key != &keys[k])
				continue;
			copies[k].sk_argument = arguments[r].value;
			copies[k].sk_flags =
				(keys[k].sk_flags & ~SK_ISNULL) | (arguments[r].isnull ? SK_ISNULL : 0);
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
	bool runs = ExecQual(request->scan->gate, request->context);

	for (int i = 1; runs && i < list_length(path); i++)
		runs = runs_child(list_nth(path, i - 1), list_nth(path, i));
	if (runs)
	{
		NullableDatum *arguments = evaluate_arguments(request->scan, request->context);

		request->arguments = arguments;
		request->found = omni_keys_decode(
			request->keys, &omni_scan_cursor(node->iss_ScanDesc)->index,
			fill_in_keys(node, node->iss_ScanKeys, node->iss_NumScanKeys, arguments),
			node->iss_NumScanKeys, fill_in_keys(node, node->iss_OrderByKeys, 1, arguments), 1,
			NULL);
	}
	MemoryContextSwitchTo(caller);
}

/* Set the loop's parameters from an outer row, as ExecNestLoop() will when it comes to that row. */
static void
set_parameters(const NestLoopState *loop, TupleTableSlot *outer_row)
{
	ListCell *lc;

	foreach (lc, ((const NestLoop *) loop->js.ps.plan)->nestParams)
	{
		const NestLoopParam *source = lfirst(lc);
		ParamExecData *parameter = &loop->js.ps.state->es_param_exec_vals[source->paramno];

		parameter->value = slot_getattr(outer_row, source->paramval->varattno, &parameter->isnull);
	}
}

static Oid
key_type(const OmniInnerScan *scan, int number)
{
	return exprType((Node *) scan->node->iss_RuntimeKeys[number].key_expr->expr);
}

static NullableDatum *
copy_stable_keys(const OmniInnerScan *scan, const NullableDatum *arguments, MemoryContext memory)
{
	MemoryContext caller = MemoryContextSwitchTo(memory);
	NullableDatum *copies = palloc(list_length(scan->stable_keys) * sizeof(NullableDatum));
	ListCell *lc;

	foreach (lc, scan->stable_keys)
	{
		NullableDatum *copy = &copies[foreach_current_index(lc)];
		Oid type = key_type(scan, lfirst_int(lc));

		*copy = arguments[lfirst_int(lc)];
		if (!copy->isnull)
			copy->value = datumCopy(copy->value, get_typbyval(type), get_typlen(type));
	}
	MemoryContextSwitchTo(caller);
	return copies;
}

/*
 * An error in computing the keys can be dropped, since the executor will raise it again if it ever
 * comes to this row.
 */
bool
omni_inner_keys(OmniInnerScan *scan, TupleTableSlot *outer_row, ExprContext *context,
				OmniKeys *keys, OmniRowHeadStart *result, MemoryContext result_memory)
{
	KeyRequest request = {scan, context, CurrentMemoryContext, keys};

	/*
	 * The search node gave the last search a filter from a key source, and will probably do so
	 * again.  A pass would not have that filter.
	 */
	if (omni_scan_cursor(scan->node->iss_ScanDesc)->filtered_by_owner)
		return false;
	if (scan->key_states == NULL)
		compile_keys(scan);
	set_parameters(scan->loop, outer_row);
	if (!omni_may_try())
		compute_keys(&request);
	else if (!omni_try_function(compute_keys, &request))
	{
		MemoryContextReset(scan->context);
		scan->key_states = NULL;
		return false;
	}
	if (request.found && scan->stable_keys != NIL)
		result->stable_keys = copy_stable_keys(scan, request.arguments, result_memory);
	return request.found;
}

/*
 * An OmniHeadStartSource.  The head start for the current outer row holds only if the stable keys
 * still have the values that the pass had.
 */
static const OmniHeadStart *
current_head_start(void *argument)
{
	const OmniInnerScan *scan = argument;
	ListCell *lc;

	if (scan->current == NULL || scan->current->head_start == NULL)
		return NULL;
	foreach (lc, scan->stable_keys)
	{
		const ScanKeyData *key = scan->node->iss_RuntimeKeys[lfirst_int(lc)].scan_key;
		NullableDatum expected = scan->current->stable_keys[foreach_current_index(lc)];
		Oid type = key_type(scan, lfirst_int(lc));

		if (expected.isnull != ((key->sk_flags & SK_ISNULL) != 0) ||
			(!expected.isnull && !datum_image_eq(expected.value, key->sk_argument,
												 get_typbyval(type), get_typlen(type))))
			return NULL;
	}
	return scan->current->head_start;
}

void
omni_inner_set_head_start(OmniInnerScan *scan, const OmniRowHeadStart *found)
{
	OmniCursor *cursor = omni_scan_cursor(scan->node->iss_ScanDesc);

	scan->current = found;
	if (cursor != NULL)
		omni_cursor_attach_join(cursor, current_head_start, scan);
}
