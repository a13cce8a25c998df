/*
 * slices.c
 *	  Coordinates in four bits, as in the VA-file.
 *
 * Where boxes prune little, a query reads the coordinates of most rows, and
 * its time is that of streaming them from memory.  Each coordinate is then cut
 * into 16 slices for the whole run, and a row keeps only the slice it is in.
 * The gap from a query to a slice is looked up in a table that fits a register.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "model/slices.h"

/* Slices end on these quantiles of the sample. */
#define QUANTILES 128

/*
 * What a coordinate adds, on average, to the sum of a row at the limit.  With
 * less, too much is rounded off; with more, too much is cut off at 255.
 */
#define MEAN_ENTRY 18

/* Keeps the entries' unit within single precision, even for L2. */
#define MIN_LIMIT 1e-15

/* Covers the rounding of an entry in single precision. */
#define ROUNDING 1e-5

#define ST_SORT sort_floats
#define ST_ELEMENT_TYPE float
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/*
 * A slice costs the bound its width for each of its rows, so the sum is least
 * if widths are in inverse proportion to the root of the density.
 */
static void
choose_edges(const float *sorted, int n, float *low)
{
	float quantiles[QUANTILES + 1];
	double weights[QUANTILES + 1] = {0};
	int count = 1;

	for (int q = 0; q <= QUANTILES; q++)
		quantiles[q] = sorted[(int64) (n - 1) * (q + 1) / (QUANTILES + 2)];
	for (int q = 1; q <= QUANTILES; q++)
		weights[q] = weights[q - 1] + sqrt((double) quantiles[q] - quantiles[q - 1]);

	for (int q = 1; q <= QUANTILES && count < OMNI_SLICES; q++)
		if (quantiles[q] > quantiles[q - 1] &&
			weights[q] * OMNI_SLICES >= weights[QUANTILES] * count)
			low[count++] = quantiles[q];
	while (count < OMNI_SLICES)
		low[count++] = HUGE_VALF;
}

/*
 * Fill slices[ncoords] from one or more rows of "ncoords" coordinates each.
 * "grain" divides all coordinates, or is 0.
 */
void
omni_slices_fit(OmniSlices *slices, const float *coords, int ncoords, int nrows, double grain)
{
	float *column = palloc(nrows * sizeof(float));

	for (int c = 0; c < ncoords; c++)
	{
		float *low = slices[c].low;

		CHECK_FOR_INTERRUPTS();
		for (size_t r = 0; r < nrows; r++)
			column[r] = coords[r * ncoords + c];
		sort_floats(column, nrows);

		low[0] = -HUGE_VALF;
		choose_edges(column, nrows, low);

		/* Whole numbers get a slice each, if there are slices enough. */
		if (grain > 0 && column[nrows - 1 - nrows / 16] - column[0] < OMNI_SLICES * grain)
			for (int s = 1; s < OMNI_SLICES; s++)
				low[s] = (float) (column[0] + s * grain);

		for (int s = 0; s + 1 < OMNI_SLICES; s++)
			slices[c].high[s] = (float) (low[s + 1] - grain);
		slices[c].high[OMNI_SLICES - 1] = HUGE_VALF;
	}
	pfree(column);
}

/* The gap to a row that is in the middle slice of every coordinate. */
static double
usual_gap(const OmniSlices *slices, int ncoords, OmniNorm norm, const float *query)
{
	double sum = 0;

	for (int c = 0; c < ncoords; c++)
	{
		double gap = fabs((double) query[c] - slices[c].low[OMNI_SLICES / 2]);

		sum += !isfinite(gap) ? 0 : norm == OMNI_NORM_L2 ? gap * gap : gap;
	}
	return norm == OMNI_NORM_L2 ? sqrt(sum) : sum;
}

/*
 * Make tables for telling which rows are within "limit", which may be infinite.
 * The norm is L1 or L2.
 */
void
omni_slices_tabulate(OmniSliceTables *tables, const OmniSlices *slices, int ncoords, OmniNorm norm,
					 double grain, const float *query, double limit)
{
	double sum = MEAN_ENTRY * ncoords;
	float factor;

	tables->limit = limit;
	if (isinf(limit))
		limit = usual_gap(slices, ncoords, norm, query);
	limit = Min(Max(limit, MIN_LIMIT), 1 / MIN_LIMIT);

	/* In units of the grain, nothing is rounded off. */
	if (norm == OMNI_NORM_L1 && grain >= MIN_LIMIT && limit < grain * sum)
		factor = (float) (1 / grain);
	else
		factor = (float) ((norm == OMNI_NORM_L2 ? sqrt(sum) : sum) / limit);
	tables->inverse_step = factor * (1 + ROUNDING);

	memset(tables->bytes, 0, (size_t) TYPEALIGN(OMNI_SLICE_GROUP, ncoords) * OMNI_SLICES);
	for (int c = 0; c < ncoords; c++)
		omni_kernel->slice_table(norm, slices[c].low, slices[c].high, query[c], factor,
								 &tables->bytes[OMNI_SLICE_TABLE(c)]);
}
