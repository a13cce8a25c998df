/*
 * sketch.c
 *	  A point in one byte a dimension, and bounds on distances to it.
 *
 * The query is put on a 16-bit grid, once.  Its dot product with a sketch's
 * codes is then an exact integer, and the L2 distance and the inner product
 * follow from it and from the sums in the header.  Both grids have an offset,
 * so nothing cancels for data far from the origin.  L1 and Linf cannot be
 * expanded like that, and take a pass in single precision.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "space/vector.h"
#include "utils/float.h"

/* Added to a stored error for the rounding of the arithmetic that measured it. */
#define ERROR_MARGIN 1e-6

/* Kernels measure it in different orders, and should still round it up to the same number. */
#define TIE_BREAKER (1 + 1e-9)

#define MAX_CODE 255

/* The inverse of this is still finite. */
#define MIN_STEP 0x1p-1020

/* Limits on a query's words, so that each fits 16 bits and a dot product 32. */
#define MAX_WORD 32000
#define MAX_WORD_SUM 8.3e6

/* The rounding of an expanded square, relative to the sum of its squared terms. */
#define EXPANSION_ERROR 0x1p-47

/* Beyond this factor from 1, an expansion is redone in other units. */
#define SAFE_SQUARE 1e270

/* A header, unpacked. */
typedef struct Sketch
{
	double offset;
	double step;
	uint32 squares;
	uint32 sum;
	uint32 error;
	const uint8 *codes;
} Sketch;

static inline Sketch
unpack(const char *data)
{
	OmniSketchHeader header;
	uint64 step_bits;
	Sketch sketch;

	memcpy(&header, data, sizeof(header));
	memcpy(&sketch.offset, data + offsetof(OmniSketchHeader, offset), sizeof(double));
	step_bits = (uint64) header.step << 32;
	memcpy(&sketch.step, &step_bits, sizeof(double));
	sketch.squares = header.squares;
	sketch.sum = header.sum_and_error >> OMNI_SKETCH_ERROR_BITS;
	sketch.error = header.sum_and_error & OMNI_SKETCH_ERROR_UNKNOWN;
	sketch.codes = (const uint8 *) data + sizeof(header);
	return sketch;
}

/* The norm of a vector of ones. */
static double
norm_of_ones(OmniNorm norm, int n)
{
	return norm == OMNI_NORM_L1 ? n : norm == OMNI_NORM_L2 ? sqrt(n) : 1;
}

static double
power_of_two_at_least(double value)
{
	int exponent;
	double fraction = frexp(Max(value, MIN_STEP), &exponent);

	return ldexp(fraction == 0.5 ? 0.5 : 1, exponent);
}

/*
 * How many steps a vector's range should be cut into.  Pixels and quantized
 * embeddings already lie on a grid, and lose nothing if they stay on it.
 */
int
omni_sketch_steps(const double *elements, int n)
{
	double low;
	double high;
	double inverse;

	omni_kernel->extent(elements, n, &low, &high);
	if (!(high - low > MIN_STEP * MAX_CODE && high - low < OMNI_SKETCH_MAX_ELEMENT))
		return MAX_CODE;

	inverse = 1 / power_of_two_at_least((high - low) / MAX_CODE);
	for (int i = 0; i < n; i++)
	{
		double steps = (elements[i] - low) * inverse;

		if (steps != (int) steps)
			return MAX_CODE;
	}
	return (int) ((high - low) * inverse);
}

/*
 * Write OMNI_SKETCH_SIZE(n) bytes, with the error in the given norm.  No element
 * may exceed OMNI_SKETCH_MAX_ELEMENT in magnitude, and "steps" is from
 * omni_sketch_steps().
 */
void
omni_sketch_encode(const double *point, int n, int steps, OmniNorm norm, char *sketch)
{
	static int16 words[OMNI_MAX_DIMENSIONS];
	uint8 *codes = (uint8 *) sketch + sizeof(OmniSketchHeader);
	OmniSketchHeader header = {0};
	double moved[OMNI_NORMS];
	double low;
	double high;

	memset(sketch, 0, OMNI_SKETCH_SIZE(n));
	omni_kernel->extent(point, n, &low, &high);
	if (high > low)
	{
		double step = Max((high - low) / steps, MIN_STEP);
		uint64 bits;
		uint32 sum = 0;

		/* Round the step up, so that the highest code still fits. */
		memcpy(&bits, &step, sizeof(bits));
		header.step = (uint32) ((bits + PG_UINT32_MAX) >> 32);
		bits = (uint64) header.step << 32;
		memcpy(&step, &bits, sizeof(step));

		omni_kernel->quantize(point, n, low, 1 / step, words, moved);
		for (int i = 0; i < n; i++)
		{
			codes[i] = (uint8) words[i];
			sum += words[i];
			header.squares += words[i] * words[i];
		}
		header.sum_and_error = sum << OMNI_SKETCH_ERROR_BITS |
							   (uint32) ceil(moved[norm] / norm_of_ones(norm, n) *
											 OMNI_SKETCH_ERRORS_PER_STEP * TIE_BREAKER);
	}
	memcpy(header.offset, &low, sizeof(low));
	memcpy(sketch, &header, sizeof(header));
}

