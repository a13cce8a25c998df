/*
 * measure.h
 *	  Deciding on single rows, by their objects and if need be by the table.
 */
#ifndef OMNI_SEARCH_MEASURE_H
#define OMNI_SEARCH_MEASURE_H

#include "search/round.h"

/* Measure a row of a block, and admit it if it is within reach.  The reader is on its run. */
extern void omni_measure_row(OmniSearch *search, const OmniListedRow *row);

/* The same for one of a group of copies.  False if none of the others can be admitted now. */
extern bool omni_measure_copy(OmniSearch *search, const OmniListedRow *row, OmniCopyBound *copies);

/* The same for a row whose value is NULL, or for any row if the keys have no probe. */
extern void omni_measure_null(OmniSearch *search, const OmniListedRow *row);

/* The same for rows of any runs.  This is an OmniListedSink, whose argument is the search. */
extern void omni_measure_listed(void *argument, const OmniListedRow *rows, int n);

/* The same for a row of a tail. */
extern void omni_measure_tail_row(OmniSearch *search, int part, uint64 number, const OmniRow *row);

/* The last tests of a row that has been measured.  False if it proves dead or unwanted. */
extern bool omni_may_admit(OmniSearch *search, OmniCandidate *candidate);

/* Of some rows of a tile whose objects have one size, return those that may be within reach. */
extern uint32 omni_screen_tile(OmniSearch *search, const OmniBlock *block, int tile, uint32 mask);

/* Of some rows of a block whose objects vary in size, clear those that are out of reach. */
extern void omni_screen_block(OmniSearch *search, const OmniBlock *block, OmniRowMask *rows);

/* Do a row's own values pass the filter?  The reader is on the block's run. */
extern bool omni_attributes_pass(OmniSearch *search, OmniReader *reader, const OmniBlock *block,
								 int position);

/* The head of the block that has a row of the reader's run, as from omni_block_read(). */
extern const OmniBlock *omni_block_of_row(OmniReader *reader, uint64 row);

/* Set a candidate's TID, if it lacks one.  False if VACUUM has removed its row. */
extern bool omni_look_up_tid(OmniSearch *search, OmniCandidate *candidate);

/* Set both bounds to the true distance, or to the lower if the snapshot does not see the row. */
extern void omni_refine(OmniSearch *search, OmniCandidate *candidate);

/* After a round that was not enough: find out whether deleted rows were the reason. */
extern void omni_look_for_invisible(OmniSearch *search);

#endif
