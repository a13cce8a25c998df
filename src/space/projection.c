/*
 * projection.c
 *	  Omni-coordinates for Euclidean spaces: a position in a subspace, and the
 *	  height above it.
 *
 * The subspace is that of the principal axes, or the one that the pivots span,
 * which gives the n-simplex projection of Connor and others.
 *
 * Axes are stored as 16-bit integers and so are not quite orthonormal.  They
 * need not be.  If a matrix B stretches no vector, h(v) = sqrt(|v|^2 - |Bv|^2)
 * is a seminorm, so |h(u) - h(v)| <= h(u - v), and (h, B) shortens every
 * distance.  With a long vector put on a 16-bit grid too, Bv is exact, and the
 * subtraction under the root has next to no error to magnify.
 *
 * Inner product is first turned into distance.  One more coordinate lifts
 * every row onto a sphere around the origin, and the query is stretched to
 * reach that sphere; the nearest row then has the greatest product.
 *
 * Rows that are all of about one length, as most text embeddings are, need no
 * lift.  The sphere just encloses them, and a row inside it is no farther from the
 * stretched query than it would be if lifted.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "space/norm.h"
#include "space/vector.h"

/* The length of an axis or a vector in integers.  A dot product fits 32 bits. */
#define WORD_LENGTH 32000

/* Up to this many dimensions, vectors are projected as they are. */
#define FEW_DIMENSIONS 40

/* Shrinking B by this keeps the height from 0, where its root is ill-conditioned. */
#define SHRINKAGE 1e-6

/* Covers all rounding, as a share of the distance from the centre. */
#define ROUNDING 1e-9

/* Closer to the centre than this, a vector is taken to be there. */
#define MIN_LENGTH 1e-303

/* The sphere's radius over the longest row's length, and how near it a row may come. */
#define SPHERE_MARGIN 1.25
#define SPHERE_FILL 0.9

/* The shortest row over the longest, for lengths to count as equal; and room for longer ones. */
#define EQUAL_LENGTHS 0.97
#define EQUAL_LENGTHS_MARGIN 1.003

#define TRAINING_ROWS 5000
#define BOX_COORDINATES 32

static size_t
projection_size(int n, int naxes)
{
	return offsetof(OmniProjection, centre) + sizeof(double) * n +
		   sizeof(int16) * naxes * OMNI_PADDED_WORDS(n);
}

static inline int16 *
axis_words(const OmniProjection *projection, int n, int axis)
{
	return (int16 *) (projection->centre + n) + (size_t) axis * OMNI_PADDED_WORDS(n);
}

static inline bool
has_lift(const OmniProjection *projection)
{
	return projection->radius > 0 && !projection->header.equal_lengths;
}

/* How many axes fit beside the other coordinates. */
static int
axes_that_fit(int ncoords, int n, bool lifted)
{
	ncoords -= lifted;
	return ncoords >= n ? n : Max(ncoords - 1, 0);
}

static void
trim_projection(const OmniSpace *space, OmniMapping *mapping, int ncoords)
{
	OmniProjection *projection = (OmniProjection *) mapping;
	int n = (int) space->shape;
	bool lifted = has_lift(projection);
	int naxes = Min((int) projection->naxes, axes_that_fit(ncoords, n, lifted));

	projection->naxes = naxes;
	mapping->size = projection_size(n, naxes);
	mapping->ncoords = Min(ncoords, (naxes < n) + lifted + naxes);
	mapping->nbox = Min(mapping->ncoords, BOX_COORDINATES);
}

/*
 * A scale at which the axes stretch no vector.  No eigenvalue of their Gram
 * matrix exceeds its greatest sum of absolute values in a row.
 */
static double
safe_scale(const OmniProjection *projection, int n)
{
	int naxes = (int) projection->naxes;
	int32 dots[OMNI_MAX_COORDINATES];
	double greatest = 1;

	for (int a = 0; a < naxes; a++)
	{
		double total = 0;

		omni_kernel->dot_words(axis_words(projection, n, a), axis_words(projection, n, 0),
							   OMNI_PADDED_WORDS(n), naxes, dots);
		for (int b = 0; b < naxes; b++)
			total += fabs((double) dots[b]);
		greatest = Max(greatest, total);
	}
	return (1 - SHRINKAGE) / sqrt(greatest);
}

