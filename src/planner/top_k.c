/*
 * top_k.c
 *	  Putting a search node above each plan that has its order from our indexes.
 *
 * When the planner comes to ORDER BY, it has two kinds of path: "ordered" ones, which have their
 * order from our scans, and its best plan without them, which ends in a Sort.  The joins, the
 * conditions and the LIMIT are all known by then.  Here each ordered path gets the node of
 * node/search_node.c, and a cost that says which of the two plans is likely to be faster.  The
 * planner then adds row locks and the Limit as usual.
 *
 * The node gets the other plan as its fallback only if the search might take far longer than
 * forecast; see needs_fallback().  "WHERE tenant = 3 ... LIMIT 10" gets none if tenant is a filter
 * column, since the index then applies the condition exactly.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"

#include "compat.h"
#include "cost/times.h"
#include "planner/cost.h"
#include "planner/estimate.h"
#include "planner/goal.h"
#include "planner/node_forecast.h"
#include "planner/path_time.h"
#include "planner/path_tree.h"
#include "planner/rerun.h"
#include "planner/security.h"
#include "planner/top_k.h"

/* What is the same for all ordered paths of a query. */
typedef struct TopK
{
	PlannerInfo *root;
	RelOptInfo *rel;
	Path *rival;		/* the planner's best plan without our order; NULL if it was displaced */
	PathTarget *target; /* of the node */
	List *limit;		/* as in OMNI_PRIVATE_LIMIT */
	bool user_order;	/* the user wrote the ORDER BY; false for a min() or max() */
} TopK;

/* How many of the rows that our scans return may be rejected on their way up through a path? */
static OmniRejection
rejection_in(const Path *path)
{
	OmniRejection most = OMNI_REJECTS_NONE;
	ListCell *lc;

	if (omni_is_ordered_search(path))
		return omni_rejection_in_scans(list_make1((Path *) path));
	if (omni_ordered_scans(path) == NIL)
		return OMNI_REJECTS_NONE;
	if (!IsA(path, ProjectionPath) && !IsA(path, IncrementalSortPath) && !IsA(path, AppendPath) &&
		!IsA(path, MergeAppendPath) && !IsA(path, WindowAggPath))
		return OMNI_REJECTS_ANY;
	foreach (lc, omni_main_inputs(path))
		most = Max(most, rejection_in(lfirst(lc)));
	return most;
}

/* A path with another target.  Workers may have been given the old one to compute. */
static Path *
with_target(const TopK *top, Path *path)
{
	if (path->pathtarget == top->target)
		return path;
	if (IsA(path, GatherMergePath))
	{
		GatherMergePath *gather = memcpy(palloc(sizeof(*gather)), path, sizeof(*gather));

		gather->subpath = with_target(top, gather->subpath);
		gather->path.pathtarget = top->target;
		return &gather->path;
	}
	return (Path *) omni_project(top->root, path, top->target);
}

static Path *sort_instead(Path *path, void *context);

/* An OmniPathMutator that reads the tables of some joins without our indexes, in no order. */
static Path *
drop_order(Path *path, void *root)
{
	Path *copy;

	if (omni_ordered_scans(path) == NIL)
		return path;
	if (omni_is_ordered_search(path))
		return (Path *) create_projection_path(
			root, path->parent, linitial(omni_search_info((IndexPath *) path)->rivals.paths),
			path->pathtarget);
	if (!omni_only_passes_order_on(path))
		return omni_replace_inputs(path, sort_instead, root);
	if ((copy = omni_replace_inputs(path, drop_order, root)) == NULL)
		return NULL;
	if (IsA(copy, MergeAppendPath))
		copy = (Path *) omni_create_append(root, (MergeAppendPath *) copy);
	copy->pathkeys = NIL;
	return copy;
}

/*
 * An OmniPathMutator that makes a fallback out of an ordered path, for when that has displaced the
 * planner's own plan.  The Sort goes above the joins, where the planner would have put it, so that
 * no distance is computed for a row that they reject.
 */
static Path *
sort_instead(Path *path, void *context)
{
	PlannerInfo *root = context;
	Path *input;

	if (omni_ordered_scans(path) == NIL)
		return path;
	if (!omni_is_ordered_search(path) && !omni_only_passes_order_on(path))
		return omni_replace_inputs(path, sort_instead, root);
	if ((input = drop_order(path, root)) == NULL)
		return NULL;
	return (Path *) create_sort_path(root, path->parent, input, path->pathkeys, root->limit_tuples);
}

/*
 * The fallback is the rival if there is one.  But a user's metric runs in a subtransaction, which
 * a query with a Gather may not begin.  So with such a metric a parallel rival will not do, and we
 * make a fallback out of the ordered path.
 */
static Path *
choose_fallback(const TopK *top, Path *ordered, const List *scans)
{
	if (top->rival != NULL && !(omni_has_user_metric(linitial_node(IndexPath, scans)->indexinfo) &&
								omni_path_processes(top->rival) > 1))
		return with_target(top, top->rival);
	return sort_instead(ordered, top->root);
}

/*
 * Set the node's cost to the rival's, scaled by the ratio of their times, so that the faster of
 * the two wins.  All of it is startup cost, since both do their work before they return a row.
 */
