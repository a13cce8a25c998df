/*
 * clauses.c
 *	  Making index conditions that the query does not spell.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "planner/clauses.h"
#include "planner/security.h"

/* A walker that lists the names of the functions which are called and are not immutable. */
static bool
list_mutable_calls(Node *node, List **functions)
{
	if (node == NULL)
		return false;
	if (IsA(node, FuncExpr) && func_volatile(((FuncExpr *) node)->funcid) != PROVOLATILE_IMMUTABLE)
		*functions = lappend(*functions, makeString(get_func_name(((FuncExpr *) node)->funcid)));
	return expression_tree_walker(node, list_mutable_calls, functions);
}

/*
 * A clause without columns may guard an expression, as when it tests whether the setting exists
 * that the expression reads.  The executor tests such a clause before it starts a scan.  But
 * whenever it rewinds an index scan, it computes the scan's keys regardless.  We take a clause for
 * a guard if it calls a function of the same name.
 */
static bool
may_escape_guard(const PlannerInfo *root, const RelOptInfo *table, Node *expression)
{
	List *called = NIL;
	List *guarding = NIL;
	ListCell *lc;

	if (!root->hasPseudoConstantQuals ||
		(root->query_level == 1 && bms_membership(root->all_baserels) == BMS_SINGLETON))
		return false;
	list_mutable_calls(expression, &called);
	foreach (lc, list_concat_copy(table->baserestrictinfo, table->joininfo))
		if (lfirst_node(RestrictInfo, lc)->pseudoconstant)
			list_mutable_calls((Node *) lfirst_node(RestrictInfo, lc)->clause, &guarding);
	return list_intersection(called, guarding) != NIL;
}

/* Aggregates, window functions and functions that return sets are computed above the scan. */
bool
omni_is_given(PlannerInfo *root, const IndexOptInfo *index, Node *expression)
{
	return !bms_is_member((int) index->rel->relid, pull_varnos(root, expression)) &&
		   !contain_volatile_functions(expression) && !contain_agg_clause(expression) &&
		   !contain_window_function(expression) && !expression_returns_set(expression) &&
		   !may_escape_guard(root, index->rel, expression);
}

OpExpr *
omni_make_operation(Oid opno, Oid result, Expr *left, Expr *right, Oid collation)
{
	OpExpr *operation =
		(OpExpr *) make_opclause(opno, result, false, left, right, InvalidOid, collation);

	set_opfuncid(operation);
	return operation;
}

/* A walker.  The calls that we have added to a query have no place in its text. */
static bool
adds_forbidden_call(Node *node, PlannerInfo *root)
{
	if (node == NULL)
		return false;
	if (IsA(node, FuncExpr) && ((FuncExpr *) node)->location < 0 &&
		!omni_may_call(root, ((FuncExpr *) node)->funcid))
		return true;
	return expression_tree_walker(node, adds_forbidden_call, root);
}

/*
 * The condition is described as if it named no other table, since the index gets
 * their columns as given values.  That way the planner heeds its cached
 * selectivity even in a join.
 */
IndexClause *
omni_derive_clause(PlannerInfo *root, RestrictInfo *rinfo, int column, OpExpr *condition)
{
	IndexClause *clause = makeNode(IndexClause);
	RestrictInfo *derived = make_simple_restrictinfo(root, linitial(condition->args));

	if (!omni_may_call(root, condition->opfuncid) || adds_forbidden_call((Node *) condition, root))
		return NULL;
	derived->clause = (Expr *) condition;
	clause->rinfo = rinfo;
	clause->indexquals = list_make1(derived);
	clause->indexcol = (AttrNumber) column;
	return clause;
}