static OmniMapping *
make_projection(const OmniSpace *space, const double *centre, const float *axes, int naxes,
				double radius, bool equal_lengths, int ncoords)
{
	int n = (int) space->shape;
	OmniProjection *projection = palloc0(projection_size(n, naxes));

	projection->header.norm = OMNI_NORM_L2;
	projection->header.equal_lengths = equal_lengths;
	projection->naxes = naxes;
	projection->radius = radius;
	memcpy(projection->centre, centre, sizeof(double) * n);
	for (int a = 0; a < naxes; a++)
	{
		for (int i = 0; i < n; i++)
			axis_words(projection, n, a)[i] = (int16) rintf(axes[(size_t) a * n + i] * WORD_LENGTH);
	}
	projection->scale = safe_scale(projection, n);
	trim_projection(space, &projection->header, ncoords);
	return &projection->header;
}

/* The axes that lead from the first pivot to the others. */
static OmniMapping *
span_pivots(const OmniSpace *space, const OmniObject *pivots, int npivots, int ncoords)
{
	int n = (int) space->shape;
	int wanted = Min(axes_that_fit(ncoords, n, false), npivots - 1);
	float *axes = palloc(sizeof(float) * wanted * n);
	double *centre = omni_vector_scratch[0];
	double *point = omni_vector_scratch[1];
	OmniMapping *mapping;
	int naxes = 0;

	omni_vector_point(space, pivots[0], centre);
	for (int p = 1; p < npivots && naxes < wanted; p++)
	{
		omni_vector_point(space, pivots[p], point);
		for (int i = 0; i < n; i++)
			point[i] -= centre[i];
		omni_vector_normalize(point, n);
		for (int i = 0; i < n; i++)
			axes[(size_t) naxes * n + i] = (float) point[i];
		naxes = omni_add_axis(axes, naxes, n);
	}
	mapping = make_projection(space, centre, axes, naxes, 0, false, ncoords);
	pfree(axes);
	return mapping;
}

/* Add the directions in which the sample barely varies, to make a full rotation. */
static int
complete_axes(float *axes, int naxes, int n)
{
	for (int i = 0; i < n && naxes < n; i++)
	{
		float *axis = memset(axes + (size_t) naxes * n, 0, sizeof(float) * n);

		axis[i] = 1;
		naxes = omni_add_axis(axes, naxes, n);
	}
	return naxes;
}

/*
 * The radius of a sphere that just holds the sample, or 0 unless its lengths are
 * about equal.  One row in a hundred may be shorter, which only loosens its bound,
 * and one in a thousand longer, which every query must then measure.
 */
static double
common_length(const OmniSpace *space, const OmniSample *sample)
{
	int count = Min(sample->count, TRAINING_ROWS);
	double *point = omni_vector_scratch[0];
	double *lengths;
	double least;
	double greatest;

	if (count == 0)
		return 0;
	lengths = palloc(sizeof(double) * count);
	for (int i = 0; i < count; i++)
	{
		omni_vector_point(space, sample->objects[i], point);
		lengths[i] = omni_vector_length(point, true, (int) space->shape) +
					 omni_vector_error(space, sample->objects[i]);
	}
	omni_sort_doubles(lengths, count);
	least = lengths[count / 100];
	greatest = lengths[count - 1 - count / 1000];
	pfree(lengths);
	return least > MIN_LENGTH && least >= EQUAL_LENGTHS * greatest ? greatest * EQUAL_LENGTHS_MARGIN
																   : 0;
}

