/*
 * kmeans.h
 *	  Lloyd's algorithm, on points whose coordinates are bytes.
 */
#ifndef OMNI_KMEANS_H
#define OMNI_KMEANS_H

#define OMNI_MAX_MEANS 256

typedef struct OmniMeans
{
	int count;
	int ncoords;
	float *means; /* end to end */
} OmniMeans;

/*
 * Fit 1 to "wanted" means to one or more points, which should come in no particular
 * order.  Means that few points belong to are left out.  The result is palloc'd.
 */
extern OmniMeans omni_kmeans_fit(const uint8 *const *points, int n, int ncoords, int wanted,
								 int rounds);

extern int omni_nearest_mean(const OmniMeans *means, const uint8 *point);

#endif
