/*
 * clusters.h
 *	  Grouping the cells of the pivots' grid by k-means, as the M-Grid does.
 */
#ifndef OMNI_CLUSTERS_H
#define OMNI_CLUSTERS_H

#include "model/model.h"

#define OMNI_MAX_CLUSTERS 256

/* A cell is a point whose coordinates are its ring numbers. */
typedef struct OmniClusters
{
	int count;
	int npivots;
	float *means; /* npivots for each cluster */
} OmniClusters;

extern OmniClusters omni_clusters_fit(const OmniModel *model, const OmniSpace *space,
									  const OmniSample *sample, int wanted, MemoryContext context);
extern int omni_cluster_of(const OmniClusters *clusters, const uint8 *cell);

#endif
