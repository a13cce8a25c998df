/*
 * visit.h
 *	  Several searches at one block.
 */
#ifndef OMNI_JOIN_VISIT_H
#define OMNI_JOIN_VISIT_H

#include "join/strips.h"
#include "search/measure.h"

/* A search that has come to a block. */
typedef struct OmniVisitor
{
	OmniMeasurer *measurer;
	OmniSearchPart *part; /* the search's own, for the block's run */

	/* Private. */
	OmniRowMask alive;
	OmniRowMask certain; /* these pass the filter, whatever their attributes say */
} OmniVisitor;

/*
 * These take the placed rows of a block as far as each search's batch, through a reader
 * that is on the block's run.  They allocate what must last in the current context.
 */

/* One search.  Rows wait on "shortlist", unless that is NULL.  Returns how many passed the filter.
 */
extern int omni_visit_alone(OmniVisitor *visitor, OmniReader *reader, OmniLink link,
							OmniShortlist *shortlist);

/* Any number.  The array is overwritten. */
extern void omni_visit_together(OmniVisitor **visitors, int count, OmniReader *reader,
								OmniLink link, OmniStrips *strips);

#endif