static OmniMapping *
train_projection(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots,
				 int npivots, int ncoords)
{
	int n = (int) space->shape;
	bool product = omni_vector_class(space)->sum == OMNI_SUM_DOT;
	double length = product ? common_length(space, sample) : 0;
	bool lifted = product && length == 0;
	int wanted = axes_that_fit(ncoords, n, lifted);
	OmniMapping *mapping;
	OmniCloud *cloud;
	float *axes;
	int naxes;

	if (ncoords < 1)
		return NULL;
	if (pivots != NULL && npivots > 0 && !product)
		return span_pivots(space, pivots, npivots, ncoords);
	cloud = omni_cloud_create(space, sample, TRAINING_ROWS, !lifted);
	if (cloud == NULL)
		return NULL;

	axes = palloc(sizeof(float) * wanted * n);
	naxes = omni_principal_axes(cloud, sample->count, wanted, axes);
	if (wanted == n && n <= FEW_DIMENSIONS)
		naxes = complete_axes(axes, naxes, n);
	mapping = make_projection(space, cloud->centre, axes, naxes,
							  lifted ? SPHERE_MARGIN * cloud->radius : length, length > 0, ncoords);
	pfree(axes);
	omni_cloud_free(cloud);
	return mapping;
}

/*
 * Multiply a vector by the integer axes, in units that give it a length of
 * about WORD_LENGTH.  Returns its squared length in those units, and sets
 * "moved" to how far it was rounded.
 */
static double
apply_axes(const OmniProjection *projection, int n, double *vector, double inverse_unit,
		   double *products, double *moved)
{
	static int16 words[OMNI_PADDED_WORDS(OMNI_MAX_DIMENSIONS)];
	int naxes = (int) projection->naxes;
	int32 dots[OMNI_MAX_COORDINATES];
	double errors[OMNI_NORMS];
	int32 squares;

	if (n <= FEW_DIMENSIONS)
	{
		for (int i = 0; i < n; i++)
			vector[i] *= inverse_unit;
		for (int a = 0; a < naxes; a++)
		{
			const int16 *axis = axis_words(projection, n, a);
			double total = 0;

			for (int i = 0; i < n; i++)
				total += axis[i] * vector[i];
			products[a] = total;
		}
		*moved = 0;
		return (double) WORD_LENGTH * WORD_LENGTH;
	}

	omni_kernel->quantize(vector, n, 0, inverse_unit, words, errors);
	memset(words + n, 0, sizeof(int16) * (OMNI_PADDED_WORDS(n) - n));
	omni_kernel->dot_words(words, words, OMNI_PADDED_WORDS(n), 1, &squares);
	omni_kernel->dot_words(words, axis_words(projection, n, 0), OMNI_PADDED_WORDS(n), naxes, dots);
	for (int a = 0; a < naxes; a++)
		products[a] = dots[a];
	*moved = errors[OMNI_NORM_L2];
	return squares;
}

/*
 * Compute the coordinates of a vector from the centre, and return their slack.
 * The vector is overwritten.
 */
static double
project(const OmniProjection *projection, int n, double *vector, double length, double lift,
		double *coords)
{
	int naxes = (int) projection->naxes;
	double all[OMNI_MAX_COORDINATES + 2];
	double *positions = all + (naxes < n) + has_lift(projection);
	bool negligible = length < MIN_LENGTH;
	double unit = negligible ? 0 : length / WORD_LENGTH;
	double moved;
	double squares =
		apply_axes(projection, n, vector, negligible ? 0 : WORD_LENGTH / length, positions, &moved);

	for (int a = 0; a < naxes; a++)
	{
		positions[a] *= projection->scale;
		squares -= positions[a] * positions[a];
		positions[a] *= unit;
	}
	if (naxes < n)
		all[0] = unit * sqrt(Max(squares, 0));
	if (has_lift(projection))
		positions[-1] = lift;
	memcpy(coords, all, sizeof(double) * projection->header.ncoords);

	return negligible ? length : unit * moved + ROUNDING * length;
}

/* A mapping may come from a damaged page. */
static const OmniProjection *
get_projection(const OmniSpace *space, const OmniMapping *mapping, int n)
{
	const OmniProjection *projection = (const OmniProjection *) mapping;

	omni_check_object(space, (OmniObject){(const char *) mapping, mapping->size},
					  mapping->size >= sizeof(OmniProjection) &&
						  projection->naxes <= OMNI_MAX_COORDINATES &&
						  mapping->size == projection_size(n, (int) projection->naxes) &&
						  mapping->ncoords <= projection->naxes + 2);
	return projection;
}

