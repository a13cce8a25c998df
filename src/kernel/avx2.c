/*
 * avx2.c
 *	  Kernels for x86-64 with AVX2, FMA and POPCNT.
 */
#include "kernel/tables.h"

#ifdef OMNI_HAVE_X86

#include <immintrin.h>

#define TARGET __attribute__((target("avx2,fma,popcnt")))

#include "kernel/x86.h"

typedef __m256 Floats;
typedef __m256d Doubles;
typedef __m256i Words;
typedef __m256i Totals;

#define FLOAT_LANES 8
#define DOUBLE_LANES 4
#define WORD_LANES 16

INLINE Floats
floats_all(float x)
{
	return _mm256_set1_ps(x);
}

INLINE Floats
floats_load(const float *p)
{
	return _mm256_loadu_ps(p);
}

INLINE Floats
floats_load_some(const float *p, int n)
{
	static const int32_t window[2 * FLOAT_LANES] = {-1, -1, -1, -1, -1, -1, -1, -1};

	return _mm256_maskload_ps(p, load_256(window + FLOAT_LANES - n));
}

INLINE Floats
floats_load_bytes(const uint8_t *p)
{
	return _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(load_64(p)));
}

INLINE void
floats_store(float *p, Floats v)
{
	_mm256_storeu_ps(p, v);
}

INLINE void
floats_store_words(int16_t *p, Floats v)
{
	__m256i whole = _mm256_cvtps_epi32(v);

	_mm_storeu_si128((__m128i *) p, _mm_packs_epi32(_mm256_castsi256_si128(whole),
													_mm256_extracti128_si256(whole, 1)));
}

INLINE Floats
floats_abs(Floats v)
{
	return _mm256_andnot_ps(_mm256_set1_ps(-0.0F), v);
}

