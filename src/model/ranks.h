/*
 * ranks.h
 *	  How far an object's nth nearest neighbour in a sample is.
 */
#ifndef OMNI_RANKS_H
#define OMNI_RANKS_H

#include "space/space.h"

extern void omni_ranked_metrics(const OmniSpace *space, OmniObject from, const OmniSample *sample,
								const int *ranks, int nranks, double *metrics);

#endif
