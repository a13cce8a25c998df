/*
 * repeatable.c
 *	  Whether a part of a query gives the same rows each time that it is run.
 *
 * A key source reads a relation that the join reads again.  If SQL leaves it open which rows that
 * relation has, as under a LIMIT, each reading may make another choice: a sequential scan of a
 * large table starts where the last one stopped.  The scan would then filter by other keys than the
 * join accepts, and lose rows.
 *
 * The query's InitPlans and materialized CTEs run only once, so they may be of any kind.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/planner.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "planner/repeatable.h"

static bool
ignores_order_of_rows(const Aggref *aggregate)
{
	static const char *const names[] = {"bool_and", "bool_or", "count", "every", "max", "min"};
	const char *name = get_func_name(aggregate->aggfnoid);

	if (aggregate->aggfnoid >= FirstGenbkiObjectId)
		return false;
	for (size_t i = 0; i < lengthof(names); i++)
		if (strcmp(name, names[i]) == 0)
			return true;

	/* A sum of floats is rounded at each step. */
	return (strcmp(name, "sum") == 0 || strcmp(name, "avg") == 0) &&
		   aggregate->aggtype != FLOAT4OID && aggregate->aggtype != FLOAT8OID;
}

/* A walker.  Does the result depend on the order in which rows are read, or on chance? */
static bool
is_arbitrary(Node *node, PlannerGlobal *global)
{
	if (node == NULL)
		return false;
	check_stack_depth();
	if (IsA(node, Query))
	{
		Query *query = (Query *) node;

		return limit_needed(query) || query->hasDistinctOn || query->hasWindowFuncs ||
			   query_tree_walker(query, is_arbitrary, global, 0);
	}
	if (IsA(node, SubPlan))
	{
		const PlannerInfo *subroot = list_nth(global->subroots, ((SubPlan *) node)->plan_id - 1);

		if (is_arbitrary((Node *) subroot->parse, global) ||
			is_arbitrary((Node *) subroot->init_plans, global))
			return true;
	}
	if ((IsA(node, TableSampleClause) && ((TableSampleClause *) node)->repeatable == NULL) ||
		(IsA(node, Aggref) && !ignores_order_of_rows((Aggref *) node)))
		return true;
	return expression_tree_walker(node, is_arbitrary, global);
}

/* The query's conditions are all looked at, whichever relation the planner has given them to. */
bool
omni_relation_is_repeatable(PlannerInfo *root, const RelOptInfo *rel)
{
	for (int relid = -1; (relid = bms_next_member(rel->relids, relid)) >= 0;)
		if (range_table_entry_walker(planner_rt_fetch(relid, root), is_arbitrary, root->glob, 0))
			return false;
	return !is_arbitrary((Node *) root->parse->jointree, root->glob);
}

bool
omni_subplan_is_repeatable(PlannerInfo *root, const SubPlan *subplan)
{
	return !is_arbitrary((Node *) subplan, root->glob);
}
