/*
 * floats.h
 *	  The single-precision loops, for any width of register.
 *
 * The including file defines Floats, a register of FLOAT_LANES values that
 * takes the operators + - and *, and these primitives:
 *
 *	floats_all(x)				x in every lane
 *	floats_load(p), floats_store(p, v)
 *	floats_load_some(p, n)		fewer than FLOAT_LANES values, then zeros
 *	floats_load_bytes(p)		FLOAT_LANES bytes, converted
 *	floats_store_words(p, v)	whole numbers, as 16-bit integers
 *	floats_abs(v), floats_round(v), floats_fma(a, b, c)
 *	floats_min(a, b), floats_max(a, b)	b if a is NaN
 *	floats_fold(max, v)			the sum or maximum of the lanes
 *	floats_fold_rows(max, v, p)	the same for ROW_GROUP registers, stored at p
 */

/* grid_distance() compares with its limit after this many elements. */
#define ABANDON_STRIDE 128

/* Take one difference into a running norm. */
INLINE Floats
floats_step(OmniNorm norm, Floats total, Floats difference)
{
	if (norm == OMNI_NORM_L2)
		return floats_fma(difference, difference, total);
	if (norm == OMNI_NORM_L1)
		return total + floats_abs(difference);
	return floats_max(floats_abs(difference), total);
}

INLINE Floats
floats_load_upto(const float *values, int n)
{
	return n >= FLOAT_LANES ? floats_load(values) : floats_load_some(values, n);
}

/* Snap "n" coordinates, a register's worth at most, and return what moved. */
INLINE Floats
snap_lanes(const float *query, const float *origin, Floats inverse_step, int n, int16_t *out)
{
	Floats exact = (floats_load_upto(query, n) - floats_load_upto(origin, n)) * inverse_step;
	Floats rounded;

	exact = floats_min(floats_max(exact, floats_all(OMNI_QUERY_MIN)), floats_all(OMNI_QUERY_MAX));
	rounded = floats_round(exact);
	floats_store_words(out, rounded);
	return exact - rounded;
}

INLINE float
snap_query(OmniNorm norm, const float *query, const float *origin, float inverse_step, int n,
		   int16_t *out)
{
	Floats inverse = floats_all(inverse_step);
	Floats total = floats_all(0);
	float moved;
	int i = 0;

	for (; i + FLOAT_LANES <= n; i += FLOAT_LANES)
		total = floats_step(norm, total,
							snap_lanes(query + i, origin + i, inverse, FLOAT_LANES, out + i));
	if (i < n)
	{
		int16_t last[FLOAT_LANES];

		total = floats_step(norm, total, snap_lanes(query + i, origin + i, inverse, n - i, last));
		UNROLLED
		for (int j = 0; j < FLOAT_LANES - 1; j++)
		{
			if (i + j < n)
				out[i + j] = last[j];
		}
	}
	moved = floats_fold(norm == OMNI_NORM_LINF, total);
	return norm == OMNI_NORM_L2 ? sqrtf(moved) : moved;
}

/* The L2 gap to one box whose squares do not fit single precision. */
KERNEL float
extreme_box_gap(const float *low, const float *high, int ndims, size_t nboxes, const float *point)
{
	double total = 0;

	for (int d = 0; d < ndims; d++)
	{
		double gap = fmax(fmax((double) low[d * nboxes] - point[d], 0),
						  (double) point[d] - high[d * nboxes]);

		total += gap * gap;
	}
	return (float) sqrt(total);
}

