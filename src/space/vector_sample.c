/*
 * vector_sample.c
 *	  The shape of a sample of vectors: its centre and its principal axes.
 *
 * Nothing here affects an answer, only how well rows are pruned.  So single
 * precision will do, and a few rounds of subspace iteration.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "interrupts.h"
#include "space/norm.h"
#include "space/vector.h"

/* The most elements in a cloud: 16 MB. */
#define MAX_CLOUD_ELEMENTS (4 * 1024 * 1024)

/* The first guess at the centre is the median of this many points. */
#define MEDIAN_POINTS 9

/* An outlier is this many times as far from the centre as nine points in ten. */
#define OUTLIER_FACTOR 4

/* Multiplications to spend for each object of the sample, within these rounds. */
#define WORK_PER_OBJECT 4e5
#define MIN_ROUNDS 2
#define MAX_ROUNDS 6
#define MAX_MATRIX_ROUNDS 12

/* Rows that are multiplied together, so that they stay in cache. */
#define CHUNK_ROWS 16

/* A direction is new if this share of it is left once the others are taken out. */
#define NEW_DIRECTION 1e-5

/* Pivots need only a rough idea of the axes. */
#define PIVOT_CLOUD_ROWS 2000

/* A centre that one far point cannot drag away, as it would the mean. */
static void
guess_centre(const OmniSpace *space, const OmniSample *sample, OmniCloud *cloud)
{
	int count = Min(sample->count, MEDIAN_POINTS);
	size_t n = cloud->n;
	double *points = palloc(sizeof(double) * count * n);

	for (int r = 0; r < count; r++)
		omni_vector_point(space, sample->objects[r], points + r * n);
	for (size_t i = 0; i < n; i++)
	{
		double column[MEDIAN_POINTS];

		for (int r = 0; r < count; r++)
			column[r] = points[r * n + i];
		omni_sort_doubles(column, count);
		cloud->centre[i] = column[count / 2];
	}
	pfree(points);
}

/* The greatest length that is not an outlier's. */
static double
inlier_radius(const double *lengths, int count)
{
	double *sorted = memcpy(palloc(sizeof(double) * count), lengths, sizeof(double) * count);
	int last = (count - 1) * 9 / 10;
	double fence;
	double radius;

	omni_sort_doubles(sorted, count);
	while (last < count - 1 && sorted[last] == 0)
		last++;
	fence = OUTLIER_FACTOR * sorted[last];
	while (last < count - 1 && sorted[last + 1] <= fence)
		last++;
	radius = sorted[last];
	pfree(sorted);
	return radius;
}

static void
move_centre_to_mean(OmniCloud *cloud)
{
	int n = cloud->n;
	float *mean = palloc0(sizeof(float) * n);
	float share = 1.0F / (float) cloud->count;
	float minus_one = -1;

	for (size_t r = 0; r < cloud->count; r++)
		omni_kernel->add_rows(&share, cloud->rows + r * n, n, 1, mean);
	for (size_t r = 0; r < cloud->count; r++)
		omni_kernel->add_rows(&minus_one, mean, n, 1, cloud->rows + r * n);
	for (int i = 0; i < n; i++)
		cloud->centre[i] += cloud->radius * mean[i];
	pfree(mean);
}

/*
 * A palloc'd cloud of the sample's first points, at most "max_rows".  The centre
 * is the origin unless "centred".  NULL if all points are at the centre.
 */
