/*
 * ranked_visit.h
 *	  Taking the rows of a block through the sieve, for a ranked search.
 */
#ifndef OMNI_SEARCH_RANKED_VISIT_H
#define OMNI_SEARCH_RANKED_VISIT_H

#include "search/visit.h"

/* After the filter, and while "head" is at hand: clear the rows whose codes have no chance. */
extern void omni_ranked_open(OmniOpenBlock *open, const OmniBlock *head);

/* As omni_visit_finish(). */
extern void omni_ranked_finish(OmniOpenBlock *open, OmniOpenBlock *next);

#endif
