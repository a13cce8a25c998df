/*
 * dimension.h
 *	  The intrinsic dimension of a sample.
 */
#ifndef OMNI_DIMENSION_H
#define OMNI_DIMENSION_H

#include "space/space.h"

/*
 * The correlation fractal dimension, from about "npairs" evaluations of the
 * metric; 0 if the sample has too few distinct objects to tell.
 */
extern double omni_intrinsic_dimension(const OmniSpace *space, const OmniSample *sample,
									   int npairs);

#endif
