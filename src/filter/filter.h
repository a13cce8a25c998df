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

/* What all conditions on one column mean for the codes of one run. */
typedef struct OmniCodeTest
{
	int filter;
	bool exact;			  /* are the two sets the same? */
	OmniCodeSet possible; /* a row with such a code may pass */
	OmniCodeSet certain;  /* and with such a one it does */
} OmniCodeTest;

extern void omni_filter_init(OmniFilter *filter, const OmniIndex *index, int most);
extern bool omni_filter_add(OmniFilter *filter, ScanKey key);
extern bool omni_filter_passes(OmniFilter *filter, OmniObject attributes);
extern int omni_filter_translate(OmniFilter *filter, OmniObject dictionaries, OmniCodeTest *tests);

#endif
