/*
 * papers_clusters.h
 *	  Grouping Omni-buckets by k-means, as the M-Grid does.
 */
#ifndef OMNI_PAPERS_CLUSTERS_H
#define OMNI_PAPERS_CLUSTERS_H

#include "model/kmeans.h"
#include "model/model.h"

#define OMNI_MAX_CLUSTERS OMNI_MAX_MEANS

/* An Omni-bucket is taken as a point whose coordinates are its ring numbers. */
extern OmniMeans omni_clusters_fit(const OmniModel *model, const OmniSpace *space,
								   const OmniSample *sample, int wanted, MemoryContext context);

#endif
