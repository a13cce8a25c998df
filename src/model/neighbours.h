/*
 * neighbours.h
 *	  Nearest-neighbour histograms: cluster centres, and how far their neighbours are.
 */
#ifndef OMNI_NEIGHBOURS_H
#define OMNI_NEIGHBOURS_H

#include "space/space.h"

#define OMNI_MAX_NEIGHBOUR_PIVOTS 256
#define OMNI_NEIGHBOUR_RADII 10

/* The offset counts from the start of the histogram. */
typedef struct OmniNeighbourPivot
{
	uint32 object_offset;
	uint32 object_size;
	double radii[OMNI_NEIGHBOUR_RADII]; /* the metric within which 1, 2, 4, ... rows lie */
} OmniNeighbourPivot;

/* Flat and stored. */
typedef struct OmniNeighbours
{
	uint32 npivots;
	uint32 unused;
	OmniNeighbourPivot pivots[FLEXIBLE_ARRAY_MEMBER];
} OmniNeighbours;

extern void omni_ranked_metrics(const OmniSpace *space, OmniObject from, const OmniSample *sample,
								const int *ranks, int nranks, double *metrics);

extern OmniObject omni_neighbours_train(const OmniSpace *space, const OmniSample *sample,
										int npivots);
extern double omni_neighbours_radius(const OmniNeighbours *histogram, const OmniSpace *space,
									 OmniObject centre, double rows);

#endif
