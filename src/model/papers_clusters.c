/*
 * papers_clusters.c
 *	  Grouping Omni-buckets by k-means, as the M-Grid does (section 4.1).
 *
 * Clusters only decide in which order Omni-buckets are written, so that close
 * ones share pages and directory nodes.  They are not stored.
 */
#include "postgres.h"

#include "interrupts.h"
#include "model/papers_clusters.h"

#define MAX_OBJECTS 4096
#define ROUNDS 8

static int
compare_means(const void *left, const void *right)
{
	float a = *(const float *) left;
	float b = *(const float *) right;

	return (a > b) - (a < b);
}

/* Up to "wanted" clusters of the sample's Omni-buckets.  The means are kept in "context". */
OmniMeans
omni_clusters_fit(const OmniModel *model, const OmniSpace *space, const OmniSample *sample,
				  int wanted, MemoryContext context)
{
	int n = Min(sample->count, MAX_OBJECTS);
	const uint8 **points = palloc(n * sizeof(uint8 *));
	MemoryContext caller;
	OmniMeans clusters;

	if (n == 0 || model->npivots == 0)
		return (OmniMeans){0};
	for (int i = 0; i < n; i++)
	{
		uint8 *rings = palloc(model->npivots);
		double distances[OMNI_MAX_PIVOTS];

		omni_check_interrupts();
		omni_model_rings(model, space, sample->objects[i], distances, rings);
		points[i] = rings;
	}

	caller = MemoryContextSwitchTo(context);
	clusters = omni_kmeans_fit(points, n, model->npivots, wanted, ROUNDS);
	MemoryContextSwitchTo(caller);

	/* Along the first pivot, so that clusters which share a directory node are not far apart. */
	qsort(clusters.means, clusters.count, sizeof(float) * model->npivots, compare_means);
	return clusters;
}
