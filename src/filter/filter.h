/*
 * filter.h
 *	  A scan's conditions on filter columns.
 */
#ifndef OMNI_FILTER_H
#define OMNI_FILTER_H

#include "access/skey.h"

#include "relation/dictionary.h"

typedef struct OmniCondition
{
	int filter;
	int null_test; /* SK_SEARCHNULL, SK_SEARCHNOTNULL, or 0 for a comparison */
	StrategyNumber strategy;
	FmgrInfo compare;
	Datum *operands; /* ascending; more than one only for equality */
	int noperands;
} OmniCondition;

typedef struct OmniFilter
{
	const OmniIndex *index;
	OmniCondition *conditions;
	int nconditions;
	OmniValues scratch;
} OmniFilter;

extern void omni_filter_init(OmniFilter *filter, const OmniIndex *index, int most);
extern bool omni_filter_add(OmniFilter *filter, ScanKey key);
extern bool omni_filter_passes(OmniFilter *filter, OmniObject attributes);

static inline bool
omni_filter_is_empty(const OmniFilter *filter)
{
	return filter->nconditions == 0;
}

extern bool omni_satisfies(StrategyNumber strategy, int sign);

#endif