static void
set_cost(OmniNodePath *node, const TopK *top, const List *scans)
{
	const OmniForecast *forecast = &node->plan.forecast;
	double wanted = top->root->limit_tuples > 0 ? top->root->limit_tuples : forecast->first_rows;
	Path *path = &node->base.path;
	double time = omni_node_time(node, scans, wanted);

	if (top->rival != NULL && !omni_is_disabled(top->rival) && !omni_is_disabled(path))
		path->startup_cost = path->total_cost =
			top->rival->startup_cost * time / omni_fallback_time(forecast, forecast->passing_rows);
	else if (path->startup_cost < omni_search_info(linitial(scans))->rate * forecast->first_time)
		path->startup_cost = omni_search_info(linitial(scans))->rate * forecast->first_time;
	path->total_cost = Max(path->total_cost, path->startup_cost);
}

static void
describe_search(OmniNodePath *node, const TopK *top, const List *scans, OmniRejection rejection)
{
	const Query *query = top->root->parse;
	OmniSearchPlan *plan = &node->plan;

	node->limit = top->limit;
	plan->likely_rows = top->root->tuple_fraction >= 1 ? top->root->tuple_fraction : 0;
	plan->firm_limit = top->limit != NIL && query->limitOption != LIMIT_OPTION_WITH_TIES &&
					   query->rowMarks == NIL && !query->hasTargetSRFs;
	plan->looks_ahead = query->limitOption == LIMIT_OPTION_WITH_TIES || query->hasWindowFuncs ||
						list_length(top->root->sort_pathkeys) > 1;
	omni_describe_scans(plan, scans, rejection);
}

/*
 * May omnihist.recall apply?  A row that the search leaves out must then be merely missing from the
 * answer, and not change an aggregate or a window function of other rows.
 */
static bool
suits_approximation(const TopK *top)
{
	const Query *query = top->root->parse;

	return top->user_order && !query->hasWindowFuncs && !query->hasAggs &&
		   query->groupClause == NIL && query->distinctClause == NIL;
}

/* A search needs no fallback if its LIMIT is a constant and none of its rows can be rejected. */
static bool
needs_fallback(const TopK *top, OmniRejection rejection)
{
	return rejection != OMNI_REJECTS_NONE ||
		   (top->limit != NIL && !IsA(linitial(top->limit), Const));
}

/*
 * Without its sort key, the executor would not meet the error of a row whose distance fails.  So
 * the scan must raise that error itself, or never come to it as the node gives way first.
 */
static void
allow_skipping_sort_keys(OmniNodePath *node, const TopK *top, const Path *ordered)
{
	const Query *query = top->root->parse;
	OmniSearchPlan *plan = &node->plan;

	if (IsA(ordered, ProjectionPath))
		ordered = ((const ProjectionPath *) ordered)->subpath;
	node->skips_sort_keys = IsA(ordered, IndexPath) && top->user_order && !query->hasTargetSRFs &&
							query->limitOption != LIMIT_OPTION_WITH_TIES &&
							(plan->unconditional || (plan->has_fallback && plan->firm_limit));
	plan->unconditional |= node->skips_sort_keys;
}

static Path *
make_node(const TopK *top, Path *path, const List *scans)
{
	Path *ordered = with_target(top, path);
	OmniNodePath *node = omni_create_node_path(top->rel, ordered);
	OmniRejection rejection = rejection_in(ordered);
	bool may_rerun = omni_may_rerun(top->root, top->target, &node->hashed);
	Path *fallback = NULL;

	describe_search(node, top, scans, rejection);
	node->plan.may_approximate = may_rerun && suits_approximation(top);
	if (may_rerun && needs_fallback(top, rejection) && omni_may_plan_twice(top->root))
		fallback = choose_fallback(top, ordered, scans);

	omni_forecast_ordered(&node->plan.forecast, ordered, scans);
	if (fallback != NULL || top->rival != NULL)
		omni_forecast_fallback(&node->plan.forecast, fallback != NULL ? fallback : top->rival,
							   scans, 1);
	if (fallback != NULL)
		omni_add_fallback(top->root, node, scans, fallback);
	allow_skipping_sort_keys(node, top, ordered);
	if (top->root->parse->limitCount != NULL && limit_needed(top->root->parse))
		set_cost(node, top, scans);

	if (path->pathtarget == top->target)
		return &node->base.path;
	return (Path *) create_projection_path(top->root, top->rel, &node->base.path, path->pathtarget);
}

/*
 * The planner puts off volatile and expensive columns until after a Sort, so that they are computed
 * only for the rows that are taken.  They stay above the node for the same reason.
 */
static PathTarget *
node_target(const PlannerInfo *root)
{
	const Query *query = root->parse;
	bool plain = !query->hasWindowFuncs && !query->hasAggs && query->groupClause == NIL &&
				 query->groupingSets == NIL && !query->hasTargetSRFs;

	return root->upper_targets[plain ? UPPERREL_DISTINCT : UPPERREL_ORDERED];
}

