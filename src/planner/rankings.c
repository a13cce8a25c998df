/*
 * rankings.c
 *	  Planning a query that wants only the best rows by a score, or those of the best groups.
 *
 * We keep PostgreSQL's own plan for everything above the scans and joins, and put a search node
 * below it.  The node returns all rows that can matter, and some that do not, in any order:
 *
 *		Limit
 *		  ->  Sort
 *				->  HashAggregate
 *					  ->  Custom Scan (omnihist search)
 *							->  the ranked plan: our scans, joined row by row
 *							->  the fallback: the planner's own scans and joins
 *
 * So the final order, the ties and the aggregates come from the query's own expressions.  goal.c
 * says which queries allow this, and search/ranking.c how a scan finds those rows.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "planner/cost.h"
#include "planner/node_forecast.h"
#include "planner/path_time.h"
#include "planner/path_tree.h"
#include "planner/paths.h"
#include "planner/ranked_joins.h"
#include "planner/ranked_scans.h"
#include "planner/rankings.h"
#include "planner/rerun.h"
#include "planner/security.h"

/* A ranked search for k rows is taken to cost as much as a plain one for this many times k. */
#define ROWS_PER_RANKED_ROW 4

/* The best rows of k groups are taken to be among this many times k rows. */
#define ROWS_PER_GROUP 3

typedef struct Ranking
{
	PlannerInfo *root;
	OmniGoal goal;
	Path *rival;		/* the planner's best path for the whole query */
	Path *pattern;		/* one whose steps above the scans and joins we can copy */
	Path *input;		/* its scans and joins */
	PathTarget *target; /* of the node: the input's columns, and the score */
	List *groups;		/* the expressions by which rows are grouped */
	OmniRankingPlan plan;

	/* The best node so far. */
	OmniNodePath *node;
	double time_ratio; /* its expected time, divided by the rival's */
	const char *refusal;
} Ranking;

/* The scans and joins below a path, or NULL if it has a step above them that we cannot copy. */
static Path *
find_input(Path *path)
{
	while (IS_UPPER_REL(path->parent))
	{
		if (list_length(omni_main_inputs(path)) != 1 || IsA(path, CustomPath) ||
			IsA(path, AppendPath) || IsA(path, MergeAppendPath))
			return NULL;
		path = linitial(omni_main_inputs(path));
	}
	return IS_OTHER_REL(path->parent) ? NULL : path;
}

/* An expression's number among the columns of a target, or 0. */
static AttrNumber
column_of(const PathTarget *target, const void *expression)
{
	ListCell *lc;

	foreach (lc, target->exprs)
		if (equal(lfirst(lc), expression))
			return (AttrNumber) (foreach_current_index(lc) + 1);
	return 0;
}

/*
 * Find the node's columns by which rows are grouped.  The planner leaves a grouping column out of
 * the input if it is constant, or follows from others.
 */
static bool
describe_groups(Ranking *ranking)
{
	OmniRankingPlan *plan = &ranking->plan;
	ListCell *lc;

	foreach (lc, ranking->goal.groups)
	{
		SortGroupClause *clause = lfirst(lc);
		Node *key = get_sortgroupclause_expr(clause, ranking->root->parse->targetList);
		AttrNumber column = column_of(ranking->target, key);

		if (column == 0)
			continue;
		if (!OidIsValid(clause->sortop) || plan->nkeys == OMNI_MAX_GROUP_KEYS)
			return false;
		plan->keys[plan->nkeys++] = (OmniGroupColumn){column, clause->sortop, exprCollation(key)};
		ranking->groups = lappend(ranking->groups, key);
	}
	return true;
}

/* An aggregate takes the score from the node's extra column, and does not compute it again. */
static bool
describe_rows(Ranking *ranking)
{
	const OmniGoal *goal = &ranking->goal;

	ranking->target = ranking->input->pathtarget;
	if (goal->aggregated)
	{
		ranking->target = copy_pathtarget(ranking->target);
		add_new_column_to_pathtarget(ranking->target, goal->score);
		set_pathtarget_cost_width(ranking->root, ranking->target);
	}
	ranking->plan = (OmniRankingPlan){.score_column = column_of(ranking->target, goal->score),
									  .score_type = getBaseType(exprType((Node *) goal->score)),
									  .descending = goal->descending,
									  .nulls_first = goal->nulls_first,
									  .grouped = goal->grouped,
									  .aggregated = goal->aggregated};
	return ranking->plan.score_column > 0 && omni_can_explain(ranking->target) &&
		   describe_groups(ranking);
}

/*
 * If the rival has workers, so should the fallback.  But they cannot aggregate for us, and passing
 * on all the vectors would take longer than they save.
 */
