/*
 * score.c
 *	  Scores: arithmetic on distances and filter columns, and what can be known of it in advance.
 *
 * Everything rests on omni_score_bounds().  A threshold, for instance, is not turned into a radius
 * by algebra, which would be off by a rounding.  We bisect the doubles for the greatest distance at
 * which a row may still pass.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/timestamp.h"

#include "score/rank.h"
#include "score/score.h"
#include "score/values.h"

static const char *const operation_names[OMNI_OPERATIONS] = {
	"+",   "-",	  "*",	 "/",  "power", "least", "greatest", "coalesce", "either", "round",
	"neg", "abs", "exp", "ln", "sqrt",	"whole", "single",	 "about",	 "roughly"};

/* A zone with several offsets has had none that is more than a day from its present one. */
static OmniBounds
zone_offset(void)
{
	pg_time_t now = timestamptz_to_time_t(GetCurrentTimestamp());
	long offset;

	if (pg_get_timezone_offset(session_timezone, &offset))
		return omni_just((double) offset);
	offset = pg_localtime(&now, session_timezone)->tm_gmtoff;
	return (OmniBounds){(double) offset - 2 * SECS_PER_DAY, (double) offset + 2 * SECS_PER_DAY};
}

static OmniStep
parse_step(const char *word, const OmniBounds **operands)
{
	bool numbered = word[1] == '\0' || isdigit((unsigned char) word[1]);

	if (word[0] == '$')
		return (OmniStep){OMNI_STEP_VALUE, .value = *(*operands)++};
	if (word[0] == 'd' && numbered)
		return (OmniStep){OMNI_STEP_DISTANCE, word[1] == '\0' ? 0 : pg_strtoint32(word + 1) - 1};
	if (word[0] == 'c' && numbered)
		return (OmniStep){OMNI_STEP_COLUMN, pg_strtoint32(word + 1) - 2};
	if (isdigit((unsigned char) word[0]))
		return (OmniStep){OMNI_STEP_VALUE, .value = omni_just(pg_strtoint32(word))};
	for (int operation = 0; operation < OMNI_OPERATIONS; operation++)
		if (strcmp(word, operation_names[operation]) == 0)
			return (OmniStep){OMNI_STEP_OPERATION, operation};
	if (strcmp(word, "null") == 0)
		return (OmniStep){OMNI_STEP_VALUE, .value = OMNI_NULL_VALUE};
	if (strcmp(word, "zone") == 0)
		return (OmniStep){OMNI_STEP_VALUE, .value = zone_offset()};
	Assert(word[0] == '?');
	return (OmniStep){OMNI_STEP_VALUE, .value = OMNI_ANY_VALUE};
}

static bool
is_exact_step(const OmniStep *step)
{
	if (step->kind == OMNI_STEP_OPERATION)
		return omni_is_exact_operation(step->number);
	return step->kind != OMNI_STEP_VALUE || step->value.low >= step->value.high;
}

OmniScore
omni_parse_score(const char *text, const OmniBounds *operands)
{
	char *word = pstrdup(text[0] != '\0' ? text : "d");
	OmniScore score = {.steps = palloc((strlen(word) / 2 + 1) * sizeof(OmniStep)), .exact = true};

	for (char *space = word; space != NULL; word = space + 1)
	{
		OmniStep *step = &score.steps[score.nsteps++];

		if ((space = strchr(word, ' ')) != NULL)
			*space = '\0';
		*step = parse_step(word, &operands);
		score.exact &= is_exact_step(step);
		if (step->kind == OMNI_STEP_COLUMN)
			score.filters |= 1U << step->number;
		if (space == NULL)
			break;
	}
	return score;
}

/* Take a step on a stack of values.  Returns the new top. */
static inline OmniBounds *
take_step(const OmniStep *step, OmniBounds *top, const OmniBounds *distances,
		  const OmniBounds *columns)
{
	if (step->kind != OMNI_STEP_OPERATION)
		*++top = step->kind == OMNI_STEP_VALUE		? step->value
				 : step->kind == OMNI_STEP_DISTANCE ? distances[step->number]
													: columns[step->number];
	else if (step->number > OMNI_LAST_BINARY)
		*top = omni_apply_unary(step->number, *top);
	else
	{
		top--;
		*top = omni_apply_binary(step->number, top[0], top[1]);
	}
	return top;
}

OmniBounds
omni_score_bounds(const OmniScore *score, const OmniBounds *distances, const OmniBounds *columns)
{
	OmniBounds stack[1 + OMNI_MAX_STEPS];
	OmniBounds *top = stack;

	*top = OMNI_NO_VALUE;
	for (int i = 0; i < score->nsteps; i++)
		top = take_step(&score->steps[i], top, distances, columns);
	return *top;
}

