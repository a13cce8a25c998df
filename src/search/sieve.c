/*
 * sieve.c
 *	  Ruling out the rows of a block by their Omni-coordinates.
 *
 * This is the filtering step of Omni-Sequential, on coordinates cut to a byte or
 * less and taken a tile of 16 rows at a time.  Opening a block is apart from
 * sieving it, so that its tiles can be fetched while the one before is sieved.
 *
 * A gap only grows with further coordinates, so a tile is dropped as soon as its
 * last row is out.  In a staged block, the rest of it is then not even fetched.
 *
 * This is the sieve of one search.  strips.c is its form for many searches at once.
 */
#include "postgres.h"

#include "page/recent.h"
#include "search/papers_pivots.h"
#include "search/sieve.h"

/* Covers the single-precision arithmetic of putting a query on a block's grid, in steps. */
#define SNAP_MARGIN 0.125

/* So many bytes of a tile of eight-bit coordinates are prefetched; most tiles are out by then. */
#define TILE_LEAD 512

/* Prefetching runs so many tiles ahead. */
#define TILES_AHEAD 8

/*
 * Sieving a tile of slices costs as much as measuring so many scattered objects, and pinning the
 * pages of a block's later stages as much as so many.
 */
#define SPARSE_ROWS_PER_TILE 1.5
#define SPARSE_STAGED_ROWS 12

StaticAssertDecl(OMNI_BLOCK_TILES <= 64, "a set of tiles must fit a word");

/*
 * Estimates were learnt from the very sums of slices, but from exact coordinates in place of bytes.
 */
static inline double
estimate_margin(const OmniSieve *sieve)
{
	return sieve->geometry->sliced ? 0 : sieve->margin;
}

/*
 * The greatest sum of a tile's row that is kept at the end of a stage, which may be any later one.
 */
static int32
sum_limit(const OmniSieve *sieve, int stage)
{
	double steps = omni_gap_limit(sieve->position) * sieve->inverse_step + sieve->margin;

	if (sieve->position->estimates != NULL)
		steps = fmin(steps, omni_estimated_limit(sieve->position, stage) * sieve->inverse_step +
								estimate_margin(sieve));
	if (sieve->geometry->norm == OMNI_NORM_L2)
		steps *= steps;
	return steps < PG_INT32_MAX ? (int32) steps : PG_INT32_MAX;
}

static void
snap_query(OmniSieve *sieve, const OmniBlock *head)
{
	const OmniGeometry *geometry = sieve->geometry;

	sieve->query[(geometry->ncoords - 1) | 1] = 0;
	sieve->inverse_step = head->inverse_step;
	sieve->margin = omni_kernel->snap_query[geometry->norm](
		sieve->position->coords + geometry->first, omni_block_origin(head), head->inverse_step,
		geometry->ncoords, sieve->query);
	sieve->margin += (double) head->slack * head->inverse_step + SNAP_MARGIN;
}

static void
update_slice_tables(OmniSieve *sieve)
{
	sieve->inverse_step =
		omni_position_tables(sieve->position, sieve->geometry, sieve->block.staged != 0)
			->inverse_step;
	sieve->margin = sieve->block.slack * sieve->inverse_step;
}

/* Start to fetch the next tile that has a row left.  False if there is none. */
static bool
fetch_tile(OmniSieve *sieve)
{
	if (sieve == NULL || sieve->position == NULL)
		return false;
	while (sieve->next_fetch < sieve->ntiles && sieve->alive->tiles[sieve->next_fetch] == 0)
		sieve->next_fetch++;
	if (sieve->next_fetch == sieve->ntiles)
		return false;

	omni_prefetch(sieve->run, OMNI_BLOCKS,
				  sieve->tiles + (uint64) sieve->next_fetch++ * sieve->tile_size, sieve->lead);
	sieve->fetched++;
	return true;
}

static void
fetch_first_tiles(OmniSieve *sieve)
{
	while (sieve != NULL && sieve->fetched < TILES_AHEAD && fetch_tile(sieve))
		;
}

/*
 * For a block without stages.  One tile is fetched for each that is read: a
 * burst would overrun the processor's queue.
 */
