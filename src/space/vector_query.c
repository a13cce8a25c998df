/*
 * vector_query.c
 *	  Bounds on what a vector operator returns for a query and a row.
 *
 * Sketches and coordinates speak of the true metric.  This file turns that
 * into statements about the operator, by allowing for its rounding: a few
 * units in the last place for ours, and for pgvector's whatever a sum in
 * single precision can come to in any order.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "space/vector.h"
#include "utils/float.h"

/* Single precision is trusted for sums of squares between these. */
#define MIN_FLOAT_SUM 1e-29
#define GREATEST_FLOAT_SUM 1e37

/* At least what underflow can take from, or add to, one product of floats. */
#define FLOAT_UNDERFLOW 0x1p-149

/*
 * For cosine, the error is absolute.  For inner product it is relative to the
 * product of the two lengths, and so is the ceiling.
 */
static void
set_operator_error(OmniVectorQuery *query, int n)
{
	OmniSum sum = query->class->sum;

	query->relative_error = (n / 8.0 + 16) * DBL_EPSILON;
	query->absolute_error = DBL_MIN;
	query->ceiling = 1e300;
	if (query->class->single)
	{
		/* Half an epsilon for each rounding, and a little for their products. */
		query->relative_error = (n + 4) * 0.51 * FLT_EPSILON;
		query->absolute_error = n * FLOAT_UNDERFLOW;
		query->ceiling = FLT_MAX / 2;
		if (sum == OMNI_SUM_L2)
		{
			query->relative_error /= 2;
			query->absolute_error = sqrt(query->absolute_error);
			query->ceiling = sqrt(query->ceiling);
		}
	}
	else if (sum != OMNI_SUM_DOT)
		query->ceiling = DBL_MAX / 2;

	if (sum == OMNI_SUM_COSINE)
		query->absolute_error = 2 * query->relative_error;
}

static void
prepare_floats(OmniVectorQuery *query, int n)
{
	OmniNorm norm = omni_vector_norm(query->class);

	if (query->class->sum != OMNI_SUM_COSINE && query->length > sqrt(GREATEST_FLOAT_SUM))
		return;
	query->floats = palloc(sizeof(float) * n);
	for (int i = 0; i < n; i++)
		query->floats[i] = (float) query->point[i];
	query->float_error =
		omni_vector_distance((OmniSum) norm, query->floats, false, query->point, true, n);
}

static void
prepare_sketch(OmniVectorQuery *query, int n)
{
	OmniSum sum = query->class->sum;

	query->sketch.sum = sum == OMNI_SUM_COSINE ? OMNI_SUM_L2 : sum;
	query->sketch.n = n;
	query->sketch.point = query->point;
	query->sketch.slack = 2 * omni_vector_point_error(query->class, n) +
						  (sum == OMNI_SUM_DOT ? query->absolute_error : DBL_MIN);
	query->sketch.product_error = query->relative_error;
	query->sketch.product_ceiling = query->ceiling;
	omni_sketch_prepare(&query->sketch);
}

/* The least that the operator returns for points that are "metric" apart. */
static inline double
least_distance(const OmniVectorQuery *query, double metric)
{
	double distance;

	if (!(metric > 0))
		return 0;
	if (query->class->sum == OMNI_SUM_COSINE)
		distance = metric * metric / 2;
	else
		distance = Min(metric, DBL_MAX) * (1 - query->relative_error);
	distance -= query->absolute_error;
	return Max(distance, 0);
}

static inline double
greatest_distance(const OmniVectorQuery *query, double metric)
{
	if (query->class->sum == OMNI_SUM_COSINE)
		return metric * metric / 2 + query->absolute_error;
	if (metric > query->ceiling)
		return get_float8_infinity();
	return metric * (1 + query->relative_error) + query->absolute_error;
}

/* The inverse of least_distance(). */
static double
greatest_metric(const OmniVectorQuery *query, double distance)
{
	distance = Max(distance, 0) + query->absolute_error;
	if (query->class->sum == OMNI_SUM_COSINE)
		return sqrt(2 * distance) * (1 + 4 * DBL_EPSILON);
	return distance * (1 + 2 * query->relative_error);
}

/* What a float kernel's sum is compared with; see screen_floats(). */
static double
float_limit(const OmniVectorQuery *query)
{
	double rounding = (query->base.shape + 4.0) * FLT_EPSILON;
	double limit;

	if (query->class->sum == OMNI_SUM_DOT)
		return query->reach + query->absolute_error + query->base.shape * FLOAT_UNDERFLOW;
	if (query->class->sum == OMNI_SUM_COSINE)
	{
		limit = 1 - query->reach * query->reach / 2 - query->float_error - 2 * rounding;
		return limit * fabs(limit);
	}

	limit = (query->reach + query->float_error) * (1 + rounding);
	if (query->class->sum == OMNI_SUM_L2)
		limit = limit * limit + query->base.shape * FLOAT_UNDERFLOW;
	return limit < GREATEST_FLOAT_SUM ? limit : get_float8_infinity();
}

