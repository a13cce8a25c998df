/*
 * exhaustive.h
 *	  Answering a scan without bounds, by the operator's distance to every row.
 */
#ifndef OMNI_SEARCH_EXHAUSTIVE_H
#define OMNI_SEARCH_EXHAUSTIVE_H

#include "search/search.h"

typedef struct OmniExhaustive OmniExhaustive;

/*
 * It lives in the current memory context, but holds temporary files until it is ended.
 * "unconditional" is as in OmniRequest.
 */
extern OmniExhaustive *omni_exhaustive_begin(OmniKeys *keys, OmniTable *table, bool unconditional);
extern void omni_exhaustive_end(OmniExhaustive *scan);

/* Name a row that passes the filter.  All are named before any is taken, and may be named twice. */
extern void omni_exhaustive_add(OmniExhaustive *scan, ItemPointerData tid);

/* The next row in order, or NULL.  Only its TID and bounds are set.  Valid until the next call. */
extern const OmniCandidate *omni_exhaustive_take(OmniExhaustive *scan);

#endif
