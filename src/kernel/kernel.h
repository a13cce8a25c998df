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

/* How differences in single dimensions add up to a distance.  Stored: see format/model.h. */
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
#define OMNI_MAX_COORDINATES 512

/*
 * A tile of slices has four bits for each coordinate, in groups of eight
 * coordinates.  That of row r is at OMNI_SLICE_INDEX(r, c), shifted left by
 * OMNI_SLICE_SHIFT(c).  A query has a table for each, with a byte for each slice.
 */
#define OMNI_SLICES 16
#define OMNI_SLICE_GROUP 8
#define OMNI_SLICE_INDEX(r, c) (((c) / 8 * 4 + (c) % 4) * OMNI_TILE_ROWS + (r))
#define OMNI_SLICE_SHIFT(c) ((c) &4)
#define OMNI_SLICE_TABLE(c) ((size_t) (c) *OMNI_SLICES)

/* Some of the tiles that lie end to end from "data" on: bit t of "which" stands for tile t. */
typedef struct OmniTiles
{
	const uint8_t *data;
	size_t size; /* of each, in bytes */
	uint64_t which;
} OmniTiles;

/*
 * A panel holds 16 queries in a signed byte a dimension, four dimensions at a time: code i of
 * query q is at OMNI_PANEL_INDEX(q, i).
 *
 * Products of these codes with a row's bytes are first added up in 16 bits.  The codes that share
 * such a sum have the same OMNI_PANEL_SHARE(i): every other pair in a span of 32.  Their positive
 * ones must not add up to more than OMNI_PANEL_MAX_SUM, nor their negative ones to less than its
 * opposite.
 */
#define OMNI_PANEL_QUERIES 16
#define OMNI_PANEL_INDEX(q, i) (((size_t) (i) / 4 * OMNI_PANEL_QUERIES + (q)) * 4 + (i) % 4)
#define OMNI_PANEL_SPAN 32
#define OMNI_PANEL_SHARE(i) ((i) / OMNI_PANEL_SPAN * 2 + (i) / 2 % 2)
#define OMNI_PANEL_MAX_SUM 127
#define OMNI_PANEL_FACTORS 3

/* What a row or a query contributes to screen_panel()'s test, besides its codes. */
typedef struct OmniPanelTerms
{
	float base;
	float factors[OMNI_PANEL_FACTORS];
	float step;
} OmniPanelTerms;

typedef struct OmniPanel
{
	/* Each query's OmniPanelTerms. */
	float base[OMNI_PANEL_QUERIES];
	float factors[OMNI_PANEL_FACTORS][OMNI_PANEL_QUERIES];
	float step[OMNI_PANEL_QUERIES];

	int8_t codes[];
} OmniPanel;

/* Query coordinates are clamped to this range, so that sums fit 32 bits. */
#define OMNI_QUERY_MIN (-1792)
#define OMNI_QUERY_MAX 2047

/* A set of one-byte codes: code c is bit c % 8 of byte c / 8. */
#define OMNI_CODE_SET_BYTES 32

/* What to add up over the elements of two vectors a and b. */
typedef enum OmniSum
{
	OMNI_SUM_L1 = OMNI_NORM_L1,		/* |a - b| */
	OMNI_SUM_L2 = OMNI_NORM_L2,		/* (a - b)^2 */
	OMNI_SUM_LINF = OMNI_NORM_LINF, /* the largest |a - b| */
	OMNI_SUM_DOT,					/* a b */
	OMNI_SUM_COSINE					/* a b, and beside it the squares */
} OmniSum;

/* Vectors of 16-bit integers are padded with zeros to a multiple of this. */
#define OMNI_WORD_BLOCK 32
#define OMNI_PADDED_WORDS(n) (((n) + OMNI_WORD_BLOCK - 1) / OMNI_WORD_BLOCK * OMNI_WORD_BLOCK)