INLINE Floats
floats_round(Floats v)
{
	return _mm256_round_ps(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

INLINE Floats
floats_fma(Floats a, Floats b, Floats c)
{
	return _mm256_fmadd_ps(a, b, c);
}

INLINE Floats
floats_min(Floats a, Floats b)
{
	return _mm256_min_ps(a, b);
}

INLINE Floats
floats_max(Floats a, Floats b)
{
	return _mm256_max_ps(a, b);
}

INLINE float
floats_fold(bool max, Floats v)
{
	return fold_floats_128(max, halve_floats(max, v));
}

INLINE void
floats_fold_rows(bool max, const Floats *v, float *p)
{
	_mm_storeu_ps(p, fold_four_floats(max, halve_floats(max, v[0]), halve_floats(max, v[1]),
									  halve_floats(max, v[2]), halve_floats(max, v[3])));
}

INLINE Doubles
doubles_all(double x)
{
	return _mm256_set1_pd(x);
}

INLINE Doubles
doubles_load(const double *p)
{
	return _mm256_loadu_pd(p);
}

INLINE Doubles
doubles_load_floats(const float *p)
{
	return _mm256_cvtps_pd(_mm_loadu_ps(p));
}

INLINE Doubles
doubles_load_bytes(const uint8_t *p)
{
	int32_t bytes;

	memcpy(&bytes, p, sizeof(bytes));
	return _mm256_cvtepi32_pd(_mm_cvtepu8_epi32(_mm_cvtsi32_si128(bytes)));
}

INLINE void
doubles_store(double *p, Doubles v)
{
	_mm256_storeu_pd(p, v);
}

INLINE void
doubles_store_words(int16_t *p, Doubles v)
{
	__m128i whole = _mm256_cvtpd_epi32(v);

	_mm_storel_epi64((__m128i *) p, _mm_packs_epi32(whole, whole));
}

INLINE Doubles
doubles_abs(Doubles v)
{
	return _mm256_andnot_pd(_mm256_set1_pd(-0.0), v);
}

INLINE Doubles
doubles_round(Doubles v)
{
	return _mm256_round_pd(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

INLINE Doubles
doubles_min(Doubles a, Doubles b)
{
	return _mm256_min_pd(a, b);
}

INLINE Doubles
doubles_max(Doubles a, Doubles b)
{
	return _mm256_max_pd(a, b);
}

/* Without the barrier, GCC loads the bytes anew for each instruction that uses them. */
INLINE Words
words_load(const void *p)
{
	Words v = load_256(p);

	__asm__("" : "+x"(v));
	return v;
}

/* The integer form of the masked load is microcoded on some AMD processors. */
INLINE Words
words_load_some(const void *p, int n)
{
	return _mm256_castps_si256(floats_load_some(p, n >> 2));
}

INLINE Words
words_even_bytes(Words v)
{
	return _mm256_and_si256(v, _mm256_set1_epi16(0xFF));
}

INLINE Words
words_odd_bytes(Words v)
{
	return _mm256_srli_epi16(v, 8);
}

INLINE Totals
totals_zero(void)
{
	return _mm256_setzero_si256();
}

INLINE Totals
totals_add_products(Totals t, Words a, Words b)
{
	return _mm256_add_epi32(t, _mm256_madd_epi16(a, b));
}

INLINE Totals
totals_add_distances(Totals t, Words a, Words b)
{
	return _mm256_add_epi32(t, _mm256_sad_epu8(a, b));
}

INLINE int32_t
totals_fold(Totals t)
{
	return fold_totals_128(halve_totals(t));
}

INLINE void
totals_fold_rows(const Totals *t, int32_t *p)
{
	_mm_storeu_si128((__m128i *) p, fold_four_totals(halve_totals(t[0]), halve_totals(t[1]),
													 halve_totals(t[2]), halve_totals(t[3])));
}

#include "kernel/bits.h"
#include "kernel/doubles.h"
#include "kernel/floats.h"
#include "kernel/words.h"

/*
 * Take "npairs" pairs, at most SIEVE_STRIDE, into the rows' totals.  Unpacking
 * stays within 128-bit halves, so totals[0] has rows 0-3 and 8-11, and
 * totals[1] has the rest.  L1 and Linf keep to 16 bits until the end.
 */
INLINE void
sieve_pairs(OmniNorm norm, const uint8_t *tile, const int16_t *query, int npairs, Totals *totals)
{
	Words zero = _mm256_setzero_si256();
	Words narrow[2] = {zero, zero};

	UNROLLED
	for (int p = 0; p < npairs; p++)
	{
		Words bytes = words_load(tile + p * sizeof(Words));
		Words point = _mm256_set1_epi32(query_pair(query, p));
		Words differences[2] = {_mm256_sub_epi16(_mm256_unpacklo_epi8(bytes, zero), point),
								_mm256_sub_epi16(_mm256_unpackhi_epi8(bytes, zero), point)};

		UNROLLED
		for (int h = 0; h < 2; h++)
		{
			if (norm == OMNI_NORM_L2)
				totals[h] = totals_add_products(totals[h], differences[h], differences[h]);
			else if (norm == OMNI_NORM_L1)
				narrow[h] = _mm256_add_epi16(narrow[h], _mm256_abs_epi16(differences[h]));
			else
				narrow[h] = _mm256_max_epi16(narrow[h], _mm256_abs_epi16(differences[h]));
		}
	}
	UNROLLED
	for (int h = 0; h < 2; h++)
	{
		if (norm == OMNI_NORM_L1)
			totals[h] = totals_add_products(totals[h], narrow[h], _mm256_set1_epi16(1));
		else if (norm == OMNI_NORM_LINF)
		{
			Words both = _mm256_max_epi16(narrow[h], _mm256_slli_epi32(narrow[h], 16));

			totals[h] = _mm256_max_epi32(totals[h], _mm256_srli_epi32(both, 16));
		}
	}
}

/* The mask of the rows that are over the limit.  Packing restores their order. */
INLINE uint32_t
rows_over(const Totals *totals, Totals limits)
{
	Words over = _mm256_packs_epi32(_mm256_cmpgt_epi32(totals[0], limits),
									_mm256_cmpgt_epi32(totals[1], limits));

	return (uint32_t) _mm_movemask_epi8(
		_mm_packs_epi16(_mm256_castsi256_si128(over), _mm256_extracti128_si256(over, 1)));
}

INLINE uint32_t
sieve_tile(OmniNorm norm, const uint8_t *tile, int npairs, const int16_t *query, int32_t limit,
		   uint32_t mask, int32_t *sums)
{
	Totals totals[2] = {totals_zero(), totals_zero()};
	Totals limits = _mm256_set1_epi32(limit);
	size_t p = 0;

	while (p + SIEVE_STRIDE <= (size_t) npairs)
	{
		sieve_pairs(norm, tile + p * sizeof(Words), query + 2 * p, SIEVE_STRIDE, totals);
		p += SIEVE_STRIDE;
		if ((mask & ~rows_over(totals, limits)) == 0)
			return 0;
	}
	for (; p < (size_t) npairs; p++)
		sieve_pairs(norm, tile + p * sizeof(Words), query + 2 * p, 1, totals);

	_mm_storeu_si128((__m128i *) sums, _mm256_castsi256_si128(totals[0]));
	_mm_storeu_si128((__m128i *) (sums + 4), _mm256_castsi256_si128(totals[1]));
	_mm_storeu_si128((__m128i *) (sums + 8), _mm256_extracti128_si256(totals[0], 1));
	_mm_storeu_si128((__m128i *) (sums + 12), _mm256_extracti128_si256(totals[1], 1));
	return mask & ~rows_over(totals, limits);
}

FOR_EACH_NORM(DEFINE_SIEVE_TILE)

/*
 * The end of add_slices().  Each half of "both" has, for eight pairs of rows,
 * the even row's sum plus 256 times the odd row's; "odd" has the latter alone.
 */
INLINE uint32_t
slices_within(__m256i both, __m256i odd, int32_t weight, int32_t limit, uint32_t mask,
			  int32_t *sums)
{
	__m128i odds = _mm_add_epi16(_mm256_castsi256_si128(odd), _mm256_extracti128_si256(odd, 1));
	__m128i evens = _mm_sub_epi16(
		_mm_add_epi16(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1)),
		_mm_slli_epi16(odds, 8));
	__m128i rows[2] = {_mm_unpacklo_epi16(evens, odds), _mm_unpackhi_epi16(evens, odds)};

	UNROLLED
	for (size_t h = 0; h < 2; h++)
	{
		__m256i totals = _mm256_add_epi32(
			_mm256_mullo_epi32(_mm256_cvtepu16_epi32(rows[h]), _mm256_set1_epi32(weight)),
			load_256(sums + 8 * h));
		__m256i over = _mm256_cmpgt_epi32(totals, _mm256_set1_epi32(limit));

		_mm256_storeu_si256((__m256i *) (sums + 8 * h), totals);
		mask &= ~((uint32_t) _mm256_movemask_ps(_mm256_castsi256_ps(over)) << 8 * h);
	}
	return mask;
}

/* Each half of a register looks up one coordinate of all the rows. */
INLINE uint32_t
add_slices(const uint8_t *tile, size_t ngroups, const uint8_t *tables, int32_t weight,
		   int32_t limit, uint32_t mask, int32_t *sums)
{
	Words nibble = _mm256_set1_epi8(15);
	Words both = totals_zero();
	Words odd = totals_zero();

	UNROLLED_BY_FOUR
	for (size_t g = 0; g < ngroups; g++, tables += OMNI_SLICE_TABLE(OMNI_SLICE_GROUP))
	{
		UNROLLED
		for (int c = 0; c < 4; c += 2, tile += sizeof(Words))
		{
			const uint8_t *table = tables + OMNI_SLICE_TABLE(c);
			Words bytes = words_load(tile);
			Words entries =
				_mm256_adds_epu8(_mm256_shuffle_epi8(load_256(table), bytes & nibble),
								 _mm256_shuffle_epi8(load_256(table + OMNI_SLICE_TABLE(4)),
													 _mm256_srli_epi16(bytes, 4) & nibble));

			both = _mm256_add_epi16(both, entries);
			odd = _mm256_add_epi16(odd, words_odd_bytes(entries));

			/* Without the barrier, GCC adds in another order and runs out of registers. */
			__asm__("" : "+x"(both), "+x"(odd));
		}
	}
	return slices_within(both, odd, weight, limit, mask, sums);
}

#define PANEL_ROWS 4

INLINE uint32_t
floats_signs(Floats v)
{
	return (uint32_t) _mm256_movemask_ps(v);
}

/* Add the products of "length" bytes from i on, at most a span, to the totals of each row. */
INLINE void
dot_span(const int8_t *codes, const uint8_t *const *rows, size_t i, size_t length,
		 Totals totals[PANEL_ROWS][2])
{
	Words sums[PANEL_ROWS][2] = {0};

	UNROLLED
	for (size_t at = 0; at < length; at += 4)
	{
		const int8_t *quads = codes + (i + at) * OMNI_PANEL_QUERIES;
		Words queries[2] = {words_load(quads), words_load(quads + sizeof(Words))};

		UNROLLED
		for (int r = 0; r < PANEL_ROWS; r++)
		{
			Words bytes = _mm256_set1_epi32(row_quad(rows[r] + i + at));

			sums[r][0] = _mm256_add_epi16(sums[r][0], _mm256_maddubs_epi16(bytes, queries[0]));
			sums[r][1] = _mm256_add_epi16(sums[r][1], _mm256_maddubs_epi16(bytes, queries[1]));

			/* Without the barrier, GCC adds in another order and runs out of registers. */
			__asm__("" : "+x"(sums[r][0]), "+x"(sums[r][1]));
		}
	}
	UNROLLED
	for (int r = 0; r < PANEL_ROWS; r++)
	{
		totals[r][0] = totals_add_products(totals[r][0], sums[r][0], _mm256_set1_epi16(1));
		totals[r][1] = totals_add_products(totals[r][1], sums[r][1], _mm256_set1_epi16(1));
	}
}

INLINE void
dot_panel(const int8_t *codes, const uint8_t *const *rows, size_t n,
		  float dots[PANEL_ROWS][OMNI_PANEL_QUERIES])
{
	Totals totals[PANEL_ROWS][2];
	size_t i = 0;

	UNROLLED
	for (int r = 0; r < PANEL_ROWS; r++)
		totals[r][0] = totals[r][1] = totals_zero();
	for (; i + OMNI_PANEL_SPAN <= n; i += OMNI_PANEL_SPAN)
		dot_span(codes, rows, i, OMNI_PANEL_SPAN, totals);
	for (; i < n; i += 4)
		dot_span(codes, rows, i, 4, totals);
	UNROLLED
	for (int r = 0; r < PANEL_ROWS; r++)
	{
		floats_store(dots[r], _mm256_cvtepi32_ps(totals[r][0]));
		floats_store(dots[r] + FLOAT_LANES, _mm256_cvtepi32_ps(totals[r][1]));
	}
}

#include "kernel/panels.h"
#include "kernel/slices.h"

const OmniKernel omni_kernel_avx2 = KERNEL_TABLE("avx2");

#endif
