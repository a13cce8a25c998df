/*
 * inner.h
 *	  The scans on the inner side of a nested loop, and their keys for rows yet to come.
 */
#ifndef OMNI_JOIN_INNER_H
#define OMNI_JOIN_INNER_H

#include "nodes/execnodes.h"

#include "search/cursor.h"

/* An ordered scan under a LIMIT, whose keys follow from the outer row alone. */
typedef struct OmniInnerScan
{
	IndexScanState *node;
	NestLoopState *loop;
	List *path; /* the nodes from the loop's inner one down to this */
} OmniInnerScan;

/* A list of OmniInnerScan. */
extern List *omni_inner_scans(NestLoopState *loop);

/* NULL until the scan has run, and while its keys cannot be computed ahead. */
extern OmniCursor *omni_inner_cursor(const OmniInnerScan *scan);

/*
 * Find the keys that a scan with a cursor will have for an outer row, in the current memory
 * context.  They may point into the row.  False if the scan will not run for that row, or
 * will find nothing, or if computing them fails; in a parallel query, that is an error.
 *
 * Sets the loop's parameters, so call it only while the loop waits for an outer row.
 */
extern bool omni_inner_keys(const OmniInnerScan *scan, TupleTableSlot *outer_row,
							ExprContext *context, OmniKeys *keys);

#endif
