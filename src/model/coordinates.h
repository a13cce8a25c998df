/*
 * coordinates.h
 *	  Which coordinates are worth keeping for each row, and in how many bits.
 */
#ifndef OMNI_PAYOFF_H
#define OMNI_PAYOFF_H

#include "model/model.h"

typedef struct OmniPayoff
{
	int ncoords;
	const OmniSlices *slices; /* for all the model's coordinates, or NULL to keep bytes */
	bool boxes_idle;
} OmniPayoff;

/* The model has an embedding, with as many coordinates as may be kept. */
extern OmniPayoff omni_choose_coordinates(const OmniModel *model, const OmniSpace *space,
										  const OmniSample *sample,
										  const OmniModelOptions *options);

#endif
