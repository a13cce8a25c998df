/*
 * cells.h
 *	  A run's blocks in the order of their centres.
 */
#ifndef OMNI_SEARCH_CELLS_H
#define OMNI_SEARCH_CELLS_H

#include "model/cell_queue.h"
#include "page/reader.h"

typedef struct OmniTakenCell
{
	uint64 first_row;
	uint32 rows;
	uint32 square; /* from its key */
} OmniTakenCell;

typedef struct OmniCellOrder
{
	OmniCellQueue queue;
	double first_rows;	  /* how many the search takes at first */
	OmniTakenCell *taken; /* in the order in which they were, until omni_cells_have_taken() */
	uint32 ntaken;
	uint32 capacity;
	uint32 nsorted;
	double rows_taken;
} OmniCellOrder;

/*
 * Rank the cells of the reader's run by their nearness to "coords", in the current memory
 * context.  NULL if the reader is stale.
 */
extern OmniCellOrder *omni_cells_rank(OmniReader *reader, const float *coords, double first_rows);

/*
 * The same for an exact search of the k nearest among about "share" of the rows, which takes just
 * enough cells to get a tight radius.  NULL if that would not pay.
 */
extern OmniCellOrder *omni_cells_rank_for_radius(OmniReader *reader, const float *coords, int k,
												 double share);

/* Take the nearest cell that is left.  False if there is none.  The reader must be on the run. */
extern bool omni_cells_take(OmniCellOrder *order, OmniReader *reader, OmniCell *cell);

/* Is a row of the run in a cell that has been taken? */
extern bool omni_cells_have_taken(OmniCellOrder *order, uint64 row);

#endif
