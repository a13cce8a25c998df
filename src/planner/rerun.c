/*
 * rerun.c
 *	  Whether a query may have several plans, and run them in part.
 *
 * A search node may drop its ordered plan half way, and start it again or run another.  That must
 * not repeat a side effect.  InitPlans and materialized CTEs run only once for all of the node's
 * children, so they may have any.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "planner/rerun.h"

typedef struct Context
{
	const PlannerGlobal *global;
	List *hashed;
} Context;

static bool has_side_effects(Node *node, Context *context);

/*
 * A walker.  contain_volatile_functions() sees neither row locks nor what a SubPlan does.  Reading
 * the work table of a recursive CTE has an effect too, since all its readers share one position.
 */
static bool
hides_side_effects(Node *node, Context *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, RangeTblEntry))
		return ((RangeTblEntry *) node)->self_reference;
	if (IsA(node, Query))
		return ((Query *) node)->rowMarks != NIL ||
			   query_tree_walker((Query *) node, hides_side_effects, context,
								 QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, SubPlan))
	{
		const SubPlan *subplan = (const SubPlan *) node;
		const PlannerInfo *subroot = list_nth(context->global->subroots, subplan->plan_id - 1);

		if (subplan->useHashTable)
			context->hashed = list_append_unique_int(context->hashed, subplan->plan_id);
		if (has_side_effects((Node *) subroot->parse, context) ||
			hides_side_effects((Node *) subroot->init_plans, context))
			return true;
	}
	return expression_tree_walker(node, hides_side_effects, context);
}

static bool
has_side_effects(Node *node, Context *context)
{
	check_stack_depth();
	return contain_volatile_functions(node) || hides_side_effects(node, context);
}

/* A subquery in FROM has its subplans only in the copy of it that was planned. */
static void
find_hashed_in_subqueries(const PlannerInfo *root, Context *context)
{
	check_stack_depth();
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];

		if (rel == NULL || rel->subroot == NULL)
			continue;
		(void) hides_side_effects((Node *) rel->subroot->parse, context);
		find_hashed_in_subqueries(rel->subroot, context);
	}
}

/* The query's own row locks and its LIMIT lie above the node. */
bool
omni_may_rerun(PlannerInfo *root, const PathTarget *target, List **hashed)
{
	Context context = {root->glob, NIL};
	Query below = *root->parse;

	below.targetList = target->exprs;
	below.cteList = below.rowMarks = NIL;
	below.limitCount = below.limitOffset = NULL;
	if (has_side_effects((Node *) &below, &context))
		return false;
	find_hashed_in_subqueries(root, &context);
	*hashed = context.hashed;
	return true;
}

/*
 * The planner's last steps change a subquery's PlannerInfo, once for each plan that scans the
 * subquery.  Done twice, they would shift its partitions' numbers twice, drop an alternative
 * subplan that the other plan uses, or make the InitPlan for a min() or max() or the map for
 * grouping sets twice.
 */
static bool
is_changed_by_planning(const PlannerInfo *subroot)
{
	return subroot->append_rel_list != NIL || subroot->hasAlternativeSubPlans ||
		   subroot->init_plans != NIL || subroot->parse->groupingSets != NIL ||
		   (subroot->parse->hasAggs && subroot->parse->groupClause == NIL);
}

bool
omni_may_plan_twice(const PlannerInfo *root)
{
	check_stack_depth();
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];

		if (rel != NULL && rel->subroot != NULL &&
			(is_changed_by_planning(rel->subroot) || !omni_may_plan_twice(rel->subroot)))
			return false;
	}
	return true;
}
