/*
 * cursor.h
 *	  The rows of a scan, whichever way they are found.
 */
#ifndef OMNI_SEARCH_CURSOR_H
#define OMNI_SEARCH_CURSOR_H

#include "search/search.h"
#include "search/sequential.h"
#include "search/team.h"

typedef struct OmniCursor
{
	OmniIndex index; /* valid while there is a view */
	OmniView *view;	 /* one serves all rescans, which share a snapshot */
	OmniTable table;
	OmniReader reader;
	OmniReader tid_reader;
	MemoryContext context;
	OmniScanStats *stats;
	double recall;					 /* as in OmniSearchInput, for the next search */
	const OmniHeadStart *head_start; /* set by a join, for the keys of its current outer row */
	OmniTeam *team;					 /* of a parallel scan, until we leave it */
	bool assists;					 /* another participant returns the rows */

	/* Of the current search. */
	OmniSearchInput input;
	MemoryContext search_context;
	OmniScanWork work_before;
	OmniSearch *search;			/* NULL before its first round */
	OmniSequential *sequential; /* has replaced it, unless NULL */
	bool exhausted;
	int restarts;

	/* A search can be replaced by another for as long as we know what it has returned. */
	ItemPointerData *returned;
	int nreturned;
	int capacity;
	int nskipped; /* the first of them, sorted, which an earlier search has returned */
	bool overflowed;
	bool remembers;	 /* false if nothing can make this search give way */
	bool may_repeat; /* set by a caller that does not mind getting a row twice */
} OmniCursor;

/*
 * Open a view of an index, in the current memory context.  "node" is as in
 * OmniTable.  The cursor keeps pins until it is closed.
 */
extern void omni_cursor_open(OmniCursor *cursor, Relation index, Snapshot snapshot, ScanState *node,
							 OmniScanStats *stats);
extern void omni_cursor_close(OmniCursor *cursor);

/*
 * Take part in a parallel scan, unless "team" is NULL.  The next search that can be shared
 * will be.  Leave before the executor gets a row or an end, as others may be waiting.
 */
extern void omni_cursor_enter_team(OmniCursor *cursor, OmniTeam *team);
extern void omni_cursor_leave_team(OmniCursor *cursor);

/*
 * Start on the rows that pass "keys", of which about "wanted" will be taken.  The keys
 * are for cursor->index, and must last until the cursor is stopped, started again or closed.
 */
extern void omni_cursor_start(OmniCursor *cursor, OmniKeys *keys, int wanted);
extern void omni_cursor_stop(OmniCursor *cursor);

/* The next row in exact order, or NULL.  It may be invisible.  Valid until the next call. */
extern const OmniCandidate *omni_cursor_next(OmniCursor *cursor);

#endif
