/*
 * papers_neighbours.h
 *	  Nearest-neighbour histograms: cluster centres, and how far their neighbours are.
 */
#ifndef OMNI_PAPERS_NEIGHBOURS_H
#define OMNI_PAPERS_NEIGHBOURS_H

#include "format/synopsis.h"
#include "space/space.h"

#define OMNI_MAX_NEIGHBOUR_PIVOTS 256

extern OmniObject omni_neighbours_train(const OmniSpace *space, const OmniSample *sample,
										int npivots);
extern double omni_neighbours_radius(const OmniNeighbours *histogram, const OmniSpace *space,
									 OmniObject centre, double rows);

#endif