static Path *
make_fallback(const Ranking *ranking, const List *scans)
{
	PlannerInfo *root = ranking->root;
	RelOptInfo *rel = ranking->input->parent;
	Path *serial = NULL;
	ListCell *lc;

	if (omni_path_processes(ranking->rival) > 1 && rel->partial_pathlist != NIL &&
		!ranking->goal.aggregated && is_parallel_safe(root, (Node *) ranking->target->exprs) &&
		!omni_has_user_metric(linitial_node(IndexPath, scans)->indexinfo))
		return (Path *) create_gather_path(
			root, rel,
			(Path *) omni_project(root, linitial(rel->partial_pathlist), ranking->target),
			ranking->target, NULL, &rel->rows);
	foreach (lc, rel->pathlist)
	{
		Path *path = lfirst(lc);

		if (path->param_info == NULL && omni_path_processes(path) == 1 &&
			(serial == NULL || compare_path_costs(path, serial, TOTAL_COST) < 0))
			serial = path;
	}
	return serial != NULL ? (Path *) omni_project(root, serial, ranking->target) : NULL;
}

/* About how many rows or groups are wanted. */
static double
estimate_limit(const Ranking *ranking)
{
	double rows = 0;
	ListCell *lc;

	foreach (lc, ranking->goal.limit)
	{
		const Const *value = (const Const *) estimate_expression_value(ranking->root, lfirst(lc));

		if (IsA(value, Const) && !value->constisnull)
			rows += (double) DatumGetInt64(value->constvalue);
		else if (foreach_current_index(lc) == 0)
			rows += OMNI_DEFAULT_LIMIT;
	}
	return Max(rows, 1);
}

static OmniNodePath *
make_node(const Ranking *ranking, const OmniRankedScans *scans, Path *ranked, Path *fallback,
		  double loops)
{
	PlannerInfo *root = ranking->root;
	OmniNodePath *node =
		omni_create_node_path(fetch_upper_rel(root, UPPERREL_ORDERED, NULL),
							  (Path *) omni_project(root, ranked, ranking->target));
	OmniSearchPlan *plan = &node->plan;

	omni_describe_scans(plan, scans->scans,
						ranked == scans->path ? omni_rejection_in_scans(scans->scans)
											  : OMNI_REJECTS_ANY);
	plan->unconditional = false;
	plan->ranks = true;
	plan->may_approximate = ranking->goal.may_approximate;
	plan->ranking = ranking->plan;
	plan->ranking.rows_each = ranking->goal.grouped && !scans->knows_groups ? ROWS_PER_GROUP : 1;
	node->limit = ranking->goal.limit;
	node->base.path.pathkeys = NIL;

	omni_forecast_ordered(&plan->forecast, ranked, scans->scans);
	plan->forecast.first_time *= scans->ncentres * loops;
	omni_forecast_fallback(&plan->forecast, fallback, scans->scans, scans->ncentres);
	omni_add_fallback(root, node, scans->scans, fallback);
	return node;
}

/*
 * A path of a table that needs no parameters, and no workers if possible.  NULL if there is none.
 */
static Path *
pattern_for(const Ranking *ranking, const RelOptInfo *table)
{
	ListCell *lc;

	foreach (lc, table->pathlist)
		if (((Path *) lfirst(lc))->param_info == NULL && omni_path_processes(lfirst(lc)) == 1)
			return lfirst(lc);
	return ranking->input->parent == table ? ranking->input : NULL;
}

/* Make a node that searches one of the query's tables, and keep it if it is the best so far. */
static void
consider_table(Ranking *ranking, RelOptInfo *table)
{
	OmniRankedScans scans = omni_make_ranked_scans(ranking->root, pattern_for(ranking, table),
												   &ranking->goal, ranking->groups);
	double wanted = ROWS_PER_RANKED_ROW * estimate_limit(ranking);
	OmniForecast rival;
	OmniNodePath *node;
	List *hashed;
	Path *fallback;
	Path *ranked;
	double loops;
	double time_ratio;

	if (scans.path == NULL || ranking->goal.refusal != NULL)
	{
		if (scans.path != NULL || scans.refusal != NULL)
			ranking->refusal = scans.refusal != NULL ? scans.refusal : ranking->goal.refusal;
		return;
	}
	ranking->refusal =
		"The query has a part that must not be started twice, or the table is on the "
		"side of a join that may be NULL.";
	if (!omni_may_rerun(ranking->root, ranking->target, &hashed) ||
		!omni_may_plan_twice(ranking->root) ||
		(fallback = make_fallback(ranking, scans.scans)) == NULL ||
		(ranked = omni_join_ranked_scan(ranking->root, scans.path, &loops)) == NULL)
		return;

	ranking->refusal = "The plan without the index is expected to be faster.";
	node = make_node(ranking, &scans, ranked, fallback, loops);
	node->hashed = hashed;
	node->base.path.rows = Min(wanted, node->base.path.rows);
	rival = node->plan.forecast;
	omni_forecast_fallback(&rival, ranking->rival, scans.scans, scans.ncentres);
	time_ratio =
		omni_node_time(node, scans.scans, wanted) / omni_fallback_time(&rival, rival.passing_rows);
	if (ranking->node == NULL || time_ratio < ranking->time_ratio)
	{
		ranking->node = node;
		ranking->time_ratio = time_ratio;
	}
}

