/*
 * score.c
 *	  Scores: arithmetic on a distance, such as 1 - d.
 *
 * Rounding never reverses an order, so a chain of monotone steps is monotone in
 * floating point too, though it may give many distances one score.  A threshold
 * is not turned into a radius by algebra, which would be off by a rounding, but
 * by bisecting the doubles with the very arithmetic that SQL does.
 *
 * An operation on two reals is one on doubles, followed by rounding: a double
 * has more than twice the digits, so rounding twice changes nothing.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/float.h"

#include "opclass/score.h"

#define SIGN_BIT (UINT64CONST(1) << 63)

double
omni_score_operand(Datum value, Oid type)
{
	Datum whole;

	switch (type)
	{
		case FLOAT8OID:
			return DatumGetFloat8(value);
		case FLOAT4OID:
			return DatumGetFloat4(value);
		case INT8OID:
			return (double) DatumGetInt64(value);
		case INT4OID:
			return DatumGetInt32(value);
		case INT2OID:
			return DatumGetInt16(value);
		case NUMERICOID:
			/* Only whole scores are compared with one, so any fraction may as well be a half. */
			whole = DirectFunctionCall1(numeric_floor, value);
			return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, whole)) +
				   (DatumGetBool(DirectFunctionCall2(numeric_eq, whole, value)) ? 0 : 0.5);
		default:
			elog(ERROR, "score has an operand of type %u", type);
	}
}

static double
take_step(char step, double x, double operand)
{
	switch (step)
	{
		case OMNI_STEP_ADD:
			return x + operand;
		case OMNI_STEP_SUBTRACT:
			return x - operand;
		case OMNI_STEP_MULTIPLY:
			return x * operand;
		case OMNI_STEP_DIVIDE:
			return x / operand;
		case OMNI_STEP_SUBTRACT_FROM:
			return operand - x;
		case OMNI_STEP_DIVIDE_INTO:
			return operand / x;
		case OMNI_STEP_NEGATE:
			return -x;
		case OMNI_STEP_ROUND:
			return (float) x;
		default:
			elog(ERROR, "score has an unknown step %d", step);
	}
}

double
omni_score(const OmniScore *score, double distance)
{
	for (int i = 0; i < score->nsteps; i++)
		distance = take_step(score->steps[i], distance, score->operands[i]);
	return distance;
}

bool
omni_score_passes(const OmniScore *score, OmniThreshold threshold, double distance)
{
	int order = float8_cmp_internal(omni_score(score, distance), threshold.value);

	return order == 0 ? threshold.closed : (order > 0) == threshold.above;
}

/* "near" and "far" are the ends of the range of x. */
static OmniTrend
trend_of_step(char step, double operand, double near, double far)
{
	OmniTrend sign = (operand > 0) - (operand < 0);

	if (omni_step_has_operand(step) && !isfinite(operand))
		return OMNI_IRREGULAR;

	switch (step)
	{
		case OMNI_STEP_MULTIPLY:
		case OMNI_STEP_DIVIDE:
			return sign;
		case OMNI_STEP_DIVIDE_INTO:
			return Min(near, far) > 0 || Max(near, far) < 0 ? -sign : OMNI_IRREGULAR;
		case OMNI_STEP_SUBTRACT_FROM:
		case OMNI_STEP_NEGATE:
			return OMNI_FALLING;
		default:
			return OMNI_RISING;
	}
}

OmniTrend
omni_score_trend(const OmniScore *score, double least)
{
	OmniTrend trend = OMNI_RISING;
	double near = least;
	double far = HUGE_VAL;

	for (int i = 0; i < score->nsteps && trend != OMNI_IRREGULAR; i++)
	{
		trend *= trend_of_step(score->steps[i], score->operands[i], near, far);
		near = take_step(score->steps[i], near, score->operands[i]);
		far = take_step(score->steps[i], far, score->operands[i]);
	}
	return trend;
}

/* The doubles from -infinity to infinity, numbered in order. */
static uint64
number_of(double value)
{
	uint64 bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits & SIGN_BIT ? ~bits : bits | SIGN_BIT;
}

static double
value_of(uint64 number)
{
	uint64 bits = number & SIGN_BIT ? number & ~SIGN_BIT : ~number;
	double value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

bool
omni_score_radius(const OmniScore *score, OmniThreshold threshold, double least, double *radius,
				  bool *closed)
{
	uint64 inside = number_of(least);
	uint64 outside = number_of(HUGE_VAL) + 1;

	if (omni_score_trend(score, least) != (threshold.above ? OMNI_FALLING : OMNI_RISING))
		return false;

	*closed = omni_score_passes(score, threshold, least);
	while (*closed && outside - inside > 1)
	{
		uint64 middle = inside + (outside - inside) / 2;

		if (omni_score_passes(score, threshold, value_of(middle)))
			inside = middle;
		else
			outside = middle;
	}
	*radius = value_of(inside);
	return true;
}
