/*
 * key_subplans.c
 *	  Finding key sources among the subplans in a scan's conditions.
 *
 * A subplan that the planner would hash depends on no column of the table, so it can list its keys
 * before the scan starts.  See key_sources.c for what is done with them.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"

#include "planner/key_subplans.h"
#include "planner/repeatable.h"

/* The comparison of a subplan that is tested as "column IN (keys)", or NULL. */
static const OpExpr *
subplan_comparison(const SubPlan *subplan)
{
	const OpExpr *test = (const OpExpr *) subplan->testexpr;
	Node *key;

	if (!subplan->useHashTable || !IsA(test, OpExpr) || !omni_may_compare_keys(test->opno))
		return NULL;
	for (key = lsecond(test->args); IsA(key, RelabelType);)
		key = (Node *) ((RelabelType *) key)->arg;
	return IsA(key, Param) ? test : NULL;
}

/* The number of a subplan's source, which all partitions share.  -1 if it can have none. */
static int
source_of_subplan(OmniKeyFinder *finder, const SubPlan *subplan, const OpExpr *test,
				  bool alternative)
{
	PlannerInfo *subroot = list_nth(finder->root->glob->subroots, subplan->plan_id - 1);
	OmniPlannedSource *source;
	ListCell *lc;

	foreach (lc, finder->found.sources)
		if (((OmniPlannedSource *) lfirst(lc))->plan.subplan == subplan->plan_id)
			return foreach_current_index(lc);
	if (!omni_subplan_is_repeatable(finder->root, subplan))
		return -1;

	source = omni_new_key_source(
		finder, fetch_upper_rel(subroot, UPPERREL_FINAL, NULL)->cheapest_total_path,
		lsecond(test->args), linitial(test->args), finder->scan->indexinfo->rel);
	if (source == NULL)
		return -1;
	source->plan.subplan = subplan->plan_id;
	source->guards = list_copy(finder->guards);
	if (alternative)
	{
		AlternativeSubPlan *keeper = makeNode(AlternativeSubPlan);

		keeper->subplans = list_make1(copyObject((SubPlan *) subplan));
		linitial_node(SubPlan, keeper->subplans)->testexpr = NULL;
		source->keeper = (Expr *) keeper;
	}
	return omni_add_key_source(finder, source);
}

static Node *replace_subplans(Node *node, OmniKeyFinder *finder);

/* An arm that has the same value for all rows may keep the later arms from ever being computed. */
static Node *
replace_in_arms(const BoolExpr *arms, OmniKeyFinder *finder)
{
	int nguards = list_length(finder->guards);
	List *replaced = NIL;
	ListCell *lc;

	foreach (lc, arms->args)
	{
		BooleanTest *guard;

		replaced = lappend(replaced, replace_subplans(lfirst(lc), finder));
		if (contain_var_clause(lfirst(lc)) || contain_subplans(lfirst(lc)))
			continue;
		guard = makeNode(BooleanTest);
		guard->arg = lfirst(lc);
		guard->booltesttype = arms->boolop == OR_EXPR ? IS_NOT_TRUE : IS_NOT_FALSE;
		guard->location = -1;
		finder->guards = lappend(finder->guards, guard);
	}
	finder->guards = list_truncate(finder->guards, nguards);
	return (Node *) makeBoolExpr(arms->boolop, replaced, arms->location);
}

/*
 * A mutator that replaces each hashed subplan by a comparison with its keys, which has the same one
 * of SQL's three truth values.  The planner makes such subplans of NOT IN, and of an IN or EXISTS
 * under an OR or in a row policy.  Of the two plans for an EXISTS, the second is the hashed one.
 */
static Node *
replace_subplans(Node *node, OmniKeyFinder *finder)
{
	bool alternative = node != NULL && IsA(node, AlternativeSubPlan);
	const SubPlan *subplan =
		alternative ? llast(((AlternativeSubPlan *) node)->subplans) : (void *) node;
	const OpExpr *test;
	int number;

	if (is_andclause(node) || is_orclause(node))
		return replace_in_arms((const BoolExpr *) node, finder);
	if (subplan == NULL || !IsA(subplan, SubPlan))
		return expression_tree_mutator(node, replace_subplans, finder);
	if ((test = subplan_comparison(subplan)) == NULL ||
		!bms_equal(pull_varnos(finder->root, linitial(test->args)),
				   finder->scan->indexinfo->rel->relids) ||
		(number = source_of_subplan(finder, subplan, test, alternative)) < 0)
		return node;
	finder->needed = list_append_unique_int(finder->needed, number);
	return (Node *) omni_compare_with_keys(linitial(test->args), test->opno, test->inputcollid,
										   list_nth(finder->found.sources, number),
										   subplan->unknownEqFalse);
}

void
omni_find_subplan_keys(OmniKeyFinder *finder, const IndexPath *scan)
{
	ListCell *lc;

	finder->scan = scan;
	foreach (lc, scan->indexinfo->indrestrictinfo)
	{
		Node *condition = (Node *) lfirst_node(RestrictInfo, lc)->clause;

		if (!contain_subplans(condition))
			continue;
		finder->needed = NIL;
		finder->excluding = is_notclause(condition);
		condition = replace_subplans(condition, finder);
		if (finder->needed != NIL)
			omni_add_key_filter(finder, scan, (Expr *) condition, finder->needed);
	}
}
