/*
 * search.h
 *	  One search of a view, from one set of keys.
 */
#ifndef OMNI_SEARCH_SEARCH_H
#define OMNI_SEARCH_SEARCH_H

#include "cost/stats.h"
#include "page/reader.h"
#include "page/view.h"
#include "search/cutoff.h"
#include "search/keys.h"
#include "search/table.h"

typedef struct OmniSearch OmniSearch;

/* What a pass has found for a search before it starts; see pass.h. */
typedef struct OmniHeadStart OmniHeadStart;

/* All of it outlives the search. */
typedef struct OmniSearchInput
{
	OmniKeys *keys; /* searchable ones */
	const OmniView *view;
	OmniReader *reader; /* both are left with pins, which the caller drops in the end */
	OmniReader *tid_reader;
	OmniTable *table;
	OmniScanStats *stats;
	int wanted;						 /* rows in the first round; only a hint */
	double recall;					 /* below 1, the first round may leave rows out; see recall.c */
	const OmniRequest *request;		 /* needed only for a ranking */
	const OmniHeadStart *head_start; /* for the same scan keys, or NULL */
} OmniSearchInput;

/* A row that a search has found. */
typedef struct OmniCandidate
{
	OmniRank lower; /* bounds on its distance; equal if that is known */
	OmniRank upper;
	uint64 row : 64 - OMNI_GROUP_BITS; /* within its part */
	uint64 group : OMNI_GROUP_BITS;	   /* as for omni_cutoff_admits() */
	ItemPointerData tid;			   /* invalid if it is dead, or has not been looked up */
	uint8 part;						   /* within the view */
	bool unsure;					   /* it may lie outside a ball */
} OmniCandidate;

typedef enum OmniRoundResult
{
	OMNI_ROUND_MORE, /* another round may find further rows */
	OMNI_ROUND_LAST,
	OMNI_ROUND_ABANDONED, /* the scan's owner has decided not to go on */
	OMNI_ROUND_STALE	  /* a standby has reused the view's pages, and the search is void */
} OmniRoundResult;

/*
 * The search lives in the current memory context, and any temporary file of it belongs to the
 * current resource owner.  This reads nothing yet.
 */
extern OmniSearch *omni_search_create(const OmniSearchInput *input);

/* Close its files.  Call this before its memory context is reset, unless an error does that. */
extern void omni_search_end(OmniSearch *search);

/* Have the next round look for about so many rows, in place of the number that it would choose. */
extern void omni_search_want(OmniSearch *search, int rows);

/* Find the next rows, of which there may be none, once all of the last round are taken. */
extern OmniRoundResult omni_search_round(OmniSearch *search);

/*
 * The round's next row in exact order, or NULL.  The snapshot may not see the row.  The result is
 * valid until the next call.
 */
extern const OmniCandidate *omni_search_take(OmniSearch *search);

/* Once all rows of a round are taken: has the cutoff of a ranking ruled out all others? */
extern bool omni_search_is_cut_off(const OmniSearch *search);

/* Before an approximate search is started again: find out whether deleted rows were the reason. */
extern void omni_search_check_visibility(OmniSearch *search);

/* False once a round has left rows out, which only a recall below 1 allows. */
extern bool omni_search_is_exact(const OmniSearch *search);

#endif
