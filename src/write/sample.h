/*
 * sample.h
 *	  A uniform sample of rows that does not depend on their order.
 */
#ifndef OMNI_SAMPLE_H
#define OMNI_SAMPLE_H

#include "lib/binaryheap.h"

#include "page/row.h"

typedef struct OmniSampler
{
	binaryheap *heap; /* the greatest hash on top */
	uint64 threshold; /* no greater hash gets in */
	uint64 bytes;
	uint64 budget;
	uint64 seen;
} OmniSampler;

extern void omni_sampler_begin(OmniSampler *sampler, uint64 budget);
extern void omni_sampler_add(OmniSampler *sampler, const OmniRow *row);
extern const OmniRow **omni_sampler_finish(OmniSampler *sampler, int *count);

#endif
