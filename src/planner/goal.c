/*
 * goal.c
 *	  Recognising a query whose answer depends only on the best rows by some score.
 *
 * These forms have such a goal:
 *
 *		ORDER BY score LIMIT k
 *		GROUP BY key ORDER BY min(score) LIMIT k, or max(score) DESC
 *		DISTINCT ON (key) ... ORDER BY key, score			with the first form around it
 *		rank() OVER (ORDER BY score), or row_number()		sorted by it with a LIMIT, or <= k
 *
 * The ORDER BY and the LIMIT may also be those of a query that reads this one and nothing else.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "planner/goal.h"
#include "planner/path_tree.h"

/* "ORDER BY key ... LIMIT", with the key in this query's terms. */
typedef struct Demand
{
	Expr *key;
	const SortGroupClause *order;
	List *limit;
	bool is_own; /* it is not the outer query's */
	bool with_ties;
} Demand;

List *
omni_limit_expressions(const Query *query)
{
	List *limit = query->limitOffset != NULL ? list_make2(query->limitCount, query->limitOffset)
											 : list_make1(query->limitCount);

	if (query->limitCount == NULL || contain_volatile_functions((Node *) limit) ||
		contain_subplans((Node *) limit))
		return NIL;
	return limit;
}

bool
omni_is_plain_query(const Query *query)
{
	return !query->hasAggs && query->groupClause == NIL && query->groupingSets == NIL &&
		   query->havingQual == NULL && !query->hasWindowFuncs && query->distinctClause == NIL;
}

/* The planner comes to a subquery in FROM after it has made the outer query's relations. */
static const RelOptInfo *
as_only_relation_of_parent(const PlannerInfo *root)
{
	const PlannerInfo *parent = root->parent_root;
	const RelOptInfo *rel;
	int relid;

	if (parent == NULL || parent->simple_rel_array == NULL ||
		!bms_get_singleton_member(parent->all_baserels, &relid))
		return NULL;
	rel = parent->simple_rel_array[relid];
	return rel->rtekind == RTE_SUBQUERY && !parent->simple_rte_array[relid]->inh &&
				   rel->subroot == NULL && rel->baserestrictinfo == NIL
			   ? rel
			   : NULL;
}

/* Its key is NULL if neither this query nor the one around it takes only its first rows. */
static Demand
find_demand(const PlannerInfo *root)
{
	const Query *query = root->parse;
	const RelOptInfo *rel = NULL;
	Demand demand = {.is_own = query->limitCount != NULL || query->limitOffset != NULL};
	const Var *column;

	if (!demand.is_own && (rel = as_only_relation_of_parent(root)) != NULL)
		query = root->parent_root->parse;
	if (query->sortClause == NIL || (demand.limit = omni_limit_expressions(query)) == NIL ||
		(rel != NULL &&
		 (!omni_is_plain_query(query) || query->hasTargetSRFs || query->rowMarks != NIL)))
		return demand;

	demand.with_ties = query->limitOption == LIMIT_OPTION_WITH_TIES;
	demand.order = linitial(query->sortClause);
	demand.key = (Expr *) get_sortgroupclause_expr(linitial(query->sortClause), query->targetList);
	if (rel == NULL)
		return demand;
	column = (const Var *) demand.key;
	demand.key = IsA(column, Var) && column->varno == (int) rel->relid && column->varattno > 0
					 ? get_tle_by_resno(root->parse->targetList, column->varattno)->expr
					 : NULL;
	return demand;
}

/* False unless the order is that of the score's type, or its reverse. */
static bool
set_score(OmniGoal *goal, Expr *score, const SortGroupClause *order)
{
	const TypeCacheEntry *type =
		lookup_type_cache(exprType((Node *) score), TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);

	goal->score = score;
	goal->descending = order->sortop == type->gt_opr;
	goal->nulls_first = order->nulls_first;
	return goal->descending || order->sortop == type->lt_opr;
}

/* The aggregates and the window functions of a query's output. */
static List *
find_calls(const Query *query)
{
	List *calls = NIL;
	ListCell *lc;

	foreach (lc, pull_var_clause((Node *) query->targetList, PVC_INCLUDE_AGGREGATES |
																 PVC_INCLUDE_WINDOWFUNCS |
																 PVC_INCLUDE_PLACEHOLDERS))
		if (IsA(lfirst(lc), Aggref) || IsA(lfirst(lc), WindowFunc))
			calls = lappend(calls, lfirst(lc));
	return calls;
}

/* The operator by which an aggregate returns the first of its values, as min() does by "<". */
static Oid
sort_operator_of(const Aggref *call)
{
	return GetSysCacheOid1(AGGFNOID, Anum_pg_aggregate_aggsortop, ObjectIdGetDatum(call->aggfnoid));
}

