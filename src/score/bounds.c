/*
 * bounds.c
 *	  Interval arithmetic on the values of SQL.
 *
 * Rounding never reverses an order.  So where SQL computes with doubles, doing the same operation
 * on the ends of two intervals gives bounds that hold to the last bit, and nothing has to be
 * rounded outward.  Where it computes otherwise, as with numeric, the score says so by OMNI_ABOUT.
 *
 * Infinities and NaN are kept apart from the finite numbers.  An interval that is merely unbounded,
 * such as that of a row which may be far away, then gives no NaN when it is multiplied by zero.
 */
#include "postgres.h"

#include <float.h>

#include "score/bounds.h"

/*
 * The functions on numeric give at least 16 digits, which some count from the decimal point.  A
 * double becomes a numeric with 15 digits, and a real with 6.
 */
#define ABOUT_RELATIVE 1e-13
#define ABOUT_ABSOLUTE 1e-15
#define ROUGHLY_RELATIVE 1e-5

#define HALF_A_DIGIT 0.500001

#define NOT_FINITE (OMNI_MAY_BE_MINUS_INFINITY | OMNI_MAY_BE_INFINITY | OMNI_MAY_BE_NAN)
#define ANY_NUMBER ((OmniBounds){-HUGE_VAL, HUGE_VAL, 0})

/* The three values that are not finite, the ends of the finite ones, and zero. */
#define MAX_SAMPLES 6

OmniBounds
omni_between(double low, double high)
{
	OmniBounds bounds = OMNI_NO_VALUE;

	if (isnan(high))
	{
		bounds.specials = OMNI_MAY_BE_NAN;
		high = HUGE_VAL;
	}
	if (isnan(low))
		return bounds;
	if (low == -HUGE_VAL)
		bounds.specials |= OMNI_MAY_BE_MINUS_INFINITY;
	if (high == HUGE_VAL)
		bounds.specials |= OMNI_MAY_BE_INFINITY;
	if (low < HUGE_VAL && high > -HUGE_VAL)
		bounds = (OmniBounds){low, high, bounds.specials};
	return bounds;
}

double
omni_lowest(OmniBounds bounds)
{
	if (bounds.specials & OMNI_MAY_BE_MINUS_INFINITY)
		return -HUGE_VAL;
	if (omni_has_numbers(bounds))
		return bounds.low;
	return bounds.specials & OMNI_MAY_BE_INFINITY ? HUGE_VAL : NAN;
}

double
omni_highest(OmniBounds bounds)
{
	if (bounds.specials & OMNI_MAY_BE_NAN)
		return NAN;
	if (bounds.specials & OMNI_MAY_BE_INFINITY)
		return HUGE_VAL;
	return omni_has_numbers(bounds) ? bounds.high : -HUGE_VAL;
}

/* No error changes a sign.  A factor that is never negative must not seem to be. */
static OmniBounds
widen(double low, double high, double relative, double absolute)
{
	double below = isinf(low) ? Min(low, DBL_MAX / 2) : low - fabs(low) * relative - absolute;
	double above = isinf(high) ? Max(high, -DBL_MAX / 2) : high + fabs(high) * relative + absolute;

	return (OmniBounds){signbit(low) ? below : Max(below, 0),
						signbit(high) && above >= 0 ? -0.0 : above};
}

static OmniBounds
absolute_value(double low, double high)
{
	return (OmniBounds){low > 0 ? low : high < 0 ? -high : 0, Max(fabs(low), fabs(high))};
}

/* Of finite numbers, of which there are some. */
static OmniBounds
unary_on_numbers(OmniOperation operation, double low, double high)
{
	switch (operation)
	{
		case OMNI_NEGATE:
			return (OmniBounds){-high, -low};
		case OMNI_ABS:
			return absolute_value(low, high);
		case OMNI_EXP:
			return (OmniBounds){exp(low), exp(high)};
		case OMNI_LN:
			return high >= 0 ? (OmniBounds){log(Max(low, 0)), log(high)} : OMNI_NO_VALUE;
		case OMNI_SQRT:
			return high >= 0 ? (OmniBounds){sqrt(Max(low, 0)), sqrt(high)} : OMNI_NO_VALUE;
		case OMNI_WHOLE:
			return (OmniBounds){floor(low), ceil(high)};
		case OMNI_SINGLE:
			return (OmniBounds){(float) low, (float) high};
		case OMNI_ABOUT:
			return widen(low, high, ABOUT_RELATIVE, ABOUT_ABSOLUTE);
		case OMNI_ROUGHLY:
			return widen(low, high, ROUGHLY_RELATIVE, 0);
		default:
			elog(ERROR, "operation %d is not unary", operation);
	}
}

