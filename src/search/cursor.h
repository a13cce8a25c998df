/*
 * cursor.h
 *	  The rows of a scan, whichever way they are found.
 */
#ifndef OMNI_SEARCH_CURSOR_H
#define OMNI_SEARCH_CURSOR_H

#include "search/exhaustive.h"
#include "search/request.h"
#include "search/search.h"

/* Returns what a join has found for the keys that the scan has now, or NULL. */
typedef const OmniHeadStart *(*OmniHeadStartSource)(void *join);

typedef struct OmniCursor
{
	OmniIndex index; /* valid while there is a view */
	OmniView *view;	 /* one serves all rescans, which share a snapshot */
	OmniTable table;
	OmniReader reader;
	OmniReader tid_reader;
	MemoryContext context;
	OmniScanStats *stats;
	OmniHeadStartSource head_starts; /* NULL unless a join searches ahead for this scan */
	void *join;

	/* Of the current search. */
	const OmniRequest *request;
	bool filtered_by_owner; /* the request has trees */
	OmniSearchInput input;
	MemoryContext search_context;
	OmniSearch *search;			/* NULL before its first round */
	OmniExhaustive *exhaustive; /* has replaced it, unless NULL */
	bool exhausted;				/* no further round will find a row */
	bool abandoned;				/* the scan's owner has ended it early */
	int restarts;

	/* A search can be replaced by another for as long as we know what it has returned. */
	ItemPointerData *returned;
	int nreturned;
	int capacity;
	int nskipped; /* the first of them, sorted, which an earlier search has returned */
	bool overflowed;
	bool remembers;	 /* false if nothing can make us replace this search */
	bool may_repeat; /* set by a caller that does not mind getting a row twice */
} OmniCursor;

/* Open a view of an index, in the current memory context.  It keeps pins until it is closed. */
extern void omni_cursor_open(OmniCursor *cursor, Relation index, Snapshot snapshot,
							 OmniScanStats *stats);
extern void omni_cursor_close(OmniCursor *cursor);

/* Have every search from now on ask a join for a head start. */
extern void omni_cursor_attach_join(OmniCursor *cursor, OmniHeadStartSource source, void *join);

/*
 * Start on the rows that pass "keys", which are for cursor->index.  They and the request must last
 * until the cursor is stopped, started again or closed.
 */
extern void omni_cursor_start(OmniCursor *cursor, OmniKeys *keys, const OmniRequest *request);
extern void omni_cursor_stop(OmniCursor *cursor);

/* The next row in exact order, or NULL.  It may be invisible.  Valid until the next call. */
extern const OmniCandidate *omni_cursor_next(OmniCursor *cursor);

#endif
