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

#include "interrupts.h"
#include "model/slices.h"

/* The edges of slices are chosen from this many quantiles of the sample. */
#define QUANTILES 128

/*
 * A query's tables are scaled so that a row at the radius has entries of this mean.  With
 * less, too much is rounded off; with more, too much is cut off at 255.
 */
#define MEAN_ENTRY 18

/*
 * The first principal axes can vary fifty times as much as the last, which no
 * single unit fits into a byte.  So a stage's entries are multiplied by a weight
 * that follows its variance.  The least is for data in which near rows differ
 * about as much along every axis.
 */
#define MEAN_WEIGHT 16
#define MIN_WEIGHT 4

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

		omni_check_interrupts();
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

/*
 * For one group of coordinates, the low edge of each slice but the first.  Counting the edges below
 * eight coordinates at once compiles to vector instructions, which eight binary searches do not.
 */
struct OmniSliceEdges
{
	float low[OMNI_SLICES - 1][OMNI_SLICE_GROUP];
};

OmniSliceEdges *
omni_slice_edges(const OmniSlices *slices, int ncoords)
{
	int padded = TYPEALIGN(OMNI_SLICE_GROUP, ncoords);
	OmniSliceEdges *edges = palloc(padded / OMNI_SLICE_GROUP * sizeof(OmniSliceEdges));

	for (int c = 0; c < padded; c++)
		for (int s = 1; s < OMNI_SLICES; s++)
			edges[c / OMNI_SLICE_GROUP].low[s - 1][c % OMNI_SLICE_GROUP] =
				c < ncoords ? slices[c].low[s] : HUGE_VALF;
	return edges;
}

/* Set the bytes that a row has in the tiles of its block, in their order there. */
void
omni_slices_pack(const OmniSliceEdges *edges, const float *coords, int ncoords, uint8 *packed)
{
	float padded[OMNI_MAX_COORDINATES + OMNI_SLICE_GROUP];

	memcpy(padded, coords, ncoords * sizeof(float));
	memset(padded + ncoords, 0, OMNI_SLICE_GROUP * sizeof(float));
	for (int first = 0; first < ncoords; first += OMNI_SLICE_GROUP, edges++)
	{
		int32 slices[OMNI_SLICE_GROUP] = {0};

		for (int s = 0; s < OMNI_SLICES - 1; s++)
			for (int c = 0; c < OMNI_SLICE_GROUP; c++)
				slices[c] += edges->low[s][c] <= padded[first + c];
		for (int c = 0; c < OMNI_SLICE_GROUP / 2; c++)
			*packed++ = slices[c] | slices[c + OMNI_SLICE_GROUP / 2] << 4;
	}
}

/* About what a stage adds to the gap from a query to a random row, squared for L2. */
static double
usual_sum(const OmniSlices *slices, int ncoords, OmniStage stage, OmniNorm norm, const float *query)
{
	double sum = 0;

	for (int c = stage.first; c < Min(stage.end, ncoords); c++)
		for (int s = OMNI_SLICES / 4; s < OMNI_SLICES; s += OMNI_SLICES / 2)
		{
			double gap = fabs((double) query[c] - slices[c].low[s]);

			sum += !isfinite(gap) ? 0 : norm == OMNI_NORM_L2 ? gap * gap : gap;
		}
	return sum / 2;
}

/* "usual" is the usual_sum() of all stages. */
static int
weigh_stage(const OmniSlices *slices, int ncoords, OmniStage stage, OmniNorm norm,
			const float *query, double usual)
{
	double share = usual > 0 ? usual_sum(slices, ncoords, stage, norm, query) / usual : 0;

	return Max((int) rint(MEAN_WEIGHT * share * ncoords / (Min(stage.end, ncoords) - stage.first)),
			   MIN_WEIGHT);
}

/*
 * Make tables for telling which rows are within "limit", which may be infinite.
 * The norm is L1 or L2.  The query and the limit are in the model's frame.
 */
void
omni_slices_tabulate(OmniSliceTables *tables, const OmniSlices *slices, int ncoords, bool staged,
					 OmniNorm norm, double grain, const float *query, double limit)
{
	double usual = staged || isinf(limit)
					   ? usual_sum(slices, ncoords, omni_stage(0, ncoords, false), norm, query)
					   : 0;
	double sum = (staged ? MEAN_WEIGHT : 1) * MEAN_ENTRY * ncoords;
	double factor;
	bool whole;

	tables->limit = limit;
	tables->staged = staged;
	if (isinf(limit))
		limit = norm == OMNI_NORM_L2 ? sqrt(usual) : usual;
	limit = Min(Max(limit, MIN_LIMIT), 1 / MIN_LIMIT);

	/* In units of the grain, nothing is rounded off. */
	whole = norm == OMNI_NORM_L1 && grain >= MIN_LIMIT && limit < grain * MEAN_ENTRY * ncoords;
	factor = whole ? 1 / grain : (norm == OMNI_NORM_L2 ? sqrt(sum) : sum) / limit;
	tables->inverse_step = factor * (1 + ROUNDING);

	memset(tables->bytes, 0, OMNI_SLICE_TABLE(TYPEALIGN(OMNI_SLICE_GROUP, ncoords)));
	for (OmniStage stage = omni_stage(0, ncoords, staged); stage.first < stage.end;
		 stage = omni_stage(stage.end, ncoords, staged))
	{
		int end = Min(stage.end, ncoords);
		int weight = staged && !whole ? weigh_stage(slices, ncoords, stage, norm, query, usual) : 1;
		float own_factor = (float) (factor / (norm == OMNI_NORM_L2 ? sqrt(weight) : weight));

		for (int c = stage.first; c < end; c++)
		{
			tables->weights[c / OMNI_SLICE_GROUP] = weight;
			omni_kernel->slice_table(norm, slices[c].low, slices[c].high, query[c], own_factor,
									 &tables->bytes[OMNI_SLICE_TABLE(c)]);
		}
	}
}
