/*
 * matches.h
 *	  The rows of a run that have any term of a condition, by their posting lists.
 */
#ifndef OMNI_FILTER_MATCHES_H
#define OMNI_FILTER_MATCHES_H

#include "filter/condition.h"
#include "page/mask.h"
#include "relation/postings.h"

/* A union of posting lists.  All functions take a reader that is on their run. */
typedef struct OmniMatches
{
	uint64 count; /* of rows in all lists, of which some may be the same */
	OmniPostingList *lists;
	int nlists;
	int capacity;

	/* Once loaded, only the bitmaps are left in "lists", and the rows of the others are here. */
	uint64 *rows;
	uint64 nrows;
} OmniMatches;

/* These three allocate in the current context.  The struct starts zeroed. */
extern void omni_matches_add(OmniMatches *matches, OmniPostingList list);

/*
 * Add the lists of the terms within a condition's ranges.  False if they have more
 * than "most" rows, in which case they are not all added.
 */
extern bool omni_matches_find(OmniMatches *matches, OmniReader *reader,
							  const OmniCondition *condition, const OmniPostings *postings,
							  uint64 most);

/* False, having done nothing, if more than "most" rows would have to be kept in memory. */
extern bool omni_matches_load(OmniMatches *matches, OmniReader *reader, uint64 most);

/* After loading: may it have any of some consecutive rows? */
extern bool omni_matches_overlap(const OmniMatches *matches, OmniReader *reader, uint64 first_row,
								 uint64 rows);

/* The rows of a block that it has.  Bits beyond the block's last row are arbitrary. */
extern void omni_matches_in_block(const OmniMatches *matches, OmniReader *reader,
								  const OmniBlock *block, OmniRowMask *mask);

#endif
