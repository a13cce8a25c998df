/*
 * score_rows.h
 *	  Bounding the scores of single rows, for a ranked search.
 */
#ifndef OMNI_SEARCH_SCORE_ROWS_H
#define OMNI_SEARCH_SCORE_ROWS_H

#include "search/round.h"

/* Measure a row of a run, and admit it if it has a chance.  The reader is on its run. */
extern void omni_score_row(OmniSearch *search, const OmniListedRow *row);

/* The same for one whose value is NULL. */
extern void omni_score_null(OmniSearch *search, const OmniListedRow *row);

/* The same for a row of a tail. */
extern void omni_score_tail_row(OmniSearch *search, int part, uint64 number, const OmniRow *row);

#endif