/* A sketch that says nothing, for a value that only the operator can judge. */
void
omni_sketch_encode_unknown(int n, char *sketch)
{
	OmniSketchHeader header = {.sum_and_error = OMNI_SKETCH_ERROR_UNKNOWN};

	memset(sketch, 0, OMNI_SKETCH_SIZE(n));
	memcpy(sketch, &header, sizeof(header));
}

bool
omni_sketch_is_unknown(const char *sketch)
{
	return unpack(sketch).error == OMNI_SKETCH_ERROR_UNKNOWN;
}

/* Is its true point exactly the origin? */
bool
omni_sketch_is_zero(const char *sketch)
{
	Sketch row = unpack(sketch);

	return row.offset == 0 && row.step == 0 && row.error == 0;
}

/* Element i of the point that a sketch stands for is offset + step * code[i]. */
void
omni_sketch_grid(const char *sketch, double *offset, double *step)
{
	*offset = unpack(sketch).offset;
	*step = unpack(sketch).step;
}

/* The point that a sketch stands for, which is within omni_sketch_error() of the true one. */
void
omni_sketch_decode(const char *sketch, int n, double *point)
{
	Sketch row = unpack(sketch);

	omni_kernel->decode(row.codes, n, row.offset, row.step, point);
}

/* What decoding may round away from one element. */
static inline double
decoding_error(const Sketch *row)
{
	return DBL_EPSILON * (fabs(row->offset) + MAX_CODE * row->step);
}

/* At least the distance from the decoded sketch to the true point. */
double
omni_sketch_error(const char *sketch, int n, OmniNorm norm)
{
	Sketch row = unpack(sketch);

	return (row.step * (row.error + ERROR_MARGIN) / OMNI_SKETCH_ERRORS_PER_STEP +
			decoding_error(&row)) *
		   norm_of_ones(norm, n);
}

/*
 * The step is a power of two and the offset a multiple of it, so that whole
 * numbers are not moved.  The step is 0 if all elements are alike.
 */
static void
choose_query_grid(OmniSketchQuery *query)
{
	double low;
	double high;
	double mean = 0;
	double deviations = 0;

	omni_kernel->extent(query->point, query->n, &low, &high);
	query->offset = low;
	query->step = 0;
	if (low == high)
		return;

	for (int i = 0; i < query->n; i++)
		mean += query->point[i] - low;
	mean = Min(low + mean / query->n, high);
	for (int i = 0; i < query->n; i++)
		deviations += fabs(query->point[i] - mean);

	query->step = power_of_two_at_least(
		Max(Max(high - mean, mean - low) / MAX_WORD, deviations / MAX_WORD_SUM));
	query->offset = rint(mean / query->step) * query->step;
}

static void
prepare_words(OmniSketchQuery *query)
{
	int n = query->n;
	int plane = OMNI_PLANE_WORDS(OMNI_SKETCH_CODES(n));
	int16 *words = palloc(sizeof(int16) * n);
	double moved[OMNI_NORMS];
	int64 sum = 0;
	int64 squares = 0;

	omni_kernel->quantize(query->point, n, query->offset, query->step > 0 ? 1 / query->step : 0,
						  words, moved);
	query->planes = palloc0(sizeof(int16) * 2 * plane);
	for (int i = 0; i < n; i++)
	{
		query->planes[(i & 1) * plane + i / 2] = words[i];
		sum += words[i];
		squares += (int64) words[i] * words[i];
	}
	pfree(words);

	query->words = (OmniWordSums){n, (double) sum, (double) squares};
	query->root_n = sqrt(n);
	query->length = omni_vector_length(query->point, true, n);
	query->error = query->step * (moved[OMNI_NORM_L2] + 1e-10 * query->root_n);
}

static void
prepare_floats(OmniSketchQuery *query, OmniNorm norm)
{
	int n = query->n;
	double inverse;

	if (query->step == 0)
		query->step = 1;
	inverse = 1 / query->step;
	query->floats = palloc(sizeof(float) * n);
	query->float_norm = 0;
	for (int i = 0; i < n; i++)
	{
		double steps = (query->point[i] - query->offset) * inverse;

		query->floats[i] = (float) steps;
		query->float_norm = norm == OMNI_NORM_L1 ? query->float_norm + fabs(steps)
												 : Max(query->float_norm, fabs(steps));
	}

	query->sketch = NULL;
	if (norm == OMNI_NORM_L1)
	{
		char *sketch = palloc(OMNI_SKETCH_SIZE(n));

		omni_sketch_encode(query->point, n, omni_sketch_steps(query->point, n), norm, sketch);
		if (unpack(sketch).error == 0)
			query->sketch = sketch;
	}
}

