/*
 * papers.h
 *	  Variants of the search that exist to rerun the papers' experiments.
 */
#ifndef OMNI_SEARCH_PAPERS_H
#define OMNI_SEARCH_PAPERS_H

#include "search/round.h"

/*
 * Change a search as the omnihist.enable_* settings and omnihist.query_pivots ask, at the start of
 * its first round.  With their defaults this does nothing.  It may turn the reader to any run.
 */
extern void omni_papers_apply(OmniSearch *search);

#endif
