/*
 * pivots.c
 *	  Choosing pivots from a sample.
 *
 * Every selection takes pivots one at a time and measures the whole sample
 * from each.  An object at distance 0 from a pivot is never taken, which keeps
 * pivots distinct and ends the selection when the distinct values run out.
 * Judging candidates costs about four more passes over the sample a pivot.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/pivots.h"

#define SEED 0x6f6d6e69

/* Candidates judged for each pivot, each on an eighth of the sample. */
#define CANDIDATES 32
#define MIN_PROBES 32

#define MEDOID_ROUNDS 2
#define MEDOID_CANDIDATES 8

/* Distances are capped, so that sums of their squares stay finite. */
#define MAX_DISTANCE 1e150

typedef struct Chooser
{
	const OmniSpace *space;
	const OmniSample *sample;
	pg_prng_state random;

	int wanted;
	int count;
	int *pivots;	/* positions in the sample */
	double *totals; /* each pivot's summed distance to the sample */

	/* For each object of the sample: */
	double *latest;	 /* its distance to the newest pivot */
	double *nearest; /* its distance to the nearest pivot */
	int *owners;	 /* which pivot that is */
} Chooser;

static double
distance(const Chooser *chooser, int a, int b)
{
	const OmniObject *objects = chooser->sample->objects;
	double metric;

	omni_check_interrupts();
	metric = chooser->space->routine->metric(chooser->space, objects[a], objects[b]);
	return Min(metric, MAX_DISTANCE);
}

