/*
 * histogram.c
 *	  The five partition constraints, the optimal ones against exhaustive search.
 *
 * UNIT_SOURCES: src/model/histogram.c
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "model/histogram.h"

#undef printf

#define SMALL 11
#define LARGE 20000
#define MAX_BUCKETS 127

static const char *const names[] = {"equi-width", "equi-depth", "V-Optimal", "curve-fitting",
									"compact-distance"};

static double values[LARGE];
static double frequencies[LARGE];
static int starts[MAX_BUCKETS + 1]; /* ends with the number of values */
static int ntests;
static int nfailed;

void *
palloc(Size size)
{
	return malloc(size);
}

void
pfree(void *pointer)
{
	free(pointer);
}

static void
ok(bool passed, OmniConstraint constraint, const char *what)
{
	printf("%sok %d - %s %s\n", passed ? "" : "not ", ++ntests, names[constraint], what);
	nfailed += !passed;
}

static int
draw(int range)
{
	static uint64 state = 1;

	state = state * UINT64CONST(6364136223846793005) + UINT64CONST(1442695040888963407);
	return (int) ((state >> 33) % range);
}

/* The number of buckets, or 0 if they are not a partition. */
static int
partition(OmniConstraint constraint, int n, int max_buckets)
{
	int count = omni_histogram_partition(constraint, values, frequencies, n, max_buckets, starts);

	if (count < 1 || count > max_buckets || starts[0] != 0)
		return 0;
	starts[count] = n;
	for (int b = 0; b < count; b++)
	{
		if (starts[b] >= starts[b + 1])
			return 0;
	}
	return count;
}

static bool
starts_bucket(int i, int count)
{
	for (int b = 0; b < count; b++)
	{
		if (starts[b] == i)
			return true;
	}
	return false;
}

/* Straight from the definitions. */
static double
bucket_error(OmniConstraint constraint, int start, int end, int n)
{
	int knot = Min(end, n - 1);
	double x = 0;
	double y = 0;
	double xx = 0;
	double xy = 0;
	double error = 0;

	for (int i = start; i < end; i++)
	{
		x += values[i] / (end - start);
		y += frequencies[i] / (end - start);
	}
	for (int i = start; i < end && constraint == OMNI_CURVE_FITTING; i++)
	{
		xx += (values[i] - x) * (values[i] - x);
		xy += (values[i] - x) * (frequencies[i] - y);
	}
	if (constraint == OMNI_COMPACT_DISTANCE)
	{
		x = values[start];
		y = frequencies[start];
		xx = values[knot] - x;
		xy = frequencies[knot] - y;
	}
	for (int i = start; i < end; i++)
	{
		double miss = frequencies[i] - y - (xx > 0 ? xy / xx * (values[i] - x) : 0);

		error += constraint == OMNI_COMPACT_DISTANCE ? fabs(miss) : miss * miss;
	}
	return error;
}

static double
least_error(OmniConstraint constraint, int start, int n, int buckets)
{
	double least = bucket_error(constraint, start, n, n);

	for (int end = start + 1; end < n && buckets > 1; end++)
		least = fmin(least, bucket_error(constraint, start, end, n) +
								least_error(constraint, end, n, buckets - 1));
	return least;
}

static void
draw_distribution(int n, int most_rows)
{
	for (int i = 0; i < n; i++)
	{
		values[i] = (i == 0 ? -7 : values[i - 1]) + 1 + draw(5);
		frequencies[i] = 1 + draw(1 + draw(most_rows));
	}
}

static bool
is_optimal(OmniConstraint constraint)
{
	for (int trial = 0; trial < 1000; trial++)
	{
		int n = 1 + draw(SMALL);
		int max_buckets = 1 + draw(6);
		int count;
		double error = 0;

		draw_distribution(n, 40);
		count = partition(constraint, n, max_buckets);
		for (int b = 0; b < count; b++)
			error += bucket_error(constraint, starts[b], starts[b + 1], n);
		if (count == 0 || error > least_error(constraint, 0, n, max_buckets) + 1e-6)
			return false;
	}
	return true;
}

static bool
halves_a_flat_distribution(OmniConstraint constraint)
{
	for (int i = 0; i < 200; i++)
	{
		values[i] = i;
		frequencies[i] = 1;
	}
	return partition(constraint, 200, 2) == 2 && starts[1] == 100;
}

/* Distinct values, four times as dense before some point as after it, and an outlier. */
static bool
finds_a_change_of_density(OmniConstraint constraint)
{
	int count;

	for (int i = 0; i < LARGE; i++)
	{
		values[i] = i < 13000 ? i : 13000 + 4 * (i - 13000);
		frequencies[i] = 1;
	}
	values[LARGE - 1] = 1e30;
	count = partition(constraint, LARGE, 6);
	for (int b = 0; b < count; b++)
	{
		if (abs(starts[b] - 13000) < 250)
			return true;
	}
	return false;
}

static bool
survives_extremes(OmniConstraint constraint)
{
	static const int sizes[] = {1, 2, 100, 257, LARGE};

	for (size_t s = 0; s < lengthof(sizes); s++)
	{
		int n = sizes[s];

		for (int spread = 0; spread < 3; spread++)
		{
			draw_distribution(n, 1000);
			for (int i = 0; i < n; i++)
				values[i] = spread == 0	  ? (2.0 * i / n - 1) * DBL_MAX
							: spread == 1 ? i * DBL_MIN * DBL_EPSILON
										  : pow(10, 600.0 * i / n - 300);
			if (partition(constraint, n, 1) != 1 || partition(constraint, n, MAX_BUCKETS) == 0)
				return false;
		}
	}
	return true;
}

static bool
heavy_values_start_buckets(void)
{
	for (int trial = 0; trial < 5000; trial++)
	{
		int n = 1 + draw(40);
		int max_buckets = 1 + draw(12);
		double total = 0;
		int count;

		draw_distribution(n, 3);
		for (int i = 0; i < n; i++)
			total += frequencies[i] *= draw(5) == 0 ? 50 : 1;
		count = partition(OMNI_EQUI_DEPTH, n, max_buckets);
		if (count != Min(n, max_buckets))
			return false;
		for (int i = 0; i < n; i++)
		{
			if (frequencies[i] * max_buckets >= total && !starts_bucket(i, count))
				return false;
		}
	}
	return true;
}

/* Squares from 0 to 999 * 999, once each, in ten buckets. */
static bool
is_even(OmniConstraint constraint)
{
	for (int i = 0; i < 1000; i++)
	{
		values[i] = (double) i * i;
		frequencies[i] = 1;
	}
	if (partition(constraint, 1000, 10) != 10)
		return false;
	for (int b = 0; b < 10; b++)
	{
		if (starts[b] != (constraint == OMNI_EQUI_DEPTH ? 100 * b : ceil(999 * sqrt(b / 10.0))))
			return false;
	}
	return true;
}

int
main(void)
{
	for (OmniConstraint c = OMNI_EQUI_WIDTH; c <= OMNI_COMPACT_DISTANCE; c++)
	{
		ok(halves_a_flat_distribution(c), c, "halves a flat distribution");
		ok(survives_extremes(c), c, "partitions extreme values");
		if (c <= OMNI_EQUI_DEPTH)
			ok(is_even(c), c, "makes equal buckets");
		else
		{
			ok(is_optimal(c), c, "is as good as exhaustive search");
			ok(finds_a_change_of_density(c), c, "finds a change of density among many values");
		}
	}
	ok(heavy_values_start_buckets(), OMNI_EQUI_DEPTH, "starts a bucket at each heavy value");
	printf("1..%d\n", ntests);
	return nfailed > 0;
}
