/*
 * strips.h
 *	  Ruling out the rows of a block of slices, for many searches at once.
 */
#ifndef OMNI_SEARCH_STRIPS_H
#define OMNI_SEARCH_STRIPS_H

#include "page/mask.h"
#include "search/position.h"

typedef struct OmniStrips OmniStrips;

/* For up to "capacity" searches at a time. */
extern OmniStrips *omni_strips_create(int capacity);
extern Size omni_strips_size(int capacity);

/*
 * Enter a search for the next block, with the rows that it wants.  False if it needs the
 * ordinary sieve.
 */
extern bool omni_strips_add(OmniStrips *strips, const OmniRun *run, const OmniBlock *block,
							OmniPosition *position, OmniRowMask *alive);

/* Clear the rows that are beyond each search's reach, and forget the searches. */
extern void omni_strips_sieve(OmniStrips *strips, OmniReader *reader, const OmniBlock *block,
							  OmniLink link);

#endif
