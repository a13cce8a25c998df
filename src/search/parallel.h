/*
 * parallel.h
 *	  One participant's part in the first round of a parallel scan.
 */
#ifndef OMNI_SEARCH_PARALLEL_H
#define OMNI_SEARCH_PARALLEL_H

#include "search/round.h"

typedef struct OmniParallel OmniParallel;

/*
 * Take over the directories on the frontier of a round that has just begun, and leave it the
 * cells.  The result lives in the current memory context, which is the round's.
 */
extern OmniParallel *omni_parallel_begin(OmniSearch *search);

/*
 * The next node that this participant is to search, or false at the end.  By then the
 * owner has every row that the assistants have found, unless its view is marked as stale.
 */
extern bool omni_parallel_next(OmniParallel *parallel, OmniVisit *node);

/* After each block: pass rows from the assistants to the owner, and the radius the other way. */
extern void omni_parallel_exchange(OmniParallel *parallel);

#endif
