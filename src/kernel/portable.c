/*
 * portable.c
 *	  Kernels for any CPU: registers of one lane, left to the compiler.
 */
#include <stdlib.h>

#include "kernel/tables.h"

#define TARGET

typedef float Floats;
typedef double Doubles;

#define FLOAT_LANES 1
#define DOUBLE_LANES 1

INLINE Floats
floats_all(float x)
{
	return x;
}

INLINE Floats
floats_load(const float *p)
{
	return *p;
}

INLINE Floats
floats_load_some(const float *p, int n)
{
	return n > 0 ? *p : 0;
}

INLINE Floats
floats_load_bytes(const uint8_t *p)
{
	return *p;
}

INLINE void
floats_store(float *p, Floats v)
{
	*p = v;
}

INLINE void
floats_store_words(int16_t *p, Floats v)
{
	*p = (int16_t) v;
}

INLINE Floats
floats_abs(Floats v)
{
	return fabsf(v);
}

INLINE Floats
floats_round(Floats v)
{
	return rintf(v);
}

INLINE Floats
floats_fma(Floats a, Floats b, Floats c)
{
	return a * b + c;
}

INLINE Floats
floats_min(Floats a, Floats b)
{
	return a < b ? a : b;
}

INLINE Floats
floats_max(Floats a, Floats b)
{
	return a > b ? a : b;
}

INLINE float
floats_fold(bool max, Floats v)
{
	(void) max;
	return v;
}

INLINE void
floats_fold_rows(bool max, const Floats *v, float *p)
{
	(void) max;
	memcpy(p, v, ROW_GROUP * sizeof(float));
}

INLINE Doubles
doubles_all(double x)
{
	return x;
}

INLINE Doubles
doubles_load(const double *p)
{
	return *p;
}

INLINE Doubles
doubles_load_floats(const float *p)
{
	return *p;
}

INLINE Doubles
doubles_load_bytes(const uint8_t *p)
{
	return *p;
}

INLINE void
doubles_store(double *p, Doubles v)
{
	*p = v;
}

INLINE void
doubles_store_words(int16_t *p, Doubles v)
{
	*p = (int16_t) v;
}

INLINE Doubles
doubles_abs(Doubles v)
{
	return fabs(v);
}

INLINE Doubles
doubles_round(Doubles v)
{
	return rint(v);
}

INLINE Doubles
doubles_min(Doubles a, Doubles b)
{
	return a < b ? a : b;
}

INLINE Doubles
doubles_max(Doubles a, Doubles b)
{
	return a > b ? a : b;
}

#include "kernel/bits.h"
#include "kernel/doubles.h"
#include "kernel/floats.h"

INLINE uint32_t
sieve_tile(OmniNorm norm, const uint8_t *tile, int npairs, const int16_t *query, int32_t limit,
		   uint32_t mask, int32_t *sums)
{
	int32_t totals[OMNI_TILE_ROWS] = {0};
	int c = 0;

	do
	{
		for (int end = c + 2 * SIEVE_STRIDE; c < end && c < 2 * npairs; c++)
		{
			for (int r = 0; r < OMNI_TILE_ROWS; r++)
			{
				int32_t difference = abs(tile[OMNI_TILE_INDEX(r, c)] - query[c]);

				if (norm == OMNI_NORM_LINF)
					totals[r] = difference > totals[r] ? difference : totals[r];
				else
					totals[r] += norm == OMNI_NORM_L2 ? difference * difference : difference;
			}
		}
		for (int r = 0; r < OMNI_TILE_ROWS; r++)
			mask &= ~((uint32_t) (totals[r] > limit) << r);
	} while (mask != 0 && c < 2 * npairs);

	memcpy(sums, totals, sizeof(totals));
	return mask;
}

FOR_EACH_NORM(DEFINE_SIEVE_TILE)

