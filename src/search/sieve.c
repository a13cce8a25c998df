/*
 * sieve.c
 *	  Ruling out the rows of a block by their Omni-coordinates.
 *
 * This is the filtering step of Omni-Sequential, on coordinates cut to a byte or
 * less and taken a tile of 16 rows at a time.  Opening a block is apart from
 * sieving it, so that its tiles can be fetched while the one before is sieved.
 */
#include "postgres.h"

#include "page/recent.h"
#include "search/sieve.h"

/* Covers the single-precision arithmetic of putting a query on a block's grid, in steps. */
#define SNAP_MARGIN 0.125

/* Tables for slices are made anew when the limit has shrunk to this share of theirs. */
#define TABLE_SHRINKAGE 0.85

/* A sieve seldom needs more than the start of a tile of eight-bit coordinates. */
#define TILE_LEAD 512

#define TILES_AHEAD 8

/* The greatest sum of a tile's row that is within reach. */
static int32
sum_limit(const OmniSieve *sieve)
{
	double steps = omni_gap_limit(sieve->position) * sieve->inverse_step + sieve->margin;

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

static const uint8 *
slice_tables(OmniSieve *sieve)
{
	OmniPosition *position = sieve->position;
	const OmniModel *model = position->model;
	double limit = omni_gap_limit(position);

	if (position->tables == NULL || limit < position->tables->limit * TABLE_SHRINKAGE)
	{
		if (position->tables == NULL)
			position->tables = palloc(sizeof(OmniSliceTables));
		omni_slices_tabulate(position->tables, omni_model_slices(model), model->ncoords,
							 sieve->geometry->norm, omni_model_grain(model),
							 position->coords + sieve->geometry->first, limit);
	}
	sieve->inverse_step = position->tables->inverse_step;
	sieve->margin = sieve->block.slack * sieve->inverse_step;
	return position->tables->bytes;
}

/* Start to fetch the next tile that has a row left.  False if there is none. */
static bool
fetch_tile(OmniSieve *sieve)
{
	if (sieve == NULL || sieve->position == NULL)
		return false;
	while (sieve->next_fetch < sieve->ntiles && sieve->alive.tiles[sieve->next_fetch] == 0)
		sieve->next_fetch++;
	if (sieve->next_fetch == sieve->ntiles)
		return false;

	omni_prefetch(sieve->run, OMNI_BLOCKS,
				  sieve->tiles + (uint64) sieve->next_fetch++ * sieve->tile_size,
				  sieve->geometry->sliced ? sieve->tile_size : Min(sieve->tile_size, TILE_LEAD));
	sieve->fetched++;
	return true;
}

static void
fetch_first_tiles(OmniSieve *sieve)
{
	while (sieve != NULL && sieve->fetched < TILES_AHEAD && fetch_tile(sieve))
		;
}

/* One tile is fetched for each that is read: a burst would overrun the processor's queue. */
static void
match_coordinates(OmniSieve *sieve, OmniReader *reader, OmniSieve *next)
{
	const OmniGeometry *geometry = sieve->geometry;
	const OmniNearest *nearest = sieve->position->nearest;
	const uint8 *tables = geometry->sliced ? slice_tables(sieve) : NULL;
	int32 limit = sum_limit(sieve);

	fetch_first_tiles(sieve);
	for (int t = 0; t < sieve->ntiles; t++)
	{
		int32 *sums = &sieve->sums[(size_t) t * OMNI_TILE_ROWS];
		uint32 mask = sieve->alive.tiles[t];
		const uint8 *tile;

		if (mask == 0)
			continue;
		if (!fetch_tile(sieve))
			fetch_tile(next);
		tile = (const uint8 *) omni_read(
			reader, OMNI_BLOCKS, sieve->tiles + (uint64) t * sieve->tile_size, sieve->tile_size);
		if (tile == NULL)
			return;
		if (tables != NULL)
			mask = omni_kernel->sieve_slices(tile, geometry->ncoords, tables, limit, mask, sums);
		else if (unlikely(nearest != NULL))
			mask = omni_nearest_sieve(nearest, tile, sieve->query, limit, mask, sums);
		else
			mask = omni_kernel->sieve_tile[geometry->norm](tile, (geometry->ncoords + 1) / 2,
														   sieve->query, limit, mask, sums);
		sieve->alive.tiles[t] = mask;
	}
}

void
omni_sieve_open(OmniSieve *sieve, OmniRun *run, const OmniBlock *head, OmniLink link,
				OmniPosition *position)
{
	sieve->run = run;
	sieve->geometry = &run->header->geometry;
	sieve->block = *head;
	sieve->ntiles = omni_block_tiles(head);
	sieve->tiles = link.offset + link.size;
	sieve->tile_size = omni_tile_size(sieve->geometry, head);
	sieve->next_fetch = sieve->fetched = 0;
	sieve->position =
		position != NULL && position->coords != NULL && sieve->tile_size > 0 ? position : NULL;
	if (sieve->position != NULL && !sieve->geometry->sliced)
		snap_query(sieve, head);
}

void
omni_sieve_run(OmniSieve *sieve, OmniReader *reader, OmniSieve *next)
{
	if (sieve->position != NULL)
		match_coordinates(sieve, reader, next);
	fetch_first_tiles(next);
}

OmniRank
omni_sieve_bound(const OmniSieve *sieve, int row)
{
	double steps;

	if (sieve->position == NULL)
		return OMNI_RANK_MIN;
	steps = sieve->geometry->norm == OMNI_NORM_L2 ? sqrt(sieve->sums[row]) : sieve->sums[row];
	return omni_gap_rank(sieve->position, (steps - sieve->margin) / sieve->inverse_step);
}
