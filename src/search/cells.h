/*
 * cells.h
 *	  A run's blocks in the order of their centres.
 */
#ifndef OMNI_SEARCH_CELLS_H
#define OMNI_SEARCH_CELLS_H

#include "model/cells.h"
#include "page/reader.h"

typedef struct OmniCellOrder
{
	const OmniCells *cells;
	double mean_rows;  /* of a cell */
	double first_rows; /* how many the search takes at first */
	OmniCellKey *keys;
	OmniCellKey next_key; /* the cells with lesser keys have been taken */
	OmniCell *taken;	  /* these, in the order of their rows */
	uint32 ntaken;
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

/*
 * Take the nearest cells that are left, until they have about so many rows, and return how many
 * that was.  The array is palloc'd.  The reader must be on the run.
 */
extern int omni_cells_take(OmniCellOrder *order, OmniReader *reader, double rows,
						   OmniCell **result);

static inline uint32
omni_cells_left(const OmniCellOrder *order)
{
	return order->cells->count - order->ntaken;
}

/* About how many rows the cells have that were taken. */
static inline double
omni_cells_rows_taken(const OmniCellOrder *order)
{
	return order->ntaken * order->mean_rows;
}

/* Is a row of the run in a cell that has been taken? */
extern bool omni_cells_have_taken(const OmniCellOrder *order, uint64 row);

#endif
