/*
 * codes.h
 *	  Sets of the one-byte codes that stand for the values of a filter column.
 */
#ifndef OMNI_CODES_H
#define OMNI_CODES_H

#include "format/run.h"
#include "kernel/kernel.h"

#define OMNI_MAX_FILTERS (INDEX_MAX_KEYS - 1)

static inline void
omni_codes_add(OmniCodeSet *set, int code)
{
	set->bits[code / 8] |= 1 << (code % 8);
}

static inline bool
omni_codes_have(const OmniCodeSet *set, int code)
{
	return (set->bits[code / 8] >> (code % 8)) & 1;
}

static inline bool
omni_codes_overlap(const OmniCodeSet *a, const OmniCodeSet *b)
{
	uint64 x[OMNI_CODE_SET_BYTES / 8];
	uint64 y[OMNI_CODE_SET_BYTES / 8];

	memcpy(x, a, sizeof(x));
	memcpy(y, b, sizeof(y));
	return ((x[0] & y[0]) | (x[1] & y[1]) | (x[2] & y[2]) | (x[3] & y[3])) != 0;
}

#endif
