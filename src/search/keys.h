/*
 * keys.h
 *	  What a scan asks for, decoded from its scan keys.
 */
#ifndef OMNI_SEARCH_KEYS_H
#define OMNI_SEARCH_KEYS_H

#include "filter/filter.h"
#include "opclass/ball.h"
#include "search/probe.h"
#include "search/request.h"

typedef struct OmniKeys
{
	const OmniIndex *index;
	OmniFilter filter;
	OmniProbe *probes;
	int nprobes;
	int ncentres;	 /* the first probes, whose distances give the order; the others have balls */
	bool ordered;	 /* by the distance to the first probe, or by the ranking */
	bool only_nulls; /* IS NULL, on the first column */
	bool no_nulls;	 /* IS NOT NULL */
	bool only_nans;	 /* the distance to the first probe must be NaN */
	bool unchecked;	 /* a key is left to the executor */
	const OmniScoreOrder *ranking; /* NULL unless the search is for the best rows by a score */

	/* What a search cannot do by itself, and legs.c sees to. */
	const OmniScoreOrder *order; /* NULL if that of the distances will do */
	bool nans_pass;				 /* NaN is in all balls of the first probe, whatever their radii */
} OmniKeys;

/*
 * Decode scan keys into the current memory context.  "request" may be NULL.
 * False if no row can pass.  The result may point into the keys' arguments.
 */
extern bool omni_keys_decode(OmniKeys *keys, const OmniIndex *index, ScanKey conditions,
							 int nconditions, ScanKey orderbys, int norderbys,
							 const OmniRequest *request);

/* Can the index bound the distances to all probes?  If not, see exhaustive.c. */
extern bool omni_keys_are_searchable(const OmniKeys *keys);

static inline double
omni_keys_least_distance(const OmniKeys *keys)
{
	return omni_least_distance(keys->index->space.routine);
}

/* A built-in space that places every object has no distance of NaN. */
static inline bool
omni_keys_may_meet_nans(const OmniKeys *keys)
{
	return keys->index->space.routine->place != NULL || keys->index->space.function != NULL;
}

/* Does a row pass the tests for NULL on the first column? */
static inline bool
omni_keys_allow(const OmniKeys *keys, bool isnull)
{
	return isnull ? !keys->no_nulls : !keys->only_nulls;
}

#endif