static void
sieve_tiles(OmniSieve *sieve, OmniReader *reader, OmniSieve *next)
{
	const OmniGeometry *geometry = sieve->geometry;
	const OmniNearest *nearest = sieve->position->nearest;
	const OmniSliceTables *tables = sieve->position->tables;
	int32 limit = sum_limit(sieve, OMNI_MAX_STAGES);

	for (int t = 0; t < sieve->ntiles; t++)
	{
		int32 *sums = &sieve->sums[(size_t) t * OMNI_TILE_ROWS];
		uint16 *mask = &sieve->alive->tiles[t];
		const uint8 *tile;

		if (*mask == 0)
			continue;
		if (!fetch_tile(sieve))
			fetch_tile(next);
		tile = (const uint8 *) omni_read(
			reader, OMNI_BLOCKS, sieve->tiles + (uint64) t * sieve->tile_size, sieve->tile_size);
		if (tile == NULL)
			return;
		if (geometry->sliced)
			*mask = omni_kernel->sieve_slices(tile, geometry->ncoords, tables->bytes, limit, *mask,
											  sums);
		else if (unlikely(nearest != NULL))
			*mask = omni_nearest_sieve(nearest, tile, sieve->query, limit, *mask, sums);
		else
			*mask = omni_kernel->sieve_tile[geometry->norm](tile, (geometry->ncoords + 1) / 2,
															sieve->query, limit, *mask, sums);
	}
}

/* Tiles of one stage that are read together: those in one page, or one that spans two. */
typedef struct Span
{
	int first;
	uint64 offset; /* of the first */
	bool split;
	OmniTiles tiles; /* counted from the first */
} Span;

/* Take the first span off a set of tiles, which must not be empty.  Its data is not set. */
static inline Span
take_span(const OmniSieve *sieve, OmniStage stage, uint64 *pending)
{
	Span span = {.first = pg_rightmost_one_pos64(*pending),
				 .tiles.size = omni_stage_tile_size(stage)};
	uint32 fitting;

	span.offset = sieve->tiles + omni_stage_tile_offset(stage, sieve->ntiles, span.first);
	fitting =
		(uint32) (OMNI_PAGE_CAPACITY - span.offset % OMNI_PAGE_CAPACITY) / (uint32) span.tiles.size;
	span.split = fitting == 0;
	span.tiles.which = *pending >> span.first;
	if (fitting < 64)
		span.tiles.which &= (UINT64CONST(1) << Max(fitting, 1)) - 1;
	*pending &= ~(span.tiles.which << span.first);
	return span;
}

/* For a kernel to prefetch: the first of some tiles that lie in one page.  There may be none. */
static OmniTiles
tiles_ahead(const OmniSieve *sieve, OmniStage stage, uint64 pending)
{
	while (pending != 0)
	{
		Span span = take_span(sieve, stage, &pending);

		if (span.split)
			omni_prefetch(sieve->run, OMNI_BLOCKS, span.offset, span.tiles.size);
		else if ((span.tiles.data = (const uint8 *) omni_recent_address(sieve->run, OMNI_BLOCKS,
																		span.offset)) != NULL)
			return span.tiles;
		else
			break;
	}
	return (OmniTiles){0};
}

static inline OmniStage
stage_from(const OmniSieve *sieve, int first)
{
	return omni_stage(first, sieve->geometry->ncoords, true);
}

/*
 * Take the live tiles through one stage.  While one page is read, the next is
 * fetched: of this stage, or else of the next stage, or else of the next block.
 */
static void
sieve_stage(OmniSieve *sieve, OmniReader *reader, OmniSieve *next, OmniStage stage, int32 limit)
{
	const OmniSliceTables *tables = sieve->position->tables;
	OmniStage following = stage_from(sieve, stage.end);

	for (uint64 pending = sieve->live_tiles; pending != 0;)
	{
		Span span = take_span(sieve, stage, &pending);
		OmniTiles ahead = {0};
		uint64 left;

		if (pending != 0)
			ahead = span.split ? ahead : tiles_ahead(sieve, stage, pending);
		else if (following.first < following.end)
			ahead = tiles_ahead(sieve, following, sieve->live_tiles);
		else if (next != NULL && next->position != NULL && next->block.staged)
		{
			ahead = tiles_ahead(next, stage_from(next, 0), next->live_tiles);
			next->fetched = TILES_AHEAD;
		}

		span.tiles.data = (const uint8 *) omni_read(reader, OMNI_BLOCKS, span.offset,
													(pg_leftmost_one_pos64(span.tiles.which) + 1) *
														span.tiles.size);
		if (span.tiles.data == NULL)
		{
			sieve->live_tiles = 0;
			return;
		}
		left = omni_kernel->sieve_stage(
			&span.tiles, &ahead, tables->bytes + OMNI_SLICE_TABLE(stage.first),
			tables->weights[stage.first / OMNI_SLICE_GROUP], limit,
			&sieve->alive->tiles[span.first], &sieve->sums[(size_t) span.first * OMNI_TILE_ROWS]);
		sieve->live_tiles &= ~((span.tiles.which & ~left) << span.first);
	}
}

