/*
 * keys.c
 *	  Turning scan keys into probes and a filter.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "score/sum.h"
#include "search/keys.h"

static OmniQuery *
prepare_query(const OmniSpace *space, Datum value, Oid type)
{
	OmniQuery *query = omni_try_prepare(space, value, type);

	if (query != NULL && query->shape != 0 && space->shape != 0 && query->shape != space->shape)
		return NULL;
	return query;
}

static bool
is_same_probe(const OmniProbe *probe, NullableDatum value, Oid type, Oid distance)
{
	return probe->type == type && probe->distance == distance && !probe->combined &&
		   !probe->isnull && !value.isnull &&
		   datum_image_eq(probe->value, value.value, get_typbyval(type), get_typlen(type));
}

static OmniProbe *
add_probe(OmniKeys *keys, NullableDatum value, Oid type, Oid distance, Oid collation)
{
	const FmgrInfo *metric = keys->index->space.function;
	OmniProbe *probe = &keys->probes[keys->nprobes++];

	*probe = (OmniProbe){
		.value = value.value,
		.isnull = value.isnull,
		.type = type,
		.query = value.isnull ? NULL : prepare_query(&keys->index->space, value.value, type),
		.distance = distance,
		.collation = collation,
		.call = metric != NULL ? metric->fn_expr : NULL,
		.within = OMNI_RANK_NULL,
		.context = CurrentMemoryContext};
	return probe;
}

/*
 * Probes from equal values are one, so that a ball ends an ordered search.  A row need be near only
 * one of several centres, but must be in every ball, so those are kept apart.
 */
static OmniProbe *
find_probe(OmniKeys *keys, NullableDatum value, Oid type, Oid distance, Oid collation)
{
	for (int p = keys->ncentres > 1 ? keys->ncentres : 0; p < keys->nprobes; p++)
		if (is_same_probe(&keys->probes[p], value, type, distance))
			return &keys->probes[p];
	return add_probe(keys, value, type, distance, collation);
}

static bool
is_round(const OmniKeys *keys, const OmniBall *ball)
{
	return omni_score_is_round(&ball->score, ball->threshold, omni_keys_least_distance(keys));
}

/* No farther row is in the ball, unless it is at NaN. */
static OmniRank
find_radius(const OmniKeys *keys, const OmniBall *ball)
{
	double radius;

	if (omni_score_is_distance(&ball->score) && !ball->threshold.above)
		return omni_rank(ball->threshold.value) - (ball->threshold.closed ? 0 : 1);
	radius = omni_score_radius(&ball->score, ball->threshold, omni_keys_least_distance(keys));
	return isnan(radius) ? omni_rank(omni_keys_least_distance(keys)) - 1 : omni_rank(radius);
}

static void
add_ball(OmniKeys *keys, const OmniBall *ball, Oid collation)
{
	Oid type = omni_centre_type(keys->index, ball->type);
	bool nans_pass = omni_score_may_pass(&ball->score, ball->threshold, NAN);
	OmniProbe *probe;
	OmniRank within;

	/* The parser has not checked the type of a row's field, as it would an operand's. */
	if (!OidIsValid(type))
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("index \"%s\" has no distance to a centre of type %s",
							   RelationGetRelationName(keys->index->relation),
							   format_type_be(ball->type))));

	within = find_radius(keys, ball);
	keys->unchecked |= ball->use == OMNI_BALL_EXACT && !is_round(keys, ball);

	/* NaNs beyond a radius can be searched for only around the first probe. */
	probe = find_probe(keys, ball->centre, type, ball->distance, collation);
	if (probe == keys->probes)
		keys->nans_pass &= nans_pass;
	else if (nans_pass && within < OMNI_RANK_NAN && omni_keys_may_meet_nans(keys))
	{
		keys->unchecked = true;
		within = OMNI_RANK_NAN;
	}
	probe->within = Min(probe->within, within);
}

/*
 * The query rejects the rows inside a ball, as it does those of earlier pages in keyset paging.
 * That helps only if the ball lies around the probe that gives the order.
 */
static void
add_floor(OmniKeys *keys, const OmniBall *ball)
{
	if (!keys->ordered || !is_same_probe(keys->probes, ball->centre,
										 omni_centre_type(keys->index, ball->type), ball->distance))
		return;
	if (is_round(keys, ball))
		keys->probes[0].from =
			Max(keys->probes[0].from, Min(find_radius(keys, ball) + 1, OMNI_RANK_NAN));

	/* A distance of NULL passes no comparison. */
	keys->no_nulls |= omni_probe_null_rank(keys->probes) == OMNI_RANK_NULL;
}

