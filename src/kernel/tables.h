/*
 * tables.h
 *	  The kernel tables that this compiler can build, and what they share.
 *
 * Each instruction set has one file.  It defines a few primitives on its
 * registers, includes the loops that are written once in terms of them
 * (floats.h, doubles.h, words.h, bits.h, slices.h, panels.h), and adds the loops that
 * depend on its shuffles.  Functions carry their own target attribute, so the library
 * as a whole still runs on any CPU.
 */
#ifndef OMNI_TABLES_H
#define OMNI_TABLES_H

#include <float.h>
#include <math.h>
#include <string.h>

#include "kernel/kernel.h"

#if defined(__x86_64__)
#define OMNI_HAVE_X86
#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(__AARCH64EB__)
#define OMNI_HAVE_NEON
#endif

extern const OmniKernel omni_kernel_avx512;
extern const OmniKernel omni_kernel_avx2;
extern const OmniKernel omni_kernel_neon;
extern const OmniKernel omni_kernel_portable;

/* TARGET is defined by each instruction set's file. */
#define KERNEL static TARGET

/* Loops take their variant as a constant argument, which inlining folds away. */
#define INLINE static inline __attribute__((always_inline)) TARGET

/* Keeps small arrays of registers in registers. */
#define UNROLLED _Pragma("GCC unroll 16")
#define UNROLLED_BY_FOUR _Pragma("GCC unroll 4")

/* Loops over a matrix take this many rows at once, to share loads and folds. */
#define ROW_GROUP 4

/* A sieve looks whether any row is left after this many pairs of coordinates. */
#define SIEVE_STRIDE 4

/* Of one group of coordinates, in a tile of slices. */
#define SLICE_GROUP_BYTES ((size_t) OMNI_SLICE_GROUP * OMNI_TILE_ROWS / 2)

/* Define name_l1, name_l2 and name_linf from an INLINE function of the norm. */
#define FOR_EACH_NORM(define)                                                                      \
	define(l1, OMNI_NORM_L1) define(l2, OMNI_NORM_L2) define(linf, OMNI_NORM_LINF)

#define DEFINE_SIEVE_TILE(suffix, norm)                                                            \
	KERNEL uint32_t sieve_tile_##suffix(const uint8_t *tile, int npairs, const int16_t *query,     \
										int32_t limit, uint32_t mask, int32_t *sums)               \
	{                                                                                              \
		return sieve_tile(norm, tile, npairs, query, limit, mask, sums);                           \
	}

/* Every file calls its functions by the same names. */
#define KERNEL_TABLE(table_name)                                                                   \
	{                                                                                              \
		.name = (table_name), .sieve_tile = {sieve_tile_l1, sieve_tile_l2, sieve_tile_linf},       \
		.snap_query = {snap_query_l1, snap_query_l2, snap_query_linf},                             \
		.box_gaps = {box_gaps_l1, box_gaps_l2, box_gaps_linf}, .match_codes = match_codes,         \
		.hamming = hamming, .hamming_within = hamming_within, .exact_sums = exact_sums,            \
		.float_sums = float_sums, .add_rows = add_rows, .extent = extent, .quantize = quantize,    \
		.decode = decode, .dot_codes = dot_codes, .dot_words = dot_words,                          \
		.grid_distance = grid_distance, .byte_sum = byte_sum, .sieve_slices = sieve_slices,        \
		.sieve_stage = sieve_stage, .slice_table = slice_table, .screen_panel = screen_panel       \
	}

/* Two neighbouring query coordinates, ready to be broadcast. */
static inline int32_t
query_pair(const int16_t *query, int pair)
{
	int32_t both;

	memcpy(&both, query + 2 * (size_t) pair, sizeof(both));
	return both;
}

/* Four of a row's bytes, ready to be broadcast. */
static inline int32_t
row_quad(const uint8_t *bytes)
{
	int32_t quad;

	memcpy(&quad, bytes, sizeof(quad));
	return quad;
}

#endif
