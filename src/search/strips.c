/*
 * strips.c
 *	  Ruling out the rows of a block of slices, for many searches at once.
 *
 * This is the form that sieve.c takes in a pass.  A search that is alone waits for memory.  Many
 * wait for the processor, so what they have in common is done once: 32 coordinates of some tiles
 * are read and spread out to a byte each.  These strips stay in the first-level cache while every
 * search that still has a row in them looks them up in its tables.
 *
 * Each row starts with the search's limit as its allowance.  Every coordinate takes its part of the
 * gap from that, and the row is out when nothing is left.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "page/read_ahead.h"
#include "page/recent.h"
#include "search/strips.h"

/* So many tiles are taken at a time.  Their strips fill half of a small cache. */
#define CHUNK_TILES 32

/* The tables of all searches exceed the cache, and are fetched so many searches ahead. */
#define SEARCHES_AHEAD 2
#define CACHE_LINE 64

typedef struct Entrant
{
	uint16 allowances[CHUNK_TILES * OMNI_TILE_ROWS];
	uint32 live; /* the tiles of the chunk in which an allowance is left */
	uint16 limit;
	const OmniSliceTables *tables;
	OmniRowMask *alive;
} Entrant;

struct OmniStrips
{
	uint8 *bytes; /* a strip for each tile of the chunk */
	Entrant *entrants;
	int count;
	Entrant **active; /* those with a live tile */
	int nactive;
};

/* Some consecutive tiles of a block. */
typedef struct Chunk
{
	const OmniBlock *block;
	uint64 offset; /* of all the block's tiles */
	int ncoords;
	int first;
	int count;
} Chunk;

Size
omni_strips_size(int capacity)
{
	return CHUNK_TILES * OMNI_STRIP_SIZE + capacity * (sizeof(Entrant) + sizeof(Entrant *));
}

OmniStrips *
omni_strips_create(int capacity)
{
	OmniStrips *strips = palloc0(sizeof(OmniStrips));
	uint8 *bytes = palloc(CHUNK_TILES * OMNI_STRIP_SIZE + CACHE_LINE);

	strips->bytes = bytes + (TYPEALIGN(CACHE_LINE, bytes) - (uintptr_t) bytes);
	strips->entrants = palloc(capacity * sizeof(Entrant));
	strips->active = palloc(capacity * sizeof(Entrant *));
	return strips;
}

/* Under L1, entries may be small whole numbers, of which the kernel would round off too much. */
bool
omni_strips_add(OmniStrips *strips, const OmniRun *run, const OmniBlock *block,
				OmniPosition *position, OmniRowMask *alive)
{
	const OmniGeometry *geometry = &run->header->geometry;
	Entrant *entrant = &strips->entrants[strips->count];
	double steps;
	double units;

	if (!geometry->sliced || geometry->norm != OMNI_NORM_L2 || position->coords == NULL ||
		isinf(omni_gap_limit(position)))
		return false;

	/* A strip has one weight, as a stage does.  So tables for stages serve any block. */
	entrant->tables = omni_position_tables(position, geometry, true);
	steps = (omni_gap_limit(position) + block->slack) * entrant->tables->inverse_step;
	units = steps * steps / OMNI_STRIP_UNIT;
	if (!(units < PG_UINT16_MAX))
		return false;

	/* A row at the very limit must have something left. */
	entrant->limit = (uint16) units + 1;
	entrant->alive = alive;
	strips->count++;
	return true;
}

static void
grant_allowances(Entrant *entrant, const Chunk *chunk)
{
	static const uint16 bits[OMNI_TILE_ROWS] = {0x1,	0x2,	0x4,	0x8,   0x10,  0x20,
												0x40,	0x80,	0x100,	0x200, 0x400, 0x800,
												0x1000, 0x2000, 0x4000, 0x8000};
	uint16 limit = entrant->limit;
	uint32 live = 0;

	for (size_t t = 0; t < chunk->count; t++)
	{
		uint16 mask = entrant->alive->tiles[chunk->first + t];

		/* In a form that the compiler vectorises. */
		for (size_t r = 0; r < OMNI_TILE_ROWS; r++)
			entrant->allowances[t * OMNI_TILE_ROWS + r] =
				(uint16) (mask & bits[r]) != 0 ? limit : 0;
		live |= (uint32) (mask != 0) << t;
	}
	entrant->live = live;
}

static void
keep_rows_with_allowances(const Entrant *entrant, const Chunk *chunk)
{
	uint16 *masks = &entrant->alive->tiles[chunk->first];

	memset(masks, 0, chunk->count * sizeof(uint16));
	for (uint32 live = entrant->live; live != 0; live &= live - 1)
	{
		size_t t = pg_rightmost_one_pos32(live);

		for (int r = 0; r < OMNI_TILE_ROWS; r++)
			masks[t] |= (entrant->allowances[t * OMNI_TILE_ROWS + r] != 0) << r;
	}
}