static void
sieve_stages(OmniSieve *sieve, OmniReader *reader, OmniSieve *next)
{
	int number = 0;

	memset(sieve->sums, 0, sizeof(int32) * OMNI_TILE_ROWS * sieve->ntiles);
	for (OmniStage stage = stage_from(sieve, 0); sieve->live_tiles != 0 && stage.first < stage.end;
		 stage = stage_from(sieve, stage.end))
		sieve_stage(sieve, reader, next, stage, sum_limit(sieve, number++));
}

/* If a filter leaves only a row here and there, their objects are less to read than their tiles. */
static void
open_stages(OmniSieve *sieve)
{
	sieve->live_tiles = 0;
	for (int t = 0; t < sieve->ntiles; t++)
		sieve->live_tiles |= (uint64) (sieve->alive->tiles[t] != 0) << t;

	if (sieve->block.objects.size <= sieve->tile_size &&
		omni_mask_count(sieve->alive, sieve->block.rows) <
			SPARSE_ROWS_PER_TILE * pg_popcount64(sieve->live_tiles) + SPARSE_STAGED_ROWS)
		sieve->position = NULL;
	sieve->lead = sieve->tile_size = omni_stage_tile_size(stage_from(sieve, 0));
}

/* A block's pages are consecutive, so reading a few that are not needed costs little. */
static void
read_ahead(OmniSieve *sieve, const OmniReader *reader)
{
	if (sieve == NULL || sieve->position == NULL || sieve->requested)
		return;
	sieve->requested = true;
	omni_read_ahead(reader->index, sieve->run, OMNI_BLOCKS, sieve->tiles,
					(uint64) sieve->ntiles * omni_tile_size(sieve->geometry, &sieve->block));
}

void
omni_sieve_open(OmniSieve *sieve, OmniRun *run, const OmniBlock *head, OmniLink link,
				OmniPosition *position, OmniRowMask *alive)
{
	sieve->alive = alive;
	sieve->run = run;
	sieve->geometry = &run->header->geometry;
	sieve->block = *head;
	sieve->ntiles = omni_block_tiles(head);
	sieve->tiles = link.offset + link.size;
	sieve->tile_size = omni_tile_size(sieve->geometry, head);
	sieve->next_fetch = sieve->fetched = 0;
	sieve->requested = false;
	sieve->position =
		position != NULL && position->coords != NULL && sieve->tile_size > 0 ? position : NULL;
	if (sieve->position == NULL)
		return;
	if (head->staged)
		open_stages(sieve);
	else if (sieve->geometry->sliced)
		sieve->lead = sieve->tile_size;
	else
	{
		sieve->lead = Min(sieve->tile_size, TILE_LEAD);
		snap_query(sieve, head);
	}
}

void
omni_sieve_run(OmniSieve *sieve, OmniReader *reader, OmniSieve *next)
{
	read_ahead(sieve, reader);
	read_ahead(next, reader);
	if (sieve->position != NULL)
	{
		fetch_first_tiles(sieve);
		if (sieve->geometry->sliced)
			update_slice_tables(sieve);
		if (sieve->block.staged)
			sieve_stages(sieve, reader, next);
		else
			sieve_tiles(sieve, reader, next);
	}
	fetch_first_tiles(next);
}

OmniRank
omni_sieve_bound(const OmniSieve *sieve, int row)
{
	const OmniPosition *position = sieve->position;
	OmniRank bound;
	double steps;

	if (position == NULL)
		return OMNI_RANK_MIN;
	steps = sieve->geometry->norm == OMNI_NORM_L2 ? sqrt(sieve->sums[row]) : sieve->sums[row];
	bound = omni_gap_rank(position, (steps - sieve->margin) / sieve->inverse_step);
	if (position->estimates != NULL)
	{
		OmniRank estimate =
			omni_estimated_rank(position, (steps - estimate_margin(sieve)) / sieve->inverse_step);

		bound = Max(bound, estimate);
	}
	return bound;
}
