/*
 * papers_neighbours.c
 *	  Nearest-neighbour histograms (Jin, Koudas and Li).
 *
 * By the triangle inequality, a query's k nearest rows are no farther than a
 * pivot plus that pivot's own k nearest.  The paper finds those in the whole
 * set.  We scale ranks in the sample, as a scan takes the radius for a hint.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/model.h"
#include "model/papers_neighbours.h"
#include "model/ranks.h"

/* A smaller run has too few blocks to queue. */
#define MIN_ROWS 4096

/* By default we spend about one metric for each row of the run, and few bytes. */
#define ROWS_PER_SQUARED_PIVOT 256
#define ROWS_PER_SAMPLED 32
#define MIN_SAMPLED 256
#define MAX_BYTES 8192

#define ROWS_PER_CLUSTER 16

/* The trial of a histogram. */
#define TRIAL_QUERIES 10
#define TRIAL_ROWS 64
#define TRIAL_NEIGHBOURS 10
#define MIN_GAIN 0.02

static OmniObject
build(const OmniSpace *space, const OmniSample *subsample, int npivots)
{
	OmniSample clustered = *subsample;
	OmniObject centres[OMNI_MAX_NEIGHBOUR_PIVOTS];
	int ranks[OMNI_NEIGHBOUR_RADII];
	OmniNeighbours head = {0};
	StringInfoData out;

	clustered.count = Min(clustered.count, npivots * ROWS_PER_CLUSTER);
	head.npivots = omni_select_pivots(space, &clustered, OMNI_PIVOTS_KMEANS, npivots, centres);

	/* Rank 0 is the centre itself. */
	for (int i = 0; i < OMNI_NEIGHBOUR_RADII; i++)
		ranks[i] = (int) ceil(ldexp(subsample->count / subsample->population, i));

	initStringInfo(&out);
	appendBinaryStringInfo(&out, (const char *) &head, sizeof(head));
	appendStringInfoSpaces(&out, (int) (head.npivots * sizeof(OmniNeighbourPivot)));
	for (uint32 p = 0; p < head.npivots; p++)
	{
		OmniNeighbourPivot *pivot = &((OmniNeighbours *) out.data)->pivots[p];

		pivot->object_offset = out.len;
		pivot->object_size = centres[p].size;
		omni_ranked_metrics(space, centres[p], subsample, ranks, lengthof(ranks), pivot->radii);
		omni_append_padded(&out, centres[p].data, centres[p].size);
	}
	return (OmniObject){out.data, out.len};
}

/*
 * The paper measures how much shorter the queue gets.  There is no directory
 * yet, so we take the share of rows that the first radius keeps out of it.
 */
static double
benefit(const OmniSpace *space, const OmniSample *sample, OmniObject histogram)
{
	int beyond = 0;

	for (int q = 0; q < TRIAL_QUERIES; q++)
	{
		OmniObject query = sample->objects[sample->count - 1 - q];
		double radius = omni_neighbours_radius((const OmniNeighbours *) histogram.data, space,
											   query, TRIAL_NEIGHBOURS);

		for (int i = 0; i < TRIAL_ROWS; i++)
		{
			omni_check_interrupts();
			beyond += space->routine->metric(space, query, sample->objects[i]) > radius;
		}
	}
	return (double) beyond / (TRIAL_QUERIES * TRIAL_ROWS);
}

/*
 * Double the pivots until two doublings in a row gain too little (compare the
 * paper's section 4.2).
 */
static OmniObject
build_by_benefit(const OmniSpace *space, const OmniSample *sample)
{
	OmniSample subsample = *sample;
	OmniObject best = {NULL, 0};
	double best_benefit = 0;
	double pivot_size = (double) sizeof(OmniNeighbourPivot) + sample->objects[0].size;
	int most = (int) Min(sqrt(sample->population / ROWS_PER_SQUARED_PIVOT), MAX_BYTES / pivot_size);

	subsample.count =
		(int) Min(Max(sample->population / ROWS_PER_SAMPLED, MIN_SAMPLED), sample->count);
	for (int npivots = 2, failures = 0; npivots <= most && failures < 2; npivots *= 2)
	{
		OmniObject histogram = build(space, &subsample, npivots);
		double achieved = benefit(space, sample, histogram);

		failures++;
		if (achieved >= best_benefit + MIN_GAIN)
		{
			best = histogram;
			best_benefit = achieved;
			failures = 0;
		}
	}
	return best;
}

/* The palloc'd bytes of an OmniNeighbours, or none.  "npivots" may be OMNI_AUTO. */
OmniObject
omni_neighbours_train(const OmniSpace *space, const OmniSample *sample, int npivots)
{
	if (npivots == 0 || space->routine->metric_is_unrelated ||
		sample->count < TRIAL_ROWS + TRIAL_QUERIES)
		return (OmniObject){NULL, 0};
	if (npivots != OMNI_AUTO)
		return build(space, sample, npivots);
	if (sample->population < MIN_ROWS)
		return (OmniObject){NULL, 0};
	return build_by_benefit(space, sample);
}

/*
 * A value of the metric within which so many rows probably lie, by the paper's
 * equation 3.  Infinite if the histogram does not go that far.
 */
double
omni_neighbours_radius(const OmniNeighbours *histogram, const OmniSpace *space, OmniObject centre,
					   double rows)
{
	double step = ceil(log2(Max(rows, 1)));
	double radius = HUGE_VAL;

	for (uint32 p = 0; step < OMNI_NEIGHBOUR_RADII && p < histogram->npivots; p++)
	{
		const OmniNeighbourPivot *pivot = &histogram->pivots[p];
		OmniObject object = {(const char *) histogram + pivot->object_offset, pivot->object_size};

		radius =
			fmin(radius, space->routine->metric(space, centre, object) + pivot->radii[(int) step]);
	}
	return radius;
}
