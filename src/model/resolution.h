/*
 * resolution.h
 *	  Whether sketches are fine enough to put a query's nearest rows in order.
 */
#ifndef OMNI_RESOLUTION_H
#define OMNI_RESOLUTION_H

#include "space/space.h"

/* Would most searches have to fetch hundreds of rows from the table?  The space has error(). */
extern bool omni_sketches_are_too_coarse(const OmniSpace *space, const OmniSample *sample);

#endif