/* Could no search beat the rival?  Then planning its node would only slow a fast query down. */
static bool
is_outrun(const TopK *top, const Path *ordered, const List *scans)
{
	OmniForecast forecast = {.passing_rows = Max(ordered->rows, 1)};
	double least =
		OMNI_TIME_KEY_PLANS + ordered->rows * omni_search_info(linitial(scans))->listed_time;
	ListCell *lc;

	if (top->rival == NULL || top->limit == NIL || omni_is_disabled(top->rival) ||
		omni_is_generic(scans))
		return false;
	foreach (lc, scans)
		least = Min(least, omni_search_info(lfirst(lc))->first_time);
	omni_forecast_fallback(&forecast, top->rival, scans, 1);
	return omni_fallback_time(&forecast, forecast.passing_rows) < least;
}

/*
 * An OmniPathMutator for the input of a Sort, which wastes any order from our scans.  Worse, that
 * order has distances computed below the joins, which could fail on a row that those reject.  So we
 * replace a MergeAppend, and a scan below a join that has no condition to make it worth keeping.
 */
static Path *
drop_wasted_order(Path *path, void *root)
{
	if (IsA(path, MergeAppendPath) && omni_ordered_scans(path) != NIL)
		return (Path *) omni_create_append(root, (MergeAppendPath *) path);
	if (IsA(path, NestPath) || IsA(path, HashPath))
	{
		Path *outer = ((JoinPath *) path)->outerjoinpath;
		bool is_bare = omni_is_ordered_search(outer) && ((IndexPath *) outer)->indexclauses == NIL;

		return omni_replace_inputs(path, is_bare ? drop_order : drop_wasted_order, root);
	}
	return IsA(path, ProjectionPath) ? omni_replace_inputs(path, drop_wasted_order, root) : path;
}

void
omni_add_search_nodes(PlannerInfo *root, RelOptInfo *ordered)
{
	TopK top = {.root = root, .rel = ordered, .target = node_target(root), .user_order = true};
	bool searches = false;
	ListCell *lc;

	foreach (lc, ordered->pathlist)
	{
		Path *path = lfirst(lc);
		Path *sort = IsA(path, ProjectionPath) ? ((ProjectionPath *) path)->subpath : path;

		if (IsA(sort, SortPath))
			((SortPath *) sort)->subpath = drop_wasted_order(((SortPath *) sort)->subpath, root);
		if (omni_ordered_scans(path) != NIL)
			searches = true;
		else if (top.rival == NULL || compare_path_costs(path, top.rival, TOTAL_COST) < 0)
			top.rival = path;
	}
	if (!searches || top.target == NULL || !omni_can_explain(top.target))
		return;

	top.limit = omni_limit_expressions(root->parse);
	foreach (lc, ordered->pathlist)
	{
		List *scans = omni_ordered_scans(lfirst(lc));

		if (scans != NIL && is_outrun(&top, lfirst(lc), scans))
			ordered->pathlist = foreach_delete_current(ordered->pathlist, lc);
		else if (scans != NIL)
			lfirst(lc) = make_node(&top, lfirst(lc), scans);
	}
}

/*
 * In the subquery of a min() or max(), the planner has added the test that its argument IS NOT
 * NULL. Without the index, that argument is computed only for the rows that pass, and so cannot
 * fail on others.  The executor tests the dearest condition last, so we make this one the dearest.
 */
static void
test_argument_last(PlannerInfo *root, const RelOptInfo *table)
{
	QualCost all;
	ListCell *lc;

	cost_qual_eval(&all, table->baserestrictinfo, root);
	foreach (lc, table->baserestrictinfo)
	{
		RestrictInfo *rinfo = lfirst(lc);

		if (IsA(rinfo->clause, NullTest) && !IsA(((NullTest *) rinfo->clause)->arg, Var))
			rinfo->eval_cost.per_tuple += all.per_tuple;
	}
}

/* The planner has made a subquery with LIMIT 1 for each aggregate, and has chosen its path. */
void
omni_add_min_max_search_nodes(RelOptInfo *grouped)
{
	ListCell *path_lc;
	ListCell *lc;

	foreach (path_lc, grouped->pathlist)
		foreach (lc, IsA(lfirst(path_lc), MinMaxAggPath)
						 ? ((MinMaxAggPath *) lfirst(path_lc))->mmaggregates
						 : NIL)
		{
			MinMaxAggInfo *aggregate = lfirst(lc);
			List *scans = omni_ordered_scans(aggregate->path);
			TopK top = {.root = aggregate->subroot,
						.rel = fetch_upper_rel(aggregate->subroot, UPPERREL_ORDERED, NULL),
						.target = aggregate->path->pathtarget,
						.limit = omni_limit_expressions(aggregate->subroot->parse)};

			for (int i = 1; scans != NIL && i < top.root->simple_rel_array_size; i++)
				if (top.root->simple_rel_array[i] != NULL)
					test_argument_last(top.root, top.root->simple_rel_array[i]);
			if (scans != NIL && omni_can_explain(top.target))
				aggregate->path = make_node(&top, aggregate->path, scans);
			((Path *) lfirst(path_lc))->parallel_safe &= aggregate->path->parallel_safe;
		}
}