INLINE void
box_gaps(OmniNorm norm, const float *low, const float *high, int ndims, int nboxes,
		 const float *point, float *gaps)
{
	for (int b = 0; b < nboxes; b += FLOAT_LANES)
	{
		Floats total = floats_all(0);
		Floats widest = floats_all(0);
		float widths[FLOAT_LANES];

		for (int d = 0; d < ndims; d++)
		{
			size_t at = (size_t) d * nboxes + b;
			Floats here = floats_all(point[d]);
			Floats gap = floats_max(floats_load(low + at) - here, here - floats_load(high + at));

			gap = floats_max(gap, floats_all(0));
			widest = floats_max(gap, widest);
			if (norm == OMNI_NORM_L2)
				total = floats_fma(gap, gap, total);
			else
				total += gap;
		}
		floats_store(gaps + b, norm == OMNI_NORM_LINF ? widest : total);
		if (norm != OMNI_NORM_L2)
			continue;

		floats_store(widths, widest);
		for (int j = 0; j < FLOAT_LANES; j++)
		{
			float width = widths[j];

			if (width > 1e-15F && width < 1e17F)
				gaps[b + j] = sqrtf(gaps[b + j]);
			else if (width > 0 && width <= FLT_MAX)
				gaps[b + j] = extreme_box_gap(low + b + j, high + b + j, ndims, nboxes, point);
		}
	}
}

#define DEFINE_FLOAT_KERNELS(suffix, norm)                                                         \
	KERNEL float snap_query_##suffix(const float *query, const float *origin, float inverse_step,  \
									 int n, int16_t *out)                                          \
	{                                                                                              \
		return snap_query(norm, query, origin, inverse_step, n, out);                              \
	}                                                                                              \
	KERNEL void box_gaps_##suffix(const float *low, const float *high, int ndims, int nboxes,      \
								  const float *point, float *gaps)                                 \
	{                                                                                              \
		box_gaps(norm, low, high, ndims, nboxes, point, gaps);                                     \
	}

FOR_EACH_NORM(DEFINE_FLOAT_KERNELS)

/* Take up to a register's worth of columns into the sums of "count" rows. */
INLINE void
sum_columns(OmniSum sum, const float *vector, const float *rows, size_t stride, int count,
			int columns, Floats *totals, Floats *squares)
{
	Floats a = floats_load_upto(vector, columns);

	UNROLLED
	for (int r = 0; r < count; r++)
	{
		Floats b = floats_load_upto(rows + r * stride, columns);

		if (sum == OMNI_SUM_DOT || sum == OMNI_SUM_COSINE)
			totals[r] = floats_fma(a, b, totals[r]);
		else
			totals[r] = floats_step((OmniNorm) sum, totals[r], a - b);
		if (sum == OMNI_SUM_COSINE)
			squares[r] = floats_fma(b, b, squares[r]);
	}
}

/* "count" is 1 or ROW_GROUP. */
INLINE void
sum_rows(OmniSum sum, const float *vector, const float *rows, int n, int count, int nrows,
		 float *sums)
{
	Floats totals[ROW_GROUP];
	Floats squares[ROW_GROUP];
	int i = 0;

	UNROLLED
	for (int r = 0; r < count; r++)
		totals[r] = squares[r] = floats_all(0);
	for (; i + FLOAT_LANES <= n; i += FLOAT_LANES)
		sum_columns(sum, vector + i, rows + i, n, count, FLOAT_LANES, totals, squares);
	if (i < n)
		sum_columns(sum, vector + i, rows + i, n, count, n - i, totals, squares);

	if (count == 1)
		sums[0] = floats_fold(sum == OMNI_SUM_LINF, totals[0]);
	else
		floats_fold_rows(sum == OMNI_SUM_LINF, totals, sums);
	if (sum == OMNI_SUM_COSINE && count == 1)
		sums[nrows] = floats_fold(false, squares[0]);
	else if (sum == OMNI_SUM_COSINE)
		floats_fold_rows(false, squares, sums + nrows);
}

INLINE void
sum_matrix(OmniSum sum, const float *vector, const float *rows, int n, int nrows, float *sums)
{
	int r = 0;

	for (; r + ROW_GROUP <= nrows; r += ROW_GROUP)
		sum_rows(sum, vector, rows + (size_t) r * n, n, ROW_GROUP, nrows, sums + r);
	for (; r < nrows; r++)
		sum_rows(sum, vector, rows + (size_t) r * n, n, 1, nrows, sums + r);
}