static OmniBounds
unary_on_minus_infinity(OmniOperation operation)
{
	if (operation == OMNI_NEGATE || operation == OMNI_ABS)
		return omni_just(HUGE_VAL);
	if (operation == OMNI_LN || operation == OMNI_SQRT)
		return OMNI_NO_VALUE;
	return omni_just(operation == OMNI_EXP ? 0 : -HUGE_VAL);
}

OmniBounds
omni_apply_unary(OmniOperation operation, OmniBounds x)
{
	OmniBounds result =
		omni_has_numbers(x) ? unary_on_numbers(operation, x.low, x.high) : OMNI_NO_VALUE;

	if (likely(x.specials == 0))
		return result;
	result.specials = x.specials & (OMNI_MAY_BE_NAN | OMNI_MAY_BE_NULL);
	if (x.specials & OMNI_MAY_BE_INFINITY)
		result.specials |=
			operation == OMNI_NEGATE ? OMNI_MAY_BE_MINUS_INFINITY : OMNI_MAY_BE_INFINITY;
	if (x.specials & OMNI_MAY_BE_MINUS_INFINITY)
		result = omni_either(result, unary_on_minus_infinity(operation));
	return result;
}

static OmniBounds
hull_of_corners(double w, double x, double y, double z)
{
	return (OmniBounds){Min(Min(w, x), Min(y, z)), Max(Max(w, x), Max(y, z))};
}

/* An infinite end stands for a large number, which zero times is zero. */
static inline double
product(double a, double b)
{
	return a == 0 || b == 0 ? 0 : a * b;
}

/* An end at zero stands for a small number of the other end's sign, as zero itself is an error. */
static OmniBounds
quotient(OmniBounds a, OmniBounds b)
{
	double low = b.low == 0 ? 0.0 : b.low;
	double high = b.high == 0 ? -0.0 : b.high;
	double corners[] = {a.low / low, a.low / high, a.high / low, a.high / high};

	if (b.low < 0 && b.high > 0)
		return ANY_NUMBER;

	/* Where zero meets zero, or two large numbers do, the other corners span the result. */
	for (size_t i = 0; i < lengthof(corners); i++)
		if (isnan(corners[i]))
			corners[i] = 0;
	return hull_of_corners(corners[0], corners[1], corners[2], corners[3]);
}

/* A negative base takes only whole exponents, and its power has either sign. */
static OmniBounds
power(OmniBounds base, OmniBounds exponent)
{
	OmniBounds size = absolute_value(base.low, base.high);
	OmniBounds result =
		hull_of_corners(pow(size.low, exponent.low), pow(size.low, exponent.high),
						pow(size.high, exponent.low), pow(size.high, exponent.high));

	if (base.low < 0 && !(exponent.low == exponent.high && fmod(exponent.low, 2) == 0))
		result.low = -result.high;
	return result;
}

/* Ends that are infinite in opposite directions leave a sum unbounded. */
static OmniBounds
sum(double low, double high)
{
	return (OmniBounds){isnan(low) ? -HUGE_VAL : low, isnan(high) ? HUGE_VAL : high};
}

/* Of finite numbers, of which each side has some. */
static OmniBounds
binary_on_numbers(OmniOperation operation, OmniBounds a, OmniBounds b)
{
	switch (operation)
	{
		case OMNI_ADD:
			return sum(a.low + b.low, a.high + b.high);
		case OMNI_SUBTRACT:
			return sum(a.low - b.high, a.high - b.low);
		case OMNI_MULTIPLY:
			return hull_of_corners(product(a.low, b.low), product(a.low, b.high),
								   product(a.high, b.low), product(a.high, b.high));
		case OMNI_DIVIDE:
			return quotient(a, b);
		case OMNI_POWER:
			return power(a, b);
		case OMNI_LEAST:
			return (OmniBounds){Min(a.low, b.low), Min(a.high, b.high)};
		case OMNI_GREATEST:
			return (OmniBounds){Max(a.low, b.low), Max(a.high, b.high)};
		case OMNI_ROUND:
			return widen(a.low, a.high, ABOUT_RELATIVE, HALF_A_DIGIT * pow(10, -b.low));
		default:
			elog(ERROR, "operation %d is not binary", operation);
	}
}

