/*
 * search_node.c
 *	  The plan node that owns a top-k search.
 *
 * An Index Scan is told neither the LIMIT nor what becomes of its rows.  This node knows both, as
 * it lies where a plan without the index has its Sort, above all joins and conditions:
 *
 *		Limit
 *		  ->  Custom Scan (omnihist search)
 *				->  the ordered plan, such as a Nested Loop over our Index Scan
 *				->  the fallback: PostgreSQL's best plan without the index, ending in a Sort
 *				->  key sources: plans for the keys that the joined relations let through
 *
 * It tells its scans how many rows are wanted, at which recall, and for which keys.  If it has a
 * fallback or the search is approximate, it holds its first k rows back until it has them all.
 * Until then nothing has to be undone if it starts the ordered plan again or gives way to the
 * fallback, which attempt.c decides.  This file has the executor's callbacks, and planner/top_k.c
 * makes the node.
 *
 * For a ranking by a score that no scan can put in order, the node lies below the Sort instead.
 * Its first child then returns the rows that may be among the best, and the node holds all of them
 * back.  The code calls that child "ordered" too, though its rows have no order.  See
 * planner/rankings.c.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"

#include "am/am.h"
#include "am/owner.h"
#include "node/search_node.h"
#include "node/state.h"
#include "opclass/ball.h"

#define NODE_NAME "omnihist search"

static const CustomExecMethods exec_methods;

static void *
private_member(const OmniSearchState *state, int member)
{
	return list_nth(((const CustomScan *) state->base.ss.ps.plan)->custom_private, member);
}

static void own_scans(OmniSearchState *state, PlanState *node);

static void
own_scans_of(OmniSearchState *state, PlanState **nodes, int count)
{
	for (int i = 0; i < count; i++)
		own_scans(state, nodes[i]);
}

static bool
is_ours(const OmniSearchState *state, const PlanState *node)
{
	const List *conditions;

	if (!omni_is_ordered_scan(node))
		return false;
	conditions = ((const IndexScan *) node->plan)->indexqual;
	return state->plan.ranks == (conditions != NIL && omni_is_ranking(linitial(conditions)));
}

static bool
is_search_node(const PlanState *node)
{
	return IsA(node, CustomScanState) && ((const CustomScanState *) node)->methods == &exec_methods;
}

/*
 * Follow the inputs whose order a node keeps, and for a ranking the inner side of a loop too.  A
 * subquery has a search node of its own.
 */
static void
own_scans(OmniSearchState *state, PlanState *node)
{
	int scans_before = list_length(state->scans);

	check_stack_depth();
	if (node == NULL || IsA(node, SortState))
		return;
	if (state->plan.ranks && IsA(node, NestLoopState))
		own_scans(state, innerPlanState(node));
	if (is_ours(state, node))
	{
		OmniOwnedScan *scan = palloc(sizeof(OmniOwnedScan));

		*scan = (OmniOwnedScan){(IndexScanState *) node,
								{.unconditional = state->plan.unconditional,
								 .consult = omni_consult_node,
								 .owner = state}};
		omni_own_scan(scan->node, &scan->request);
		state->scans = lappend(state->scans, scan);
	}
	else if (IsA(node, AppendState))
		own_scans_of(state, ((AppendState *) node)->appendplans, ((AppendState *) node)->as_nplans);
	else if (IsA(node, MergeAppendState))
		own_scans_of(state, ((MergeAppendState *) node)->mergeplans,
					 ((MergeAppendState *) node)->ms_nplans);
	else if (IsA(node, CustomScanState) && !is_search_node(node) &&
			 list_length(((CustomScanState *) node)->custom_ps) == 1)
		own_scans(state, linitial(((CustomScanState *) node)->custom_ps));
	else
		own_scans(state, outerPlanState(node));

	/*
	 * A one-time filter elsewhere may belong to a lateral subquery, whose parameters are not set
	 * yet.
	 */
	if (IsA(node, ResultState) && list_length(state->scans) > scans_before)
		state->gates = lcons(node, state->gates);
}

