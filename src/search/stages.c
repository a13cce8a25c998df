/*
 * stages.c
 *	  The sieve of a block whose slices are stored in stages.
 *
 * An exact search of embeddings spends most of its time here, and is as fast as memory can deliver.
 * Which tiles of a stage are needed is known only once the stage before it is done, too late to
 * hide the wait for them.  But blocks that follow each other are much alike.  So the stages that
 * were read for most tiles of one block make the "front" of the next, which is prefetched whole, at
 * the pace at which the present block is read.  Beyond the front, the tiles that a stage needs are
 * prefetched together before it.
 */
#include "postgres.h"

#include "page/recent.h"
#include "search/stages.h"

/*
 * Sieving a tile of slices costs as much as measuring so many scattered objects, and pinning the
 * pages of a block's later stages as much as so many.
 */
#define SPARSE_ROWS_PER_TILE 1.5
#define SPARSE_STAGED_ROWS 12

/* A stage belongs to the front if this share of its tiles is read. */
#define FRONT_SHARE 0.75

/* A kernel prefetches the front in pieces of so many bytes. */
#define FRONT_PIECE 256

StaticAssertDecl(OMNI_BLOCK_TILES <= 64, "a set of tiles must fit a word");
StaticAssertDecl(OMNI_PAGE_CAPACITY / FRONT_PIECE < 64, "the pieces of a page must fit a word");

static inline bool
has_most_tiles(const OmniSieve *sieve)
{
	return pg_popcount64(sieve->live_tiles) >= FRONT_SHARE * sieve->ntiles;
}

void
omni_stages_open(OmniSieve *sieve)
{
	OmniFront *front = &sieve->front;
	uint64 live = 0;

	for (int t = 0; t < sieve->ntiles; t++)
		live |= (uint64) (sieve->alive->tiles[t] != 0) << t;
	sieve->live_tiles = live;

	/*
	 * If a filter leaves only a row here and there, their objects are less to read than their
	 * tiles.
	 */
	if (sieve->block.objects.size <= sieve->tile_size &&
		omni_mask_count(sieve->alive, sieve->block.rows) <
			SPARSE_ROWS_PER_TILE * pg_popcount64(live) + SPARSE_STAGED_ROWS)
	{
		sieve->position = NULL;
		return;
	}
	sieve->lead = sieve->tile_size =
		omni_stage_tile_size(omni_stage(0, sieve->geometry->ncoords, true));
	if (!has_most_tiles(sieve))
		return;

	front->ncoords = Max(sieve->position->front_coordinates, OMNI_FIRST_STAGE_COORDINATES);
	front->offset = sieve->tiles;
	front->left = sieve->ntiles * OMNI_SLICE_TILE_SIZE(front->ncoords);
	sieve->next_fetch = sieve->ntiles;
}

/* For a kernel to prefetch: up to "size" bytes of a block's front, which lie in one page. */
static inline OmniTiles
take_front(OmniSieve *sieve, uint32 size)
{
	OmniTiles pieces = {.size = FRONT_PIECE};
	OmniFront *front;

	if (sieve == NULL || sieve->front.left == 0)
		return pieces;
	front = &sieve->front;
	if (front->in_page == 0)
	{
		front->data = (const uint8 *) omni_recent_address(sieve->run, OMNI_BLOCKS, front->offset);
		front->in_page = Min(OMNI_PAGE_CAPACITY - front->offset % OMNI_PAGE_CAPACITY, front->left);
	}
	size = Min(size, front->in_page);
	if ((pieces.data = front->data) != NULL)
	{
		pieces.which = (UINT64CONST(1) << (size + FRONT_PIECE - 1) / FRONT_PIECE) - 1;
		front->data += size;
	}
	front->offset += size;
	front->in_page -= size;
	front->left -= size;
	return pieces;
}