OmniCloud *
omni_cloud_create(const OmniSpace *space, const OmniSample *sample, int max_rows, bool centred)
{
	int n = (int) space->shape;
	double *point = omni_vector_scratch[0];
	OmniCloud *cloud;
	double *lengths;

	if (sample->count == 0)
		return NULL;
	cloud = palloc(sizeof(OmniCloud));
	cloud->n = n;
	cloud->count = Min(Min(sample->count, max_rows), MAX_CLOUD_ELEMENTS / n);
	cloud->centre = palloc0(sizeof(double) * n);
	cloud->rows = palloc(sizeof(float) * cloud->count * n);
	if (centred)
		guess_centre(space, sample, cloud);

	lengths = palloc(sizeof(double) * cloud->count);
	for (int r = 0; r < cloud->count; r++)
	{
		omni_vector_point(space, sample->objects[r], point);
		lengths[r] = omni_vector_distance(OMNI_SUM_L2, point, true, cloud->centre, true, n);
	}
	cloud->radius = inlier_radius(lengths, cloud->count);
	if (cloud->radius < DBL_MIN)
	{
		pfree(lengths);
		omni_cloud_free(cloud);
		return NULL;
	}

	for (size_t r = 0; r < cloud->count; r++)
	{
		double inverse = 1 / Max(lengths[r], cloud->radius);

		omni_vector_point(space, sample->objects[r], point);
		for (int i = 0; i < n; i++)
			cloud->rows[r * n + i] = (float) ((point[i] - cloud->centre[i]) * inverse);
	}
	pfree(lengths);
	if (centred)
		move_centre_to_mean(cloud);
	return cloud;
}

void
omni_cloud_free(OmniCloud *cloud)
{
	pfree(cloud->centre);
	pfree(cloud->rows);
	pfree(cloud);
}

/* Make a unit vector, unless it is too short, and return the length it had. */
static double
normalize_floats(float *vector, int n)
{
	double length = omni_vector_length(vector, false, n);
	double inverse = length > 0 ? 1 / length : 0;

	for (int i = 0; i < n; i++)
		vector[i] = (float) (vector[i] * inverse);
	return length;
}

/*
 * The first "naxes" rows are orthonormal.  Make the next one so too, if it
 * points in a new direction, and return the number of axes.
 */
int
omni_add_axis(float *axes, int naxes, int n)
{
	float *axis = axes + (size_t) naxes * n;
	float overlaps[OMNI_MAX_COORDINATES];

	if (normalize_floats(axis, n) == 0)
		return naxes;

	/* A second pass removes what cancellation left over from the first. */
	for (int pass = 0; pass < 2; pass++)
	{
		double left;

		omni_kernel->float_sums(OMNI_SUM_DOT, axis, axes, n, naxes, overlaps);
		for (int a = 0; a < naxes; a++)
			overlaps[a] = -overlaps[a];
		omni_kernel->add_rows(overlaps, axes, n, naxes, axis);
		left = normalize_floats(axis, n);
		if (left < NEW_DIRECTION)
			return naxes;
		if (left > 0.1)
			break;
	}
	return naxes + 1;
}

/* Orthonormalize "count" candidates in order, until there are "wanted" axes. */
static int
choose_axes(const float *candidates, int count, int n, int wanted, float *axes)
{
	int naxes = 0;

	for (size_t c = 0; c < count && naxes < wanted; c++)
	{
		omni_check_interrupts();
		memcpy(axes + (size_t) naxes * n, candidates + c * n, sizeof(float) * n);
		naxes = omni_add_axis(axes, naxes, n);
	}
	return naxes;
}

/*
 * Multiply each axis by the cloud's covariance matrix, without forming that.  If "axes" is NULL
 * they are those of the coordinates, and the products are the matrix itself.
 */
static void
apply_cloud(const OmniCloud *cloud, const float *axes, int naxes, float *products)
{
	int n = cloud->n;

	memset(products, 0, sizeof(float) * naxes * n);
	for (int first = 0; first < cloud->count; first += CHUNK_ROWS)
	{
		const float *rows = cloud->rows + (size_t) first * n;
		int count = Min(CHUNK_ROWS, cloud->count - first);
		float positions[CHUNK_ROWS];

		omni_check_interrupts();
		for (size_t a = 0; a < naxes; a++)
		{
			if (axes != NULL)
				omni_kernel->float_sums(OMNI_SUM_DOT, axes + a * n, rows, n, count, positions);
			for (size_t r = 0; axes == NULL && r < count; r++)
				positions[r] = rows[r * n + a];
			omni_kernel->add_rows(positions, rows, n, count, products + a * n);
		}
	}
}

