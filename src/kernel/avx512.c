/*
 * avx512.c
 *	  Kernels for x86-64 with AVX-512 (BW, DQ, VL and VNNI).
 *
 * VPOPCNTDQ came a generation after VNNI, so it is tested for separately.
 */
#include "kernel/tables.h"

#ifdef OMNI_HAVE_X86

/* The kernels' test defines these itself, to run this file on any CPU. */
#ifndef TARGET
#include <immintrin.h>

#define FEATURES "avx2,fma,popcnt,avx512f,avx512bw,avx512dq,avx512vl,avx512vnni"
#define TARGET __attribute__((target(FEATURES)))
#define POPCOUNT_TARGET __attribute__((target(FEATURES ",avx512vpopcntdq")))
#define have_wide_hamming() __builtin_cpu_supports("avx512vpopcntdq")
#endif

#include "kernel/x86.h"

typedef __m512 Floats;
typedef __m512d Doubles;
typedef __m512i Words;
typedef __m512i Totals;

#define FLOAT_LANES 16
#define DOUBLE_LANES 8
#define WORD_LANES 32
#define WIDE_HAMMING_BYTES 64

INLINE Floats
floats_all(float x)
{
	return _mm512_set1_ps(x);
}

INLINE Floats
floats_load(const float *p)
{
	return _mm512_loadu_ps(p);
}

INLINE Floats
floats_load_some(const float *p, int n)
{
	return _mm512_maskz_loadu_ps((__mmask16) ((1U << n) - 1), p);
}

INLINE Floats
floats_load_bytes(const uint8_t *p)
{
	return _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(load_128(p)));
}

INLINE void
floats_store(float *p, Floats v)
{
	_mm512_storeu_ps(p, v);
}

INLINE void
floats_store_words(int16_t *p, Floats v)
{
	_mm256_storeu_si256((__m256i *) p, _mm512_cvtsepi32_epi16(_mm512_cvtps_epi32(v)));
}

INLINE Floats
floats_abs(Floats v)
{
	return _mm512_abs_ps(v);
}

