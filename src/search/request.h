/*
 * request.h
 *	  What the plan node that owns a scan asks of it.
 */
#ifndef OMNI_SEARCH_REQUEST_H
#define OMNI_SEARCH_REQUEST_H

#include "nodes/pg_list.h"

/* The size of a first round, if no LIMIT is known. */
#define OMNI_DEFAULT_WANTED 16

/* The moments at which a scan asks its owner how to go on. */
typedef enum OmniCheckpoint
{
	OMNI_WITHIN_ROUND,		/* it has bounded the scores of many more rows */
	OMNI_AFTER_ROWS,		/* it has returned some more rows */
	OMNI_AFTER_ROUND,		/* it has no more rows in hand, and is about to search further */
	OMNI_AFTER_APPROXIMATE, /* the same, but it has left rows out and so cannot go on */
	OMNI_AFTER_FAILURE		/* the index cannot bound distances to the query's value */
} OmniCheckpoint;

/* After any decision but the first, the scan reports its end and the owner discards its rows. */
typedef enum OmniDecision
{
	OMNI_GO_ON,
	OMNI_START_AGAIN, /* the owner will run the scan anew, with another request */
	OMNI_GIVE_WAY	  /* the owner will run a plan without the index */
} OmniDecision;

typedef struct OmniRequest
{
	int wanted;	   /* about how many rows will be taken; a scan can always return more */
	double recall; /* below 1 only if the owner can start again */
	List *trees;   /* further filters, each the operand of a <<? condition */

	struct OmniCutoff *cutoff; /* NULL unless the scan serves a ranking */

	/* No condition rejects the scan's rows, so a distance that fails must fail the query. */
	bool unconditional;

	/* NULL without an owner.  It may set *more to the rows that a further round should look for. */
	OmniDecision (*consult)(void *owner, OmniCheckpoint checkpoint, int *more);
	void *owner;
} OmniRequest;

#endif