static void
take(Chooser *chooser, int pivot)
{
	double total = 0;

	for (int i = 0; i < chooser->sample->count; i++)
	{
		double d = i == pivot ? 0 : distance(chooser, i, pivot);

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

static inline bool
is_eligible(const Chooser *chooser, int i)
{
	return chooser->count == 0 || chooser->nearest[i] > 0;
}

/*
 * Draw up to "n" eligible objects.  Their chances grow with their distance from
 * the pivots so far, or good pivots would be followed by their neighbours.
 */
static int
draw_candidates(Chooser *chooser, int n, int *candidates)
{
	double total = 0;
	double sum = 0;
	double offset = pg_prng_double(&chooser->random);
	int count = 0;

	for (int i = 0; i < chooser->sample->count; i++)
		total += chooser->count == 0 ? 1 : chooser->nearest[i];
	for (int i = 0; i < chooser->sample->count && count < n; i++)
	{
		sum += chooser->count == 0 ? 1 : chooser->nearest[i];
		if (is_eligible(chooser, i) && sum >= (count + offset) / n * total)
			candidates[count++] = i;
	}
	return count;
}

/* The object farthest from the newest pivot. */
static int
farthest(const Chooser *chooser)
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
select_hull(Chooser *chooser)
{
	double *errors = palloc0(chooser->sample->count * sizeof(double));
	double edge;
	int next;

	take(chooser, 0);
	next = farthest(chooser);
	chooser->count = 0;
	take(chooser, next);
	edge = chooser->latest[farthest(chooser)];

	while (chooser->count < chooser->wanted)
	{
		next = -1;
		for (int i = 0; i < chooser->sample->count; i++)
		{
			errors[i] += fabs(edge - chooser->latest[i]);
			if (is_eligible(chooser, i) && (next < 0 || errors[i] < errors[next]))
				next = i;
		}
		if (next < 0)
			break;
		take(chooser, next);
	}
}

/* How many objects, from the start of the sample, a candidate is judged on. */
static int
probe_count(const Chooser *chooser)
{
	return Min(chooser->sample->count, Max(chooser->sample->count / 8, MIN_PROBES));
}

/*
 * A candidate's merit, from its distances to the probes.  bounds[i] is the
 * lower bound that the pivots so far give between probes i - 1 and i.
 */
typedef double (*Merit)(const double *distances, const double *bounds, int nprobes);

/* Incremental selection: the sum of the lower bounds, were it added. */
static double
summed_bounds(const double *distances, const double *bounds, int nprobes)
{
	double sum = 0;

	for (int i = 1; i < nprobes; i++)
		sum += Max(bounds[i], fabs(distances[i] - distances[i - 1]));
	return sum;
}

static double
variance(const double *distances, const double *bounds, int nprobes)
{
	double mean = 0;
	double sum = 0;

	for (int i = 0; i < nprobes; i++)
		mean += distances[i] / nprobes;
	for (int i = 0; i < nprobes; i++)
		sum += (distances[i] - mean) * (distances[i] - mean);
	return sum / nprobes;
}

static void
select_by_merit(Chooser *chooser, Merit merit_of)
{
	int nprobes = probe_count(chooser);
	double *distances = palloc(nprobes * sizeof(double));
	double *bounds = palloc0(nprobes * sizeof(double));

	while (chooser->count < chooser->wanted)
	{
		int candidates[CANDIDATES];
		int ncandidates = draw_candidates(chooser, CANDIDATES, candidates);
		double best_merit = -1;
		int best = -1;

		for (int c = 0; c < ncandidates; c++)
		{
			double merit;

			for (int i = 0; i < nprobes; i++)
				distances[i] = distance(chooser, i, candidates[c]);
			merit = merit_of(distances, bounds, nprobes);
			if (merit > best_merit)
			{
				best_merit = merit;
				best = candidates[c];
			}
		}
		if (best < 0)
			break;
		take(chooser, best);
		for (int i = 1; i < nprobes; i++)
			bounds[i] = Max(bounds[i], fabs(chooser->latest[i] - chooser->latest[i - 1]));
	}
}

/* Of a cluster's pivot and its first few members, the most central. */
static int
find_medoid(const Chooser *chooser, int cluster, int *members)
{
	int best = chooser->pivots[cluster];
	double best_sum = 0;
	int nmembers = 0;

	for (int i = 0; i < chooser->sample->count; i++)
	{
		if (chooser->owners[i] == cluster)
		{
			members[nmembers++] = i;
			best_sum += chooser->nearest[i] * chooser->nearest[i];
		}
	}
	for (int c = 0; c < Min(nmembers, MEDOID_CANDIDATES); c++)
	{
		double sum = 0;

		for (int i = 0; i < nmembers && sum < best_sum; i++)
		{
			double d = distance(chooser, members[i], members[c]);

			sum += d * d;
		}
		if (sum < best_sum)
		{
			best_sum = sum;
			best = members[c];
		}
	}
	return best;
}

/* k-means.  A metric space has no means, so each centre is a member. */
static void
select_kmeans(Chooser *chooser)
{
	int *medoids = palloc(chooser->wanted * sizeof(int));
	int *members = palloc(chooser->sample->count * sizeof(int));
	int seed;

	while (chooser->count < chooser->wanted && draw_candidates(chooser, 1, &seed) == 1)
		take(chooser, seed);

	for (int round = 0; round < MEDOID_ROUNDS; round++)
	{
		int nclusters = chooser->count;

		for (int c = 0; c < nclusters; c++)
			medoids[c] = find_medoid(chooser, c, members);
		chooser->count = 0;
		for (int c = 0; c < nclusters; c++)
		{
			if (is_eligible(chooser, medoids[c]))
				take(chooser, medoids[c]);
		}
	}
}

/* The sample is in random order already. */
static void
select_random(Chooser *chooser)
{
	for (int i = 0; i < chooser->sample->count && chooser->count < chooser->wanted; i++)
	{
		if (is_eligible(chooser, i))
			take(chooser, i);
	}
}

/*
 * Where a selection does not rank its pivots, the preferential one is the
 * closest on average to the objects, as in OSEQ+ (section 3.2.1).
 */
static void
prefer_closest(Chooser *chooser)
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

int
omni_select_pivots(const OmniSpace *space, const OmniSample *sample, OmniPivotSelection selection,
				   int n, OmniObject *pivots)
{
	Chooser chooser = {.space = space, .sample = sample, .wanted = n};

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

	switch (selection)
	{
		case OMNI_PIVOTS_PCA: /* one repeated value has no axis */
		case OMNI_PIVOTS_HULL:
			select_hull(&chooser);
			prefer_closest(&chooser);
			break;
		case OMNI_PIVOTS_INCREMENTAL:
			select_by_merit(&chooser, summed_bounds);
			break;
		case OMNI_PIVOTS_MAX_VARIANCE:
			select_by_merit(&chooser, variance);
			break;
		case OMNI_PIVOTS_KMEANS:
			select_kmeans(&chooser);
			prefer_closest(&chooser);
			break;
		case OMNI_PIVOTS_RANDOM:
			select_random(&chooser);
			prefer_closest(&chooser);
			break;
	}

	for (int i = 0; i < chooser.count; i++)
		pivots[i] = sample->objects[chooser.pivots[i]];
	return chooser.count;
}