/* The part of the input's order that a step above it may rely on. */
static List *
needed_order(const PlannerInfo *root, const Path *input)
{
	List *wanted = list_concat_copy(list_concat_copy(root->group_pathkeys, root->window_pathkeys),
									list_concat_copy(root->distinct_pathkeys, root->sort_pathkeys));
	List *order = NIL;
	ListCell *lc;

	foreach (lc, input->pathkeys)
	{
		if (!list_member_ptr(wanted, lfirst(lc)))
			break;
		order = lappend(order, lfirst(lc));
	}
	return order;
}

/*
 * An OmniPathMutator that copies the pattern's steps, with the node in the place of its input, and
 * without workers.  Each step is charged for our time what the planner charges the rival.
 */
static Path *
copy_steps(Path *path, void *context)
{
	Ranking *ranking = context;
	Path *node = &ranking->node->base.path;
	Path *copy;

	if (path == ranking->input)
	{
		List *order = needed_order(ranking->root, path);

		omni_set_costs(node, omni_penalties(node),
					   ranking->time_ratio * omni_enabled_cost(ranking->rival));
		if (order == NIL)
			return node;
		copy = (Path *) create_sort_path(ranking->root, node->parent, node, order, -1);
		omni_set_costs(copy, omni_penalties(copy), omni_enabled_cost(node));
		return copy;
	}
	if (IsA(path, GatherPath) || IsA(path, GatherMergePath))
		return (Path *) omni_project(
			ranking->root, copy_steps(linitial(omni_main_inputs(path)), ranking), path->pathtarget);

	copy = omni_replace_inputs(path, copy_steps, ranking);
	omni_set_costs(copy,
				   omni_penalties(path) - omni_penalties(linitial(omni_main_inputs(path))) +
					   omni_penalties(linitial(omni_main_inputs(copy))),
				   omni_enabled_cost(node));
	copy->rows = Min(copy->rows, node->rows);
	copy->parallel_safe = false;
	copy->parallel_workers = 0;
	if (IsA(copy, AggPath))
		((AggPath *) copy)->numGroups = Min(((AggPath *) copy)->numGroups, node->rows);
	return copy;
}

static bool
has_our_index(const PlannerInfo *root)
{
	ListCell *lc;

	for (int i = 1; i < root->simple_rel_array_size; i++)
		foreach (lc, root->simple_rel_array[i] != NULL ? root->simple_rel_array[i]->indexlist : NIL)
			if (omni_is_searchable_index(lfirst(lc)))
				return true;
	return false;
}

/*
 * If ORDER BY comes right after the scans and joins, the planner offers their sorted paths to the
 * next step as they are.  It frees those that lose there, but leaves them in the first relation's
 * list.  So we replace that list by the paths that the final ones are still made of.
 */
static void
forget_freed_paths(const PlannerInfo *root, const RelOptInfo *final, RelOptInfo *rel)
{
	ListCell *lc;

	if (!omni_is_plain_query(root->parse))
		return;
	rel->pathlist = NIL;
	foreach (lc, final->pathlist)
	{
		Path *input = find_input(lfirst(lc));

		if (input != NULL && input->parallel_workers == 0)
			rel->pathlist = list_append_unique_ptr(rel->pathlist, input);
	}
}

/* The planner keeps its paths sorted by cost, so the first is the rival. */
void
omni_add_ranking_path(PlannerInfo *root, RelOptInfo *final)
{
	Ranking ranking = {.root = root};
	Relids tables;
	ListCell *lc;

	if (final->pathlist == NIL || !has_our_index(root) ||
		!omni_find_goal(root, linitial(final->pathlist), &ranking.goal))
		return;
	ranking.rival = linitial(final->pathlist);
	foreach (lc, final->pathlist)
		if (ranking.input == NULL)
			ranking.input = find_input(ranking.pattern = lfirst(lc));
	if (ranking.input == NULL || !describe_rows(&ranking))
		return;
	forget_freed_paths(root, final, ranking.input->parent);

	tables = bms_intersect(pull_varnos(root, (Node *) ranking.goal.score), root->all_baserels);
	for (int relid = -1; (relid = bms_next_member(tables, relid)) >= 0;)
		if (!IS_DUMMY_REL(root->simple_rel_array[relid]) &&
			root->simple_rel_array[relid]->lateral_relids == NULL)
			consider_table(&ranking, root->simple_rel_array[relid]);

	if (ranking.node != NULL && (ranking.time_ratio < 1 || omni_is_disabled(ranking.rival)))
		add_path(final, copy_steps(ranking.pattern, &ranking));
	else if (ranking.refusal != NULL)
		ereport(DEBUG1, (errmsg_internal("omnihist does not serve the ranking of this query"),
						 errdetail_internal("%s", ranking.refusal)));
}
