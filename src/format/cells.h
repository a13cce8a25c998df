/*
 * cells.h
 *	  The centres of a run's blocks, and how many rows a recall costs.
 *
 * A run may have a cell for each block of placed rows.  No exact answer depends
 * on the centres: they only say which blocks to visit first.
 *
 * The centres are stored in tiles of 16.  From format 3 on, the cells of a tile form a group with a
 * centre of its own, so that a search need not read the tiles that are far from its query.
 */
#ifndef OMNI_FORMAT_CELLS_H
#define OMNI_FORMAT_CELLS_H

#include "format/stages.h"
#include "format/stored.h"

/* Level i is for a recall of 1 - 2^(-1 - i / 2). */
#define OMNI_RECALL_LEVELS 15

/*
 * The section.  The centres are in the stream of buckets from "offset" on: an
 * OmniCellTile for every 16 cells, and then an OmniCell for each.  From format 3 on, these are
 * followed by an OmniCellTile for every 16 groups, and an OmniStopping follows the origin.
 */
typedef struct OmniCells
{
	uint64 offset;
	uint32 count;
	uint32 ncoords;
	float inverse_step; /* coordinate c of a centre is origin[c] + code / inverse_step */

	/* The share of the placed rows that a search for the 10 nearest usually reads. */
	float shares[OMNI_RECALL_LEVELS];

	/* Format 2 has the shares for the 30 and the 100 nearest in place of the next two. */
	float spread; /* the mean of the cells' spreads */
	float unused[2 * OMNI_RECALL_LEVELS - 1];

	float origin[FLEXIBLE_ARRAY_MEMBER];
} OmniCells;

OMNI_STORED_OFFSET(OmniCells, count, 8);
OMNI_STORED_OFFSET(OmniCells, ncoords, 12);
OMNI_STORED_OFFSET(OmniCells, inverse_step, 16);
OMNI_STORED_OFFSET(OmniCells, shares, 20);
OMNI_STORED_OFFSET(OmniCells, spread, 80);
OMNI_STORED_OFFSET(OmniCells, unused, 84);
OMNI_STORED_OFFSET(OmniCells, origin, 200);
OMNI_STORED_SIZE(OmniCells, 200);

/* How much of a squared radius, less the shortfall, the coordinates up to the end of one stage
 * account for. */
typedef struct OmniStageShare
{
	float mean; /* over the trials and their nearest rows */
	float deviation;
	float energy; /* the trials' mean squared gap from the middle of the run, so far */
	float usual;  /* the mean of omni_stage_weight() over the trials */
} OmniStageShare;

OMNI_STORED_OFFSET(OmniStageShare, deviation, 4);
OMNI_STORED_OFFSET(OmniStageShare, energy, 8);
OMNI_STORED_OFFSET(OmniStageShare, usual, 12);
OMNI_STORED_SIZE(OmniStageShare, 16);

/* When an approximate search may drop a row, and when it may stop; see model/stopping.c. */
typedef struct OmniStopping
{
	float efforts[OMNI_RECALL_LEVELS]; /* infinite for a recall that the trials cannot vouch for */
	float height;					   /* of the rows, on average */
	float shortfall;	/* by how much the gap to a row's slices is less than that to the row */
	float small_radius; /* below this, the shortfall is in proportion to the radius */
	OmniStageShare stages[OMNI_MAX_STAGES];
} OmniStopping;

OMNI_STORED_OFFSET(OmniStopping, height, 60);
OMNI_STORED_OFFSET(OmniStopping, shortfall, 64);
OMNI_STORED_OFFSET(OmniStopping, small_radius, 68);
OMNI_STORED_OFFSET(OmniStopping, stages, 72);
OMNI_STORED_SIZE(OmniStopping, 312);

typedef struct OmniCellTile
{
	uint32 spreads[OMNI_TILE_ROWS];		/* the mean squared gap of the rows, in steps */
	uint8 codes[FLEXIBLE_ARRAY_MEMBER]; /* at OMNI_TILE_INDEX() */
} OmniCellTile;

OMNI_STORED_OFFSET(OmniCellTile, codes, 64);
OMNI_STORED_SIZE(OmniCellTile, 64);

/* Where a block is.  Cells are in the order of their rows. */
typedef struct OmniCell
{
	uint64 offset;
	uint64 first_row;
	uint32 size; /* of the block's head */
	uint32 rows;
} OmniCell;

OMNI_STORED_OFFSET(OmniCell, first_row, 8);
OMNI_STORED_OFFSET(OmniCell, size, 16);
OMNI_STORED_OFFSET(OmniCell, rows, 20);
OMNI_STORED_SIZE(OmniCell, 24);

static inline uint32
omni_cell_tiles(const OmniCells *cells)
{
	return (cells->count + OMNI_TILE_ROWS - 1) / OMNI_TILE_ROWS;
}

static inline uint32
omni_cell_tile_size(const OmniCells *cells)
{
	return sizeof(OmniCellTile) + TYPEALIGN(2, cells->ncoords) * OMNI_TILE_ROWS;
}

static inline uint64
omni_cell_tile_offset(const OmniCells *cells, uint32 tile)
{
	return cells->offset + (uint64) tile * omni_cell_tile_size(cells);
}

static inline uint64
omni_cell_offset(const OmniCells *cells, uint32 cell)
{
	return omni_cell_tile_offset(cells, omni_cell_tiles(cells)) + (uint64) cell * sizeof(OmniCell);
}

static inline uint32
omni_group_tiles(const OmniCells *cells)
{
	return (omni_cell_tiles(cells) + OMNI_TILE_ROWS - 1) / OMNI_TILE_ROWS;
}

static inline uint64
omni_group_tile_offset(const OmniCells *cells, uint32 tile)
{
	return omni_cell_offset(cells, cells->count) + (uint64) tile * omni_cell_tile_size(cells);
}

#endif