KERNEL void
float_sums(OmniSum sum, const float *vector, const float *rows, int n, int nrows, float *sums)
{
	if (sum == OMNI_SUM_L2)
		sum_matrix(OMNI_SUM_L2, vector, rows, n, nrows, sums);
	else if (sum == OMNI_SUM_COSINE)
		sum_matrix(OMNI_SUM_COSINE, vector, rows, n, nrows, sums);
	else if (sum == OMNI_SUM_DOT)
		sum_matrix(OMNI_SUM_DOT, vector, rows, n, nrows, sums);
	else if (sum == OMNI_SUM_L1)
		sum_matrix(OMNI_SUM_L1, vector, rows, n, nrows, sums);
	else
		sum_matrix(OMNI_SUM_LINF, vector, rows, n, nrows, sums);
}

INLINE void
add_some_rows(const float *weights, const float *rows, size_t n, int count, float *vector)
{
	Floats factors[2 * ROW_GROUP];
	size_t i = 0;

	UNROLLED
	for (int r = 0; r < count; r++)
		factors[r] = floats_all(weights[r]);
	for (; i + FLOAT_LANES <= n; i += FLOAT_LANES)
	{
		Floats total = floats_load(vector + i);

		UNROLLED
		for (int r = 0; r < count; r++)
			total = floats_fma(factors[r], floats_load(rows + r * n + i), total);
		floats_store(vector + i, total);
	}
	for (; i < n; i++)
	{
		for (int r = 0; r < count; r++)
			vector[i] += weights[r] * rows[r * n + i];
	}
}

KERNEL void
add_rows(const float *weights, const float *rows, int n, int nrows, float *vector)
{
	int r = 0;

	for (; r + 2 * ROW_GROUP <= nrows; r += 2 * ROW_GROUP)
		add_some_rows(weights + r, rows + (size_t) r * n, n, 2 * ROW_GROUP, vector);
	for (; r < nrows; r++)
		add_some_rows(weights + r, rows + (size_t) r * n, n, 1, vector);
}

INLINE float
grid_norm(OmniNorm norm, const float *vector, const uint8_t *codes, int n, float offset, float step,
		  float limit)
{
	Floats offsets = floats_all(offset);
	Floats steps = floats_all(step);
	Floats total = floats_all(0);
	float result;
	int i = 0;

	while (i + FLOAT_LANES <= n)
	{
		Floats row = floats_fma(floats_load_bytes(codes + i), steps, offsets);

		total = floats_step(norm, total, floats_load(vector + i) - row);
		i += FLOAT_LANES;
		if (i % ABANDON_STRIDE == 0 &&
			(result = floats_fold(norm == OMNI_NORM_LINF, total)) > limit)
			return result;
	}
	result = floats_fold(norm == OMNI_NORM_LINF, total);
	for (; i < n; i++)
	{
		float difference = fabsf(vector[i] - ((float) codes[i] * step + offset));

		if (norm == OMNI_NORM_L1)
			result += difference;
		else if (difference > result)
			result = difference;
	}
	return result;
}

KERNEL float
grid_distance(OmniNorm norm, const float *vector, const uint8_t *codes, int n, float offset,
			  float step, float limit)
{
	if (norm == OMNI_NORM_L1)
		return grid_norm(OMNI_NORM_L1, vector, codes, n, offset, step, limit);
	return grid_norm(OMNI_NORM_LINF, vector, codes, n, offset, step, limit);
}

KERNEL void
slice_table(OmniNorm norm, const float *low, const float *high, float point, float factor,
			uint8_t *table)
{
	float entries[OMNI_SLICES];

	for (int s = 0; s < OMNI_SLICES; s += FLOAT_LANES)
	{
		Floats gaps = floats_max(floats_load(low + s) - floats_all(point),
								 floats_all(point) - floats_load(high + s));

		gaps = floats_max(gaps, floats_all(0)) * floats_all(factor);
		if (norm == OMNI_NORM_L2)
			gaps *= gaps;
		floats_store(entries + s, floats_min(gaps, floats_all(UINT8_MAX)));
	}
	for (int s = 0; s < OMNI_SLICES; s++)
		table[s] = (uint8_t) (int) entries[s];
}