void
omni_stages_fetch_front(OmniSieve *sieve)
{
	if (sieve->front.left > 0)
		omni_prefetch(sieve->run, OMNI_BLOCKS, sieve->front.offset, sieve->front.left);
	sieve->front.left = 0;
}

static inline uint64
tile_offset(const OmniSieve *sieve, OmniStage stage, int tile)
{
	return sieve->tiles + omni_stage_tile_offset(stage, sieve->ntiles, tile);
}

/* Prefetch the tiles of a later stage that have a row left, each stretch of them at once. */
static void
fetch_stage(const OmniSieve *sieve, OmniStage stage)
{
	for (uint64 pending = sieve->live_tiles; pending != 0;)
	{
		int first = pg_rightmost_one_pos64(pending);
		uint64 rest = pending & (pending + (UINT64CONST(1) << first));
		int count = pg_leftmost_one_pos64(pending ^ rest) + 1 - first;

		omni_prefetch(sieve->run, OMNI_BLOCKS, tile_offset(sieve, stage, first),
					  count * omni_stage_tile_size(stage));
		pending = rest;
	}
}

/*
 * Take the live tiles through one stage, those of one page at a time.  A tile that spans two pages
 * goes by itself.
 */
static void
sieve_stage(OmniSieve *sieve, OmniReader *reader, OmniSieve *next, OmniStage stage, int32 limit)
{
	const OmniSliceTables *tables = sieve->position->tables;
	uint32 size = omni_stage_tile_size(stage);

	for (uint64 pending = sieve->live_tiles; pending != 0;)
	{
		int first = pg_rightmost_one_pos64(pending);
		uint64 offset = tile_offset(sieve, stage, first);
		OmniTiles tiles = {(const uint8 *) omni_read(reader, OMNI_BLOCKS, offset, size), size,
						   pending >> first};
		uint32 fitting = Max(omni_readable(reader, OMNI_BLOCKS, offset) / size, 1);
		OmniTiles ahead;
		uint64 left;

		if (tiles.data == NULL)
		{
			sieve->live_tiles = 0;
			return;
		}
		if (fitting < 64)
			tiles.which &= (UINT64CONST(1) << fitting) - 1;
		ahead = take_front(next, (pg_leftmost_one_pos64(tiles.which) + 1) * size);
		left = omni_kernel->sieve_stage(
			&tiles, &ahead, tables->bytes + OMNI_SLICE_TABLE(stage.first),
			tables->weights[stage.first / OMNI_SLICE_GROUP], limit, &sieve->alive->tiles[first],
			&sieve->sums[(size_t) first * OMNI_TILE_ROWS]);
		pending &= ~(tiles.which << first);
		sieve->live_tiles &= ~((tiles.which & ~left) << first);
	}
}

/*
 * An approximate search may leave out the last stages, and counts the rows that each lets through.
 */
void
omni_stages_sieve(OmniSieve *sieve, OmniReader *reader, OmniSieve *next)
{
	OmniEstimates *estimates = sieve->position->estimates;
	int ncoords = estimates != NULL ? estimates->ncoords : sieve->geometry->ncoords;
	OmniStage stage = omni_stage(0, ncoords, true);
	int32 limit = omni_sieve_limit(sieve, 0);

	memset(sieve->sums, 0, sizeof(int32) * OMNI_TILE_ROWS * sieve->ntiles);
	for (int number = 0; sieve->live_tiles != 0 && stage.first < stage.end; number++)
	{
		if (has_most_tiles(sieve))
			sieve->position->front_coordinates = stage.end;
		if (number > 0 && stage.end > sieve->front.ncoords)
			fetch_stage(sieve, stage);
		sieve_stage(sieve, reader, next, stage, limit);
		if (estimates != NULL)
		{
			estimates->survivors[number] += omni_mask_count(sieve->alive, sieve->block.rows);
			limit = omni_sieve_limit(sieve, number + 1);
		}
		stage = omni_stage(stage.end, ncoords, true);
	}
}
