/*
 * run_filter_node.h
 *	  The inside of an OmniRunFilter, which run_filter.c builds and run_filter_rows.c applies.
 */
#ifndef OMNI_FILTER_RUN_FILTER_NODE_H
#define OMNI_FILTER_RUN_FILTER_NODE_H

#include "filter/matches.h"
#include "filter/run_filter.h"

/* A run's filter is a tree with one of these for each OmniCondition.  A leaf is called a "test". */
struct OmniRunFilter
{
	OmniReader *reader;
	OmniConditionKind kind;
	uint64 bound;
	double share;
	OmniRunFilter *children;
	int nchildren;
	bool is_difference; /* see omni_difference() */

	/* For a test on a column, what its codes say. */
	int column;			  /* its number among the filter columns */
	OmniCodeSet possible; /* a row with such a code may pass */
	OmniCodeSet certain;  /* and with such a one it does */
	double doubtful;	  /* about how many rows have a code that is only possible */

	/* Which rows have a term of the test's set. */
	bool exclusive; /* is each row in one of the lists at most? */
	bool counted;	/* have the lists been found? */
	bool loaded;	/* and read? */
	OmniMatches matches;
	OmniMatches unlisted; /* rows of which the lists do not know all terms */
	OmniCodeSet frequent; /* the codes of those of its values that have no lists */
	bool has_frequent;
};

static inline bool
omni_is_test(const OmniRunFilter *node)
{
	return node->kind != OMNI_AND && node->kind != OMNI_OR;
}

#endif