/* The weights of "n" bytes are two such vectors: for even bytes, then for odd. */
#define OMNI_PLANE_WORDS(n) OMNI_PADDED_WORDS(((n) + 1) / 2)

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
	 * The same for a tile of slices, whose distance is the sum of their entries
	 * in "tables".  Two entries for one byte of the tile add up to 255 at most.
	 * Tile and tables are padded to whole groups.
	 */
	uint32_t (*sieve_slices)(const uint8_t *tile, int ncoords, const uint8_t *tables, int32_t limit,
							 uint32_t mask, int32_t *sums);

	/*
	 * The same for one stage of several tiles, with masks[t] and sums[16 * t] for
	 * tile t.  "weight" times a row's entries is added to its sum, or less if it is
	 * out.  Returns the tiles that have a row left, and meanwhile prefetches "ahead".
	 */
	uint64_t (*sieve_stage)(const OmniTiles *tiles, const OmniTiles *ahead, const uint8_t *tables,
							int32_t weight, int32_t limit, uint16_t *masks, int32_t *sums);

	/*
	 * Test "nrows" strings of "n" bytes, a multiple of 4, that lie "stride" bytes apart.  Bit q of
	 * masks[r] is cleared if this sum for row r and query q is negative: their two bases, the
	 * products of their factors, and the dot product of their codes times both their steps.  The
	 * dot product is exact, and the rest is computed in single precision.
	 */
	void (*screen_panel)(const OmniPanel *panel, const uint8_t *codes, int n, size_t stride,
						 int nrows, const OmniPanelTerms *terms, uint16_t *masks);

	/*
	 * table[s] is "factor" times the distance from "point" to the range from low[s]
	 * to high[s], squared for L2, rounded down, and at most 255.
	 */
	void (*slice_table)(OmniNorm norm, const float *low, const float *high, float point,
						float factor, uint8_t *table);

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

	/*
	 * The sums behind the SQL operators, in double precision.  An operand is
	 * an array of doubles if it is "wide", else of floats; if a is wide, so is
	 * b.  Every kernel adds in the same order and returns the same bits.
	 *
	 * The result is sums[0].  OMNI_SUM_COSINE leaves the squares of a and b in
	 * sums[1] and sums[2].  OMNI_SUM_LINF leaves the L1 sum in sums[1], since
	 * a maximum hides a NaN.
	 */
	void (*exact_sums)(OmniSum sum, const void *a, bool a_wide, const void *b, bool b_wide, int n,
					   double *sums);

	/*
	 * Sums between a vector and each row of a matrix, in single precision and
	 * in any order.  OMNI_SUM_COSINE leaves row r's squares in sums[nrows + r].
	 */
	void (*float_sums)(OmniSum sum, const float *vector, const float *rows, int n, int nrows,
					   float *sums);

	/* Add weights[r] times row r of a matrix to "vector", for every row. */
	void (*add_rows)(const float *weights, const float *rows, int n, int nrows, float *vector);

	/* The least and greatest of one or more values. */
	void (*extent)(const double *values, int n, double *low, double *high);

	/*
	 * out[i] is (values[i] - offset) * inverse_step rounded to nearest, which
	 * must fit.  moved[norm] is what the rounding moved, in steps, not squared.
	 */
	void (*quantize)(const double *values, int n, double offset, double inverse_step, int16_t *out,
					 double *moved);

	/* values[i] is offset + step * codes[i]. */
	void (*decode)(const uint8_t *codes, int n, double offset, double step, double *values);

	/*
	 * Dot products, modulo 2^32, of weights in two planes with "nrows" strings
	 * of "n" bytes, a multiple of 4, that lie "stride" bytes apart.
	 */
	void (*dot_codes)(const int16_t *planes, const uint8_t *codes, int n, size_t stride, int nrows,
					  int32_t *dots);

	/* Dot products, modulo 2^32, with each row of a matrix.  "n" includes padding. */
	void (*dot_words)(const int16_t *vector, const int16_t *rows, int n, int nrows, int32_t *dots);

	/*
	 * The L1 or Linf distance from a vector to offset + step * codes[i], in
	 * single precision.  May stop at a partial result that is above "limit".
	 */
	float (*grid_distance)(OmniNorm norm, const float *vector, const uint8_t *codes, int n,
						   float offset, float step, float limit);

	/* OMNI_SUM_L1 or OMNI_SUM_DOT of two strings of bytes; "n" is a multiple of 4. */
	uint32_t (*byte_sum)(OmniSum sum, const uint8_t *a, const uint8_t *b, int n);
} OmniKernel;

/* The table in use.  The portable one until omni_kernel_select() is called. */
extern const OmniKernel *omni_kernel;

/* The n'th table that this CPU can run, fastest first; NULL past the last. */
extern const OmniKernel *omni_kernel_available(int n);

/* Use the named table, or for "auto" the fastest.  False if it cannot run here. */
extern bool omni_kernel_select(const char *name);

#endif