/* The same with a matrix that has been formed. */
static void
apply_matrix(const float *covariance, int n, const float *axes, int naxes, float *products)
{
	for (size_t first = 0; first < n; first += CHUNK_ROWS)
	{
		omni_check_interrupts();
		for (size_t a = 0; a < naxes; a++)
			omni_kernel->float_sums(OMNI_SUM_DOT, axes + a * n, covariance + first * n, n,
									(int) Min(CHUNK_ROWS, n - first), products + a * n + first);
	}
}

/*
 * Find up to "wanted" orthonormal axes, roughly in order of variance, and
 * return how many.  The rows are in random order, so the first ones make a
 * random start that already leans the right way.
 *
 * The variance of embeddings falls so slowly that their axes take many rounds.  If many are wanted,
 * the same work allows more rounds once the covariance matrix has been formed.
 */
int
omni_principal_axes(const OmniCloud *cloud, int sample_count, int wanted, float *axes)
{
	double n = cloud->n;
	int naxes = choose_axes(cloud->rows, cloud->count, cloud->n, wanted, axes);
	double cloud_round = 2 * n * cloud->count * Max(naxes, 1);
	double rounds =
		Max(Min(rint(WORK_PER_OBJECT * sample_count / cloud_round), MAX_ROUNDS), MIN_ROUNDS);
	double matrix_rounds =
		(rounds * cloud_round - n * n * cloud->count) / (n * Max(naxes, 1) * (n + naxes));
	float *products = palloc(sizeof(float) * naxes * cloud->n);
	float *covariance = NULL;

	if (matrix_rounds > rounds && n * n <= MAX_CLOUD_ELEMENTS)
	{
		covariance = palloc(sizeof(float) * cloud->n * cloud->n);
		apply_cloud(cloud, NULL, cloud->n, covariance);
		rounds = Min(floor(matrix_rounds), MAX_MATRIX_ROUNDS);
	}
	for (int round = 0; round < rounds; round++)
	{
		if (covariance != NULL)
			apply_matrix(covariance, cloud->n, axes, naxes, products);
		else
			apply_cloud(cloud, axes, naxes, products);
		naxes = choose_axes(products, naxes, cloud->n, naxes, axes);
	}
	if (covariance != NULL)
		pfree(covariance);
	pfree(products);
	return naxes;
}

/*
 * principal_pivots(), with palloc'd objects.  Each lies well outside the sample,
 * from where the distance to a row is nearly its position on the axis.
 */
int
omni_vector_principal_pivots(const OmniSpace *space, const OmniSample *sample, int wanted,
							 OmniObject *pivots)
{
	double limit = omni_vector_class(space)->wide ? OMNI_SKETCH_MAX_ELEMENT : FLT_MAX;
	OmniCloud *cloud = omni_cloud_create(space, sample, PIVOT_CLOUD_ROWS, true);
	double *elements = omni_vector_scratch[0];
	int n = (int) space->shape;
	int count = 0;
	float *axes;
	int naxes;

	if (cloud == NULL)
		return 0;
	wanted = Min(Min(wanted, n), OMNI_MAX_COORDINATES);
	axes = palloc(sizeof(float) * wanted * n);
	naxes = omni_principal_axes(cloud, sample->count, wanted, axes);

	for (size_t a = 0; a < naxes; a++)
	{
		StringInfoData object;

		for (int i = 0; i < n; i++)
			elements[i] = cloud->centre[i] + 2 * cloud->radius * axes[a * n + i];
		if (omni_vector_magnitude(elements, n) > limit)
			continue;

		initStringInfo(&object);
		omni_vector_append(space, elements, n, &object);
		pivots[count].data = object.data;
		pivots[count].size = object.len;
		if (omni_vector_place(space, pivots[count]) == OMNI_PLACED)
			count++;
	}
	pfree(axes);
	omni_cloud_free(cloud);
	return count;
}
