/*
 * row_filter.h
 *	  Testing a condition on the attributes of one row.
 */
#ifndef OMNI_FILTER_ROW_FILTER_H
#define OMNI_FILTER_ROW_FILTER_H

#include "filter/condition.h"

/* Room for one row at a time, in the memory context in which it was begun. */
typedef struct OmniRowFilter OmniRowFilter;

extern OmniRowFilter *omni_row_filter_begin(const OmniIndex *index);

/* The condition's columns are those of the index itself, not of a copy. */
extern bool omni_row_filter_passes(OmniRowFilter *filter, const OmniCondition *condition,
								   OmniObject attributes);

#endif