static OmniBounds
bounds_between(const OmniScore *score, double near, double far)
{
	OmniBounds distance = near == far ? omni_just(near) : omni_between(near, far);

	return omni_score_bounds(score, &distance, NULL);
}

double
omni_score(const OmniScore *score, double distance)
{
	return omni_lowest(bounds_between(score, distance, distance));
}

static bool
may_pass(OmniBounds bounds, OmniThreshold threshold)
{
	int order;

	if (omni_is_only_null(bounds))
		return false;
	order = float8_cmp_internal(threshold.above ? omni_highest(bounds) : omni_lowest(bounds),
								threshold.value);
	return order == 0 ? threshold.closed : (order > 0) == threshold.above;
}

bool
omni_score_may_pass(const OmniScore *score, OmniThreshold threshold, double distance)
{
	return may_pass(bounds_between(score, distance, distance), threshold);
}

/* What a binary operation does to the trend of one side, if the other side is a constant. */
static OmniTrend
effect_on_trend(OmniOperation operation, OmniBounds varying, OmniBounds constant, bool on_left)
{
	OmniTrend sign = (constant.low > 0) - (constant.low < 0);

	if (constant.specials != 0)
		return OMNI_IRREGULAR;
	if (operation == OMNI_ADD || operation == OMNI_SUBTRACT)
		return operation == OMNI_SUBTRACT && !on_left ? OMNI_FALLING : OMNI_RISING;
	if (operation == OMNI_MULTIPLY || on_left)
		return sign;
	return varying.low > 0 || varying.high < 0 ? -sign : OMNI_IRREGULAR;
}

/* Follow the one distance up the stack, as each operation takes it in. */
OmniTrend
omni_score_trend(const OmniScore *score, double least)
{
	OmniBounds distance = omni_between(least, HUGE_VAL);
	OmniBounds stack[1 + OMNI_MAX_STEPS];
	OmniBounds *top = stack;
	const OmniBounds *varying = NULL;
	OmniTrend trend = score->exact && score->filters == 0 ? OMNI_RISING : OMNI_IRREGULAR;

	for (const OmniStep *step = score->steps;
		 step < score->steps + score->nsteps && trend != OMNI_IRREGULAR; step++)
	{
		if (step->kind == OMNI_STEP_DISTANCE && varying != NULL)
			return OMNI_IRREGULAR;
		if (step->kind == OMNI_STEP_DISTANCE)
			varying = top + 1;
		else if (step->kind == OMNI_STEP_OPERATION && step->number == OMNI_NEGATE && varying == top)
			trend = -trend;
		else if (step->kind == OMNI_STEP_OPERATION && step->number <= OMNI_LAST_BINARY &&
				 varying != NULL && varying >= top - 1)
		{
			bool on_left = varying == top - 1;

			trend *= effect_on_trend(step->number, *varying, on_left ? top[0] : top[-1], on_left);
			varying = top - 1;
		}
		top = take_step(step, top, &distance, NULL);
	}
	return trend;
}

double
omni_score_radius(const OmniScore *score, OmniThreshold threshold, double least)
{
	OmniRank inside = omni_rank(least);
	OmniRank outside = OMNI_RANK_NAN;
	bool is_round = omni_score_is_round(score, threshold, least);

	if (!may_pass(bounds_between(score, least, HUGE_VAL), threshold))
		return NAN;
	while (outside - inside > 1)
	{
		OmniRank middle = inside + (outside - inside) / 2;
		double near = omni_unrank(middle);

		if (may_pass(bounds_between(score, near, is_round ? near : HUGE_VAL), threshold))
			inside = middle;
		else
			outside = middle;
	}
	return omni_unrank(inside);
}

/*
 * An exact score that is compared with a bigint or a numeric is a small whole number.  So it does
 * not matter how a large threshold is rounded, and any fraction may as well be a half.
 */
double
omni_threshold_value(Datum value, Oid type, bool above, bool exact)
{
	OmniBounds bounds = omni_value_bounds(value, false, type);
	Datum whole;

	if (!exact || omni_is_exact_type(type))
		return above ? omni_lowest(bounds) : omni_highest(bounds);
	if (type == INT8OID)
		return (double) DatumGetInt64(value);
	whole = DirectFunctionCall1(numeric_floor, value);
	return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, whole)) +
		   (DatumGetBool(DirectFunctionCall2(numeric_eq, whole, value)) ? 0 : 0.5);
}
