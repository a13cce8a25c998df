/*
 * run_filter.h
 *	  A filter in terms of one run's attribute histograms.
 */
#ifndef OMNI_FILTER_RUN_FILTER_H
#define OMNI_FILTER_RUN_FILTER_H

#include "filter/filter.h"
#include "page/bucket.h"
#include "page/mask.h"

/*
 * The histograms are the run's codes and posting lists.  "Pass" refers to the
 * OmniFilter, which may be looser than the query's conditions.
 *
 * This lives in the memory context in which it was begun.  Its reader must be on
 * its run for every call.
 */
typedef struct OmniRunFilter OmniRunFilter;

/*
 * Look up how many rows of the reader's run have each of a filter's terms.  "histograms" is the
 * run's OMNI_SECTION_HISTOGRAMS.  Returns NULL if the filter has no conditions.
 */
extern OmniRunFilter *omni_run_filter_begin(const OmniFilter *filter, OmniReader *reader,
											OmniObject histograms);

/* An upper bound on the number of the run's rows that pass. */
extern uint64 omni_run_filter_bound(const OmniRunFilter *filter);

/*
 * The share of the run's rows that pass, supposing that the conditions are independent.  Negative
 * if the counts do not tell.
 */
extern double omni_run_filter_share(const OmniRunFilter *filter);

/* How many rows pass by that share, or else by the bound. */
extern double omni_run_filter_estimate(const OmniRunFilter *filter);

/*
 * Read the posting lists that save more time than they take, and return how many rows they
 * have.  Until then, the functions below go by codes, which leave some rows in doubt.  Each
 * of those costs the search "doubt_time" nanoseconds.  "to_list" says that the caller will
 * list the rows, for which codes are of no use.
 */
extern uint64 omni_run_filter_load(OmniRunFilter *filter, bool to_list, double doubt_time);

/* Some rows of a run, ascending. */
typedef struct OmniRowList
{
	uint64 *numbers;
	uint64 count;
	bool exact; /* do they all pass the filter? */
} OmniRowList;

/* List at least the rows that pass.  False if the lists that were read leave more than "most". */
extern bool omni_run_filter_list(const OmniRunFilter *filter, uint64 most, OmniRowList *list);

/*
 * Below which children of a directory node may a row pass?  The result has bit i set for child i.
 * "first_row" is the number of the first row below the node.
 */
extern uint32 omni_run_filter_children(const OmniRunFilter *filter, const OmniNode *node,
									   uint64 first_row);

/*
 * Clear in "alive" the rows of a block that cannot pass.  Of the rows that are left, those set in
 * "certain" are known to pass, and the others must be tested by their attributes.
 */
extern void omni_run_filter_rows(const OmniRunFilter *filter, const OmniBlock *head,
								 OmniRowMask *alive, OmniRowMask *certain);

/* At least so many of an Omni-bucket's rows pass, by its own attribute histograms. */
extern uint64 omni_run_filter_certain_rows(const OmniRunFilter *filter, const OmniBucket *bucket);

#endif
