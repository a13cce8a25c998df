/*
 * spill.h
 *	  Sorting more candidates than fit in memory.
 */
#ifndef OMNI_SEARCH_SPILL_H
#define OMNI_SEARCH_SPILL_H

#include "utils/resowner.h"

#include "search/search.h"

typedef struct OmniSpill OmniSpill;

/* The sort lives in the current memory context, and its temporary files belong to "owner". */
extern OmniSpill *omni_spill_begin(int kilobytes, ResourceOwner owner);
extern void omni_spill_add(OmniSpill *spill, const OmniCandidate *candidate);

/* Once all have been added, get them by their lower bounds, ascending.  False at the end. */
extern bool omni_spill_next(OmniSpill *spill, OmniCandidate *candidate);
extern void omni_spill_end(OmniSpill *spill);

#endif
