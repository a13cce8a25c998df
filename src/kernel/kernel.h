/*
 * kernel.h
 *	  The inner loops, behind one table chosen at run time.
 *
 * Plain C: nothing in this directory includes a PostgreSQL header.  No
 * argument needs more than its element type's alignment, and no kernel reads
 * past the lengths it is given.
 */
#ifndef OMNI_KERNEL_H
#define OMNI_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* How differences in single dimensions add up to a distance.  Stored. */
typedef enum OmniNorm
{
	OMNI_NORM_L1 = 0,
	OMNI_NORM_L2 = 1,
	OMNI_NORM_LINF = 2
} OmniNorm;

#define OMNI_NORMS 3

/*
 * A tile holds the one-byte coordinates of 16 rows, column by column, two
 * columns at a time: coordinate c of row r is at OMNI_TILE_INDEX(r, c).
 */
#define OMNI_TILE_ROWS 16
#define OMNI_TILE_INDEX(r, c) (((c) / 2) * 2 * OMNI_TILE_ROWS + 2 * (r) + (c) % 2)
#define OMNI_MAX_COORDINATES 256

/* Query coordinates are clamped to this range, so that sums fit 32 bits. */
#define OMNI_QUERY_MIN (-1792)
#define OMNI_QUERY_MAX 2047

/* A set of one-byte codes: code c is bit c % 8 of byte c / 8. */
#define OMNI_CODE_SET_BYTES 32

typedef struct OmniKernel
{
	const char *name; /* "avx512", "avx2", "neon" or "portable" */

	/*
	 * Of the rows in "mask" (bit r for row r), return those whose distance to
	 * "query" is at most "limit", and store these rows' distances in sums[16].
	 * L2 distances are squared.  May stop once no row is left.
	 */
	uint32_t (*sieve_tile[OMNI_NORMS])(const uint8_t *tile, int npairs, const int16_t *query,
									   int32_t limit, uint32_t mask, int32_t *sums);

	/*
	 * Put a query on a block's grid: out[i] is (query[i] - origin[i]) *
	 * inverse_step, clamped and then rounded to nearest.  Returns the norm of
	 * what the rounding (not the clamping) moved, in steps, not squared.
	 */
	float (*snap_query[OMNI_NORMS])(const float *query, const float *origin, float inverse_step,
									int n, int16_t *out);

	/*
	 * Distances (not squared) from a point to "nboxes" boxes, a multiple of
	 * 16.  Box b spans low[d * nboxes + b] to high[d * nboxes + b] in
	 * dimension d.  Good to a relative 1e-5.
	 */
	void (*box_gaps[OMNI_NORMS])(const float *low, const float *high, int ndims, int nboxes,
								 const float *point, float *gaps);

	/* Clear bit r of masks[t] unless codes[16 * t + r] is in "set". */
	void (*match_codes)(const uint8_t *codes, int ntiles, const uint8_t *set, uint16_t *masks);

	/* The number of bits in which two strings of bytes differ. */
	uint64_t (*hamming)(const uint8_t *a, const uint8_t *b, size_t nbytes);

	/*
	 * Of "n" strings, at most 16, that lie "stride" bytes apart, the mask of
	 * those that differ from "query" in at most "limit" bits.
	 */
	uint32_t (*hamming_within)(const uint8_t *query, const uint8_t *rows, size_t nbytes,
							   size_t stride, int n, uint64_t limit);
} OmniKernel;

/* The table in use.  The portable one until omni_kernel_select() is called. */
extern const OmniKernel *omni_kernel;

/* The n'th table that this CPU can run, fastest first; NULL past the last. */
extern const OmniKernel *omni_kernel_available(int n);

/* Use the named table, or for "auto" the fastest.  False if it cannot run here. */
extern bool omni_kernel_select(const char *name);

#endif
