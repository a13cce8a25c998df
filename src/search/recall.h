/*
 * recall.h
 *	  Leaving rows out, as far as a recall below 1 allows.
 */
#ifndef OMNI_SEARCH_RECALL_H
#define OMNI_SEARCH_RECALL_H

#include "search/part.h"
#include "search/search.h"

/* How many rows of a run an approximate search may read, and how far it has come. */
typedef struct OmniBudget
{
	double rows;	 /* that pass the filter and are visible */
	double share;	 /* of the run's rows, that is expected to pass the filter */
	uint64 matching; /* rows read so far that may pass it */
	uint64 checked;	 /* of those, the candidates, which were looked up in the table */
	uint64 visible;	 /* of those, the ones that the snapshot sees */
} OmniBudget;

/*
 * For a run that has cells: set part->cells for this round, unless they would not pay, and
 * part->budget if the round is to read nothing else.  Both live in the current memory context.
 */
extern void omni_recall_choose_cells(OmniSearch *search, OmniSearchPart *part);

/*
 * How many more rows of its cells a run with a budget must read, whether they match or not.  0 if
 * it has read enough.  "lacking" says that the round has fewer candidates than it wants.
 */
extern double omni_recall_rows_due(const OmniSearchPart *part, bool lacking);

/* Count the rows of a block that may pass the filter. */
static inline void
omni_recall_count_rows(OmniSearchPart *part, int matching)
{
	if (part->budget != NULL)
		part->budget->matching += matching;
}

/* In an approximate search: may a row become a candidate? */
extern bool omni_recall_admits(OmniSearch *search, OmniCandidate *candidate);

/* Note whether the round has left rows out, and end the budgets. */
extern void omni_recall_end_round(OmniSearch *search);

#endif
