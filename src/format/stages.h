/*
 * stages.h
 *	  Where the slices of a block's rows are.
 *
 * A block's coordinates are cut into stages.  A stage holds one tile for every
 * 16 rows, and the stages follow each other.  So the first coordinates of all
 * rows are read in one stream, and later ones only for tiles that have a row
 * left.  A block that is not "staged", as none of format 1 is, has one stage with
 * all coordinates.
 */
#ifndef OMNI_FORMAT_STAGES_H
#define OMNI_FORMAT_STAGES_H

#include "kernel/kernel.h"

/* Fewer coordinates than the first stage has would seldom rule out a whole tile. */
#define OMNI_FIRST_STAGE_COORDINATES 64
#define OMNI_STAGE_COORDINATES 32

#define OMNI_MAX_STAGES                                                                            \
	(1 + (OMNI_MAX_COORDINATES - OMNI_FIRST_STAGE_COORDINATES) / OMNI_STAGE_COORDINATES)

/* Of a tile with so many coordinates, in bytes. */
#define OMNI_SLICE_TILE_SIZE(ncoords) ((uint32) (ncoords) * (OMNI_TILE_ROWS / 2))

/* The coordinates from "first" to before "end", which are multiples of OMNI_SLICE_GROUP. */
typedef struct OmniStage
{
	int first;
	int end;
} OmniStage;

/* The stage that starts at "first": 0, or the end of another.  Empty after the last. */
static inline OmniStage
omni_stage(int first, int ncoords, bool staged)
{
	int padded = TYPEALIGN(OMNI_SLICE_GROUP, ncoords);
	int end = first == 0 ? OMNI_FIRST_STAGE_COORDINATES : first + OMNI_STAGE_COORDINATES;

	return (OmniStage){first, staged ? Min(end, padded) : padded};
}

static inline uint32
omni_stage_tile_size(OmniStage stage)
{
	return OMNI_SLICE_TILE_SIZE(stage.end - stage.first);
}

/* Where one of a stage's "ntiles" tiles starts, from the end of the block's head. */
static inline uint32
omni_stage_tile_offset(OmniStage stage, int ntiles, int tile)
{
	return ntiles * OMNI_SLICE_TILE_SIZE(stage.first) + tile * omni_stage_tile_size(stage);
}

/* The byte with a row's slice of coordinate c, at OMNI_SLICE_SHIFT(c).  The stage must have c. */
static inline uint32
omni_stage_slice_offset(OmniStage stage, int ntiles, int row, int c)
{
	return omni_stage_tile_offset(stage, ntiles, row / OMNI_TILE_ROWS) +
		   OMNI_SLICE_INDEX(row % OMNI_TILE_ROWS, c - stage.first);
}

#endif