INLINE Floats
floats_round(Floats v)
{
	return _mm512_roundscale_ps(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

INLINE Floats
floats_fma(Floats a, Floats b, Floats c)
{
	return _mm512_fmadd_ps(a, b, c);
}

INLINE Floats
floats_min(Floats a, Floats b)
{
	return _mm512_min_ps(a, b);
}

INLINE Floats
floats_max(Floats a, Floats b)
{
	return _mm512_max_ps(a, b);
}

INLINE __m128
quarter_floats(bool max, Floats v)
{
	return combine_128(max, halve_floats(max, _mm512_castps512_ps256(v)),
					   halve_floats(max, _mm512_extractf32x8_ps(v, 1)));
}

INLINE float
floats_fold(bool max, Floats v)
{
	return fold_floats_128(max, quarter_floats(max, v));
}

INLINE void
floats_fold_rows(bool max, const Floats *v, float *p)
{
	_mm_storeu_ps(p, fold_four_floats(max, quarter_floats(max, v[0]), quarter_floats(max, v[1]),
									  quarter_floats(max, v[2]), quarter_floats(max, v[3])));
}

INLINE Doubles
doubles_all(double x)
{
	return _mm512_set1_pd(x);
}

INLINE Doubles
doubles_load(const double *p)
{
	return _mm512_loadu_pd(p);
}

INLINE Doubles
doubles_load_floats(const float *p)
{
	return _mm512_cvtps_pd(_mm256_loadu_ps(p));
}

INLINE Doubles
doubles_load_bytes(const uint8_t *p)
{
	return _mm512_cvtepi32_pd(_mm256_cvtepu8_epi32(load_64(p)));
}

INLINE void
doubles_store(double *p, Doubles v)
{
	_mm512_storeu_pd(p, v);
}

INLINE void
doubles_store_words(int16_t *p, Doubles v)
{
	_mm_storeu_si128((__m128i *) p, _mm256_cvtsepi32_epi16(_mm512_cvtpd_epi32(v)));
}

INLINE Doubles
doubles_abs(Doubles v)
{
	return _mm512_abs_pd(v);
}

INLINE Doubles
doubles_round(Doubles v)
{
	return _mm512_roundscale_pd(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

INLINE Doubles
doubles_min(Doubles a, Doubles b)
{
	return _mm512_min_pd(a, b);
}

INLINE Doubles
doubles_max(Doubles a, Doubles b)
{
	return _mm512_max_pd(a, b);
}

INLINE Words
words_load(const void *p)
{
	return _mm512_loadu_si512(p);
}

INLINE Words
words_load_some(const void *p, int n)
{
	return _mm512_maskz_loadu_epi8((1ULL << n) - 1, p);
}

INLINE Words
words_even_bytes(Words v)
{
	return _mm512_and_si512(v, _mm512_set1_epi16(0xFF));
}

INLINE Words
words_odd_bytes(Words v)
{
	return _mm512_srli_epi16(v, 8);
}

INLINE Totals
totals_zero(void)
{
	return _mm512_setzero_si512();
}

INLINE Totals
totals_add_products(Totals t, Words a, Words b)
{
	return _mm512_dpwssd_epi32(t, a, b);
}

INLINE Totals
totals_add_distances(Totals t, Words a, Words b)
{
	return _mm512_add_epi32(t, _mm512_sad_epu8(a, b));
}

INLINE __m128i
quarter_totals(Totals t)
{
	return halve_totals(
		_mm256_add_epi32(_mm512_castsi512_si256(t), _mm512_extracti64x4_epi64(t, 1)));
}

INLINE int32_t
totals_fold(Totals t)
{
	return fold_totals_128(quarter_totals(t));
}

INLINE void
totals_fold_rows(const Totals *t, int32_t *p)
{
	_mm_storeu_si128((__m128i *) p, fold_four_totals(quarter_totals(t[0]), quarter_totals(t[1]),
													 quarter_totals(t[2]), quarter_totals(t[3])));
}

static POPCOUNT_TARGET uint64_t
wide_hamming(const uint8_t *a, const uint8_t *b, size_t nbytes)
{
	__m512i counts = _mm512_setzero_si512();
	__m512i last;
	size_t i = 0;

	for (; i + sizeof(Words) <= nbytes; i += sizeof(Words))
		counts = _mm512_add_epi64(
			counts, _mm512_popcnt_epi64(_mm512_xor_si512(words_load(a + i), words_load(b + i))));
	last = _mm512_xor_si512(words_load_some(a + i, (int) (nbytes - i)),
							words_load_some(b + i, (int) (nbytes - i)));
	return (uint64_t) _mm512_reduce_add_epi64(_mm512_add_epi64(counts, _mm512_popcnt_epi64(last)));
}

#include "kernel/bits.h"
#include "kernel/doubles.h"
#include "kernel/floats.h"
#include "kernel/words.h"

/* Widened, a pair of coordinates fills a register, with one row to a 32-bit lane. */
INLINE Totals
sieve_pair(OmniNorm norm, const uint8_t *tile, const int16_t *query, int p, Totals totals)
{
	Words differences = _mm512_sub_epi16(_mm512_cvtepu8_epi16(load_256(tile + p * sizeof(__m256i))),
										 _mm512_set1_epi32(query_pair(query, p)));

	/* Not VNNI: its latency would chain every pair to the one before. */
	if (norm == OMNI_NORM_L2)
		return _mm512_add_epi32(totals, _mm512_madd_epi16(differences, differences));
	differences = _mm512_abs_epi16(differences);
	if (norm == OMNI_NORM_L1)
		return _mm512_add_epi32(totals, _mm512_madd_epi16(differences, _mm512_set1_epi16(1)));
	differences = _mm512_max_epi16(differences, _mm512_slli_epi32(differences, 16));
	return _mm512_max_epi32(totals, _mm512_srli_epi32(differences, 16));
}

INLINE uint32_t
sieve_tile(OmniNorm norm, const uint8_t *tile, int npairs, const int16_t *query, int32_t limit,
		   uint32_t mask, int32_t *sums)
{
	Totals totals = totals_zero();
	Totals limits = _mm512_set1_epi32(limit);
	int p = 0;

	for (; p + SIEVE_STRIDE <= npairs; p += SIEVE_STRIDE)
	{
		UNROLLED
		for (int j = 0; j < SIEVE_STRIDE; j++)
			totals = sieve_pair(norm, tile, query, p + j, totals);
		if ((mask & _mm512_cmple_epi32_mask(totals, limits)) == 0)
			return 0;
	}
	for (; p < npairs; p++)
		totals = sieve_pair(norm, tile, query, p, totals);

	_mm512_storeu_si512(sums, totals);
	return mask & _mm512_cmple_epi32_mask(totals, limits);
}

FOR_EACH_NORM(DEFINE_SIEVE_TILE)

/*
 * Each quarter of "both" has, for eight pairs of rows, the even row's sum plus 256 times the odd
 * row's; "odd" has the latter alone.  Returns two words for each row, which add up to its total.
 */
INLINE Words
fold_quarters(Words both, Words odd)
{
	static const uint16_t places[WORD_LANES] = {0,	8,	16, 24, 1,	9,	17, 25, 2,	10, 18,
												26, 3,	11, 19, 27, 4,	12, 20, 28, 5,	13,
												21, 29, 6,	14, 22, 30, 7,	15, 23, 31};
	Words even = _mm512_sub_epi16(both, _mm512_slli_epi16(odd, 8));
	Words halves = _mm512_add_epi16(_mm512_shuffle_i32x4(even, odd, 0x44),
									_mm512_shuffle_i32x4(even, odd, 0xEE));

	return _mm512_permutexvar_epi16(words_load(places), halves);
}

/* Each quarter of a register looks up one coordinate of all the rows. */
INLINE uint32_t
add_slices(const uint8_t *tile, size_t ngroups, const uint8_t *tables, int32_t weight,
		   int32_t limit, uint32_t mask, int32_t *sums)
{
	Words nibble = _mm512_set1_epi8(15);
	Words both = totals_zero();
	Words odd = totals_zero();
	Totals totals;

	UNROLLED_BY_FOUR
	for (size_t g = 0; g < ngroups;
		 g++, tables += OMNI_SLICE_TABLE(OMNI_SLICE_GROUP), tile += sizeof(Words))
	{
		Words bytes = words_load(tile);
		Words entries =
			_mm512_adds_epu8(_mm512_shuffle_epi8(words_load(tables), bytes & nibble),
							 _mm512_shuffle_epi8(words_load(tables + OMNI_SLICE_TABLE(4)),
												 _mm512_srli_epi16(bytes, 4) & nibble));

		both = _mm512_add_epi16(both, entries);
		odd = _mm512_add_epi16(odd, words_odd_bytes(entries));
	}
	totals = totals_add_products(words_load(sums), fold_quarters(both, odd),
								 _mm512_set1_epi16((short) weight));
	_mm512_storeu_si512(sums, totals);
	return mask & _mm512_cmple_epi32_mask(totals, _mm512_set1_epi32(limit));
}

#define PANEL_ROWS 8

INLINE uint32_t
floats_signs(Floats v)
{
	return _mm512_cmp_ps_mask(v, _mm512_setzero_ps(), _CMP_LT_OQ);
}

/* VNNI adds in 32 bits at once, so spans do not matter here. */
INLINE void
dot_panel(const int8_t *codes, const uint8_t *const *rows, size_t n,
		  float dots[PANEL_ROWS][OMNI_PANEL_QUERIES])
{
	Totals totals[PANEL_ROWS];

	UNROLLED
	for (int r = 0; r < PANEL_ROWS; r++)
		totals[r] = totals_zero();
	for (size_t i = 0; i < n; i += 4)
	{
		Words queries = words_load(codes + i * OMNI_PANEL_QUERIES);

		UNROLLED
		for (int r = 0; r < PANEL_ROWS; r++)
			totals[r] =
				_mm512_dpbusd_epi32(totals[r], _mm512_set1_epi32(row_quad(rows[r] + i)), queries);
	}
	UNROLLED
	for (int r = 0; r < PANEL_ROWS; r++)
		floats_store(dots[r], _mm512_cvtepi32_ps(totals[r]));
}

#include "kernel/panels.h"
#include "kernel/slices.h"

const OmniKernel omni_kernel_avx512 = KERNEL_TABLE("avx512");

#endif
