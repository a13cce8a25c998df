/*
 * coordinates.h
 *	  Which coordinates are worth keeping for each row, and in how many bits.
 */
#ifndef OMNI_COORDINATES_H
#define OMNI_COORDINATES_H

#include "model/model.h"

typedef struct OmniCoordinateChoice
{
	int ncoords;
	const OmniSlices *slices; /* for all the model's coordinates, or NULL to keep bytes */
	bool large_blocks;
	bool too_few; /* a mapping with more coordinates would probably be faster */
} OmniCoordinateChoice;

/*
 * The model must have a mapping, with as many coordinates as may be kept.
 * What the result points to is in the current memory context.
 */
extern OmniCoordinateChoice omni_choose_coordinates(const OmniModel *model, const OmniSpace *space,
													const OmniSample *sample,
													const OmniModelOptions *options);

#endif