/* Adds to *slack, and overwrites the point. */
static void
map_point(const OmniProjection *projection, int n, double *point, double *coords, double *slack)
{
	for (int i = 0; i < n; i++)
		point[i] -= projection->centre[i];
	*slack += project(projection, n, point, omni_vector_length(point, true, n), 0, coords);
}

static bool
map_object(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, double *coords,
		   double *slack)
{
	int n = (int) space->shape;

	omni_vector_point(space, object, omni_vector_scratch[0]);
	*slack = omni_vector_error(space, object);
	map_point(get_projection(space, mapping, n), n, omni_vector_scratch[0], coords, slack);
	return true;
}

static bool
map_query(OmniQuery *base, const OmniMapping *mapping, double *coords, double *slack)
{
	const OmniVectorQuery *query = (const OmniVectorQuery *) base;
	int n = (int) base->shape;

	if (!base->placed)
		return false;
	memcpy(omni_vector_scratch[0], query->point, sizeof(double) * n);
	*slack = omni_vector_point_error(query->class, n);
	map_point(get_projection(base->space, mapping, n), n, omni_vector_scratch[0], coords, slack);
	return true;
}

static bool
has_height(const OmniSpace *space, const OmniMapping *mapping)
{
	return ((const OmniProjection *) mapping)->naxes < space->shape;
}

const OmniMappingRoutine omni_projection_mapping = {
	.name = "projection",
	.train = train_projection,
	.uses_pivots = true,
	.trim = trim_projection,
	.map = map_object,
	.map_query = map_query,
	.has_height = has_height,
};

/* The radius of the sphere onto which omni_lifted_mapping puts rows, in the vectors' units. */
double
omni_lifted_radius(const OmniMapping *mapping)
{
	return ((const OmniProjection *) mapping)->radius;
}

static bool
lift_object(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, double *coords,
			double *slack)
{
	int n = (int) space->shape;
	const OmniProjection *projection = get_projection(space, mapping, n);
	double radius = projection->radius;
	double *point = omni_vector_scratch[0];
	double error = omni_vector_error(space, object);
	double length;
	double fill;
	double lift;

	omni_vector_point(space, object, point);
	length = omni_vector_length(point, true, n);
	fill = (length + error) / radius;
	if (mapping->equal_lengths)
	{
		*slack = error;
		map_point(projection, n, point, coords, slack);
		return fill <= 1 - ROUNDING;
	}
	if (!(fill <= SPHERE_FILL))
		return false;

	/* The sphere's slope magnifies the sketch's error, the more the nearer its rim. */
	lift = radius * sqrt(1 - (length / radius) * (length / radius));
	*slack = project(projection, n, point, length, lift, coords) + error / sqrt(1 - fill * fill) +
			 ROUNDING * radius;
	return true;
}

static bool
lift_query(OmniQuery *base, const OmniMapping *mapping, double *coords, double *slack)
{
	const OmniVectorQuery *query = (const OmniVectorQuery *) base;
	int n = (int) base->shape;
	const OmniProjection *projection = get_projection(base->space, mapping, n);
	double radius = projection->radius;
	double lengths = query->length * radius;
	double *point = omni_vector_scratch[0];

	if (!base->placed || Min(Min(query->length, radius), lengths) < MIN_LENGTH ||
		lengths >= query->ceiling)
		return false;

	memcpy(point, query->point, sizeof(double) * n);
	omni_vector_normalize(point, n);
	if (mapping->equal_lengths)
	{
		for (int i = 0; i < n; i++)
			point[i] *= radius;
		*slack = ROUNDING * radius;
		map_point(projection, n, point, coords, slack);
		return true;
	}
	*slack = radius * project(projection, n, point, 1, 0, coords);
	for (int c = 0; c < mapping->ncoords; c++)
		coords[c] *= radius;
	return true;
}

const OmniMappingRoutine omni_lifted_mapping = {
	.name = "lifted projection",
	.train = train_projection,
	.trim = trim_projection,
	.map = lift_object,
	.map_query = lift_query,
	.has_height = has_height,
};
