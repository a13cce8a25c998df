/*
 * candidates.h
 *	  The rows that one round of a search has found.
 */
#ifndef OMNI_SEARCH_CANDIDATES_H
#define OMNI_SEARCH_CANDIDATES_H

#include "lib/binaryheap.h"

#include "search/shell.h"
#include "search/spill.h"

typedef struct OmniCandidates
{
	/* Set by the search, for all its rounds. */
	OmniSearch *search; /* the argument of the two callbacks */
	bool (*look_up_tid)(OmniSearch *search, OmniCandidate *candidate);
	void (*refine)(OmniSearch *search, OmniCandidate *candidate); /* makes its bounds equal */
	OmniShell *shell;
	ResourceOwner owner; /* of a spill's files */

	OmniCandidate *rows;
	int count;
	int capacity;
	int max_capacity;
	bool may_spill;	  /* the round wants more rows than the array can hold */
	OmniSpill *spill; /* has the rows that are not in the array; NULL if there are none */

	/* While rows are being taken. */
	int next;
	binaryheap *refined; /* the rows before "next" that have not been taken; NULL until needed */
	OmniRank horizon;	 /* no row outside the array is nearer than this */
} OmniCandidates;

/*
 * Begin a round, once the shell has.  Memory suffices for a round that wants "most" rows, and
 * one that wants more spills.  All calls allocate in one memory context, the current one.
 */
extern void omni_candidates_begin(OmniCandidates *candidates, int most);

/* Add a row, which may shrink the radius.  Without an order, the caller must pause in time. */
extern void omni_candidates_add(OmniCandidates *candidates, const OmniCandidate *candidate);

/* The same for an ordered search that counts the row towards the radius by itself. */
extern void omni_candidates_put(OmniCandidates *candidates, const OmniCandidate *candidate);

/* Has a search without an order found so many rows that it must pause after its open blocks? */
extern bool omni_candidates_are_plenty(const OmniCandidates *candidates);

/* Drop the rows that the radius has left behind. */
extern void omni_candidates_trim(OmniCandidates *candidates);

/* After the last row has been added: look up the TIDs, and prepare to return the rows. */
extern void omni_candidates_finish(OmniCandidates *candidates);

/* The next row within the radius, in the order of the true distances.  NULL at the end. */
extern const OmniCandidate *omni_candidates_take(OmniCandidates *candidates);

/* Forget all rows, and close any file. */
extern void omni_candidates_clear(OmniCandidates *candidates);

#endif
