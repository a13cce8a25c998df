/*
 * sequential.h
 *	  Answering a scan from the table, where the index cannot or should not.
 */
#ifndef OMNI_SEARCH_SEQUENTIAL_H
#define OMNI_SEARCH_SEQUENTIAL_H

#include "page/view.h"
#include "search/search.h"
#include "search/keys.h"
#include "search/stats.h"
#include "search/table.h"

typedef struct OmniSequential OmniSequential;

/* It lives in the current memory context, but holds pins and files until it is ended. */
extern OmniSequential *omni_sequential_begin(OmniKeys *keys, OmniTable *table);
extern void omni_sequential_end(OmniSequential *scan);

/* The next row in order, or NULL; only its TID and bounds are set.  Valid until the next call. */
extern const OmniCandidate *omni_sequential_take(OmniSequential *scan);

/*
 * Is it cheaper to read the table than to search for another round?  "work" is
 * what the search has done so far, and "returned" are the rows it has given.
 */
extern bool omni_sequential_is_cheaper(const OmniKeys *keys, OmniTable *table, const OmniView *view,
									   const OmniScanWork *work, const ItemPointerData *returned,
									   int nreturned);

#endif