/*
 * An Incremental Sort by further keys holds rows back that have passed all conditions.  They show
 * how the search is getting on, so we have the executor count them, as it does for EXPLAIN ANALYZE.
 */
static Instrumentation *
count_sorted_rows(PlanState *node)
{
	while (node != NULL && IsA(node, ResultState))
		node = outerPlanState(node);
	if (node == NULL || !IsA(node, IncrementalSortState))
		return NULL;
	node = outerPlanState(node);
	if (node->instrument == NULL)
		node->instrument = InstrAlloc(1, INSTRUMENT_ROWS, false);
	return node->instrument;
}

/*
 * A subplan gets a second PlanState for our use.  Running the executor's own would clear the flag
 * by which a SubPlan learns that its hash table is out of date.
 */
static void
begin_sources(OmniSearchState *state, const List *children, int next_child, int flags)
{
	EState *estate = state->base.ss.ps.state;
	const List *sources = private_member(state, OMNI_PRIVATE_SOURCES);
	ListCell *lc;

	state->sources = palloc(list_length(sources) * sizeof(OmniKeySource));
	foreach (lc, sources)
	{
		OmniSourcePlan plan;
		Plan *child;

		omni_unpack(list_nth(lfirst(lc), OMNI_SOURCE_PLAN), &plan, sizeof(plan));
		child = plan.subplan > 0 ? list_nth(estate->es_plannedstmt->subplans, plan.subplan - 1)
								 : list_nth(children, next_child++);
		omni_source_begin(
			&state->sources[state->nsources++], &plan, ExecInitNode(child, estate, flags),
			ExecInitQual(list_nth(lfirst(lc), OMNI_SOURCE_GUARDS), &state->base.ss.ps));
	}
}

/* A filter has no scan if its partition has been pruned. */
static void
begin_filters(OmniSearchState *state)
{
	ListCell *filter_lc;
	ListCell *scan_lc;

	foreach (filter_lc, (List *) private_member(state, OMNI_PRIVATE_FILTERS))
		foreach (scan_lc, state->scans)
		{
			const List *planned = lfirst(filter_lc);
			OmniOwnedScan *scan = lfirst(scan_lc);
			OmniKeyFilter *filter;

			if (((IndexScan *) scan->node->ss.ps.plan)->indexid !=
				linitial_oid(list_nth(planned, OMNI_FILTER_INDEX)))
				continue;
			filter = palloc(sizeof(OmniKeyFilter));
			*filter = (OmniKeyFilter){
				scan, list_nth(planned, OMNI_FILTER_SOURCES),
				ExecInitExpr(list_nth(planned, OMNI_FILTER_TREE), &state->base.ss.ps)};
			state->filters = lappend(state->filters, filter);
		}
}

/*
 * The fallback and the sources join custom_ps only once they have run, so that EXPLAIN does not
 * show a scan of the table that never took place.
 */
static void
begin_node(CustomScanState *node, EState *estate, int flags)
{
	OmniSearchState *state = (OmniSearchState *) node;
	const List *children = ((CustomScan *) node->ss.ps.plan)->custom_plans;

	/* A Sort that may rewind would keep its rows when only our LIMIT has changed. */
	flags &= ~EXEC_FLAG_REWIND;

	omni_unpack(private_member(state, OMNI_PRIVATE_SEARCH), &state->plan, sizeof(state->plan));
	state->ordered = ExecInitNode(linitial(children), estate, flags);
	node->custom_ps = list_make1(state->ordered);
	if (state->plan.has_fallback)
		state->fallback = ExecInitNode(lsecond(children), estate, flags);
	state->limit_states = ExecInitExprList(private_member(state, OMNI_PRIVATE_LIMIT), &node->ss.ps);

	if (state->plan.ranks)
	{
		state->ranked =
			omni_ranked_rows_create(&state->plan.ranking, ExecGetResultType(&node->ss.ps));
		state->row_context = CreateExprContext(estate)->ecxt_per_tuple_memory;
	}

	/* We pass our children's slots on, which are of several kinds. */
	node->ss.ps.resultopsfixed = false;

	/* A plain EXPLAIN opens no index. */
	if (!(flags & EXEC_FLAG_EXPLAIN_ONLY))
		own_scans(state, state->ordered);
	if (state->fallback != NULL && !state->plan.ranks && !(flags & EXEC_FLAG_EXPLAIN_ONLY))
		state->passed = count_sorted_rows(state->ordered);

	/* When an updated row is rechecked, each table gives its one row only once. */
	if (private_member(state, OMNI_PRIVATE_SOURCES) != NIL && estate->es_epq_active == NULL)
	{
		begin_sources(state, children, 1 + state->plan.has_fallback, flags);
		begin_filters(state);
	}
}

