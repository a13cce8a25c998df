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
#include "miscadmin.h"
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
#include "planner/estimate.h"
#include "planner/match.h"
#include "score/values.h"

/* A score of one distance, as far as it can be told while planning. */
typedef struct Forecast
{
	OpExpr *distance;
	OmniScoreExpr expression;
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

const OmniSpaceRoutine *
omni_index_space(const IndexOptInfo *index)
{
	OmniSpace space = {.type = index->opcintype[0]};
	Oid getter = get_opfamily_proc(index->opfamily[0], space.type, space.type, OMNI_PROC_SPACE);

	if (!OidIsValid(getter))
		return &omni_user_space;
	return (const OmniSpaceRoutine *) DatumGetPointer(
		OidFunctionCall1(getter, PointerGetDatum(&space)));
}

/* The way in which a score moves on the whole, if it is not exact enough to have a trend. */
static OmniTrend
rough_trend(const OmniScore *score)
{
	OmniBounds near = omni_just(0);
	OmniBounds far = omni_between(OMNI_FAR_DISTANCE, HUGE_VAL);

	near = omni_score_bounds(score, &near, NULL);
	far = omni_score_bounds(score, &far, NULL);
	if (omni_is_only_null(near) || omni_is_only_null(far))
		return OMNI_IRREGULAR;
	return (omni_lowest(far) > omni_highest(near)) - (omni_highest(far) < omni_lowest(near));
}

/* False unless the expression is a score of one distance that is NULL wherever that is. */
static bool
forecast_score(PlannerInfo *root, IndexOptInfo *index, Node *expression, Forecast *forecast)
{
	OmniScoreMatch match;

	if (!omni_match_score(root, index, expression, true, &match) ||
		!omni_is_of_one_distance(&match))
		return false;
	forecast->distance = linitial(match.distances);
	forecast->expression = match.score;
	forecast->score = omni_foresee_score(&match.score, 1, &forecast->is_known);
	forecast->least = omni_score_is_distance(&forecast->score)
						  ? -HUGE_VAL
						  : omni_least_distance(omni_index_space(index));
	forecast->trend = forecast->score.exact ? omni_score_trend(&forecast->score, forecast->least)
											: rough_trend(&forecast->score);
	return omni_is_only_null(omni_score_bounds(&forecast->score, &OMNI_NULL_VALUE, NULL));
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

/* The executor may recheck the condition on a row whose value is NULL, so it must not be strict. */
IndexClause *
omni_tell_scan(PlannerInfo *root, IndexOptInfo *index, const OpExpr *distance, Expr *operand)
{
	OpExpr *condition = make_condition(index, distance, operand);
	IndexClause *clause;

	if (condition == NULL || func_strict(condition->opfuncid) ||
		(clause = omni_derive_clause(root, NULL, 0, condition)) == NULL)
		return NULL;
	clause->rinfo = linitial(clause->indexquals);
	clause->rinfo->norm_selec = 1;
	return clause;
}

/* NULL if the scan cannot be told.  It finds the rows that have no distance by their NULLs. */
static IndexClause *
describe_order(PlannerInfo *root, IndexOptInfo *index, const Forecast *forecast, const PathKey *key)
{
	if (!func_strict(forecast->distance->opfuncid))
		return NULL;
	return omni_tell_scan(
		root, index, forecast->distance,
		omni_make_order(&forecast->expression, !omni_is_ascending(key), key->pk_nulls_first));
}

static OmniOrdering
match_sort_key(PlannerInfo *root, IndexOptInfo *index, const PathKey *key, Node *expression)
{
	OmniOrdering ordering = {0};
	Forecast forecast;

	if (!forecast_score(root, index, expression, &forecast) || !forecast.score.exact ||
		key->pk_opfamily != sort_family(expression) ||
		contain_var_clause(lsecond(forecast.distance->args)) ||
		contain_var_clause((Node *) forecast.expression.operands) ||
		forecast.trend != (omni_is_ascending(key) ? OMNI_RISING : OMNI_FALLING))
		return ordering;

	if (!(omni_is_ascending(key) && !key->pk_nulls_first && forecast.is_known) &&
		(ordering.details = describe_order(root, index, &forecast, key)) == NULL)
		return ordering;

	/*
	 * The planner looks up a sort operator for this type in the key's family.  The
	 * executor evaluates neither, since the scan never has its order rechecked.
	 */
	ordering.distance = forecast.distance;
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
threshold_selectivity(PlannerInfo *root, IndexOptInfo *index, const Forecast *forecast,
					  const Node *value, OmniThreshold threshold)
{
	const Const *known = IsA(value, Const) ? (const Const *) value : NULL;
	Const *radius = makeNullConst(UNKNOWNOID, -1, InvalidOid);

	if (known != NULL && known->constisnull)
		return 0;
	if (known != NULL && forecast->is_known)
	{
		double distance;

		threshold.value = omni_threshold_value(known->constvalue, getBaseType(known->consttype),
											   threshold.above, forecast->score.exact);
		distance = omni_score_radius(&forecast->score, threshold, forecast->least);
		radius = makeConst(FLOAT8OID, -1, InvalidOid, sizeof(double), Float8GetDatum(distance),
						   isnan(distance), FLOAT8PASSBYVAL);
	}
	return omni_ball_selectivity(root, index, lsecond(forecast->distance->args), (Node *) radius);
}

/* "score operator value", with the operator as a B-tree strategy. */
typedef struct Comparison
{
	Forecast forecast;
	Expr *value;
	int strategy;
} Comparison;

static bool
is_number(const Expr *value)
{
	Oid type = getBaseType(exprType((const Node *) value));

	return omni_is_score_type(type) && !omni_is_time_type(type);
}

static bool
match_comparison(PlannerInfo *root, IndexOptInfo *index, Oid opno, const List *sides,
				 Comparison *comparison)
{
	for (int side = 0; side < 2; side++)
	{
		Node *score = list_nth(sides, side);

		comparison->value = list_nth(sides, 1 - side);
		if (!forecast_score(root, index, score, &comparison->forecast) ||
			!is_number(comparison->value) ||
			!omni_is_given(root, index, (Node *) comparison->value))
			continue;
		comparison->strategy =
			get_op_opfamily_strategy(side == 0 ? opno : get_commutator(opno), sort_family(score));
		return comparison->strategy != InvalidStrategy &&
			   comparison->forecast.trend != OMNI_IRREGULAR;
	}
	return false;
}

/* Does a comparison keep no row beyond some distance, or none short of it?  Equality does both. */
static bool
bounds_distance(const Comparison *comparison, bool from_above)
{
	bool keeps_near = (comparison->forecast.trend == OMNI_FALLING) ==
					  (comparison->strategy > BTEqualStrategyNumber);

	return comparison->strategy == BTEqualStrategyNumber || keeps_near == from_above;
}

/* The condition for the ball whose edge is at a comparison's value, or NULL. */
static IndexClause *
make_ball_clause(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo,
				 const Comparison *comparison, bool closed, OmniBallUse use)
{
	const Forecast *match = &comparison->forecast;
	OpExpr *condition =
		make_condition(index, match->distance,
					   omni_make_ball(lsecond(match->distance->args), match->distance->opfuncid,
									  &match->expression, comparison->value,
									  comparison->forecast.trend == OMNI_FALLING, closed, use));
	IndexClause *clause = condition != NULL ? omni_derive_clause(root, rinfo, 0, condition) : NULL;

	if (clause != NULL)
		clause->lossy = use != OMNI_BALL_EXACT;
	return clause;
}

IndexClause *
omni_match_ball(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo)
{
	const OpExpr *clause = (const OpExpr *) rinfo->clause;
	Comparison comparison;
	OmniThreshold threshold;
	IndexClause *ball;
	Node *value;

	if (rinfo->pseudoconstant || !IsA(clause, OpExpr) || list_length(clause->args) != 2 ||
		!match_comparison(root, index, clause->opno, clause->args, &comparison) ||
		!bounds_distance(&comparison, true))
		return NULL;

	threshold = (OmniThreshold){.above = comparison.forecast.trend == OMNI_FALLING,
								.closed = comparison.strategy != BTLessStrategyNumber &&
										  comparison.strategy != BTGreaterStrategyNumber};
	ball = make_ball_clause(root, index, rinfo, &comparison, threshold.closed,
							comparison.strategy == BTEqualStrategyNumber ||
									!comparison.forecast.score.exact
								? OMNI_BALL_LOSSY
								: OMNI_BALL_EXACT);
	if (ball == NULL)
		return NULL;

	/* PostgreSQL has called the stable functions of a restriction's value too, without failing. */
	value = (Node *) comparison.value;
	if (list_member_ptr(index->indrestrictinfo, rinfo))
		value = estimate_expression_value(root, value);
	linitial_node(RestrictInfo, ball->indexquals)->norm_selec =
		threshold_selectivity(root, index, &comparison.forecast, value, threshold);
	return ball;
}

IndexClause *
omni_lossy_ball(PlannerInfo *root, IndexClause *ball)
{
	const RestrictInfo *exact = linitial(ball->indexquals);
	const OpExpr *condition = (const OpExpr *) exact->clause;
	IndexClause *lossy;

	if (ball->lossy)
		return ball;
	lossy = omni_derive_clause(
		root, ball->rinfo, 0,
		omni_make_operation(condition->opno, BOOLOID, linitial(condition->args),
							omni_loosen_ball(lsecond(condition->args)), condition->inputcollid));
	lossy->lossy = true;
	linitial_node(RestrictInfo, lossy->indexquals)->norm_selec = exact->norm_selec;
	return lossy;
}

static bool
is_same_floor(const Comparison *a, const Comparison *b)
{
	return equal(a->forecast.distance, b->forecast.distance) && equal(a->value, b->value) &&
		   strcmp(a->forecast.expression.text, b->forecast.expression.text) == 0 &&
		   equal(a->forecast.expression.operands, b->forecast.expression.operands);
}

/*
 * Find a comparison whose value no row that passes a clause falls short of.  Keyset paging is
 * spelled "(d, id) > (x, y)", or "d > x OR d = x AND id > y".
 */
static bool
find_floor(PlannerInfo *root, IndexOptInfo *index, Node *clause, Comparison *floor)
{
	const RowCompareExpr *rows = (const RowCompareExpr *) clause;
	const OpExpr *operation = (const OpExpr *) clause;
	ListCell *lc;

	check_stack_depth();
	if (IsA(clause, RowCompareExpr))
		return match_comparison(root, index, linitial_oid(rows->opnos),
								list_make2(linitial(rows->largs), linitial(rows->rargs)), floor) &&
			   bounds_distance(floor, false);
	if (IsA(clause, OpExpr) && list_length(operation->args) == 2)
		return match_comparison(root, index, operation->opno, operation->args, floor) &&
			   bounds_distance(floor, false);
	if (is_andclause(clause))
		foreach (lc, ((BoolExpr *) clause)->args)
			if (find_floor(root, index, lfirst(lc), floor))
				return true;
	if (!is_orclause(clause) ||
		!find_floor(root, index, linitial(((BoolExpr *) clause)->args), floor))
		return false;
	for_each_from (lc, ((BoolExpr *) clause)->args, 1)
	{
		Comparison other;

		if (!find_floor(root, index, lfirst(lc), &other) || !is_same_floor(floor, &other))
			return false;
	}
	return true;
}

/* The ball is open, as rows at the floor itself may pass. */
IndexClause *
omni_match_floor(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo)
{
	Comparison comparison;
	IndexClause *floor;

	if (rinfo->pseudoconstant || !find_floor(root, index, (Node *) rinfo->clause, &comparison) ||
		!comparison.forecast.score.exact ||
		(floor = make_ball_clause(root, index, rinfo, &comparison, false, OMNI_BALL_FLOOR)) == NULL)
		return NULL;
	linitial_node(RestrictInfo, floor->indexquals)->norm_selec = 1;
	return floor;
}
