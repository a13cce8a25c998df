/*
 * neon.c
 *	  Kernels for 64-bit ARM, where every processor has NEON.
 */
#include "kernel/tables.h"

#ifdef OMNI_HAVE_NEON

#include <arm_neon.h>

#define TARGET

typedef float32x4_t Floats;
typedef float64x2_t Doubles;
typedef int16x8_t Words;
typedef int32x4_t Totals;

#define FLOAT_LANES 4
#define DOUBLE_LANES 2
#define WORD_LANES 8
#define WIDE_HAMMING_BYTES 16
#define have_wide_hamming() true

/* "n" groups of four bytes, at most three, and then zeros. */
INLINE uint32x4_t
load_quads(const void *p, int n)
{
	uint32_t quads[3] = {0, 0, 0};

	UNROLLED
	for (int j = 0; j < 3; j++)
	{
		if (j < n)
			memcpy(&quads[j], (const char *) p + j * sizeof(uint32_t), sizeof(uint32_t));
	}
	return (uint32x4_t){quads[0], quads[1], quads[2], 0};
}

INLINE Floats
floats_all(float x)
{
	return vdupq_n_f32(x);
}

INLINE Floats
floats_load(const float *p)
{
	return vld1q_f32(p);
}

INLINE Floats
floats_load_some(const float *p, int n)
{
	return vreinterpretq_f32_u32(load_quads(p, n));
}

INLINE Floats
floats_load_bytes(const uint8_t *p)
{
	uint8x8_t bytes = vget_low_u8(vreinterpretq_u8_u32(load_quads(p, 1)));

	return vcvtq_f32_u32(vmovl_u16(vget_low_u16(vmovl_u8(bytes))));
}

INLINE void
floats_store(float *p, Floats v)
{
	vst1q_f32(p, v);
}

INLINE void
floats_store_words(int16_t *p, Floats v)
{
	vst1_s16(p, vmovn_s32(vcvtq_s32_f32(v)));
}

INLINE Floats
floats_abs(Floats v)
{
	return vabsq_f32(v);
}

INLINE Floats
floats_round(Floats v)
{
	return vrndnq_f32(v);
}

INLINE Floats
floats_fma(Floats a, Floats b, Floats c)
{
	return vfmaq_f32(c, a, b);
}

INLINE Floats
floats_min(Floats a, Floats b)
{
	return vminnmq_f32(a, b);
}

INLINE Floats
floats_max(Floats a, Floats b)
{
	return vmaxnmq_f32(a, b);
}

INLINE float
floats_fold(bool max, Floats v)
{
	return max ? vmaxvq_f32(v) : vaddvq_f32(v);
}

INLINE void
floats_fold_rows(bool max, const Floats *v, float *p)
{
	if (max)
		vst1q_f32(p, vpmaxq_f32(vpmaxq_f32(v[0], v[1]), vpmaxq_f32(v[2], v[3])));
	else
		vst1q_f32(p, vpaddq_f32(vpaddq_f32(v[0], v[1]), vpaddq_f32(v[2], v[3])));
}

INLINE Doubles
doubles_all(double x)
{
	return vdupq_n_f64(x);
}

INLINE Doubles
doubles_load(const double *p)
{
	return vld1q_f64(p);
}

INLINE Doubles
doubles_load_floats(const float *p)
{
	return vcvt_f64_f32(vld1_f32(p));
}

INLINE Doubles
doubles_load_bytes(const uint8_t *p)
{
	return vcvtq_f64_u64((uint64x2_t){p[0], p[1]});
}

INLINE void
doubles_store(double *p, Doubles v)
{
	vst1q_f64(p, v);
}

INLINE void
doubles_store_words(int16_t *p, Doubles v)
{
	int64x2_t whole = vcvtq_s64_f64(v);

	p[0] = (int16_t) vgetq_lane_s64(whole, 0);
	p[1] = (int16_t) vgetq_lane_s64(whole, 1);
}

INLINE Doubles
doubles_abs(Doubles v)
{
	return vabsq_f64(v);
}

INLINE Doubles
doubles_round(Doubles v)
{
	return vrndnq_f64(v);
}

INLINE Doubles
doubles_min(Doubles a, Doubles b)
{
	return vminnmq_f64(a, b);
}

INLINE Doubles
doubles_max(Doubles a, Doubles b)
{
	return vmaxnmq_f64(a, b);
}

INLINE Words
words_load(const void *p)
{
	return vreinterpretq_s16_u8(vld1q_u8(p));
}

INLINE Words
words_load_some(const void *p, int n)
{
	return vreinterpretq_s16_u32(load_quads(p, n / 4));
}

INLINE Words
words_even_bytes(Words v)
{
	return vandq_s16(v, vdupq_n_s16(0xFF));
}

