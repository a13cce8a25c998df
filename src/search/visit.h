/*
 * visit.h
 *	  Taking the rows of a block through the filter and the sieve, for one search or for many.
 */
#ifndef OMNI_SEARCH_VISIT_H
#define OMNI_SEARCH_VISIT_H

#include "search/round.h"
#include "search/sieve.h"
#include "space/panels.h"

/* A search that has come to a block. */
typedef struct OmniVisitor
{
	OmniSearch *search;
	OmniSearchPart *part;		 /* the search's own, for the block's run */
	const OmniCodedQuery *coded; /* for omni_visit_together(): its query for panels, or NULL */

	/* Set by the filter. */
	int matching;		 /* how many rows may pass it */
	OmniRowMask alive;	 /* these, and later those that the sieve leaves */
	OmniRowMask certain; /* the rows that pass, whatever their attributes say */

	/* How the rows that are left are measured. */
	OmniCopyBound *copies; /* if they are all copies of one value; else NULL */
	bool screens_tiles;
	bool at_once; /* if not, they go on the shortlist */
} OmniVisitor;

/* A block that one search has opened and has yet to finish.  It points into no page. */
typedef struct OmniOpenBlock
{
	OmniVisitor visitor;
	OmniSieve sieve;

	/* For a ranked search. */
	OmniLink link;
	bool is_bounded;	  /* by omni_part_bounds_distances() */
	OmniRowMask unsieved; /* the rows that were alive before the sieve */
	OmniRowMask outlying; /* those of them that may not be ordinary */
} OmniOpenBlock;

/* Does a row that the filter has left alive pass it? */
extern bool omni_visitor_passes(const OmniVisitor *visitor, const OmniBlock *block, int position);

/* Read a block's head, and apply the filter.  False if that leaves no row to finish. */
extern bool omni_visit_open(OmniOpenBlock *open, OmniSearch *search, OmniSearchPart *part,
							OmniLink link);

/*
 * Sieve the block, and measure the rows that are left or put them on the shortlist.  "next" will
 * be finished after this one, and is prefetched.  It may be NULL.
 */
extern void omni_visit_finish(OmniOpenBlock *open, OmniOpenBlock *next);

/*
 * Both of these, for many searches that have one reader.  No row goes on a shortlist.  The caller
 * has set each visitor's search, part and coded query.  "panels" may be NULL.  The array is
 * overwritten.
 */
extern void omni_visit_together(OmniVisitor **visitors, int count, OmniLink link,
								OmniPanels *panels);

#endif
