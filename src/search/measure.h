/*
 * measure.h
 *	  Deciding on single rows, by their objects and if need be by the table.
 */
#ifndef OMNI_SEARCH_MEASURE_H
#define OMNI_SEARCH_MEASURE_H

#include "search/batch.h"
#include "search/part.h"
#include "search/shortlist.h"
#include "search/table.h"

/* Rows come in that have passed the filter; those within reach go into the batch. */
typedef struct OmniMeasurer
{
	OmniKeys *keys; /* the first probe's reach follows the batch's radius */
	OmniSearchPart *parts;
	OmniReader *objects;
	OmniReader
		*tids; /* for TIDs and attributes; apart, so that looking one up moves nobody's window */
	OmniTable *table;
	OmniBatch *batch;
	OmniScanStats *stats;
	bool unfiltered;  /* the rows in hand may fail the filter, which is tested if they are within
						 reach */
	OmniRank floor;	  /* no row that is yet to be returned is nearer */
	bool approximate; /* the first round may leave rows out */
} OmniMeasurer;

/* For a row of a block.  The reader of objects is on its run. */
extern void omni_measure_row(OmniMeasurer *measurer, const OmniListedRow *row);

/* The same for one of a group of copies.  False if all of them are now out of reach. */
extern bool omni_measure_copy(OmniMeasurer *measurer, const OmniListedRow *row,
							  OmniCopyBound *copies);

/* The same for one whose object is NULL, or of no interest. */
extern void omni_measure_null(OmniMeasurer *measurer, const OmniListedRow *row);

/* An OmniListedSink whose argument is the measurer, for rows of any runs. */
extern void omni_measure_listed(void *argument, const OmniListedRow *rows, int n);

/* Of some rows of a tile, whose objects have one size, those that may be within reach. */
extern uint32 omni_measure_tile(OmniMeasurer *measurer, const OmniBlock *block, int tile,
								uint32 mask);

/* The same for a whole block whose objects vary in size: clears the rows that are out of reach. */
extern void omni_measure_block(OmniMeasurer *measurer, const OmniBlock *block, OmniRowMask *rows);

extern void omni_measure_tail_row(OmniMeasurer *measurer, int part, uint64 number,
								  const OmniRow *row);

/* For a row that has been measured and is within reach: make it a candidate, if it lives. */
extern void omni_admit(OmniMeasurer *measurer, OmniCandidate *candidate);

/* The head of the block that has a row of the reader's run, as from omni_block_read(). */
extern const OmniBlock *omni_block_of_row(OmniReader *reader, uint64 row);

/* Set a candidate's TID, if it lacks one.  False if VACUUM has removed its row. */
extern bool omni_look_up_tid(OmniMeasurer *measurer, OmniCandidate *candidate);

/* An OmniRefine.  A row that the snapshot does not see keeps its lower bound. */
extern void omni_refine(void *measurer, OmniCandidate *candidate);

/* After a round that was not enough: find out whether deleted rows were the reason. */
extern void omni_look_for_invisible(OmniMeasurer *measurer);

#endif