INLINE Words
words_odd_bytes(Words v)
{
	return vreinterpretq_s16_u16(vshrq_n_u16(vreinterpretq_u16_s16(v), 8));
}

INLINE Totals
totals_zero(void)
{
	return vdupq_n_s32(0);
}

INLINE Totals
totals_add_products(Totals t, Words a, Words b)
{
	return vmlal_high_s16(vmlal_s16(t, vget_low_s16(a), vget_low_s16(b)), a, b);
}

INLINE Totals
totals_add_distances(Totals t, Words a, Words b)
{
	uint16x8_t pairs = vpaddlq_u8(vabdq_u8(vreinterpretq_u8_s16(a), vreinterpretq_u8_s16(b)));

	return vpadalq_s16(t, vreinterpretq_s16_u16(pairs));
}

INLINE int32_t
totals_fold(Totals t)
{
	return vaddvq_s32(t);
}

INLINE void
totals_fold_rows(const Totals *t, int32_t *p)
{
	vst1q_s32(p, vpaddq_s32(vpaddq_s32(t[0], t[1]), vpaddq_s32(t[2], t[3])));
}

INLINE uint64_t
wide_hamming(const uint8_t *a, const uint8_t *b, size_t nbytes)
{
	uint32x4_t counts = vdupq_n_u32(0);
	uint64_t count;
	size_t i = 0;

	for (; i + sizeof(Words) <= nbytes; i += sizeof(Words))
		counts =
			vpadalq_u16(counts, vpaddlq_u8(vcntq_u8(veorq_u8(vld1q_u8(a + i), vld1q_u8(b + i)))));
	count = vaddlvq_u32(counts);
	for (; i < nbytes; i++)
		count += __builtin_popcount(a[i] ^ b[i]);
	return count;
}

#include "kernel/bits.h"
#include "kernel/doubles.h"
#include "kernel/floats.h"
#include "kernel/words.h"

/* One bit for each byte, all of whose bits are alike. */
INLINE uint32_t
bytes_to_mask(uint8x16_t bytes)
{
	uint8x16_t bits = vandq_u8(bytes, vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201ULL)));

	return vaddv_u8(vget_low_u8(bits)) | (uint32_t) vaddv_u8(vget_high_u8(bits)) << 8;
}

/* Take one coordinate of eight rows into their totals. */
INLINE void
sieve_rows(OmniNorm norm, uint8x8_t codes, int16_t point, Totals *totals)
{
	Words gaps = vabdq_s16(vreinterpretq_s16_u16(vmovl_u8(codes)), vdupq_n_s16(point));

	if (norm == OMNI_NORM_L2)
	{
		totals[0] = vmlal_s16(totals[0], vget_low_s16(gaps), vget_low_s16(gaps));
		totals[1] = vmlal_high_s16(totals[1], gaps, gaps);
	}
	else if (norm == OMNI_NORM_L1)
	{
		totals[0] = vaddw_s16(totals[0], vget_low_s16(gaps));
		totals[1] = vaddw_high_s16(totals[1], gaps);
	}
	else
	{
		totals[0] = vmaxq_s32(totals[0], vmovl_s16(vget_low_s16(gaps)));
		totals[1] = vmaxq_s32(totals[1], vmovl_high_s16(gaps));
	}
}

INLINE uint8x8_t
rows_within_limit(const Totals *totals, Totals limits)
{
	return vmovn_u16(
		vmovn_high_u32(vmovn_u32(vcleq_s32(totals[0], limits)), vcleq_s32(totals[1], limits)));
}

INLINE uint32_t
sieve_tile(OmniNorm norm, const uint8_t *tile, int npairs, const int16_t *query, int32_t limit,
		   uint32_t mask, int32_t *sums)
{
	Totals totals[4] = {totals_zero(), totals_zero(), totals_zero(), totals_zero()};
	Totals limits = vdupq_n_s32(limit);
	int p = 0;

	do
	{
		for (int end = p + SIEVE_STRIDE; p < end && p < npairs; p++)
		{
			uint8x16x2_t columns = vld2q_u8(tile + p * sizeof(uint8x16x2_t));

			UNROLLED
			for (int c = 0; c < 2; c++)
			{
				sieve_rows(norm, vget_low_u8(columns.val[c]), query[2 * p + c], totals);
				sieve_rows(norm, vget_high_u8(columns.val[c]), query[2 * p + c], totals + 2);
			}
		}
		mask &= bytes_to_mask(
			vcombine_u8(rows_within_limit(totals, limits), rows_within_limit(totals + 2, limits)));
	} while (mask != 0 && p < npairs);

	UNROLLED
	for (size_t j = 0; j < 4; j++)
		vst1q_s32(sums + 4 * j, totals[j]);
	return mask;
}

FOR_EACH_NORM(DEFINE_SIEVE_TILE)