static inline bool
uses_words(const OmniSketchQuery *query)
{
	return query->sum == OMNI_SUM_L2 || query->sum == OMNI_SUM_DOT;
}

/* Fill in the fields that the caller does not set.  They point into the current memory context. */
void
omni_sketch_prepare(OmniSketchQuery *query)
{
	OmniNorm norm = uses_words(query) ? OMNI_NORM_L2 : (OmniNorm) query->sum;

	query->error_unit = norm_of_ones(norm, query->n) / OMNI_SKETCH_ERRORS_PER_STEP;
	choose_query_grid(query);
	if (uses_words(query))
		prepare_words(query);
	else
		prepare_floats(query, norm);
}

static inline double
row_error(const OmniSketchQuery *query, const Sketch *row)
{
	return row->step * ((row->error + ERROR_MARGIN) * query->error_unit);
}

/*
 * The sum over i of (shift + t * word[i] - s * code[i])^2.  "terms" is set to
 * the sum of its three squares, which bounds the other terms too.
 */
static inline double
expand_square(const OmniWordSums *words, const Sketch *row, int32 dot, double shift, double t,
			  double s, double *terms)
{
	*terms = words->count * shift * shift + t * t * words->squares + s * s * row->squares;
	return *terms + 2 * (shift * (t * words->sum - s * row->sum) - s * t * dot);
}

static inline bool
is_safe_square(double terms)
{
	return terms > 1 / SAFE_SQUARE && terms < SAFE_SQUARE;
}

static inline bool
share_grid(const char *a, const char *b)
{
	return memcmp(a, b, offsetof(OmniSketchHeader, squares)) == 0;
}

/*
 * The distance between the points that two sketches stand for, ignoring their
 * errors.  False unless their codes give it to a relative 1e-8 without being
 * decoded.
 */
bool
omni_sketch_metric(const char *a, const char *b, int n, OmniNorm norm, double *metric)
{
	Sketch x = unpack(a);
	Sketch y = unpack(b);
	OmniWordSums codes = {n, x.sum, x.squares};
	double square;
	double terms;

	if (norm == OMNI_NORM_L1 && share_grid(a, b))
	{
		*metric =
			x.step * omni_kernel->byte_sum(OMNI_SUM_L1, x.codes, y.codes, OMNI_SKETCH_CODES(n));
		return true;
	}
	if (norm != OMNI_NORM_L2)
		return false;

	square = expand_square(
		&codes, &y,
		(int32) omni_kernel->byte_sum(OMNI_SUM_DOT, x.codes, y.codes, OMNI_SKETCH_CODES(n)),
		x.offset - y.offset, x.step, y.step, &terms);
	if (!is_safe_square(terms) || square < terms * EXPANSION_ERROR * 1e8)
		return false;
	*metric = sqrt(square);
	return true;
}

/* The bounds may be NULL if only the verdict is wanted. */
static pg_attribute_always_inline bool
bound_l2(const OmniSketchQuery *query, const Sketch *row, int32 dot, double reach,
		 OmniInterval *bounds)
{
	double shift = query->offset - row->offset;
	double error = row_error(query, row) + (query->error + query->slack);
	double limit = reach + error;
	double unit = 1;
	double terms;
	double square = expand_square(&query->words, row, dot, shift, query->step, row->step, &terms);

	if (unlikely(!is_safe_square(terms)))
	{
		unit = power_of_two_at_least(Max(fabs(shift), Max(query->step, row->step)));
		square = expand_square(&query->words, row, dot, shift / unit, query->step / unit,
							   row->step / unit, &terms);
		limit /= unit;
	}
	if (square - terms * EXPANSION_ERROR > limit * limit)
		return false;

	if (bounds != NULL)
	{
		bounds->lower = unit * sqrt(Max(square - terms * EXPANSION_ERROR, 0)) - error;
		bounds->upper = unit * sqrt(square + terms * EXPANSION_ERROR) + error;
	}
	return true;
}

static inline bool
know_nothing(OmniInterval *bounds)
{
	if (bounds != NULL)
	{
		bounds->lower = -get_float8_infinity();
		bounds->upper = get_float8_nan();
	}
	return true;
}

