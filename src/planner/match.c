/*
 * match.c
 *	  Recognising the order and the balls that a query asks for.
 *
 * An operand of a score that is known only at run time is taken to be positive.
 * The scan gives the right rows whatever it turns out to be, if slowly.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "opclass/catalog.h"
#include "opclass/members.h"
#include "planner/clauses.h"
#include "planner/distance.h"
#include "planner/estimate.h"
#include "planner/match.h"

/* A score, as far as it can be told while planning. */
typedef struct Forecast
{
	OmniScore score;
	double least; /* of the distances */
	OmniTrend trend;
	bool is_known; /* no operand had to be guessed */
} Forecast;

static Oid
sort_family(Node *expression)
{
	return lookup_type_cache(exprType(expression), TYPECACHE_BTREE_OPFAMILY)->btree_opf;
}

static double
least_distance(const IndexOptInfo *index)
{
	OmniSpace space = {.type = index->opcintype[0], .routine = &omni_user_space};
	Oid getter = get_opfamily_proc(index->opfamily[0], space.type, space.type, OMNI_PROC_SPACE);

	if (OidIsValid(getter))
		space.routine = (const OmniSpaceRoutine *) DatumGetPointer(
			OidFunctionCall1(getter, PointerGetDatum(&space)));
	return omni_least_distance(space.routine);
}

/* False, leaving "value" as it is, unless the expression is a constant other than NULL. */
static bool
constant_value(Node *expression, double *value)
{
	if (!IsA(expression, Const) || ((Const *) expression)->constisnull)
		return false;
	*value =
		omni_score_operand(((Const *) expression)->constvalue, getBaseType(exprType(expression)));
	return true;
}

static void
make_forecast(const IndexOptInfo *index, const OmniScoreExpr *score, Forecast *forecast)
{
	int next = 0;

	forecast->score.nsteps = (int) strlen(score->steps);
	forecast->least = forecast->score.nsteps > 0 ? least_distance(index) : -HUGE_VAL;
	forecast->is_known = true;
	for (int i = 0; i < forecast->score.nsteps; i++)
	{
		forecast->score.steps[i] = score->steps[i];
		forecast->score.operands[i] = 1;
		if (omni_step_has_operand(score->steps[i]))
			forecast->is_known &=
				constant_value(list_nth(score->operands, next++), &forecast->score.operands[i]);
	}
	forecast->trend = omni_score_trend(&forecast->score, forecast->least);
}

/* NULL if the family lacks the operator. */
static OpExpr *
make_condition(const IndexOptInfo *index, const OpExpr *distance, Expr *operand)
{
	Oid within = omni_ball_operator(index->opfamily[0]);

	return OidIsValid(within) ? omni_make_operation(within, BOOLOID, linitial(distance->args),
													operand, distance->inputcollid)
							  : NULL;
}

/*
 * NULL if the scan cannot be told.  It finds the rows that have no distance by
 * their NULLs, and the executor may recheck the condition on them.
 */
static IndexClause *
describe_order(PlannerInfo *root, IndexOptInfo *index, const OmniScoredDistance *match,
			   const PathKey *key)
{
	OpExpr *condition = make_condition(
		index, match->distance,
		omni_make_order(&match->score, !omni_is_ascending(key), key->pk_nulls_first));
	IndexClause *clause;

	if (condition == NULL || func_strict(condition->opfuncid) ||
		!func_strict(match->distance->opfuncid))
		return NULL;
	clause = omni_derive_clause(root, NULL, 0, condition);
	clause->rinfo = linitial(clause->indexquals);
	clause->rinfo->norm_selec = 1;
	return clause;
}

