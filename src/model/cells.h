/*
 * cells.h
 *	  The centres of blocks on a grid.
 */
#ifndef OMNI_MODEL_CELLS_H
#define OMNI_MODEL_CELLS_H

#include "format/cells.h"

/* The size of the section up to the end of its origin. */
static inline uint32
omni_cells_size(int ncoords)
{
	return offsetof(OmniCells, origin) + ncoords * sizeof(float);
}

/* A point is a row's coordinates as bytes on the grid of the centres, padded with zeros. */
static inline int
omni_point_size(const OmniCells *cells)
{
	return TYPEALIGN(sizeof(uint32), cells->ncoords);
}

/* The first "n" coordinates of a point, in the form of a query for sieve_tile(). */
static inline void
omni_point_widen(const uint8 *restrict point, int n, int16 *restrict words)
{
	for (int c = 0; c < n; c++)
		words[c] = point[c];
}

/* How many rows a cell should have. */
extern int omni_cell_rows(const OmniCells *cells);

/*
 * An empty section, with a grid that suits the coordinates of one or more rows, and with room for
 * an OmniStopping.  It is palloc'd.
 */
extern OmniCells *omni_cells_create(const float *coords, int n, int ncoords);

/* Put coordinates on the grid, as a query for sieve_tile() or as a point. */
extern void omni_cells_snap(const OmniCells *cells, const float *coords, int16 *snapped);
extern void omni_cells_point(const OmniCells *cells, const float *coords, uint8 *point);

/*
 * Put the first "ncoords" coordinates of the centre of 1 to 16 million points into a place of a
 * tile.  Returns their spread: the mean squared gap from that centre.
 */
extern double omni_put_centre(const uint8 *const *points, int n, int ncoords, uint8 *codes,
							  int place);

/* The same for a cell, with all coordinates.  Its spread is stored too. */
extern void omni_cell_encode(const OmniCells *cells, const uint8 *const *points, int n,
							 OmniCellTile *tile, int place);

/* The same for the group of the first "n" cells of a tile.  Its spread includes theirs. */
extern void omni_group_encode(const OmniCells *cells, const OmniCellTile *members, int n,
							  OmniCellTile *tile, int place);

/* The coordinate of the grid's middle, which is about the mean of the rows. */
static inline double
omni_cells_middle(const OmniCells *cells, int c)
{
	return cells->origin[c] + PG_UINT8_MAX / 2.0 / cells->inverse_step;
}

#endif
