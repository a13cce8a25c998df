/*
 * sample.h
 *	  A uniform sample of rows that does not depend on their order.
 */
#ifndef OMNI_SAMPLE_H
#define OMNI_SAMPLE_H

#include "write/arrange.h"

typedef struct OmniRowSample
{
	const OmniRow **rows; /* in random order, so that the first n are a sample too */
	int count;
	uint64 population; /* how many rows the source has */
} OmniRowSample;

extern OmniRowSample omni_draw_sample(const OmniSource *source);
extern OmniSample omni_placed_objects(const OmniIndex *index, const OmniRowSample *sample);

#endif