static TupleTableSlot *
exec_node(CustomScanState *node)
{
	OmniSearchState *state = (OmniSearchState *) node;

	if (!state->started)
		omni_find_first_rows(state);
	state->started = true;
	if (state->held != NULL && tuplestore_gettupleslot(state->held, true, false, state->held_row))
		return state->held_row;
	return state->input != NULL ? ExecProcNode(state->input) : NULL;
}

static void
rescan_child(PlanState *child, Bitmapset *changed)
{
	if (changed != NULL)
		UpdateChangedParamSet(child, changed);
	if (child->chgParam == NULL)
		ExecReScan(child);
}

/*
 * All our children use the one PlanState of a hashed subplan, but each builds a hash table of its
 * own.  Only the first to do so after a change of parameters is sure to learn of that change.
 */
static bool
changes_hashed_subplan(const OmniSearchState *state, const Bitmapset *changed)
{
	const List *subplans = state->base.ss.ps.state->es_plannedstmt->subplans;
	ListCell *lc;

	foreach (lc, (List *) private_member(state, OMNI_PRIVATE_HASHED))
	{
		const Plan *subplan = list_nth(subplans, lfirst_int(lc) - 1);

		if (subplan != NULL && bms_overlap(subplan->extParam, changed))
			return true;
	}
	return false;
}

static void
rescan_node(CustomScanState *node)
{
	OmniSearchState *state = (OmniSearchState *) node;
	Bitmapset *changed = node->ss.ps.chgParam;

	state->started = false;
	state->ordered_only |= changes_hashed_subplan(state, changed);
	if (state->held != NULL)
		tuplestore_clear(state->held);
	rescan_child(state->ordered, changed);
	if (state->fallback != NULL)
		rescan_child(state->fallback, changed);
	for (int i = 0; i < state->nsources; i++)
		omni_source_rescan(&state->sources[i], changed);
}

static void
end_node(CustomScanState *node)
{
	OmniSearchState *state = (OmniSearchState *) node;

	if (state->held != NULL)
		tuplestore_end(state->held);
	ExecEndNode(state->ordered);
	ExecEndNode(state->fallback);
	for (int i = 0; i < state->nsources; i++)
		ExecEndNode(state->sources[i].child);
}

static const CustomExecMethods exec_methods = {.CustomName = NODE_NAME,
											   .BeginCustomScan = begin_node,
											   .ExecCustomScan = exec_node,
											   .EndCustomScan = end_node,
											   .ReScanCustomScan = rescan_node,
											   .ExplainCustomScan = omni_explain_search};

static Node *
create_state(CustomScan *plan)
{
	OmniSearchState *state =
		(OmniSearchState *) newNode(sizeof(OmniSearchState), T_CustomScanState);

	state->base.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods omni_search_node_methods = {NODE_NAME, create_state};

void
omni_register_search_node(void)
{
	RegisterCustomScanMethods(&omni_search_node_methods);
}

PlanState *
omni_ordered_child(PlanState *node)
{
	return is_search_node(node) && !((OmniSearchState *) node)->plan.ranks
			   ? ((OmniSearchState *) node)->ordered
			   : NULL;
}
