/*
 * filter.h
 *	  A scan's conditions on filter columns.
 */
#ifndef OMNI_FILTER_FILTER_H
#define OMNI_FILTER_FILTER_H

#include "access/skey.h"

#include "filter/row_filter.h"

/*
 * A filter applies ordinary scan keys exactly.  For a tree it lets through every row that passes,
 * and perhaps others.
 */
typedef struct OmniFilter
{
	const OmniIndex *index;
	OmniCondition *condition;
	OmniRowFilter *rows; /* NULL if there are no keys */
} OmniFilter;

/* A filter lives in the current memory context, and may point into the keys' arguments. */
extern void omni_filter_init(OmniFilter *filter, const OmniIndex *index, int nkeys);

/*
 * Add a scan key on a filter column, or a tree of tests from the planner (see opclass/tree.h).
 * Both return false if no row can pass the filter any more.
 */
extern bool omni_filter_add(OmniFilter *filter, ScanKey key);
extern bool omni_filter_add_tree(OmniFilter *filter, Datum tree);

/* Test a row's packed attributes. */
extern bool omni_filter_passes(OmniFilter *filter, OmniObject attributes);

static inline bool
omni_filter_is_empty(const OmniFilter *filter)
{
	return omni_is_constant(filter->condition, true);
}

#endif
