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
	if ((clause = omni_derive_clause(root, NULL, 0, condition)) == NULL)
		return NULL;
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

	if (!(omni_is_ascending(key) && !key->pk_nulls_first && forecast.is_known) &&
		(ordering.details = describe_order(root, index, &match, key)) == NULL)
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

	if (IsA(value, Const) && ((Const *) value)->constisnull)
		return 0;
	if (forecast->is_known && constant_value(value, &threshold.value) &&
		omni_score_radius(&forecast->score, threshold, forecast->least, &distance, &closed))
		radius = (Node *) makeConst(FLOAT8OID, -1, InvalidOid, sizeof(double),
									Float8GetDatum(distance), false, FLOAT8PASSBYVAL);
	return omni_ball_selectivity(root, index, centre, radius, closed);
}

/* "score operator value", with the operator as a B-tree strategy. */
typedef struct Comparison
{
	OmniScoredDistance match;
	Forecast forecast;
	Expr *value;
	int strategy;
} Comparison;

static bool
match_comparison(PlannerInfo *root, IndexOptInfo *index, Oid opno, const List *sides,
				 Comparison *comparison)
{
	for (int side = 0; side < 2; side++)
	{
		Node *score = list_nth(sides, side);

		comparison->value = list_nth(sides, 1 - side);
		if (!omni_match_score(root, index, score, &comparison->match) ||
			!omni_is_given(root, index, (Node *) comparison->value))
			continue;
		comparison->strategy =
			get_op_opfamily_strategy(side == 0 ? opno : get_commutator(opno), sort_family(score));
		make_forecast(index, &comparison->match.score, &comparison->forecast);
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
	const OmniScoredDistance *match = &comparison->match;
	OpExpr *condition = make_condition(
		index, match->distance,
		omni_make_ball(lsecond(match->distance->args), match->distance->opfuncid, &match->score,
					   comparison->value, comparison->forecast.trend == OMNI_FALLING, closed, use));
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
							comparison.strategy == BTEqualStrategyNumber ? OMNI_BALL_LOSSY
																		 : OMNI_BALL_EXACT);
	if (ball == NULL)
		return NULL;

	/* PostgreSQL has called the stable functions of a restriction's value too, without failing. */
	value = (Node *) comparison.value;
	if (list_member_ptr(index->indrestrictinfo, rinfo))
		value = estimate_expression_value(root, value);
	linitial_node(RestrictInfo, ball->indexquals)->norm_selec =
		threshold_selectivity(root, index, lsecond(comparison.match.distance->args),
							  &comparison.forecast, value, threshold);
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
	return equal(a->match.distance, b->match.distance) && equal(a->value, b->value) &&
		   strcmp(a->match.score.steps, b->match.score.steps) == 0 &&
		   equal(a->match.score.operands, b->match.score.operands);
}

/*
 * Find a comparison whose value no row that passes a clause falls short of.  Keyset paging is
 * spelled
 * "(d, id) > (x, y)", or "d > x OR d = x AND id > y".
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
		(floor = make_ball_clause(root, index, rinfo, &comparison, false, OMNI_BALL_FLOOR)) == NULL)
		return NULL;
	linitial_node(RestrictInfo, floor->indexquals)->norm_selec = 1;
	return floor;
}
