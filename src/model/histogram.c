/*
 * histogram.c
 *	  Cutting a distribution into buckets under a partition constraint.
 *
 * The constraints are those of the Omni-histograms paper.  Equi-width and
 * equi-depth take one pass.  The other three minimise an error that is a sum
 * over buckets, so one dynamic programme serves them all:
 *
 * V-Optimal		 squared deviations of the frequencies from their mean
 * Curve-fitting	 squared deviations from their least-squares line
 * Compact-distance	 absolute deviations from a continuous piecewise linear
 *					 function, with a knot on the first value of each bucket
 *					 and on the last value of all
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "model/histogram.h"

/* The dynamic programme takes time cubic in its points, so more values than this are pooled. */
#define MAX_POINTS 256

/*
 * Where partitions are equally good, as all are if every frequency is 1, this
 * much of each bucket's squared share of the rows tips the choice towards even
 * buckets.
 */
#define EVENNESS 1e-10

/* A frequency curve.  Its highest point has a height of 1. */
typedef struct Curve
{
	int n;
	double area;
	double x[MAX_POINTS];
	double y[MAX_POINTS];
	int first[MAX_POINTS]; /* the first value that each point stands for */
} Curve;

/* Half of high - low, which cannot overflow. */
static inline double
half_span(double low, double high)
{
	return high / 2 - low / 2;
}

static int
partition_equi_width(const double *values, int n, int max_buckets, int *starts)
{
	double span = Max(half_span(values[0], values[n - 1]), DBL_MIN);
	int count = 0;
	int previous = -1;

	for (int i = 0; i < n; i++)
	{
		int bucket = (int) (half_span(values[0], values[i]) / span * max_buckets);

		bucket = Min(bucket, max_buckets - 1);
		if (bucket != previous)
			starts[count++] = i;
		previous = bucket;
	}
	return count;
}

/*
 * A "heavy" value, one with a bucket's share of the rows, always starts a
 * bucket, and has it to itself while there are buckets to spare.  The light
 * values share the other buckets evenly.
 */
static int
partition_equi_depth(const double *frequencies, int n, int max_buckets, int *starts)
{
	double quota = 0;
	double light_rows = 0; /* in the open bucket and beyond */
	double open_rows = 0;  /* light rows in the open bucket */
	int heavy_ahead = 0;
	int followers_ahead = 0; /* light values that follow a heavy one */
	int count = 0;

	for (int i = 0; i < n; i++)
		quota += frequencies[i];
	quota /= max_buckets;
	for (int i = 0; i < n; i++)
	{
		if (frequencies[i] >= quota)
			heavy_ahead++;
		else
		{
			light_rows += frequencies[i];
			followers_ahead += i > 0 && frequencies[i - 1] >= quota;
		}
	}

	for (int i = 0; i < n && count < max_buckets; i++)
	{
		bool heavy = frequencies[i] >= quota;
		bool follower = !heavy && i > 0 && frequencies[i - 1] >= quota;
		int spare = max_buckets - count - heavy_ahead;
		bool cut;

		if (i == 0 || heavy || n - i <= max_buckets - count)
			cut = true;
		else if (follower)
			cut = spare > 0;
		else
			cut = spare > followers_ahead &&
				  open_rows + frequencies[i] / 2 > light_rows / (spare + 1);

		if (cut)
		{
			starts[count++] = i;
			light_rows -= open_rows;
			open_rows = 0;
		}
		heavy_ahead -= heavy;
		followers_ahead -= follower;
		if (!heavy)
			open_rows += frequencies[i];
	}
	return count;
}

/*
 * Make a point of each occupied bin of this width, or of each value if the width
 * is 0.  False if there are too many.
 */
static bool
pool_values(const double *values, const double *frequencies, int n, double width, Curve *curve)
{
	double previous = 0;

	curve->n = 0;
	for (int i = 0; i < n; i++)
	{
		double bin = width > 0 ? floor(half_span(values[n / 2], values[i]) / width) : values[i];

		bin = Max(Min(bin, DBL_MAX), -DBL_MAX);
		if (i == 0 || bin != previous)
		{
			if (curve->n == MAX_POINTS)
				return false;
			curve->x[curve->n] = bin;
			curve->y[curve->n] = 0;
			curve->first[curve->n++] = i;
		}
		curve->y[curve->n - 1] += frequencies[i];
		previous = bin;
	}
	return true;
}

