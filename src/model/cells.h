/*
 * cells.h
 *	  The centres of blocks on a grid, and the order in which a query prefers them.
 */
#ifndef OMNI_MODEL_CELLS_H
#define OMNI_MODEL_CELLS_H

#include "format/cells.h"

/* Cells sort by their keys, the most promising first.  The low half is the cell's number. */
typedef uint64 OmniCellKey;

/* The high half of a key: about the squared gap to the cell's nearer rows, in steps. */
static inline uint32
omni_cell_square(OmniCellKey key)
{
	return (uint32) (key >> 32);
}

static inline uint32
omni_cell_number(OmniCellKey key)
{
	return (uint32) key;
}

/* The size of the section up to the end of its origin. */
static inline uint32
omni_cells_size(int ncoords)
{
	return offsetof(OmniCells, origin) + ncoords * sizeof(float);
}

/* A query on the grid of the centres, and sums over the cells that it has ranked. */
typedef struct OmniCellQuery
{
	int16 snapped[OMNI_MAX_COORDINATES];
	double keys;	/* of their high halves */
	double squares; /* of the mean squared gap to each cell's rows, in steps */
} OmniCellQuery;

/*
 * An empty section, with a grid that suits one or more points, and with room for an OmniStopping.
 * It is palloc'd.
 */
extern OmniCells *omni_cells_create(const float *points, int n, int ncoords);

/* Put the centre of one or more points into a place of a tile. */
extern void omni_cell_encode(const OmniCells *cells, const float *const *points, int n,
							 OmniCellTile *tile, int place);

/* The coordinate of the grid's middle, which is about the mean of the rows. */
static inline double
omni_cells_middle(const OmniCells *cells, int c)
{
	return cells->origin[c] + PG_UINT8_MAX / 2.0 / cells->inverse_step;
}

extern void omni_cell_query_begin(OmniCellQuery *query, const OmniCells *cells,
								  const float *coords);

/* Set the keys of a tile's cells; keys[i] is for cell i of the run. */
extern void omni_cell_keys(const OmniCells *cells, const OmniCellTile *tile, uint32 number,
						   OmniCellQuery *query, OmniCellKey *keys);

#endif
