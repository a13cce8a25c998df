/*
 * cells.h
 *	  A run's blocks in the order of their centres, for as long as that pays.
 */
#ifndef OMNI_SEARCH_CELLS_H
#define OMNI_SEARCH_CELLS_H

#include "model/cells.h"
#include "page/reader.h"

typedef struct OmniCellOrder
{
	const OmniCells *cells;
	bool approximate; /* may the cells beyond the budget be left out? */

	/* For the search to count.  The budget is of rows that it could return. */
	uint64 matching; /* rows of the cells so far that may pass the filter */
	uint64 checked;	 /* candidates that were looked up in the table */
	uint64 accepted; /* those that the query will get */

	/* Private. */
	double budget;
	double share; /* of the rows, that is expected to match */
	OmniCellKey *keys;
	OmniCellKey next_key; /* lesser ones have been taken */
	OmniCell *taken;	  /* these, in the order of their rows */
	uint32 ntaken;
} OmniCellOrder;

/*
 * Rank the cells of the reader's run for a search of the k nearest to "coords", among about
 * "share" of the rows.  NULL if that would not pay.  This lives in the current context.
 */
extern OmniCellOrder *omni_cells_rank(OmniReader *reader, const float *coords, int k, double share,
									  double recall);

/*
 * Take the next cells, best first, and return how many; 0 once the budget is spent,
 * unless "lacking" rows.  The array is palloc'd.  The reader must be on the run.
 */
extern int omni_cells_take(OmniCellOrder *order, OmniReader *reader, bool lacking,
						   OmniCell **result);

static inline uint32
omni_cells_left(const OmniCellOrder *order)
{
	return order->cells->count - order->ntaken;
}

/* Is a row of the run in a cell that has been taken? */
extern bool omni_cells_have_taken(const OmniCellOrder *order, uint64 row);

#endif
