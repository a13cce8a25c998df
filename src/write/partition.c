/*
 * partition.c
 *	  Cutting the rows of an Omni-bucket into blocks of close rows.
 *
 * The rows are halved along their widest coordinate until they fit a block,
 * and then further into tiles: the sieve gives up on a tile once its last row
 * is out of reach, which happens sooner if its rows are alike.  A tile of slices
 * is read whole or not at all, so there we bring equal filter values together.
 *
 * In many dimensions a few cuts leave rows hardly closer than before.  In a run that
 * has cells, a tree of centres has therefore brought close rows together, and those
 * that are still too many for a cell are cut by k-means.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/kmeans.h"
#include "write/partition.h"

/* Enough rows to tell which coordinate is widest. */
#define SPREAD_ROWS 256

/* One call of k-means makes at most MAX_CELLS cells, and samples TRAINING_ROWS rows for each. */
#define MAX_CELLS 48
#define TRAINING_ROWS 64
#define TRAINING_ROUNDS 4

/* Under the layout "grouped", fewer rows than this are not given blocks of their own. */
#define MIN_GROUP_ROWS 128

#define ST_SORT sort_members
#define ST_ELEMENT_TYPE OmniMember
#define ST_COMPARE(a, b) (((a)->key > (b)->key) - ((a)->key < (b)->key))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

typedef struct Spread
{
	float mean[OMNI_MAX_BOX];
	float variance[OMNI_MAX_BOX];
} Spread;

typedef struct Partition
{
	int block_rows;
	int ncoords;
	int nfilters; /* by whose codes a block's rows are sorted; if 0, they are by closeness */
	OmniBlockSink sink;
	void *state;
} Partition;

static void
measure_spread(const OmniMember *members, int n, int ncoords, Spread *restrict spread)
{
	int stride = n / SPREAD_ROWS + 1;
	int count = (n + stride - 1) / stride;
	float base[OMNI_MAX_BOX];

	/* Differences from one of the rows do not cancel as the coordinates might. */
	memcpy(base, members[0].coords, ncoords * sizeof(float));
	memset(spread, 0, sizeof(Spread));
	for (int i = 0; i < n; i += stride)
	{
		const float *restrict coords = members[i].coords;

		for (int c = 0; c < ncoords; c++)
		{
			float difference = coords[c] - base[c];

			spread->mean[c] += difference;
			spread->variance[c] += difference * difference;
		}
	}
	for (int c = 0; c < ncoords; c++)
	{
		float mean = spread->mean[c] / (float) count;

		spread->mean[c] = base[c] + mean;
		spread->variance[c] = Max(spread->variance[c] / (float) count - mean * mean, 0);
	}
}

static int
widest(const Spread *spread, int ncoords)
{
	int best = 0;

	for (int c = 1; c < ncoords; c++)
		if (spread->variance[c] > spread->variance[best])
			best = c;
	return best;
}

/* Set the members' keys to their widest coordinate, and return its mean. */
static float
load_keys(OmniMember *members, int n, int ncoords)
{
	Spread spread;
	int c;

	measure_spread(members, n, ncoords, &spread);
	c = widest(&spread, ncoords);
	for (int i = 0; i < n; i++)
		members[i].key = members[i].coords[c];
	return spread.mean[c];
}

/* Sort by key, and return a point near the middle that leaves whole tiles before it. */
static int
split_evenly(OmniMember *members, int n)
{
	sort_members(members, n);
	return TYPEALIGN(OMNI_TILE_ROWS, n / 2);
}

/*
 * The mean tends to fall between clusters, and never parts equal values.  If it
 * leaves too little on one side, we take the median.
 */
static int
split(const Partition *partition, OmniMember *members, int n)
{
	float mean = load_keys(members, n, partition->ncoords);
	int below = 0;

	for (int i = 0; i < n; i++)
	{
		OmniMember member = members[i];

		members[i] = members[below];
		members[below] = member;
		below += member.key < mean;
	}
	if (Min(below, n - below) < Max(n / 16, partition->block_rows / 4))
		return split_evenly(members, n);
	return below;
}

static void
arrange_tiles(OmniMember *members, int n, int ncoords)
{
	int left;

	if (n <= OMNI_TILE_ROWS)
		return;
	load_keys(members, n, ncoords);
	left = split_evenly(members, n);
	arrange_tiles(members, left, ncoords);
	arrange_tiles(members + left, n - left, ncoords);
}

static int
compare_codes(const void *left, const void *right, void *nfilters)
{
	return memcmp(((const OmniMember *) left)->codes, ((const OmniMember *) right)->codes,
				  *(const int *) nfilters);
}

static void
descend(const Partition *partition, OmniMember *members, int n, int first_depth, int depth)
{
	int left;

	omni_check_interrupts();
	if (n <= partition->block_rows)
	{
		int nfilters = partition->nfilters;

		if (nfilters > 0)
			qsort_arg(members, n, sizeof(OmniMember), compare_codes, &nfilters);
		else if (partition->ncoords > 0)
			arrange_tiles(members, n, partition->ncoords);
		partition->sink(partition->state, members, n, first_depth);
		return;
	}

	left = partition->ncoords > 0 ? split(partition, members, n)
								  : (int) TYPEALIGN(partition->block_rows, n / 2);
	descend(partition, members, left, first_depth, depth + 1);
	descend(partition, members + left, n - left, depth, depth + 1);
}

