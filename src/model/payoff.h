/*
 * payoff.h
 *	  How many coordinates are worth keeping for each row.
 */
#ifndef OMNI_PAYOFF_H
#define OMNI_PAYOFF_H

#include "space/space.h"

extern int omni_paying_coordinates(const OmniSpace *space, const OmniEmbeddingRoutine *routine,
								   const OmniEmbedding *embedding, const OmniSample *sample);

#endif
