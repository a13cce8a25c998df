/*
 * inner.h
 *	  The scans on the inner side of a nested loop, and their keys for rows yet to come.
 */
#ifndef OMNI_JOIN_INNER_H
#define OMNI_JOIN_INNER_H

#include "nodes/execnodes.h"

#include "search/cursor.h"

/* What has been found for one scan and one outer row, before the loop has come to that row. */
typedef struct OmniAnticipation
{
	OmniHeadStart *head_start;	/* NULL if nothing has */
	NullableDatum *stable_keys; /* the values for which it holds, of the keys that may change */
} OmniAnticipation;

/* An ordered scan under a LIMIT, whose keys follow from the outer row alone. */
typedef struct OmniInnerScan
{
	IndexScanState *node;
	NestLoopState *loop;
	List *path;		   /* the nodes from the loop's inner one down to this */
	List *stable_keys; /* the numbers of the runtime keys that call a stable function */
	const OmniAnticipation *current; /* for the loop's current outer row; may be NULL */

	/* Our own copies of the executor's ExprStates, which an error may force us to discard. */
	MemoryContext context;
	ExprState **key_states; /* one for each runtime key; NULL until they are needed */
	ExprState *gate;		/* the one-time filters above the scan */
} OmniInnerScan;

/* A list of OmniInnerScan. */
extern List *omni_inner_scans(NestLoopState *loop);

/* NULL until the scan has run, and while its keys cannot be computed ahead. */
extern OmniCursor *omni_inner_cursor(const OmniInnerScan *scan);

/*
 * Find the keys that a scan with a cursor will have for an outer row, in the current memory
 * context.  They may point into the row.  False if the scan will not run for that row, or
 * will find nothing, or if computing them fails; in a parallel query, that is an error.
 * Sets the stable keys of "result", in "result_memory".
 *
 * Sets the loop's parameters, so call it only while the loop waits for an outer row.
 */
extern bool omni_inner_keys(OmniInnerScan *scan, TupleTableSlot *outer_row, ExprContext *context,
							OmniKeys *keys, OmniAnticipation *result, MemoryContext result_memory);

/* Say what has been found for the outer row that the loop gets next.  That may be NULL. */
extern void omni_inner_announce(OmniInnerScan *scan, const OmniAnticipation *anticipation);

#endif
