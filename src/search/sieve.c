/*
 * sieve.c
 *	  Ruling out the rows of a block by their Omni-coordinates.
 *
 * This is the filtering step of Omni-Sequential, on coordinates cut to a byte or
 * less and taken a tile of 16 rows at a time.  Opening a block is apart from
 * sieving it, so that its tiles can be fetched while the one before is sieved.
 *
 * A gap only grows with further coordinates, so a tile is dropped as soon as its
 * last row is out.  In a staged block, the rest of it is then not even fetched; see stages.c.
 */
#include "postgres.h"

#include "page/recent.h"
#include "search/papers_pivots.h"
#include "search/stages.h"

/* Covers the single-precision arithmetic of putting a query on a block's grid, in steps. */
#define SNAP_MARGIN 0.125

/* So many bytes of a tile of eight-bit coordinates are prefetched; most tiles are out by then. */
#define TILE_LEAD 512

/* Prefetching runs so many tiles ahead. */
#define TILES_AHEAD 8

/*
 * Estimates were learnt from the very sums of slices, but from exact coordinates in place of bytes.
 */
static inline double
estimate_margin(const OmniSieve *sieve)
{
	return sieve->geometry->sliced ? 0 : sieve->margin;
}

int32
omni_sieve_limit(const OmniSieve *sieve, int stage)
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
	int32 limit = omni_sieve_limit(sieve, OMNI_MAX_STAGES);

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
	sieve->front = (OmniFront){0};
	sieve->position =
		position != NULL && position->coords != NULL && sieve->tile_size > 0 ? position : NULL;
	if (sieve->position == NULL)
		return;
	if (head->staged)
		omni_stages_open(sieve);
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
	if (sieve->position != NULL)
	{
		fetch_first_tiles(sieve);
		if (sieve->geometry->sliced)
			update_slice_tables(sieve);
		if (sieve->block.staged)
			omni_stages_sieve(sieve, reader, next);
		else
			sieve_tiles(sieve, reader, next);
	}
	fetch_first_tiles(next);
	if (next != NULL)
		omni_stages_fetch_front(next);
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
