/*
 * cells.h
 *	  The centres of blocks on a grid, and the order in which a query prefers them.
 */
#ifndef OMNI_MODEL_CELLS_H
#define OMNI_MODEL_CELLS_H

#include "format/cells.h"

/* Cells sort by their keys, the most promising first.  The low half is the cell's number. */
typedef uint64 OmniCellKey;

static inline uint32
omni_cell_number(OmniCellKey key)
{
	return (uint32) key;
}

static inline uint32
omni_cells_size(int ncoords)
{
	return offsetof(OmniCells, origin) + ncoords * sizeof(float);
}

/* An empty section, with a grid that suits one or more points.  It is palloc'd. */
extern OmniCells *omni_cells_create(const float *points, int n, int ncoords);

/* Put the centre of one or more points into a place of a tile. */
extern void omni_cell_encode(const OmniCells *cells, const float *const *points, int n,
							 OmniCellTile *tile, int place);

/* "snapped" has room for OMNI_MAX_COORDINATES. */
extern void omni_cells_snap(const OmniCells *cells, const float *coords, int16 *snapped);

/* Set the keys of a tile's cells for a snapped query; keys[i] is for cell i of the run. */
extern void omni_cell_keys(const OmniCells *cells, const OmniCellTile *tile, uint32 number,
						   const int16 *snapped, OmniCellKey *keys);

#endif
