/*
 * pivots.c
 *	  Choosing pivots from a sample.
 *
 * By default pivots lie on the principal axes where a space has any, and on the hull of the
 * sample otherwise.  The other selections are in papers_pivots.c.
 *
 * Every selection takes pivots one at a time and measures the whole sample
 * from each.  An object at distance 0 from a pivot is never taken, which keeps
 * pivots distinct and ends the selection when the distinct values run out.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/chooser.h"
#include "model/pivots.h"

#define SEED 0x6f6d6e69

/* Distances are capped, so that sums of their squares stay finite. */
#define MAX_DISTANCE 1e150

/* The metric between two objects of the sample. */
double
omni_chooser_distance(const OmniChooser *chooser, int a, int b)
{
	const OmniObject *objects = chooser->sample->objects;
	double metric;

	omni_check_interrupts();
	metric = chooser->space->routine->metric(chooser->space, objects[a], objects[b]);
	return Min(metric, MAX_DISTANCE);
}

/* Make an object of the sample the next pivot, and measure all others from it. */
void
omni_chooser_take(OmniChooser *chooser, int pivot)
{
	double total = 0;

	for (int i = 0; i < chooser->sample->count; i++)
	{
		double d = i == pivot ? 0 : omni_chooser_distance(chooser, i, pivot);

		if (chooser->count == 0 || d < chooser->nearest[i])
		{
			chooser->nearest[i] = d;
			chooser->owners[i] = chooser->count;
		}
		chooser->latest[i] = d;
		total += d;
	}
	chooser->totals[chooser->count] = total;
	chooser->pivots[chooser->count++] = pivot;
}

/*
 * Where a selection does not rank its pivots, the preferential one is the
 * closest on average to the objects, as in OSEQ+ (section 3.2.1).
 */
void
omni_chooser_prefer_closest(OmniChooser *chooser)
{
	int best = 0;
	int pivot;

	for (int i = 1; i < chooser->count; i++)
	{
		if (chooser->totals[i] < chooser->totals[best])
			best = i;
	}
	pivot = chooser->pivots[best];
	memmove(chooser->pivots + 1, chooser->pivots, best * sizeof(int));
	chooser->pivots[0] = pivot;
}

/* The object farthest from the newest pivot. */
static int
farthest(const OmniChooser *chooser)
{
	int best = 0;

	for (int i = 1; i < chooser->sample->count; i++)
	{
		if (chooser->latest[i] > chooser->latest[best])
			best = i;
	}
	return best;
}

/*
 * Hull of Foci (Omni-family, Algorithm 1), on the sample: two objects far apart
 * make an edge, and each further pivot is the object whose distances to the
 * others are most like that edge.
 */
static void
select_hull(OmniChooser *chooser)
{
	double *errors = palloc0(chooser->sample->count * sizeof(double));
	double edge;
	int next;

	omni_chooser_take(chooser, 0);
	next = farthest(chooser);
	chooser->count = 0;
	omni_chooser_take(chooser, next);
	edge = chooser->latest[farthest(chooser)];

	while (chooser->count < chooser->wanted)
	{
		next = -1;
		for (int i = 0; i < chooser->sample->count; i++)
		{
			errors[i] += fabs(edge - chooser->latest[i]);
			if (omni_chooser_may_take(chooser, i) && (next < 0 || errors[i] < errors[next]))
				next = i;
		}
		if (next < 0)
			break;
		omni_chooser_take(chooser, next);
	}
	omni_chooser_prefer_closest(chooser);
}

int
omni_select_pivots(const OmniSpace *space, const OmniSample *sample, OmniPivotSelection selection,
				   int n, OmniObject *pivots)
{
	OmniChooser chooser = {.space = space, .sample = sample, .wanted = n};

	Assert(selection != OMNI_PIVOTS_PCA || space->routine->principal_pivots != NULL);
	if (sample->count == 0 || n < 1)
		return 0;
	if (selection == OMNI_PIVOTS_PCA)
	{
		int count = space->routine->principal_pivots(space, sample, n, pivots);

		if (count > 0)
			return count;
	}

	pg_prng_seed(&chooser.random, SEED);
	chooser.pivots = palloc(n * sizeof(int));
	chooser.totals = palloc(n * sizeof(double));
	chooser.latest = palloc(sample->count * sizeof(double));
	chooser.nearest = palloc(sample->count * sizeof(double));
	chooser.owners = palloc(sample->count * sizeof(int));

	/* If the sample is one repeated value, it has no principal axis. */
	if (selection == OMNI_PIVOTS_HULL || selection == OMNI_PIVOTS_PCA)
		select_hull(&chooser);
	else
		omni_papers_select_pivots(&chooser, selection);

	for (int i = 0; i < chooser.count; i++)
		pivots[i] = sample->objects[chooser.pivots[i]];
	return chooser.count;
}
