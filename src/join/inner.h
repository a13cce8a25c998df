/*
 * inner.h
 *	  The scans on the inner side of a nested loop, and their scan keys for later outer rows.
 */
#ifndef OMNI_JOIN_INNER_H
#define OMNI_JOIN_INNER_H

#include "nodes/execnodes.h"

#include "search/cursor.h"

/* The head start of one inner scan for one outer row, which the loop has yet to come to. */
typedef struct OmniRowHeadStart
{
	OmniHeadStart *head_start;	/* NULL if no pass has searched for the row */
	NullableDatum *stable_keys; /* the values that the pass had for the stable keys */
} OmniRowHeadStart;

/* An ordered scan under a LIMIT, whose scan keys follow from the outer row alone. */
typedef struct OmniInnerScan
{
	IndexScanState *node;
	NestLoopState *loop;
	List *path;		   /* the nodes from the loop's inner one down to this */
	List *stable_keys; /* the numbers of the runtime keys that call a stable function */
	const OmniRowHeadStart *current; /* for the loop's current outer row; may be NULL */

	/* Our own copies of the executor's ExprStates, which an error may force us to discard. */
	MemoryContext context;
	ExprState **key_states; /* one for each runtime key; NULL until they are needed */
	ExprState *gate;		/* the one-time filters above the scan */
} OmniInnerScan;

/* The OmniInnerScans of a loop, which are the scans that a pass could search for. */
extern List *omni_inner_scans(NestLoopState *loop);
extern bool omni_inner_scans_always_run(const List *scans);

/*
 * The scan's cursor.  NULL until the scan has run, and while its scan keys cannot be computed
 * ahead because an InitPlan has yet to run.
 */
extern OmniCursor *omni_inner_cursor(const OmniInnerScan *scan);

/*
 * Compute the scan keys that a scan will have for an outer row, in the current memory context.
 * The scan must have a cursor, and the keys may point into the row.  The values of its stable keys
 * are copied to "result", in "result_memory".
 *
 * Returns false if the scan will not run for that row, or will find nothing, or if computing the
 * keys fails.  Where omni_may_try() allows no subtransaction, such a failure is raised instead.
 *
 * This overwrites the loop's parameters, so call it only while the loop waits for an outer row.
 */
extern bool omni_inner_keys(OmniInnerScan *scan, TupleTableSlot *outer_row, ExprContext *context,
							OmniKeys *keys, OmniRowHeadStart *result, MemoryContext result_memory);

/* Set the head start for the outer row that the loop gets next.  "found" may be NULL. */
extern void omni_inner_set_head_start(OmniInnerScan *scan, const OmniRowHeadStart *found);

#endif
