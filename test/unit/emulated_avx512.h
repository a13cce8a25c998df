/*
 * emulated_avx512.h
 *	  Included ahead of the AVX-512 kernels, to compile them for a CPU with AVX2.
 *
 * SIMDe supplies the intrinsics.  Those that its version 0.7 lacks follow.
 */
#include <immintrin.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define TARGET
#define POPCOUNT_TARGET
#define have_wide_hamming() true

/* Convert the first lanes of "value", as many as the result has. */
#define CONVERT(to, to_lane, from_lane, convert, value)                                            \
	({                                                                                             \
		__typeof__(value) source = (value);                                                        \
		from_lane in[sizeof(source) / sizeof(from_lane)];                                          \
		to_lane out[sizeof(to) / sizeof(to_lane)];                                                 \
		to result;                                                                                 \
                                                                                                   \
		memcpy(in, &source, sizeof(in));                                                           \
		for (size_t lane = 0; lane < sizeof(to) / sizeof(to_lane); lane++)                         \
			out[lane] = (to_lane) convert(in[lane]);                                               \
		memcpy(&result, out, sizeof(result));                                                      \
		result;                                                                                    \
	})

/* Like the instruction, this does not touch the memory of the other lanes. */
static inline __m512i
masked_load(uint64_t mask, const void *address, size_t lane_size)
{
	char bytes[sizeof(__m512i)] = {0};

	for (size_t i = 0; i < sizeof(bytes); i++)
	{
		if (mask >> (i / lane_size) & 1)
			bytes[i] = ((const char *) address)[i];
	}
	return _mm512_loadu_si512(bytes);
}

static inline int64_t
add_lanes(__m512i value)
{
	int64_t lanes[8];
	int64_t total = 0;

	memcpy(lanes, &value, sizeof(lanes));
	for (int i = 0; i < 8; i++)
		total += lanes[i];
	return total;
}

/* This one is there, but its alias has the wrong parameters. */
#undef _mm512_madd_epi16
#define _mm512_madd_epi16(a, b) simde_mm512_madd_epi16(a, b)

#define _mm512_cvtepi32_pd(v) CONVERT(__m512d, double, int32_t, +, v)
#define _mm512_cvtepi32_ps(v) CONVERT(__m512, float, int32_t, +, v)
#define _mm512_cvtepu8_epi16(v) CONVERT(__m512i, int16_t, uint8_t, +, v)
#define _mm512_cvtepu8_epi32(v) CONVERT(__m512i, int32_t, uint8_t, +, v)
#define _mm512_cvtpd_epi32(v) CONVERT(__m256i, int32_t, double, rint, v)
#define _mm512_cvtps_epi32(v) CONVERT(__m512i, int32_t, float, rintf, v)
#define _mm512_cvtps_pd(v) CONVERT(__m512d, double, float, +, v)
#define _mm512_extractf32x8_ps(v, half)                                                            \
	_mm256_castsi256_ps(_mm512_extracti64x4_epi64(_mm512_castps_si512(v), half))
#define _mm512_maskz_loadu_epi8(mask, address) masked_load(mask, address, 1)
#define _mm512_maskz_loadu_ps(mask, address) _mm512_castsi512_ps(masked_load(mask, address, 4))
#define _mm512_reduce_add_epi64(v) add_lanes(v)
