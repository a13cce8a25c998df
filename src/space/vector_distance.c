/*
 * vector_distance.c
 *	  The values of the vector operators.
 *
 * The kernel's sum is the answer unless it is not finite or is near underflow.
 * Only then are the elements checked, and the sum redone on a scaled copy.
 * Scaling is by powers of two, which is exact.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "space/vector.h"
#include "utils/float.h"

/* What underflow takes from a sum above this is lost in its rounding anyway. */
#define MIN_SAFE_SUM 1e-280

/* Two sums of squares within this factor of 1 can be multiplied. */
#define SAFE_SQUARES 1e140

static inline double
element(const void *elements, bool wide, int i)
{
	return wide ? ((const double *) elements)[i] : ((const float *) elements)[i];
}

/* Raise an error at a NaN or an infinity.  Elements are doubles if "wide", else floats. */
void
omni_vector_check_finite(const void *elements, bool wide, int n)
{
	for (int i = 0; i < n; i++)
	{
		double value = element(elements, wide, i);

		if (unlikely(!isfinite(value)))
			ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
							isnan(value) ? errmsg("vector must not contain NaN")
										 : errmsg("vector must not contain infinite values"),
							errdetail("Element %d is %s.", i + 1, float8out_internal(value))));
	}
}

/* The largest absolute value of an element. */
double
omni_vector_magnitude(const double *elements, int n)
{
	double low;
	double high;

	omni_kernel->extent(elements, n, &low, &high);
	return Max(-low, high);
}

/* Bring the largest element to about 1, and return the exponent that was removed. */
static int
rescale(double *elements, int n)
{
	int exponent = 0;

	(void) frexp(omni_vector_magnitude(elements, n), &exponent);
	for (int i = 0; i < n; i++)
		elements[i] = ldexp(elements[i], -exponent);
	return exponent;
}

static double
cosine_from_sums(const double *sums)
{
	double similarity;

	if (sums[1] == 0 || sums[2] == 0)
		return get_float8_nan();
	similarity = sums[0] / sqrt(sums[1] * sums[2]);
	return 1 - Max(-1, Min(similarity, 1));
}

/* For finite operands whose plain sum overflowed or may have underflowed. */
static pg_noinline double
scaled_distance(OmniSum sum, const void *a, bool a_wide, const void *b, bool b_wide, int n)
{
	double *x = palloc(sizeof(double) * 2 * n);
	double *y = x + n;
	double sums[3];
	double result;
	int exponent;

	for (int i = 0; i < n; i++)
	{
		x[i] = element(a, a_wide, i);
		y[i] = element(b, b_wide, i);
		if (sum == OMNI_SUM_L2)
			x[i] -= y[i];
	}
	exponent = rescale(x, n);
	if (sum == OMNI_SUM_L2)
	{
		omni_kernel->exact_sums(OMNI_SUM_DOT, x, true, x, true, n, sums);
		result = ldexp(sqrt(sums[0]), exponent);
	}
	else
	{
		exponent += rescale(y, n);
		omni_kernel->exact_sums(sum, x, true, y, true, n, sums);
		result = sum == OMNI_SUM_DOT ? -ldexp(sums[0], exponent) : cosine_from_sums(sums);
	}
	pfree(x);
	return result;
}

static inline bool
safe_squares(double squares)
{
	return squares > 1 / SAFE_SQUARES && squares < SAFE_SQUARES;
}

/*
 * The operator's value; for OMNI_SUM_DOT, the negative of the inner product.
 * It is infinite only if the true value is too large for a double.
 */
double
omni_vector_distance(OmniSum sum, const void *a, bool a_wide, const void *b, bool b_wide, int n)
{
	double sums[3];

	if (a_wide && !b_wide)
		omni_kernel->exact_sums(sum, b, false, a, true, n, sums);
	else
		omni_kernel->exact_sums(sum, a, a_wide, b, b_wide, n, sums);

	switch (sum)
	{
		case OMNI_SUM_L1:
		case OMNI_SUM_LINF:
			if (isfinite(sums[sum == OMNI_SUM_LINF]))
				return sums[0];
			break;
		case OMNI_SUM_L2:
			/* The square of a difference of floats cannot underflow. */
			if (isfinite(sums[0]) && (sums[0] > MIN_SAFE_SUM || !(a_wide || b_wide)))
				return sqrt(sums[0]);
			break;
		case OMNI_SUM_DOT:
			if (isfinite(sums[0]))
				return -sums[0];
			break;
		case OMNI_SUM_COSINE:
			if (safe_squares(sums[1]) && safe_squares(sums[2]))
				return cosine_from_sums(sums);
			break;
	}

	omni_vector_check_finite(a, a_wide, n);
	omni_vector_check_finite(b, b_wide, n);
	if (sum == OMNI_SUM_L1 || sum == OMNI_SUM_LINF)
		return sums[0];
	return scaled_distance(sum, a, a_wide, b, b_wide, n);
}

/* The L2 norm. */
double
omni_vector_length(const void *elements, bool wide, int n)
{
	static float origin[OMNI_MAX_DIMENSIONS];

	return omni_vector_distance(OMNI_SUM_L2, origin, false, elements, wide, n);
}

/* Make a unit vector.  A zero vector stays as it is. */
void
omni_vector_normalize(double *elements, int n)
{
	double length = omni_vector_length(elements, true, n);
	double inverse;

	if (length == 0)
		return;
	if (!safe_squares(length))
	{
		(void) rescale(elements, n);
		length = omni_vector_length(elements, true, n);
	}
	inverse = 1 / length;
	for (int i = 0; i < n; i++)
		elements[i] *= inverse;
}