INLINE uint32_t
add_slices(const uint8_t *tile, size_t ngroups, const uint8_t *tables, int32_t weight,
		   int32_t limit, uint32_t mask, int32_t *sums)
{
	for (int r = 0; r < OMNI_TILE_ROWS; r++)
	{
		const uint8_t *bytes = tile + r;

		for (size_t group = 0; group < ngroups * OMNI_SLICE_GROUP && (mask >> r & 1);
			 group += OMNI_SLICE_GROUP)
		{
			for (size_t c = group; c < group + 4; c++, bytes += OMNI_TILE_ROWS)
			{
				int both = tables[OMNI_SLICE_TABLE(c) + *bytes % OMNI_SLICES] +
						   tables[OMNI_SLICE_TABLE(c + 4) + *bytes / OMNI_SLICES];

				sums[r] += weight * (both < UINT8_MAX ? both : UINT8_MAX);
			}
			if (sums[r] > limit)
				break;
		}
		mask &= ~((uint32_t) (sums[r] > limit) << r);
	}
	return mask;
}

#define PANEL_ROWS 1

INLINE uint32_t
floats_signs(Floats v)
{
	return v < 0;
}

/* The innermost loop has a form that compilers vectorise. */
INLINE void
dot_panel(const int8_t *codes, const uint8_t *const *rows, size_t n,
		  float dots[PANEL_ROWS][OMNI_PANEL_QUERIES])
{
	int32_t totals[OMNI_PANEL_QUERIES] = {0};

	for (size_t first = 0; first < n; first += OMNI_PANEL_SPAN)
	{
		int16_t sums[4 * OMNI_PANEL_QUERIES] = {0};

		for (size_t i = first; i < first + OMNI_PANEL_SPAN && i < n; i += 4)
		{
			const int8_t *quads = codes + OMNI_PANEL_INDEX(0, i);
			int32_t copies[OMNI_PANEL_QUERIES];

			for (int q = 0; q < OMNI_PANEL_QUERIES; q++)
				copies[q] = row_quad(rows[0] + i);
			for (int j = 0; j < 4 * OMNI_PANEL_QUERIES; j++)
				sums[j] = (int16_t) (sums[j] + quads[j] * ((const uint8_t *) copies)[j]);
		}
		for (int j = 0; j < 4 * OMNI_PANEL_QUERIES; j++)
			totals[j / 4] += sums[j];
	}
	for (int q = 0; q < OMNI_PANEL_QUERIES; q++)
		dots[0][q] = (float) totals[q];
}

#include "kernel/panels.h"
#include "kernel/slices.h"

KERNEL void
match_codes(const uint8_t *codes, int ntiles, const uint8_t *set, uint16_t *masks)
{
	for (int t = 0; t < ntiles; t++, codes += OMNI_TILE_ROWS)
	{
		uint32_t found = 0;

		for (int r = 0; r < OMNI_TILE_ROWS; r++)
			found |= (uint32_t) ((set[codes[r] / 8] >> (codes[r] % 8)) & 1) << r;
		masks[t] &= found;
	}
}

KERNEL void
dot_codes(const int16_t *planes, const uint8_t *codes, int n, size_t stride, int nrows,
		  int32_t *dots)
{
	const int16_t *odd = planes + OMNI_PLANE_WORDS((size_t) n);

	for (int r = 0; r < nrows; r++)
	{
		const uint8_t *row = codes + r * stride;
		uint32_t total = 0;

		for (int i = 0; i < n; i += 2)
			total += (uint32_t) (row[i] * planes[i / 2] + row[i + 1] * odd[i / 2]);
		dots[r] = (int32_t) total;
	}
}

KERNEL void
dot_words(const int16_t *vector, const int16_t *rows, int n, int nrows, int32_t *dots)
{
	for (int r = 0; r < nrows; r++, rows += n)
	{
		uint32_t total = 0;

		/* A fixed inner length lets the compiler vectorise at -O2. */
		for (int i = 0; i < n; i += OMNI_WORD_BLOCK)
		{
			for (int j = 0; j < OMNI_WORD_BLOCK; j++)
				total += (uint32_t) (vector[i + j] * rows[i + j]);
		}
		dots[r] = (int32_t) total;
	}
}

KERNEL uint32_t
byte_sum(OmniSum sum, const uint8_t *a, const uint8_t *b, int n)
{
	uint32_t total = 0;

	for (int i = 0; i < n; i++)
		total += sum == OMNI_SUM_L1 ? abs(a[i] - b[i]) : a[i] * b[i];
	return total;
}

const OmniKernel omni_kernel_portable = KERNEL_TABLE("portable");
