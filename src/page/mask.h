/*
 * mask.h
 *	  Sets of the rows of one block.
 */
#ifndef OMNI_PAGE_MASK_H
#define OMNI_PAGE_MASK_H

#include "port/pg_bitutils.h"

#include "page/blocks.h"

/* Bit r of tiles[t] stands for row 16 t + r, as the kernels have it. */
typedef struct OmniRowMask
{
	pg_attribute_aligned(8) uint16 tiles[OMNI_BLOCK_TILES];
} OmniRowMask;

/* All the rows of a block that has "rows" of them. */
static inline void
omni_mask_fill(OmniRowMask *mask, int rows)
{
	int ntiles = (rows + OMNI_TILE_ROWS - 1) / OMNI_TILE_ROWS;

	memset(mask, 0, sizeof(OmniRowMask));
	memset(mask, 0xFF, ntiles * sizeof(uint16));
	mask->tiles[ntiles - 1] >>= ntiles * OMNI_TILE_ROWS - rows;
}

static inline bool
omni_mask_has(const OmniRowMask *mask, int row)
{
	return (mask->tiles[row / OMNI_TILE_ROWS] >> (row % OMNI_TILE_ROWS)) & 1;
}

static inline void
omni_mask_add(OmniRowMask *mask, int row)
{
	mask->tiles[row / OMNI_TILE_ROWS] |= 1 << (row % OMNI_TILE_ROWS);
}

static inline void
omni_mask_remove(OmniRowMask *mask, int row)
{
	mask->tiles[row / OMNI_TILE_ROWS] &= ~(1 << (row % OMNI_TILE_ROWS));
}

/* For a mask that has no row from "rows" on. */
static inline int
omni_mask_count(const OmniRowMask *mask, int rows)
{
	return (int) pg_popcount((const char *) mask->tiles, TYPEALIGN(64, rows) / 8);
}

#endif