static pg_attribute_always_inline bool
bound_product(const OmniSketchQuery *query, const Sketch *row, int32 dot, double reach,
			  OmniInterval *bounds)
{
	double top = row->offset + MAX_CODE * row->step;
	double length = query->root_n * Max(fabs(row->offset), fabs(top));
	double product;
	double error;

	if (unlikely(!(query->length * length < query->product_ceiling)))
		return know_nothing(bounds);

	product = query->offset * (query->words.count * row->offset + row->step * row->sum) +
			  query->step * row->offset * query->words.sum + query->step * row->step * dot;
	error = query->length * row_error(query, row) + query->error * length +
			query->length * length * (query->product_error + EXPANSION_ERROR * 4) + query->slack;

	if (bounds != NULL)
	{
		bounds->lower = -product - error;
		bounds->upper = -product + error;
	}
	return !(-product - error > reach);
}

static pg_attribute_always_inline bool
bound_by_dot(const OmniSketchQuery *query, const char *sketch, int32 dot, double reach,
			 OmniInterval *bounds)
{
	Sketch row = unpack(sketch);

	if (unlikely(row.error == OMNI_SKETCH_ERROR_UNKNOWN))
		return know_nothing(bounds);
	if (query->sum == OMNI_SUM_L2)
		return bound_l2(query, &row, dot, reach, bounds);
	return bound_product(query, &row, dot, reach, bounds);
}

/* L1 and Linf, by the cheapest of three ways that is safe. */
static bool
bound_by_differences(const OmniSketchQuery *query, const char *sketch, double reach,
					 OmniInterval *bounds)
{
	Sketch row = unpack(sketch);
	int n = query->n;
	double count = query->sum == OMNI_SUM_L1 ? n : 1;
	double offset = (row.offset - query->offset) / query->step;
	double step = row.step / query->step;
	double size = fabs(offset) + MAX_CODE * step;
	double error = row_error(query, &row) + query->slack;
	double rounding = (count + 4) * DBL_EPSILON;
	double distance;

	if (unlikely(row.error == OMNI_SKETCH_ERROR_UNKNOWN))
		return know_nothing(bounds);

	if (query->sketch != NULL &&
		omni_sketch_metric(query->sketch, sketch, n, OMNI_NORM_L1, &distance))
		error *= 2;
	else if (size > 1e-20 && size < 1e30)
	{
		double limit;

		rounding = (count + 4) * FLT_EPSILON;
		error += query->step * (4 * FLT_EPSILON * (query->float_norm + count * size));
		limit = (reach + error) / query->step * (1 + 2 * rounding);
		distance = omni_kernel->grid_distance((OmniNorm) query->sum, query->floats, row.codes, n,
											  (float) offset, (float) step,
											  limit < FLT_MAX ? (float) limit : FLT_MAX);

		/* The kernel may have stopped early, which gives no upper bound. */
		if (limit < FLT_MAX && distance > (float) limit)
			return false;
		distance *= query->step;
	}
	else
	{
		double sums[3];

		omni_kernel->decode(row.codes, n, row.offset, row.step, omni_vector_scratch[0]);
		omni_kernel->exact_sums(query->sum, omni_vector_scratch[0], true, query->point, true, n,
								sums);
		error += count * decoding_error(&row);
		distance = sums[0];
	}

	bounds->lower = distance * (1 - rounding) - error;
	bounds->upper = distance * (1 + rounding) + error;
	return !(bounds->lower > reach);
}

bool
omni_sketch_measure(const OmniSketchQuery *query, const char *sketch, double reach,
					OmniInterval *bounds)
{
	int32 dot;

	if (!uses_words(query))
		return bound_by_differences(query, sketch, reach, bounds);

	omni_kernel->dot_codes(query->planes, (const uint8 *) sketch + OMNI_SKETCH_HEADER_SIZE,
						   OMNI_SKETCH_CODES(query->n), 0, 1, &dot);
	return bound_by_dot(query, sketch, dot, reach, bounds);
}

uint32
omni_sketch_screen(const OmniSketchQuery *query, const char *sketches, int count, double reach)
{
	size_t size = OMNI_SKETCH_SIZE(query->n);
	int32 dots[OMNI_TILE_ROWS];
	OmniInterval bounds;
	uint32 mask = 0;

	if (!uses_words(query))
	{
		for (int r = count - 1; r >= 0; r--)
			mask = 2 * mask + bound_by_differences(query, sketches + r * size, reach, &bounds);
		return mask;
	}

	omni_kernel->dot_codes(query->planes, (const uint8 *) sketches + OMNI_SKETCH_HEADER_SIZE,
						   OMNI_SKETCH_CODES(query->n), size, count, dots);
	for (int r = count - 1; r >= 0; r--)
		mask = 2 * mask + bound_by_dot(query, sketches + r * size, dots[r], reach, NULL);
	return mask;
}