static pg_noinline void
set_cutoff(OmniVectorQuery *query, double cutoff)
{
	query->cutoff = cutoff;
	query->beyond = nextafter(cutoff, get_float8_infinity());
	query->reach = query->class->sum == OMNI_SUM_DOT ? cutoff : greatest_metric(query, cutoff);
	query->float_limit = float_limit(query);
}

static inline void
use_cutoff(OmniVectorQuery *query, double cutoff)
{
	if (unlikely(cutoff != query->cutoff))
	{
		if (isnan(cutoff))
			cutoff = get_float8_infinity();
		if (cutoff != query->cutoff)
			set_cutoff(query, cutoff);
	}
}

static OmniQuery *
prepare_elements(const OmniSpace *space, const double *elements, int n)
{
	const OmniVectorClass *class = omni_vector_class(space);
	OmniVectorQuery *query = palloc0(sizeof(OmniVectorQuery));
	size_t size = sizeof(double) * n;

	query->class = class;
	query->elements = memcpy(palloc(size), elements, size);
	query->point = query->elements;
	query->length = omni_vector_length(query->elements, true, n);
	if (class->sum == OMNI_SUM_COSINE)
	{
		query->point = memcpy(palloc(size), query->elements, size);
		omni_vector_normalize(query->point, n);
	}

	query->base.space = space;
	query->base.shape = n;
	query->base.object.data = (const char *) query->elements;
	query->base.object.size = size;
	query->base.placed = omni_vector_is_boundable(class, query->elements, true, n) &&
						 (query->length > 0 || class->sum < OMNI_SUM_DOT);

	set_operator_error(query, n);
	if (query->base.placed && omni_vector_may_be_sketched(class, n))
		prepare_sketch(query, n);
	if (query->base.placed && !class->wide && (query->sketch.n == 0 || !space->sketches))
		prepare_floats(query, n);
	set_cutoff(query, get_float8_infinity());
	return &query->base;
}

OmniQuery *
omni_vector_prepare(const OmniSpace *space, Datum value, Oid type)
{
	int n = omni_vector_class(space)->read(value, omni_vector_scratch[0]);

	return prepare_elements(space, omni_vector_scratch[0], n);
}

OmniQuery *
omni_vector_prepare_object(const OmniSpace *space, OmniObject object)
{
	omni_vector_point(space, object, omni_vector_scratch[0]);
	return prepare_elements(space, omni_vector_scratch[0], (int) space->shape);
}

/*
 * With unit vectors x and q, a cosine distance is 1 - <x, q>.  So if m is the weighted sum of the
 * q, that of the distances is the sum of the weights less |m| (1 - d), where d is the distance to
 * m.  Each of these is off by at most the operator's error, and m by far less.
 */
OmniQuery *
omni_combine_cosines(OmniQuery *const *queries, const double *weights, int n,
					 OmniCombination *combination)
{
	int width = (int) queries[0]->shape;
	double *sum = palloc0(width * sizeof(double));
	double total = 0;
	double size = 0;
	double length;

	for (int i = 0; i < n; i++)
	{
		if (!queries[i]->placed || queries[i]->shape != queries[0]->shape)
			return NULL;
		for (int c = 0; c < width; c++)
			sum[c] += weights[i] * ((const OmniVectorQuery *) queries[i])->point[c];
		total += weights[i];
		size += fabs(weights[i]);
	}
	if (!(size < GREATEST_FLOAT_SUM) || (length = omni_vector_length(sum, true, width)) == 0)
		return NULL;

	*combination = (OmniCombination){
		.scale = length,
		.offset = total - length,
		.error = 4 * size * ((const OmniVectorQuery *) queries[0])->absolute_error,
		.greatest = 2};
	omni_vector_normalize(sum, width);
	return prepare_elements(queries[0]->space, sum, width);
}

/*
 * Of some rows of floats, a mask that includes those within the cutoff.  Both
 * sides of each test are squared, keeping their signs, to spare a root.
 */
static pg_attribute_always_inline uint32
screen_floats(const OmniVectorQuery *query, const char *rows, int count)
{
	OmniSum sum = query->class->sum;
	int n = (int) query->base.shape;
	double limit = query->float_limit;
	float sums[2 * OMNI_TILE_ROWS];
	uint32 mask = 0;
	double error;

	omni_kernel->float_sums(sum == OMNI_SUM_DOT ? OMNI_SUM_COSINE : sum, query->floats,
							(const float *) rows, n, count, sums);
	if (sum < OMNI_SUM_DOT)
	{
		for (int r = count - 1; r >= 0; r--)
			mask = 2 * mask + (sums[r] <= limit);
		return mask;
	}

	/* What the product may be off by, for each unit of the row's length. */
	error = query->length * (query->relative_error + (n + 4.0) * FLT_EPSILON) + query->float_error;
	for (int r = count - 1; r >= 0; r--)
	{
		double dot = sums[r];
		double squares = sums[count + r];
		double excess = -dot - limit;
		bool beyond = sum == OMNI_SUM_COSINE
						  ? dot * fabs(dot) < limit * squares
						  : excess * fabs(excess) > error * error * squares * 1.01;

		mask = 2 * mask + !(beyond && squares > MIN_FLOAT_SUM && squares < GREATEST_FLOAT_SUM);
	}
	return mask;
}

