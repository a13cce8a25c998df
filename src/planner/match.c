/*
 * match.c
 *	  Recognising the distances in a query.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/acl.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "opclass/ball.h"
#include "opclass/catalog.h"
#include "opclass/members.h"
#include "planner/clauses.h"
#include "planner/estimate.h"
#include "planner/match.h"

static Oid
float_family(void)
{
	return lookup_type_cache(FLOAT8OID, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
}

/* The family's distance operator that calls a function, or whose commutator does. */
static Oid
operator_calling(Oid family, Oid function, bool commuted)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(family));
	Oid found = InvalidOid;

	for (int i = 0; i < members->n_members && !OidIsValid(found); i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amopstrategy == OMNI_STRATEGY_DISTANCE && member->amoppurpose == AMOP_ORDER &&
			get_opcode(commuted ? get_commutator(member->amopopr) : member->amopopr) == function)
			found = member->amopopr;
	}
	ReleaseCatCacheList(members);
	return found;
}

/* A distance in any spelling as "column operator centre", or NULL. */
static OpExpr *
match_distance(PlannerInfo *root, IndexOptInfo *index, Node *expression)
{
	Oid collation = index->indexcollations[0];
	Oid function;
	List *operands;

	if (IsA(expression, OpExpr))
	{
		set_opfuncid((OpExpr *) expression);
		function = ((OpExpr *) expression)->opfuncid;
		operands = ((OpExpr *) expression)->args;
	}
	else if (IsA(expression, FuncExpr))
	{
		function = ((FuncExpr *) expression)->funcid;
		operands = ((FuncExpr *) expression)->args;
	}
	else
		return NULL;

	if (list_length(operands) != 2 || exprType(expression) != FLOAT8OID ||
		(OidIsValid(collation) && collation != exprInputCollation(expression)))
		return NULL;

	for (int side = 0; side < 2; side++)
	{
		Node *column = list_nth(operands, side);
		Node *centre = list_nth(operands, 1 - side);
		Oid opno;

		if (!match_index_to_operand(column, 0, index) || !omni_is_given(root, index, centre))
			continue;
		opno = operator_calling(index->opfamily[0], function, side == 1);

		/* The executor checks the right to call only those functions that stay in the plan. */
		if (OidIsValid(opno) && omni_may_execute(function))
			return omni_make_operation(opno, FLOAT8OID, (Expr *) column, (Expr *) centre,
									   exprInputCollation(expression));
	}
	return NULL;
}

OpExpr *
omni_match_order(PlannerInfo *root, IndexOptInfo *index, bool *is_function)
{
	PathKey *key = root->query_pathkeys != NIL ? linitial(root->query_pathkeys) : NULL;
	EquivalenceMember *member;

	if (key == NULL || !omni_is_ascending(key) || key->pk_nulls_first ||
		key->pk_eclass->ec_has_volatile || key->pk_opfamily != float_family())
		return NULL;

	omni_for_each_member(member, key->pk_eclass, index->rel->relids)
	{
		OpExpr *distance;

		if (!bms_equal(member->em_relids, index->rel->relids))
			continue;
		distance = match_distance(root, index, (Node *) member->em_expr);
		if (distance != NULL && !contain_var_clause(lsecond(distance->args)))
		{
			*is_function = IsA(member->em_expr, FuncExpr);
			return distance;
		}
	}
	return NULL;
}

static IndexClause *
make_ball_clause(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo, OpExpr *distance,
				 Expr *radius, int strategy)
{
	Oid within = omni_ball_operator(index->opfamily[0]);
	Expr *centre = lsecond(distance->args);
	bool closed = strategy != BTLessStrategyNumber;
	IndexClause *clause;

	if (!OidIsValid(within))
		return NULL;
	if (getBaseType(exprType((Node *) radius)) == FLOAT4OID)
		radius = (Expr *) makeFuncExpr(F_FLOAT8_FLOAT4, FLOAT8OID, list_make1(radius), InvalidOid,
									   InvalidOid, COERCE_IMPLICIT_CAST);

	clause = omni_derive_clause(
		root, rinfo, 0,
		omni_make_operation(within, BOOLOID, linitial(distance->args),
							omni_make_ball(centre, radius, closed, distance->opfuncid),
							distance->inputcollid));
	clause->lossy = strategy == BTEqualStrategyNumber;
	linitial_node(RestrictInfo, clause->indexquals)->norm_selec =
		omni_ball_selectivity(root, index, (Node *) centre, (Node *) radius, closed);
	return clause;
}

IndexClause *
omni_match_ball(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo)
{
	OpExpr *comparison = (OpExpr *) rinfo->clause;

	if (rinfo->pseudoconstant || !IsA(comparison, OpExpr) || list_length(comparison->args) != 2)
		return NULL;

	for (int side = 0; side < 2; side++)
	{
		OpExpr *distance = match_distance(root, index, list_nth(comparison->args, side));
		Node *radius = list_nth(comparison->args, 1 - side);
		int strategy;

		if (distance == NULL || !omni_is_given(root, index, radius))
			continue;
		strategy = get_op_opfamily_strategy(
			side == 0 ? comparison->opno : get_commutator(comparison->opno), float_family());

		/* A bitmap scan takes a clause from an equivalence class for exact, lossy or not. */
		if (strategy == BTLessStrategyNumber || strategy == BTLessEqualStrategyNumber ||
			(strategy == BTEqualStrategyNumber && rinfo->parent_ec == NULL))
			return make_ball_clause(root, index, rinfo, distance, (Expr *) radius, strategy);
	}
	return NULL;
}
