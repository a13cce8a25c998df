/*
 * recall.h
 *	  Leaving rows out, as far as a recall below 1 allows.
 */
#ifndef OMNI_SEARCH_RECALL_H
#define OMNI_SEARCH_RECALL_H

#include "search/part.h"
#include "search/search.h"

/*
 * For a run that has cells: set part->cells for this round, unless they would not pay, and
 * part->budget if the round is to read nothing else.  Both live in the current memory context.
 */
extern void omni_recall_choose_cells(OmniSearch *search, OmniSearchPart *part);

/*
 * How many more rows of its cells a run with a budget reads before it asks again, whether they
 * match or not.  0 if it has read enough.  This may turn the reader to any run.
 */
extern double omni_recall_next_rows(OmniSearchPart *part);

/* Note whether the round has left rows out, and end the budgets. */
extern void omni_recall_end_round(OmniSearch *search);

#endif