static inline OmniInterval
interval(double lower, double upper)
{
	return (OmniInterval){lower, upper};
}

static OmniInterval
anything(const OmniVectorQuery *query)
{
	return interval(query->class->sum == OMNI_SUM_DOT ? -get_float8_infinity() : 0,
					get_float8_nan());
}

/* What pgvector may return where we return "distance". */
static OmniInterval
allow_for_single(const OmniVectorQuery *query, const char *row, double distance)
{
	int n = (int) query->base.shape;
	double error = query->absolute_error;
	double lengths;

	switch (query->class->sum)
	{
		case OMNI_SUM_DOT:
			lengths = query->length * omni_vector_length(row, false, n);
			if (lengths >= query->ceiling)
				return anything(query);
			error += lengths * query->relative_error;
			return interval(distance - error, distance + error);
		case OMNI_SUM_COSINE:
			if (isnan(distance))
				return omni_exactly(distance);
			if (!query->base.placed || !omni_vector_is_boundable(query->class, row, false, n))
				return anything(query);
			return interval(Max(distance - error, 0), distance + error);
		default:
			return interval(least_distance(query, distance), greatest_distance(query, distance));
	}
}

static OmniInterval
measure_whole(const OmniVectorQuery *query, const char *row, bool wide)
{
	double distance;

	if (!wide && query->floats != NULL && !isinf(query->cutoff) && !screen_floats(query, row, 1))
		return interval(query->beyond, get_float8_nan());

	distance = omni_vector_distance(query->class->sum, row, wide, query->elements, true,
									(int) query->base.shape);
	if (query->class->single)
		return allow_for_single(query, row, distance);
	return omni_exactly(distance);
}

static inline OmniInterval
measure_sketch(const OmniVectorQuery *query, const char *sketch)
{
	OmniSum sum = query->class->sum;
	OmniInterval bounds;

	if (unlikely(!query->base.placed))
	{
		if (query->length > 0)
			return anything(query);
		return sum == OMNI_SUM_DOT ? omni_exactly(-0.0) : omni_exactly(get_float8_nan());
	}

	if (!omni_sketch_measure(&query->sketch, sketch, query->reach, &bounds))
		return interval(query->beyond, get_float8_nan());
	if (sum == OMNI_SUM_DOT)
		return bounds;
	if (sum == OMNI_SUM_COSINE && omni_sketch_is_zero(sketch))
		return omni_exactly(get_float8_nan());
	return interval(least_distance(query, bounds.lower), greatest_distance(query, bounds.upper));
}

OmniInterval
omni_vector_measure(OmniQuery *base, OmniObject object, double cutoff)
{
	OmniVectorQuery *query = (OmniVectorQuery *) base;
	int n = (int) base->shape;
	bool wide = query->class->wide;

	use_cutoff(query, cutoff);
	if (object.size == (wide ? sizeof(double) : sizeof(float)) * n)
		return measure_whole(query, object.data, wide);
	omni_check_object(base->space, object,
					  object.size == OMNI_SKETCH_SIZE(n) && (query->sketch.n > 0 || !base->placed));
	return measure_sketch(query, object.data);
}

uint32
omni_vector_screen(OmniQuery *base, const char *objects, uint32 size, int n, double cutoff)
{
	OmniVectorQuery *query = (OmniVectorQuery *) base;

	use_cutoff(query, cutoff);
	if (query->cutoff < get_float8_infinity())
	{
		if (query->floats != NULL && size == sizeof(float) * base->shape)
			return screen_floats(query, objects, n);
		if (query->sketch.n > 0 && size == OMNI_SKETCH_SIZE(query->sketch.n))
			return omni_sketch_screen(&query->sketch, objects, n, query->reach);
	}
	return (1U << n) - 1;
}

/*
 * In the lifted mapping, the query and every row lie on a sphere of radius
 * r, where gap^2 = 2 r^2 - 2 r <query, row> / |query|.  Where rows have equal
 * lengths and are not lifted, gap^2 is at most that.
 */
double
omni_vector_gap_to_distance(const OmniQuery *base, const OmniMapping *mapping, double gap)
{
	const OmniVectorQuery *query = (const OmniVectorQuery *) base;
	double radius;
	double chord;

	if (query->class->sum != OMNI_SUM_DOT)
		return least_distance(query, gap);

	radius = omni_lifted_radius(mapping);
	chord = Min(gap / radius, 2);
	return query->length * radius * (chord * chord / 2 - 1 - 2 * query->relative_error) -
		   query->absolute_error;
}

double
omni_vector_distance_to_gap(const OmniQuery *base, const OmniMapping *mapping, double distance)
{
	const OmniVectorQuery *query = (const OmniVectorQuery *) base;
	double radius;
	double half_square;

	if (query->class->sum != OMNI_SUM_DOT)
		return greatest_metric(query, distance);

	radius = omni_lifted_radius(mapping);
	half_square = (distance + query->absolute_error) / (query->length * radius) + 1 +
				  3 * query->relative_error;
	return radius * sqrt(2 * Max(half_square, 0));
}
