/*
 * keys.h
 *	  What a scan asks for, decoded from its scan keys.
 */
#ifndef OMNI_SEARCH_KEYS_H
#define OMNI_SEARCH_KEYS_H

#include "filter/filter.h"
#include "search/probe.h"

typedef struct OmniKeys
{
	const OmniIndex *index;
	OmniFilter filter;
	OmniProbe *probes;
	int nprobes;
	bool ordered;	 /* by the distance to the first probe */
	bool only_nulls; /* IS NULL, on the first column */
	bool no_nulls;	 /* IS NOT NULL */
	bool only_nans;	 /* the distance to the first probe must be NaN */
	bool unchecked;	 /* a key is left to the executor */
} OmniKeys;

/*
 * Decode scan keys into the current memory context.  "orderby" may be NULL.
 * False if no row can pass.  The result may point into the keys' arguments.
 */
extern bool omni_keys_decode(OmniKeys *keys, const OmniIndex *index, ScanKey conditions,
							 int nconditions, ScanKey orderby);

/* Can the index bound the distances to all probes?  If not, the table must be read. */
extern bool omni_keys_are_searchable(const OmniKeys *keys);

/* Does a row pass the tests for NULL on the first column? */
static inline bool
omni_keys_allow(const OmniKeys *keys, bool isnull)
{
	return isnull ? !keys->no_nulls : !keys->only_nulls;
}

#endif