/* Where the slices of one of a chunk's tiles are, from coordinate c on. */
static uint64
slices_offset(const Chunk *chunk, int tile, int c)
{
	OmniStage stage = omni_stage(0, chunk->ncoords, chunk->block->staged);

	if (c >= stage.end)
		stage = omni_stage(c, chunk->ncoords, true);
	return chunk->offset +
		   omni_stage_tile_offset(stage, omni_block_tiles(chunk->block), chunk->first + tile) +
		   OMNI_SLICE_TILE_SIZE(c - stage.first);
}

/* Make the strips of some tiles, and start to fetch their next coordinates.  False if stale. */
static bool
spread_tiles(OmniStrips *strips, OmniReader *reader, const Chunk *chunk, uint32 tiles, int c)
{
	int width = Min(chunk->ncoords - c, OMNI_STRIP_COORDINATES);

	for (; tiles != 0; tiles &= tiles - 1)
	{
		int t = pg_rightmost_one_pos32(tiles);
		const char *slices =
			omni_read(reader, OMNI_BLOCKS, slices_offset(chunk, t, c), OMNI_SLICE_TILE_SIZE(width));

		if (slices == NULL)
			return false;
		if (c + width < chunk->ncoords)
			omni_prefetch(reader->run, OMNI_BLOCKS, slices_offset(chunk, t, c + width),
						  OMNI_SLICE_TILE_SIZE(OMNI_STRIP_COORDINATES));
		omni_kernel->spread_slices((const uint8 *) slices, width,
								   strips->bytes + t * OMNI_STRIP_SIZE);
	}
	return true;
}

/* Take the active searches through the strips from coordinate c.  Returns the tiles still live. */
static uint32
spend_allowances(OmniStrips *strips, int c)
{
	uint32 live = 0;
	int kept = 0;

	for (int i = 0; i < strips->nactive; i++)
	{
		Entrant *entrant = strips->active[i];
		const Entrant *ahead = strips->active[Min(i + SEARCHES_AHEAD, strips->nactive - 1)];
		const OmniSliceTables *tables = entrant->tables;

		for (size_t at = 0; at < OMNI_SLICE_TABLE(OMNI_STRIP_COORDINATES); at += CACHE_LINE)
			__builtin_prefetch(ahead->tables->bytes + OMNI_SLICE_TABLE(c) + at);
		entrant->live = omni_kernel->sieve_strips(
			strips->bytes, entrant->live, tables->bytes + OMNI_SLICE_TABLE(c),
			Min(tables->weights[c / OMNI_SLICE_GROUP], OMNI_STRIP_MAX_WEIGHT), entrant->allowances);
		live |= entrant->live;
		strips->active[kept] = entrant;
		kept += entrant->live != 0;
	}
	strips->nactive = kept;
	return live;
}

static void
sieve_chunk(OmniStrips *strips, OmniReader *reader, const Chunk *chunk)
{
	uint32 live = 0;

	strips->nactive = 0;
	for (Entrant *entrant = strips->entrants; entrant < strips->entrants + strips->count; entrant++)
	{
		grant_allowances(entrant, chunk);
		live |= entrant->live;
		strips->active[strips->nactive++] = entrant;
	}
	for (int c = 0; c < chunk->ncoords && live != 0; c += OMNI_STRIP_COORDINATES)
	{
		CHECK_FOR_INTERRUPTS();
		live = spread_tiles(strips, reader, chunk, live, c) ? spend_allowances(strips, c) : 0;
	}
	for (int i = 0; i < strips->count; i++)
		keep_rows_with_allowances(&strips->entrants[i], chunk);
}

void
omni_strips_sieve(OmniStrips *strips, OmniReader *reader, const OmniBlock *block, OmniLink link)
{
	const OmniGeometry *geometry = &reader->run->header->geometry;
	int ntiles = omni_block_tiles(block);
	Chunk chunk = {.block = block,
				   .offset = link.offset + link.size,
				   .ncoords = TYPEALIGN(OMNI_SLICE_GROUP, omni_block_coordinates(geometry, block))};

	if (strips->count == 0)
		return;
	omni_read_ahead(reader->index, reader->run, OMNI_BLOCKS, chunk.offset,
					(uint64) ntiles * omni_tile_size(geometry, block));
	for (; chunk.first < ntiles; chunk.first += CHUNK_TILES)
	{
		chunk.count = Min(ntiles - chunk.first, CHUNK_TILES);
		sieve_chunk(strips, reader, &chunk);
	}
	strips->count = 0;
}
