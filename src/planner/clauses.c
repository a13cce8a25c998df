/*
 * clauses.c
 *	  Making index conditions that the query does not spell.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"

#include "planner/clauses.h"
#include "planner/security.h"

/* Aggregates, window functions and functions that return sets are computed above the scan. */
bool
omni_is_given(PlannerInfo *root, const IndexOptInfo *index, Node *expression)
{
	return !bms_is_member((int) index->rel->relid, pull_varnos(root, expression)) &&
		   !contain_volatile_functions(expression) && !contain_agg_clause(expression) &&
		   !contain_window_function(expression) && !expression_returns_set(expression);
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
