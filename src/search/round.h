/*
 * round.h
 *	  The state of a search, and how its rounds begin.  Only the steps of a search include this.
 */
#ifndef OMNI_SEARCH_ROUND_H
#define OMNI_SEARCH_ROUND_H

#include "page/tail.h"
#include "search/candidates.h"
#include "search/frontier.h"
#include "search/shortlist.h"

struct OmniSearch
{
	/* As in OmniSearchInput. */
	OmniKeys *keys;
	const OmniView *view;
	OmniReader *reader;
	OmniReader *tid_reader; /* also for attributes, so that a look-up unpins no page of "reader" */
	OmniTable *table;
	OmniScanStats *stats;
	const OmniHeadStart *head_start; /* NULL after the first round */

	OmniSearchPart *parts; /* one for each part of the view */
	int round;			   /* counted from 1 */
	OmniShell shell;
	OmniRanking *ranking; /* NULL unless the keys have one */
	void *further_sieves; /* for ranked_visit.c */

	/* Where rows wait between the steps. */
	OmniFrontier frontier;
	OmniShortlist shortlist;
	OmniCandidates candidates;

	/* How rows are measured.  Only papers.c departs from the space's own functions. */
	OmniInterval (*measure)(OmniQuery *query, OmniObject object, double cutoff);
	bool screens;		 /* may the space's screen() rule out objects first? */
	bool uses_shortlist; /* if not, rows are measured as soon as they have been sieved */
	bool unfiltered;	 /* the rows in hand may fail the filter, which is then tested last */

	/* Kept by recall.c. */
	double recall;
	bool left_rows_out;

	/* The rest is for a search that runs alone, and is kept by search.c. */
	MemoryContext context;
	MemoryContext round_context;
	int wanted; /* by the next round */
	bool stale;
	const OmniRequest *request;
	uint64 checked; /* the rows that had been scored when the scan's owner was last consulted */
	bool abandoned; /* by that owner */

	int direct_part; /* where a search without an order has paused, in the lists of rows */
	uint64 direct_row;
	int tail_part; /* and in the tails */
	uint64 tail_row;
	bool tail_open;
	OmniTailReader tail;
};

/*
 * Of the placed rows of some runs, every one that passes the keys and is nearer than the radius
 * is a candidate.  The first round need not look at those rows.
 */
struct OmniHeadStart
{
	const OmniView *view; /* it is void for any other */
	Bitmapset *parts;	  /* the runs, by their numbers in the view */
	OmniRank radius;
	int count;
	OmniCandidate candidates[FLEXIBLE_ARRAY_MEMBER];
};

/* Set up a zeroed search, which will pass over a part until omni_part_begin() is called for it. */
extern void omni_search_init(OmniSearch *search, const OmniSearchInput *input);

/*
 * Begin a round that wants so many rows, or 0 if it takes them in any order.  Memory suffices
 * for "most".  The shell and the candidates are allocated in the current context.
 */
extern void omni_round_begin(OmniSearch *search, int wanted, int most);

/* Then put the runs on a new frontier.  It and the shortlist live in the current context. */
extern void omni_round_add_runs(OmniSearch *search);

/* What a search has found in the placed rows of its runs, in the current context. */
extern OmniHeadStart *omni_round_make_head_start(OmniSearch *search);

/* Has a standby reused the view's pages?  Then all that the search has found is void. */
static inline bool
omni_search_is_stale(const OmniSearch *search)
{
	return *search->reader->stale;
}

#endif
