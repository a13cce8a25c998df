/*
 * direct.h
 *	  Measuring the few rows of a run that can pass a filter.
 */
#ifndef OMNI_SEARCH_DIRECT_H
#define OMNI_SEARCH_DIRECT_H

#include "search/round.h"

/*
 * Measure some of a direct part's rows that no earlier round has returned, starting with
 * number "next" of its list.  Returns where to go on.  Turns the reader to its run.
 */
extern uint64 omni_measure_direct(OmniSearch *search, const OmniSearchPart *part, uint64 next);

#endif
