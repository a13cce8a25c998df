/*
 * papers_pivots.c
 *	  The ways of choosing pivots that exist to rerun the papers' experiments.
 *
 * No index with default options gets here.  The option pivot_selection asks for these, and
 * the papers' synopses and nearest-neighbour histograms use two of them.  Judging
 * candidates costs about four more passes over the sample for each pivot.
 */
#include "postgres.h"

#include <math.h>

#include "model/chooser.h"

/* Candidates judged for each pivot, each on an eighth of the sample. */
#define CANDIDATES 32
#define MIN_PROBES 32

#define MEDOID_ROUNDS 2
#define MEDOID_CANDIDATES 8

/*
 * Draw up to "n" eligible objects.  Their chances grow with their distance from
 * the pivots so far, or good pivots would be followed by their neighbours.
 */
static int
draw_candidates(OmniChooser *chooser, int n, int *candidates)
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
		if (omni_chooser_may_take(chooser, i) && sum >= (count + offset) / n * total)
			candidates[count++] = i;
	}
	return count;
}

/* How many objects, from the start of the sample, a candidate is judged on. */
static int
probe_count(const OmniChooser *chooser)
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
select_by_merit(OmniChooser *chooser, Merit merit_of)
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
				distances[i] = omni_chooser_distance(chooser, i, candidates[c]);
			merit = merit_of(distances, bounds, nprobes);
			if (merit > best_merit)
			{
				best_merit = merit;
				best = candidates[c];
			}
		}
		if (best < 0)
			break;
		omni_chooser_take(chooser, best);
		for (int i = 1; i < nprobes; i++)
			bounds[i] = Max(bounds[i], fabs(chooser->latest[i] - chooser->latest[i - 1]));
	}
}

/* Of a cluster's pivot and its first few members, the most central. */
static int
find_medoid(const OmniChooser *chooser, int cluster, int *members)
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
			double d = omni_chooser_distance(chooser, members[i], members[c]);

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
select_kmeans(OmniChooser *chooser)
{
	int *medoids = palloc(chooser->wanted * sizeof(int));
	int *members = palloc(chooser->sample->count * sizeof(int));
	int seed;

	while (chooser->count < chooser->wanted && draw_candidates(chooser, 1, &seed) == 1)
		omni_chooser_take(chooser, seed);

	for (int round = 0; round < MEDOID_ROUNDS; round++)
	{
		int nclusters = chooser->count;

		for (int c = 0; c < nclusters; c++)
			medoids[c] = find_medoid(chooser, c, members);
		chooser->count = 0;
		for (int c = 0; c < nclusters; c++)
		{
			if (omni_chooser_may_take(chooser, medoids[c]))
				omni_chooser_take(chooser, medoids[c]);
		}
	}
}

/* The sample is in random order already. */
static void
select_random(OmniChooser *chooser)
{
	for (int i = 0; i < chooser->sample->count && chooser->count < chooser->wanted; i++)
	{
		if (omni_chooser_may_take(chooser, i))
			omni_chooser_take(chooser, i);
	}
}

void
omni_papers_select_pivots(OmniChooser *chooser, OmniPivotSelection selection)
{
	switch (selection)
	{
		case OMNI_PIVOTS_INCREMENTAL:
			select_by_merit(chooser, summed_bounds);
			break;
		case OMNI_PIVOTS_MAX_VARIANCE:
			select_by_merit(chooser, variance);
			break;
		case OMNI_PIVOTS_KMEANS:
			select_kmeans(chooser);
			omni_chooser_prefer_closest(chooser);
			break;
		case OMNI_PIVOTS_RANDOM:
			select_random(chooser);
			omni_chooser_prefer_closest(chooser);
			break;
		default:
			elog(ERROR, "unexpected pivot selection: %d", (int) selection);
	}
}
