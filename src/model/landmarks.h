/*
 * landmarks.h
 *	  Pivots among the coordinates, for the directory's boxes.
 */
#ifndef OMNI_LANDMARKS_H
#define OMNI_LANDMARKS_H

#include "model/model.h"

#define OMNI_LANDMARKS 24

/*
 * For a model with a mapping and no landmarks yet: the palloc'd coordinates
 * of OMNI_LANDMARKS points in its frame, or NULL if it is better without.
 */
extern float *omni_choose_landmarks(const OmniModel *model, const OmniSpace *space,
									const OmniSample *sample);

#endif
