/*
 * blocks.h
 *	  Blocks: groups of close rows from one Omni-bucket.
 *
 * What a scan sieves with is in the stream of blocks: the head, then the
 * tiles.  The head is an OmniBlock, the origin of the block's grid if it has one, and one
 * column of codes for each filter.  Objects, attributes and TIDs, which only
 * surviving rows need, are in streams of their own.
 */
#ifndef OMNI_BLOCKS_H
#define OMNI_BLOCKS_H

#include "format/run.h"
#include "format/stages.h"
#include "model/slices.h"
#include "page/directory.h"

#define OMNI_BLOCK_ROWS 1024 /* at most */
#define OMNI_BLOCK_TILES (OMNI_BLOCK_ROWS / OMNI_TILE_ROWS)

/* A row on its way into a block. */
typedef struct OmniMember
{
	const OmniRow *row;
	const uint8 *codes; /* one for each filter column */

	/* If it is placed. */
	const float *coords; /* omni_geometry_width() of them; with slices, only the boxes' */
	const uint8 *slices; /* if the run has them, as from omni_slices_pack() */
	const uint8 *point;	 /* if the run has cells; see model/cells.h */
	float slack;
	float key; /* free for sorting */
} OmniMember;

static inline int
omni_block_tiles(const OmniBlock *block)
{
	return (block->rows + OMNI_TILE_ROWS - 1) / OMNI_TILE_ROWS;
}

static inline int
omni_block_coordinates(const OmniGeometry *geometry, const OmniBlock *block)
{
	return block->placement == OMNI_PLACED ? geometry->ncoords : 0;
}

/* The bytes that the coordinates of 16 rows take, in all stages together. */
static inline uint32
omni_tile_size(const OmniGeometry *geometry, const OmniBlock *block)
{
	int ncoords = omni_block_coordinates(geometry, block);

	if (geometry->sliced)
		return OMNI_SLICE_TILE_SIZE(TYPEALIGN(OMNI_SLICE_GROUP, ncoords));
	return TYPEALIGN(2, ncoords) * OMNI_TILE_ROWS;
}

static inline const float *
omni_block_origin(const OmniBlock *head)
{
	return (const float *) (head + 1);
}

/* The part of a placed block's head that comes before the codes. */
static inline uint32
omni_block_grid_size(const OmniGeometry *geometry)
{
	return sizeof(OmniBlock) + (geometry->sliced ? 0 : geometry->ncoords * sizeof(float));
}

/* Where in the head the codes of a filter column start. */
static inline uint32
omni_block_codes_offset(const OmniGeometry *geometry, const OmniBlock *block, int filter)
{
	return (block->placement == OMNI_PLACED ? omni_block_grid_size(geometry) : sizeof(OmniBlock)) +
		   filter * omni_block_tiles(block) * OMNI_TILE_ROWS;
}

/* Heads and tiles start on cache lines. */
static inline uint32
omni_block_head_size(const OmniGeometry *geometry, const OmniBlock *block)
{
	return TYPEALIGN(64, omni_block_codes_offset(geometry, block, geometry->nfilters));
}

static inline uint32
omni_block_size(const OmniGeometry *geometry, const OmniBlock *block)
{
	return TYPEALIGN(64, omni_block_head_size(geometry, block) +
							 omni_block_tiles(block) * omni_tile_size(geometry, block));
}

extern void omni_block_write(OmniWriter *writer, const OmniMember *members, int n,
							 OmniPlacement placement, double grain, OmniEntry *entry);
extern const OmniBlock *omni_block_read(OmniReader *reader, OmniLink link);
extern OmniLink omni_block_link(OmniReader *reader, uint64 offset);

/* One row's object or attributes.  The data is NULL if the reader is stale. */
static inline OmniObject
omni_string(OmniReader *reader, OmniSegment stream, const OmniStrings *strings, int row)
{
	uint64 offset = strings->offset + (uint64) row * strings->size;
	uint32 size = strings->size;

	if (size == OMNI_SIZE_VARIES)
	{
		const uint32 *ends = (const uint32 *) omni_read(
			reader, stream, strings->offset + row * sizeof(uint32), 2 * sizeof(uint32));

		if (ends == NULL)
			return (OmniObject){NULL, 0};
		offset = strings->offset + ends[0];
		size = ends[1] - ends[0];
	}
	return (OmniObject){omni_read(reader, stream, offset, size), size};
}

static inline OmniObject
omni_block_string(OmniReader *reader, OmniSegment stream, const OmniBlock *block, int row)
{
	return omni_string(reader, stream,
					   stream == OMNI_OBJECTS ? &block->objects : &block->attributes, row);
}

#endif
