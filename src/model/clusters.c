/*
 * clusters.c
 *	  Grouping the cells of the pivots' grid by k-means, as the M-Grid does (section 4.1).
 *
 * Clusters only decide in which order Omni-buckets are written, so that close
 * ones share pages and directory nodes.  They are not stored.
 */
#include "postgres.h"

#include <float.h>

#include "miscadmin.h"

#include "model/clusters.h"

#define MAX_OBJECTS 4096
#define ROUNDS 8

static float
squared_distance(const OmniClusters *clusters, int cluster, const uint8 *cell)
{
	const float *mean = clusters->means + (size_t) cluster * clusters->npivots;
	float sum = 0;

	for (int p = 0; p < clusters->npivots; p++)
		sum += (mean[p] - (float) cell[p]) * (mean[p] - (float) cell[p]);
	return sum;
}

/* The cluster with the nearest mean, or 0 if there is none. */
int
omni_cluster_of(const OmniClusters *clusters, const uint8 *cell)
{
	float least = FLT_MAX;
	int best = 0;

	for (int c = 0; c < clusters->count; c++)
	{
		float distance = squared_distance(clusters, c, cell);

		if (distance < least)
		{
			least = distance;
			best = c;
		}
	}
	return best;
}

/* Start from the first distinct cells, the sample being in random order. */
static void
seed_means(OmniClusters *clusters, const uint8 *cells, int n, int wanted)
{
	for (int i = 0; i < n && clusters->count < wanted; i++)
	{
		const uint8 *cell = cells + (size_t) i * clusters->npivots;

		if (clusters->count > 0 &&
			squared_distance(clusters, omni_cluster_of(clusters, cell), cell) == 0)
			continue;
		for (int p = 0; p < clusters->npivots; p++)
			clusters->means[clusters->count * clusters->npivots + p] = cell[p];
		clusters->count++;
	}
}

/* One round of Lloyd's algorithm.  A cluster without members stays where it is. */
static void
move_means(OmniClusters *clusters, const uint8 *cells, int n)
{
	int npivots = clusters->npivots;
	int *sums = palloc0(sizeof(int) * clusters->count * npivots);
	int members[OMNI_MAX_CLUSTERS] = {0};

	for (int i = 0; i < n; i++)
	{
		const uint8 *cell = cells + (size_t) i * npivots;
		int cluster = omni_cluster_of(clusters, cell);

		CHECK_FOR_INTERRUPTS();
		members[cluster]++;
		for (int p = 0; p < npivots; p++)
			sums[cluster * npivots + p] += cell[p];
	}
	for (int c = 0; c < clusters->count; c++)
		for (int p = 0; p < npivots && members[c] > 0; p++)
			clusters->means[c * npivots + p] = (float) sums[c * npivots + p] / (float) members[c];
	pfree(sums);
}

static int
compare_means(const void *left, const void *right)
{
	float a = *(const float *) left;
	float b = *(const float *) right;

	return (a > b) - (a < b);
}

/* Up to "wanted" clusters of the sample's cells.  The means are kept in "context". */
OmniClusters
omni_clusters_fit(const OmniModel *model, const OmniSpace *space, const OmniSample *sample,
				  int wanted, MemoryContext context)
{
	OmniClusters clusters = {.npivots = model->npivots};
	int n = Min(sample->count, MAX_OBJECTS);
	uint8 *cells = palloc((size_t) n * model->npivots);

	for (int i = 0; i < n; i++)
	{
		CHECK_FOR_INTERRUPTS();
		for (int p = 0; p < model->npivots; p++)
			cells[i * model->npivots + p] = omni_model_ring(
				model, p,
				space->routine->metric(space, sample->objects[i], omni_model_pivot(model, p)));
	}

	clusters.means = MemoryContextAlloc(context, sizeof(float) * wanted * model->npivots);
	seed_means(&clusters, cells, n, wanted);
	for (int round = 0; round < ROUNDS; round++)
		move_means(&clusters, cells, n);

	/* Along the first pivot, so that clusters which share a directory node are not far apart. */
	qsort(clusters.means, clusters.count, sizeof(float) * model->npivots, compare_means);
	return clusters;
}
