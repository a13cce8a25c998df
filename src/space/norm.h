/*
 * norm.h
 *	  Arithmetic on coordinates and slacks.
 */
#ifndef OMNI_NORM_H
#define OMNI_NORM_H

#include <float.h>
#include <math.h>

#include "kernel/kernel.h"

static inline double
omni_norm(OmniNorm norm, const double *differences, int n)
{
	double total = 0;

	if (norm == OMNI_NORM_L2)
	{
		for (int i = 0; i < n; i++)
			total += differences[i] * differences[i];
		return sqrt(total);
	}
	for (int i = 0; i < n; i++)
		total =
			norm == OMNI_NORM_L1 ? total + fabs(differences[i]) : Max(total, fabs(differences[i]));
	return total;
}

/* A float above a non-negative value, by more than the rounding of any sum that led to it. */
static inline float
omni_float_above(double value)
{
	if (value == 0)
		return 0;
	return value < FLT_MAX / 2 ? (float) (value * (1 + 1e-6) + FLT_MIN) : HUGE_VALF;
}

/* For qsort(), of values that are not NaN. */
static inline int
omni_compare_doubles(const void *left, const void *right)
{
	double a = *(const double *) left;
	double b = *(const double *) right;

	return (a > b) - (a < b);
}

/* The same for uint32 values, such as block numbers. */
static inline int
omni_compare_uint32(const void *left, const void *right)
{
	uint32 a = *(const uint32 *) left;
	uint32 b = *(const uint32 *) right;

	return (a > b) - (a < b);
}

extern void omni_sort_doubles(double *data, size_t n);

#endif