static OmniMeans
fit_means(const OmniMember *members, int n, int ncoords, int wanted)
{
	const uint8 *points[MAX_CELLS * TRAINING_ROWS];
	int count = Min(n, wanted * TRAINING_ROWS);

	/*
	 * The members are in no random order.  Stepping by the golden ratio spreads the points
	 * evenly over them, and the first few too, from which the means start.
	 */
	for (int i = 0; i < count; i++)
		points[i] = members[(int) (fmod(i * 0.6180339887, 1) * n)].point;
	return omni_kmeans_fit(points, count, ncoords, wanted, TRAINING_ROUNDS);
}

/* Cut by k-means on all coordinates, and again where that leaves too many rows. */
static void
cluster(const Partition *partition, OmniMember *members, int n, const OmniCells *cells,
		int first_depth, int depth)
{
	int cell_rows = omni_cell_rows(cells);
	int most = Min(2 * cell_rows, partition->block_rows);
	int wanted = Max((n + cell_rows / 2) / cell_rows, 2);
	OmniMeans means;

	if (n <= most)
	{
		descend(partition, members, n, first_depth, depth);
		return;
	}
	if (wanted > MAX_CELLS)
		wanted = Min(2 * wanted / MAX_CELLS, MAX_CELLS);
	means = fit_means(members, n, (int) cells->ncoords, wanted);
	for (int i = 0; i < n; i++)
	{
		omni_check_interrupts();
		members[i].key = (float) omni_nearest_mean(&means, members[i].point);
	}
	pfree(means.means);
	sort_members(members, n);

	for (int first = 0, end = 0; first < n; first = end, first_depth = depth)
	{
		while (end < n && members[end].key == members[first].key)
			end++;

		/* Rows that k-means hardly parts are halved instead. */
		if (end - first < n - n / 16)
			cluster(partition, members + first, end - first, cells, first_depth, depth + 1);
		else
			descend(partition, members + first, end - first, first_depth, depth + 1);
	}
}

/*
 * Where the group that starts at "first" ends, among members sorted by their first code.  Rare
 * codes share a group with those that follow.
 */
static int
end_of_group(const OmniMember *members, int n, int first)
{
	int end = first;

	while (end < n && end - first < MIN_GROUP_ROWS)
		for (uint8 code = members[end].codes[0]; end < n && members[end].codes[0] == code;)
			end++;
	return end;
}

/*
 * Hand the members to "sink" block by block.  With no geometry, they keep their
 * order.  If "cells" is not NULL, blocks are made for their centres, and not for their boxes.
 * The first block reports "first_depth"; our splits count from "depth".
 */
void
omni_partition(OmniMember *members, int n, int block_rows, const OmniCells *cells,
			   const OmniGeometry *geometry, int first_depth, int depth, OmniBlockSink sink,
			   void *state)
{
	Partition partition = {.block_rows = block_rows, .sink = sink, .state = state};
	bool grouped =
		geometry != NULL && geometry->layout == OMNI_LAYOUT_GROUPED && geometry->nfilters > 0;
	bool clustered = cells != NULL && geometry != NULL;

	if (geometry != NULL)
	{
		partition.ncoords = geometry->nbox;
		partition.nfilters = geometry->sliced ? geometry->nfilters : 0;
	}
	if (clustered)
		partition.block_rows = OMNI_BLOCK_ROWS;
	if (grouped)
		qsort_arg(members, n, sizeof(OmniMember), compare_codes, &(int){1});
	for (int first = 0, end; first < n; first = end, first_depth = depth)
	{
		end = grouped ? end_of_group(members, n, first) : n;
		if (clustered)
			cluster(&partition, members + first, end - first, cells, first_depth, depth + grouped);
		else
			descend(&partition, members + first, end - first, first_depth, depth + grouped);
	}
}

/* Fit a Z-order curve to the first "ncoords" coordinates of some rows, which may be none. */
void
omni_curve_fit(OmniCurve *curve, const OmniMember *members, int n, int ncoords)
{
	Spread spread;

	curve->ncoords = n > 0 ? ncoords : 0;
	if (curve->ncoords == 0)
		return;

	measure_spread(members, n, ncoords, &spread);
	for (int c = 0; c < ncoords; c++)
	{
		curve->width[c] = 4 * sqrtf(spread.variance[c]);
		curve->low[c] = spread.mean[c] - curve->width[c] / 2;
	}
	for (int bit = 0; bit < OMNI_CURVE_BITS; bit++)
	{
		curve->schedule[bit] = widest(&spread, ncoords);
		spread.variance[curve->schedule[bit]] /= 4;
	}
}

/* A key on that curve.  Rows with close keys tend to be close; no answer depends on it. */
uint32
omni_curve_position(const OmniCurve *curve, const float *coords)
{
	float offset[OMNI_MAX_BOX];
	uint32 position = 0;

	for (int c = 0; c < curve->ncoords; c++)
		offset[c] = coords[c] - curve->low[c];

	for (int bit = 0; bit < OMNI_CURVE_BITS && curve->ncoords > 0; bit++)
	{
		int c = curve->schedule[bit];
		bool upper = 2 * offset[c] >= curve->width[c];

		offset[c] = 2 * offset[c] - (float) upper * curve->width[c];
		position = position << 1 | upper;
	}
	return position;
}