/*
 * Search from one centre in the place of several, if the score has only a sum of their distances. A
 * ranking is the first of a scan's conditions, so no ball has a probe yet.
 */
static void
combine_centres(OmniKeys *keys, OmniScore *score)
{
	const OmniSpaceRoutine *routine = keys->index->space.routine;
	OmniQuery *queries[OMNI_MAX_CENTRES];
	double weights[OMNI_MAX_CENTRES];
	OmniCombination how;
	OmniWeightedSum sum;
	OmniQuery *query;
	double sign;

	Assert(keys->nprobes == keys->ncentres);
	if (keys->ncentres == 1 || routine->combine == NULL || !omni_keys_are_searchable(keys) ||
		!omni_find_weighted_sum(score, &sum))
		return;
	sign = omni_sum_sign(&sum);
	for (int p = 0; p < keys->ncentres; p++)
	{
		queries[p] = keys->probes[p].query;
		weights[p] = sign * sum.weights[p];
	}
	if ((query = routine->combine(queries, weights, keys->ncentres, &how)) == NULL)
		return;
	*score =
		omni_replace_sum(score, &sum, sign * how.scale, sign * how.offset, how.error, how.greatest);
	keys->probes[0].query = query;
	keys->probes[0].combined = true;
	keys->nprobes = keys->ncentres = 1;
}

/* A key with the operator <<@.  False if no row can pass. */
static bool
add_operand(OmniKeys *keys, ScanKey key, bool is_ranked)
{
	OmniBall ball;
	OmniScoreOrder order;

	switch (omni_decode_operand(key->sk_argument, &ball, &order))
	{
		case OMNI_OPERAND_BALL:
			if (ball.use == OMNI_BALL_FLOOR)
				add_floor(keys, &ball);
			else
				add_ball(keys, &ball, key->sk_collation);
			break;
		case OMNI_OPERAND_EMPTY_BALL:
			return false;
		case OMNI_OPERAND_ORDER:
			if (keys->ordered)
				keys->order = memcpy(palloc(sizeof(order)), &order, sizeof(order));
			break;
		case OMNI_OPERAND_RANKING:
			if (!is_ranked)
				break;
			combine_centres(keys, &order.score);
			keys->ranking = memcpy(palloc(sizeof(order)), &order, sizeof(order));
			break;
		case OMNI_OPERAND_ANY_ORDER:
			break;
	}
	return true;
}

/* If every distance is NULL, any order will do, unless a score has other parts. */
static void
add_centre(OmniKeys *keys, ScanKey key, bool is_ranked)
{
	NullableDatum value = {key->sk_argument, (key->sk_flags & SK_ISNULL) != 0};

	if (value.isnull && key->sk_func.fn_strict && !is_ranked)
		return;
	add_probe(keys, value, OidIsValid(key->sk_subtype) ? key->sk_subtype : keys->index->space.type,
			  key->sk_func.fn_oid, key->sk_collation);
	keys->ncentres++;
	keys->ordered = true;
}

bool
omni_keys_decode(OmniKeys *keys, const OmniIndex *index, ScanKey conditions, int nconditions,
				 ScanKey orderbys, int norderbys, const OmniRequest *request)
{
	const List *trees = request != NULL ? request->trees : NIL;
	bool is_ranked = request != NULL && request->cutoff != NULL;
	ListCell *lc;

	*keys = (OmniKeys){.index = index,
					   .probes = palloc((nconditions + norderbys) * sizeof(OmniProbe)),
					   .nans_pass = true};
	omni_filter_init(&keys->filter, index, nconditions + list_length(trees));
	for (int i = 0; i < (is_ranked ? norderbys : Min(norderbys, 1)); i++)
		add_centre(keys, &orderbys[i], is_ranked);

	for (ScanKey key = conditions; key < conditions + nconditions; key++)
	{
		if (key->sk_attno > 1)
		{
			if (!omni_filter_add(&keys->filter, key))
				return false;
		}
		else if (key->sk_flags & SK_SEARCHNULL)
			keys->only_nulls = true;
		else if (key->sk_flags & SK_SEARCHNOTNULL)
			keys->no_nulls = true;
		else if (key->sk_flags & SK_SEARCHARRAY)
			keys->unchecked = true;
		else if ((key->sk_flags & SK_ISNULL) || !add_operand(keys, key, is_ranked))
			return false;
	}
	foreach (lc, trees)
		if (!omni_filter_add_tree(&keys->filter, PointerGetDatum(lfirst(lc))))
			return false;
	return true;
}

bool
omni_keys_are_searchable(const OmniKeys *keys)
{
	for (int p = 0; p < keys->nprobes; p++)
		if (keys->probes[p].query == NULL)
			return false;
	return true;
}
