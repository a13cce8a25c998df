/*
 * neighbours.h
 *	  Nearest-neighbour histograms: cluster centres, and how far their neighbours are.
 */
#ifndef OMNI_NEIGHBOURS_H
#define OMNI_NEIGHBOURS_H

#include "format/synopsis.h"
#include "space/space.h"

#define OMNI_MAX_NEIGHBOUR_PIVOTS 256

extern void omni_ranked_metrics(const OmniSpace *space, OmniObject from, const OmniSample *sample,
								const int *ranks, int nranks, double *metrics);

extern OmniObject omni_neighbours_train(const OmniSpace *space, const OmniSample *sample,
										int npivots);
extern double omni_neighbours_radius(const OmniNeighbours *histogram, const OmniSpace *space,
									 OmniObject centre, double rows);

#endif