INLINE uint32_t
add_slices(const uint8_t *tile, size_t ngroups, const uint8_t *tables, int32_t weight,
		   int32_t limit, uint32_t mask, int32_t *sums)
{
	uint16x8_t halves[2] = {vdupq_n_u16(0), vdupq_n_u16(0)};
	Totals limits = vdupq_n_s32(limit);
	Totals totals[4];

	for (size_t g = 0; g < ngroups; g++, tables += OMNI_SLICE_TABLE(OMNI_SLICE_GROUP))
	{
		UNROLLED
		for (int c = 0; c < 4; c++, tile += OMNI_TILE_ROWS)
		{
			const uint8_t *table = tables + OMNI_SLICE_TABLE(c);
			uint8x16_t bytes = vld1q_u8(tile);
			uint8x16_t entries =
				vqaddq_u8(vqtbl1q_u8(vld1q_u8(table), vandq_u8(bytes, vdupq_n_u8(15))),
						  vqtbl1q_u8(vld1q_u8(table + OMNI_SLICE_TABLE(4)), vshrq_n_u8(bytes, 4)));

			halves[0] = vaddw_u8(halves[0], vget_low_u8(entries));
			halves[1] = vaddw_high_u8(halves[1], entries);
		}
	}

	UNROLLED
	for (size_t j = 0; j < 4; j++)
	{
		totals[j] = vreinterpretq_s32_u32(j % 2 ? vmovl_high_u16(halves[j / 2])
												: vmovl_u16(vget_low_u16(halves[j / 2])));
		totals[j] = vmlaq_n_s32(vld1q_s32(sums + 4 * j), totals[j], weight);
		vst1q_s32(sums + 4 * j, totals[j]);
	}
	return mask & bytes_to_mask(vcombine_u8(rows_within_limit(totals, limits),
											rows_within_limit(totals + 2, limits)));
}

#define PANEL_ROWS 2

INLINE uint32_t
floats_signs(Floats v)
{
	return vaddvq_u32(vandq_u32(vcltzq_f32(v), (uint32x4_t){1, 2, 4, 8}));
}

/* A register of 16-bit sums serves two queries, with a lane for each of four dimensions. */
INLINE void
dot_panel(const int8_t *codes, const uint8_t *const *rows, size_t n,
		  float dots[PANEL_ROWS][OMNI_PANEL_QUERIES])
{
	int32x4_t totals[PANEL_ROWS][OMNI_PANEL_QUERIES / 4] = {0};

	for (size_t first = 0; first < n; first += OMNI_PANEL_SPAN)
	{
		int16x8_t sums[PANEL_ROWS][OMNI_PANEL_QUERIES / 2] = {0};

		for (size_t i = first; i < first + OMNI_PANEL_SPAN && i < n; i += 4)
		{
			UNROLLED
			for (int r = 0; r < PANEL_ROWS; r++)
			{
				int16x8_t bytes = vreinterpretq_s16_u16(
					vmovl_u8(vreinterpret_u8_s32(vdup_n_s32(row_quad(rows[r] + i)))));

				UNROLLED
				for (int q = 0; q < OMNI_PANEL_QUERIES; q += 2)
					sums[r][q / 2] = vmlaq_s16(sums[r][q / 2], bytes,
											   vmovl_s8(vld1_s8(codes + OMNI_PANEL_INDEX(q, i))));
			}
		}
		UNROLLED
		for (int r = 0; r < PANEL_ROWS; r++)
		{
			UNROLLED
			for (int q = 0; q < OMNI_PANEL_QUERIES; q += 4)
				totals[r][q / 4] +=
					vpaddq_s32(vpaddlq_s16(sums[r][q / 2]), vpaddlq_s16(sums[r][q / 2 + 1]));
		}
	}
	for (int r = 0; r < PANEL_ROWS; r++)
		for (int q = 0; q < OMNI_PANEL_QUERIES; q += 4)
			floats_store(dots[r] + q, vcvtq_f32_s32(totals[r][q / 4]));
}

#include "kernel/panels.h"
#include "kernel/slices.h"

KERNEL void
match_codes(const uint8_t *codes, int ntiles, const uint8_t *set, uint16_t *masks)
{
	uint8x16x2_t table = {{vld1q_u8(set), vld1q_u8(set + OMNI_CODE_SET_BYTES / 2)}};

	for (int t = 0; t < ntiles; t++, codes += OMNI_TILE_ROWS)
	{
		uint8x16_t tile = vld1q_u8(codes);
		uint8x16_t bit =
			vshlq_u8(vdupq_n_u8(1), vreinterpretq_s8_u8(vandq_u8(tile, vdupq_n_u8(7))));

		masks[t] &= bytes_to_mask(vtstq_u8(vqtbl2q_u8(table, vshrq_n_u8(tile, 3)), bit));
	}
}

const OmniKernel omni_kernel_neon = KERNEL_TABLE("neon");

#endif
