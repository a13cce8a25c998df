/*
 * words.h
 *	  The integer loops, for any width of register.
 *
 * The including file defines Words, a register of WORD_LANES 16-bit integers
 * that takes the operators & and ~, Totals, a register of 32-bit sums, and
 * these primitives:
 *
 *	words_load(p)
 *	words_load_some(p, n)		n bytes, a multiple of 4, then zeros
 *	words_even_bytes(v), words_odd_bytes(v)		widened, without sign
 *	totals_zero()
 *	totals_add_products(t, a, b)
 *	totals_add_distances(t, a, b)	absolute differences of the bytes
 *	totals_fold(t)				the sum of the lanes
 *	totals_fold_rows(t, p)		the same for ROW_GROUP registers, stored at p
 */

#define WORD_BYTES (2 * WORD_LANES)

static const int16_t leading_ones[2 * OMNI_WORD_BLOCK] = {
	-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1,
	-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};

/* "count" is 1 or ROW_GROUP, here and below. */
INLINE void
store_totals(const Totals *totals, int count, int32_t *dots)
{
	if (count == 1)
		dots[0] = totals_fold(totals[0]);
	else
		totals_fold_rows(totals, dots);
}

/*
 * Masking and shifting widen bytes without a shuffle, which is why the weights
 * come in two planes.
 */
INLINE void
dot_code_columns(Words even, Words odd, const uint8_t *codes, size_t stride, int count, int columns,
				 Totals *totals)
{
	UNROLLED
	for (int r = 0; r < count; r++)
	{
		Words bytes = columns == WORD_BYTES ? words_load(codes + r * stride)
											: words_load_some(codes + r * stride, columns);

		totals[r] = totals_add_products(totals[r], words_even_bytes(bytes), even);
		totals[r] = totals_add_products(totals[r], words_odd_bytes(bytes), odd);
	}
}

INLINE void
dot_code_rows(const int16_t *even, const uint8_t *codes, size_t n, size_t stride, int count,
			  int32_t *dots)
{
	const int16_t *odd = even + OMNI_PLANE_WORDS(n);
	Totals totals[ROW_GROUP];
	size_t i = 0;

	UNROLLED
	for (int r = 0; r < count; r++)
		totals[r] = totals_zero();
	for (; i + WORD_BYTES <= n; i += WORD_BYTES)
		dot_code_columns(words_load(even + i / 2), words_load(odd + i / 2), codes + i, stride,
						 count, WORD_BYTES, totals);
	if (i == 0)
		dot_code_columns(words_load(even), words_load(odd), codes, stride, count, (int) n, totals);
	else if (i < n)
	{
		/* Step back to a full register, and give no weight to what was counted. */
		Words fresh = ~words_load(leading_ones + OMNI_WORD_BLOCK - (i + WORD_BYTES - n) / 2);

		i = n - WORD_BYTES;
		dot_code_columns(words_load(even + i / 2) & fresh, words_load(odd + i / 2) & fresh,
						 codes + i, stride, count, WORD_BYTES, totals);
	}
	store_totals(totals, count, dots);
}

KERNEL void
dot_codes(const int16_t *planes, const uint8_t *codes, int n, size_t stride, int nrows,
		  int32_t *dots)
{
	int r = 0;

	if (nrows == 1)
	{
		dot_code_rows(planes, codes, n, 0, 1, dots);
		return;
	}
	for (; r + ROW_GROUP <= nrows; r += ROW_GROUP)
		dot_code_rows(planes, codes + r * stride, n, stride, ROW_GROUP, dots + r);
	for (; r < nrows; r++)
		dot_code_rows(planes, codes + r * stride, n, stride, 1, dots + r);
}

INLINE void
dot_word_rows(const int16_t *vector, const int16_t *rows, size_t n, int count, int32_t *dots)
{
	Totals totals[ROW_GROUP];

	UNROLLED
	for (int r = 0; r < count; r++)
		totals[r] = totals_zero();
	for (size_t i = 0; i < n; i += WORD_LANES)
	{
		Words shared = words_load(vector + i);

		UNROLLED
		for (int r = 0; r < count; r++)
			totals[r] = totals_add_products(totals[r], shared, words_load(rows + r * n + i));
	}
	store_totals(totals, count, dots);
}

KERNEL void
dot_words(const int16_t *vector, const int16_t *rows, int n, int nrows, int32_t *dots)
{
	int r = 0;

	for (; r + ROW_GROUP <= nrows; r += ROW_GROUP)
		dot_word_rows(vector, rows + (size_t) r * n, n, ROW_GROUP, dots + r);
	for (; r < nrows; r++)
		dot_word_rows(vector, rows + (size_t) r * n, n, 1, dots + r);
}

INLINE Totals
sum_bytes(OmniSum sum, Totals totals, Words a, Words b)
{
	if (sum == OMNI_SUM_L1)
		return totals_add_distances(totals, a, b);
	totals = totals_add_products(totals, words_even_bytes(a), words_even_bytes(b));
	return totals_add_products(totals, words_odd_bytes(a), words_odd_bytes(b));
}

INLINE uint32_t
sum_strings(OmniSum sum, const uint8_t *a, const uint8_t *b, int n)
{
	Totals totals = totals_zero();
	int i = 0;

	for (; i + WORD_BYTES <= n; i += WORD_BYTES)
		totals = sum_bytes(sum, totals, words_load(a + i), words_load(b + i));
	if (i < n)
		totals =
			sum_bytes(sum, totals, words_load_some(a + i, n - i), words_load_some(b + i, n - i));
	return (uint32_t) totals_fold(totals);
}

KERNEL uint32_t
byte_sum(OmniSum sum, const uint8_t *a, const uint8_t *b, int n)
{
	if (sum == OMNI_SUM_L1)
		return sum_strings(OMNI_SUM_L1, a, b, n);
	return sum_strings(OMNI_SUM_DOT, a, b, n);
}