/* Where at least one of the two is not finite. */
static OmniBounds
binary_on_values(OmniOperation operation, double a, double b)
{
	switch (operation)
	{
		case OMNI_ADD:
			return omni_just(a + b);
		case OMNI_SUBTRACT:
			return omni_just(a - b);
		case OMNI_MULTIPLY:
			return omni_just(a * b);
		case OMNI_DIVIDE:
			return omni_just(a / b);
		case OMNI_LEAST:
			return omni_just(fmin(a, b));
		case OMNI_GREATEST:
			return omni_just(isnan(a) || isnan(b) ? NAN : Max(a, b));
		case OMNI_POWER:
			return omni_either(omni_just(pow(a, b)),
							   (OmniBounds){0, 1, a == -HUGE_VAL ? NOT_FINITE : 0});
		default:
			return omni_just(a);
	}
}

/* The values of a set that show all that it can give together with an infinity or NaN. */
static int
take_samples(OmniBounds bounds, double *samples)
{
	int n = 0;

	if (bounds.specials & OMNI_MAY_BE_MINUS_INFINITY)
		samples[n++] = -HUGE_VAL;
	if (bounds.specials & OMNI_MAY_BE_INFINITY)
		samples[n++] = HUGE_VAL;
	if (bounds.specials & OMNI_MAY_BE_NAN)
		samples[n++] = NAN;
	if (!omni_has_numbers(bounds))
		return n;
	samples[n++] = Min(Max(bounds.low, -DBL_MAX), DBL_MAX);
	samples[n++] = Min(Max(bounds.high, -DBL_MAX), DBL_MAX);
	if (bounds.low < 0 && bounds.high > 0)
		samples[n++] = 0;
	return n;
}

static OmniBounds
binary_on_specials(OmniOperation operation, OmniBounds a, OmniBounds b)
{
	OmniBounds result = OMNI_NO_VALUE;
	double left[MAX_SAMPLES];
	double right[MAX_SAMPLES];
	int nleft = take_samples(a, left);
	int nright = take_samples(b, right);

	for (int i = 0; i < nleft; i++)
		for (int j = 0; j < nright; j++)
			if (!isfinite(left[i]) || !isfinite(right[j]))
				result = omni_either(result, binary_on_values(operation, left[i], right[j]));

	/* The samples of an unbounded set are finite, but its numbers may be greater still. */
	if (result.low == -DBL_MAX)
		result.low = -HUGE_VAL;
	if (result.high == DBL_MAX)
		result.high = HUGE_VAL;
	return result;
}

static OmniBounds
without_null(OmniBounds bounds)
{
	bounds.specials &= ~OMNI_MAY_BE_NULL;
	return bounds;
}

OmniBounds
omni_apply_binary(OmniOperation operation, OmniBounds a, OmniBounds b)
{
	OmniBounds result = OMNI_NO_VALUE;

	if (operation == OMNI_EITHER)
		return omni_either(a, b);
	if (operation == OMNI_COALESCE)
		return a.specials & OMNI_MAY_BE_NULL ? omni_either(without_null(a), b) : a;

	if (omni_has_numbers(a) && omni_has_numbers(b))
		result = binary_on_numbers(operation, a, b);
	if (likely((a.specials | b.specials) == 0))
		return result;
	if ((a.specials | b.specials) & NOT_FINITE)
		result = omni_either(result, binary_on_specials(operation, a, b));

	/* LEAST and GREATEST pass over a NULL. */
	if (operation != OMNI_LEAST && operation != OMNI_GREATEST)
		result.specials |= (a.specials | b.specials) & OMNI_MAY_BE_NULL;
	else
	{
		if (a.specials & OMNI_MAY_BE_NULL)
			result = omni_either(result, b);
		if (b.specials & OMNI_MAY_BE_NULL)
			result = omni_either(result, a);
	}
	return result;
}