static bool
find_best_groups(const Query *query, const Demand *demand, OmniGoal *goal)
{
	const Aggref *call = (const Aggref *) demand->key;
	ListCell *lc;

	if (call == NULL || !IsA(call, Aggref) || list_length(call->args) != 1 ||
		call->aggfilter != NULL || sort_operator_of(call) != demand->order->sortop ||
		query->groupClause == NIL || query->groupingSets != NIL)
		return false;
	goal->grouped = goal->aggregated = true;
	goal->groups = query->groupClause;
	foreach (lc, find_calls(query))
		if (!equal(lfirst(lc), call))
			goal->refusal = "Another aggregate or a window function needs all rows of a group.";
	if (query->havingQual != NULL || query->distinctClause != NIL)
		goal->refusal = "HAVING or DISTINCT may reject some of the best groups.";
	return set_score(goal, linitial_node(TargetEntry, call->args)->expr, demand->order);
}

/* The first row of each group is its best if the score is the next sort key after the group's. */
static bool
find_best_distinct(const Query *query, const Demand *demand, OmniGoal *goal)
{
	int nkeys = list_length(query->distinctClause);
	SortGroupClause *order;

	if (demand->key == NULL || demand->is_own || !query->hasDistinctOn ||
		list_length(query->sortClause) <= nkeys)
		return false;
	order = list_nth(query->sortClause, nkeys);
	goal->grouped = true;
	goal->groups = query->distinctClause;
	return equal(get_sortgroupclause_expr(order, query->targetList), demand->key) &&
		   order->sortop == demand->order->sortop &&
		   order->nulls_first == demand->order->nulls_first && set_score(goal, demand->key, order);
}

/* These depend only on the rows before a row, and are at least their number. */
static bool
is_place(const Node *node, const WindowClause *window)
{
	const WindowFunc *call = (const WindowFunc *) node;

	return node != NULL && IsA(node, WindowFunc) && call->winref == window->winref &&
		   (call->winfnoid == F_ROW_NUMBER || call->winfnoid == F_RANK_);
}

static Expr *
as_bigint(Expr *value)
{
	Oid type = exprType((Node *) value);

	if (type != INT4OID && type != INT2OID)
		return type == INT8OID ? value : NULL;
	return (Expr *) makeFuncExpr(type == INT4OID ? F_INT8_INT4 : F_INT8_INT2, INT8OID,
								 list_make1(value), InvalidOid, InvalidOid, COERCE_IMPLICIT_CAST);
}

/* The planner has made a "run condition" of an outer "place <= k", which ends the window early. */
static List *
limit_of_window(const WindowAggPath *path)
{
	ListCell *lc;

	foreach (lc, omni_run_conditions(path))
		for (int side = 0; side < 2; side++)
		{
			const List *sides = lfirst_node(OpExpr, lc)->args;
			Expr *most = as_bigint(list_nth(sides, 1 - side));

			if (is_place(list_nth(sides, side), path->winclause) && most != NULL &&
				!contain_subplans((Node *) most))
				return list_make1(most);
		}
	return NIL;
}

static bool
find_best_places(const Query *query, const Path *path, const Demand *demand, OmniGoal *goal)
{
	const WindowClause *window;
	SortGroupClause *order;
	ListCell *lc;

	while (!IsA(path, WindowAggPath) && list_length(omni_main_inputs(path)) == 1)
		path = linitial(omni_main_inputs(path));
	if (!IsA(path, WindowAggPath))
		return false;
	window = ((const WindowAggPath *) path)->winclause;
	if (window->partitionClause != NIL || window->orderClause == NIL)
		return false;
	order = linitial(window->orderClause);
	if (!set_score(goal, (Expr *) get_sortgroupclause_expr(order, query->targetList), order))
		return false;
	foreach (lc, find_calls(query))
		if (!is_place(lfirst(lc), window))
			goal->refusal = "Only rank() and row_number() over one window can do without all rows.";

	if (is_place((Node *) demand->key, window) && demand->order->sortop == Int8LessOperator)
		return true;
	if (equal(demand->key, goal->score) && demand->order->sortop == order->sortop &&
		demand->order->nulls_first == order->nulls_first)
	{
		goal->is_sort_key = demand->is_own;
		return true;
	}
	goal->limit = limit_of_window((const WindowAggPath *) path);
	return goal->limit != NIL;
}

bool
omni_find_goal(PlannerInfo *root, const Path *path, OmniGoal *goal)
{
	const Query *query = root->parse;
	Demand demand = find_demand(root);

	*goal = (OmniGoal){.limit = demand.limit,
					   .may_approximate = !demand.with_ties && !query->hasWindowFuncs};
	if (query->commandType != CMD_SELECT || query->setOperations != NULL)
		return false;
	if (query->rowMarks != NIL || query->hasTargetSRFs)
		goal->refusal =
			"A row lock or a function that returns a set may drop some of the best rows.";

	if (query->hasAggs || query->groupClause != NIL || query->groupingSets != NIL ||
		query->havingQual != NULL)
		return find_best_groups(query, &demand, goal);
	if (query->distinctClause != NIL)
		return !query->hasWindowFuncs && find_best_distinct(query, &demand, goal);
	if (query->hasWindowFuncs)
		return find_best_places(query, path, &demand, goal);
	goal->is_sort_key = demand.is_own;
	return demand.key != NULL && set_score(goal, demand.key, demand.order);
}