static void
draw_curve(const double *values, const double *frequencies, int n, Curve *curve)
{
	double width = 0;
	double peak = DBL_MIN;

	/* The tails are left out of the width, or one outlier would leave two bins. */
	if (n > MAX_POINTS)
		width = Max(half_span(values[n / 50], values[n - 1 - n / 50]) / MAX_POINTS, DBL_MIN);
	while (!pool_values(values, frequencies, n, width, curve))
		width *= 1.25;

	for (int i = 0; i < curve->n; i++)
		peak = Max(peak, curve->y[i]);
	curve->area = 0;
	for (int i = 0; i < curve->n; i++)
	{
		curve->y[i] /= peak;
		curve->area += curve->y[i];
	}
}

/*
 * The squared error of the best constant, or line, in each bucket that ends
 * before point "end".  Moments are kept about the running means, since raw
 * sums of squares would cancel.
 */
static void
least_squares_errors(const Curve *curve, int end, bool sloped, double *errors)
{
	double unit = Max(half_span(curve->x[0], curve->x[end - 1]), DBL_MIN);
	double mean_x = 0;
	double mean_y = 0;
	double xx = 0;
	double xy = 0;
	double yy = 0;

	for (int start = end - 1; start >= 0; start--)
	{
		double x = half_span(curve->x[start], curve->x[end - 1]) / unit;
		double dx = x - mean_x;
		double dy = curve->y[start] - mean_y;

		mean_x += dx / (end - start);
		mean_y += dy / (end - start);
		xx += dx * (x - mean_x);
		xy += dx * (curve->y[start] - mean_y);
		yy += dy * (curve->y[start] - mean_y);
		errors[start] = sloped && xx > 0 ? Max(yy - xy * xy / xx, 0) : yy;
	}
}

/* The absolute error of the chord over each bucket that ends before "end". */
static void
chord_errors(const Curve *curve, int end, double *errors)
{
	int knot = Min(end, curve->n - 1);

	for (int start = 0; start < end; start++)
	{
		double slope = (curve->y[knot] - curve->y[start]) /
					   Max(half_span(curve->x[start], curve->x[knot]), DBL_MIN);
		double error = 0;

		for (int i = start + 1; i < knot; i++)
			error += fabs(curve->y[start] + slope * half_span(curve->x[start], curve->x[i]) -
						  curve->y[i]);
		errors[start] = error;
	}
}

/* What it costs to have a bucket from each point up to, but without, "end". */
static void
bucket_costs(OmniConstraint constraint, const Curve *curve, int end, double *costs)
{
	double share = 0;

	if (constraint == OMNI_COMPACT_DISTANCE)
		chord_errors(curve, end, costs);
	else
		least_squares_errors(curve, end, constraint == OMNI_CURVE_FITTING, costs);

	for (int start = end - 1; start >= 0; start--)
	{
		share += curve->y[start] / curve->area;
		costs[start] += EVENNESS * share * share;
	}
}

/* The cheapest way to cut the points before some end into some number of buckets. */
typedef struct Partition
{
	double cost;
	int last_start;
} Partition;

static int
partition_optimally(OmniConstraint constraint, const Curve *curve, int max_buckets, int *starts)
{
	/* best[b][end] has b + 1 buckets. */
	Partition(*best)[MAX_POINTS + 1] = palloc(max_buckets * sizeof(*best));
	double costs[MAX_POINTS];
	int count = 1;

	for (int end = 1; end <= curve->n; end++)
	{
		bucket_costs(constraint, curve, end, costs);
		best[0][end] = (Partition){costs[0], 0};
		for (int b = 1; b < Min(max_buckets, end); b++)
		{
			Partition choice = {DBL_MAX, b};

			for (int start = b; start < end; start++)
			{
				double cost = best[b - 1][start].cost + costs[start];

				if (cost < choice.cost)
					choice = (Partition){cost, start};
			}
			best[b][end] = choice;
		}
	}

	/* One more knot can make a chord worse, so the most buckets need not win. */
	for (int b = 1; b < max_buckets; b++)
	{
		if (best[b][curve->n].cost < best[count - 1][curve->n].cost)
			count = b + 1;
	}
	for (int b = count - 1, end = curve->n; b >= 0; b--)
	{
		end = best[b][end].last_start;
		starts[b] = curve->first[end];
	}
	pfree(best);
	return count;
}

int
omni_histogram_partition(OmniConstraint constraint, const double *values, const double *frequencies,
						 int n, int max_buckets, int *starts)
{
	Curve curve;

	if (n < 1 || max_buckets < 1)
		return 0;
	if (constraint == OMNI_EQUI_WIDTH)
		return partition_equi_width(values, n, max_buckets, starts);
	if (constraint == OMNI_EQUI_DEPTH)
		return partition_equi_depth(frequencies, n, max_buckets, starts);

	draw_curve(values, frequencies, n, &curve);
	return partition_optimally(constraint, &curve, Min(max_buckets, curve.n), starts);
}