static OmniOrdering
match_sort_key(PlannerInfo *root, IndexOptInfo *index, const PathKey *key, Node *expression)
{
	OmniOrdering ordering = {0};
	OmniScoredDistance match;
	Forecast forecast;

	if (!omni_match_score(root, index, expression, &match) ||
		key->pk_opfamily != sort_family(expression) ||
		contain_var_clause(lsecond(match.distance->args)) ||
		contain_var_clause((Node *) match.score.operands))
		return ordering;
	make_forecast(index, &match.score, &forecast);
	if (forecast.trend != (omni_is_ascending(key) ? OMNI_RISING : OMNI_FALLING))
		return ordering;

	if (omni_is_ascending(key) && !key->pk_nulls_first && forecast.is_known)
		ordering.is_native = match.score.steps[0] == '\0' && IsA(expression, OpExpr);
	else if ((ordering.details = describe_order(root, index, &match, key)) == NULL)
		return ordering;

	/*
	 * The planner looks up a sort operator for this type in the key's family.  The
	 * executor evaluates neither, since the scan never has its order rechecked.
	 */
	ordering.distance = match.distance;
	ordering.distance->opresulttype = exprType(expression);
	return ordering;
}

OmniOrdering
omni_match_order(PlannerInfo *root, IndexOptInfo *index)
{
	PathKey *key = root->query_pathkeys != NIL ? linitial(root->query_pathkeys) : NULL;
	OmniOrdering ordering = {0};
	EquivalenceMember *member;

	if (key == NULL || key->pk_eclass->ec_has_volatile)
		return ordering;

	omni_for_each_member(member, key->pk_eclass, index->rel->relids)
	{
		if (ordering.distance == NULL && bms_equal(member->em_relids, index->rel->relids))
			ordering = match_sort_key(root, index, key, (Node *) member->em_expr);
	}
	return ordering;
}

static Selectivity
threshold_selectivity(PlannerInfo *root, IndexOptInfo *index, Node *centre,
					  const Forecast *forecast, Node *value, OmniThreshold threshold)
{
	Node *radius = (Node *) makeNullConst(UNKNOWNOID, -1, InvalidOid);
	bool closed = threshold.closed;
	double distance;

	value = estimate_expression_value(root, value);
	if (IsA(value, Const) && ((Const *) value)->constisnull)
		return 0;
	if (forecast->is_known && constant_value(value, &threshold.value) &&
		omni_score_radius(&forecast->score, threshold, forecast->least, &distance, &closed))
		radius = (Node *) makeConst(FLOAT8OID, -1, InvalidOid, sizeof(double),
									Float8GetDatum(distance), false, FLOAT8PASSBYVAL);
	return omni_ball_selectivity(root, index, centre, radius, closed);
}

/* "strategy" compares the score with the value. */
static IndexClause *
make_ball_clause(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo,
				 const OmniScoredDistance *match, Expr *value, int strategy)
{
	Expr *centre = lsecond(match->distance->args);
	OmniThreshold threshold = {.closed = strategy != BTLessStrategyNumber &&
										 strategy != BTGreaterStrategyNumber};
	Forecast forecast;
	OpExpr *condition;
	IndexClause *clause;

	make_forecast(index, &match->score, &forecast);
	threshold.above = forecast.trend == OMNI_FALLING;
	if (forecast.trend == OMNI_IRREGULAR || (strategy != BTEqualStrategyNumber &&
											 threshold.above != (strategy > BTEqualStrategyNumber)))
		return NULL;

	condition = make_condition(index, match->distance,
							   omni_make_ball(centre, match->distance->opfuncid, &match->score,
											  value, threshold.above, threshold.closed));
	if (condition == NULL)
		return NULL;
	clause = omni_derive_clause(root, rinfo, 0, condition);
	clause->lossy = strategy == BTEqualStrategyNumber;
	linitial_node(RestrictInfo, clause->indexquals)->norm_selec =
		threshold_selectivity(root, index, (Node *) centre, &forecast, (Node *) value, threshold);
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
		Node *score = list_nth(comparison->args, side);
		Node *value = list_nth(comparison->args, 1 - side);
		OmniScoredDistance match;
		int strategy;

		if (!omni_match_score(root, index, score, &match) || !omni_is_given(root, index, value))
			continue;
		strategy = get_op_opfamily_strategy(
			side == 0 ? comparison->opno : get_commutator(comparison->opno), sort_family(score));

		/* A bitmap scan takes a clause from an equivalence class for exact, lossy or not. */
		if (strategy != InvalidStrategy &&
			(strategy != BTEqualStrategyNumber || rinfo->parent_ec == NULL))
			return make_ball_clause(root, index, rinfo, &match, (Expr *) value, strategy);
	}
	return NULL;
}
