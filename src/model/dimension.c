/*
 * dimension.c
 *	  The intrinsic dimension of a sample.
 *
 * In a set of correlation fractal dimension D, the number of pairs within
 * distance r grows as r^D.  D is the slope of that count on a log-log plot,
 * taken over the closest pairs: at larger radii the set's border flattens it.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/dimension.h"
#include "space/norm.h"

/* The fit runs from the MIN_PAIRS closest pairs to the closest one in CLOSEST_DIVISOR. */
#define MIN_PAIRS 8
#define CLOSEST_DIVISOR 24

/* The counts that are plotted grow by at least this factor. */
#define PLOT_STEP 1.25

/*
 * Measure up to "npairs" different pairs, and keep the distances that have a
 * logarithm.  The sample is in random order, so fixed strides are as good as
 * random pairs.
 */
static int
measure_pairs(const OmniSpace *space, const OmniSample *sample, int npairs, double *distances)
{
	int count = 0;

	for (int stride = 1; stride < sample->count && npairs > 0; stride++)
	{
		for (int i = stride; i < sample->count && npairs > 0; i++, npairs--)
		{
			double d;

			omni_check_interrupts();
			d = space->routine->metric(space, sample->objects[i - stride], sample->objects[i]);
			if (d > 0 && isfinite(d))
				distances[count++] = d;
		}
	}
	return count;
}

/*
 * Weighted least squares: the logarithm of a count has a variance of about
 * 1 / count.  Whole-numbered distances give few points, so the fit goes on to
 * farther pairs until it has three.
 */
static double
fit_slope(const double *distances, int n)
{
	int last = Max(n / CLOSEST_DIVISOR, 8 * MIN_PAIRS);
	double next = Min(MIN_PAIRS, n / 4);
	double weight = 0;
	double mean_x = 0;
	double mean_y = 0;
	double xx = 0;
	double xy = 0;
	int npoints = 0;

	for (int count = 1; count <= n && (count <= last || npoints < 3); count++)
	{
		double x;
		double y;
		double dx;

		if (count < next || (count < n && distances[count] == distances[count - 1]))
			continue;
		x = log(distances[count - 1]);
		y = log(count);
		dx = x - mean_x;
		weight += count;
		mean_x += dx * (count / weight);
		mean_y += (y - mean_y) * (count / weight);
		xx += count * dx * (x - mean_x);
		xy += count * dx * (y - mean_y);
		npoints++;
		next = count * PLOT_STEP;
	}
	return xx > 0 ? xy / xx : 0;
}

double
omni_intrinsic_dimension(const OmniSpace *space, const OmniSample *sample, int npairs)
{
	double *distances = palloc(Max(npairs, 1) * sizeof(double));
	int n = measure_pairs(space, sample, npairs, distances);
	double dimension;

	/* Distances that differ by rounding alone would make a cliff of the plot. */
	for (int i = 0; i < n; i++)
	{
		int exponent;
		double mantissa = frexp(distances[i], &exponent);

		distances[i] = ldexp(floor(ldexp(mantissa, 12) + 0.5), exponent - 12);
	}
	omni_sort_doubles(distances, n);
	dimension = fit_slope(distances, n);
	pfree(distances);
	return dimension;
}
