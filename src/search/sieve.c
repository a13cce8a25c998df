/*
 * sieve.c
 *	  Deciding which rows of a block are worth measuring.
 *
 * A block's rows are bits in one mask for each tile.  Filter codes and then
 * coordinates clear most of them, a column at a time; only what is left is
 * looked at row by row.  Opening a block applies the filters, so that the tiles
 * that remain can be fetched while the block before it is sieved.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "page/recent.h"
#include "relation/settings.h"
#include "search/sieve.h"

/* Covers the single-precision arithmetic of putting a query on a block's grid, in steps. */
#define SNAP_MARGIN 0.125

/* Tables for slices are made anew when the limit has shrunk to this share of theirs. */
#define TABLE_SHRINKAGE 0.85

/* A sieve seldom needs more than the start of a tile of eight-bit coordinates. */
#define TILE_LEAD 512

#define TILES_AHEAD 8

/* Objects are screened a tile at a time only if that many are left, and they are small. */
#define SCREEN_MIN_ROWS 4
#define SCREEN_MAX_SIZE 256

static int
count_alive(const OmniSieve *sieve)
{
	return (int) pg_popcount((const char *) sieve->alive,
							 TYPEALIGN(8, sieve->ntiles * sizeof(uint16)));
}

/* Start with the rows that no earlier round has returned. */
static void
start_masks(OmniSieve *sieve)
{
	const OmniBlock *block = &sieve->block;

	memset(sieve->certain, 0xFF, sizeof(sieve->certain));
	memset(sieve->alive, 0, sizeof(sieve->alive));
	memset(sieve->alive, 0xFF, sieve->ntiles * sizeof(uint16));
	sieve->alive[sieve->ntiles - 1] >>= sieve->ntiles * OMNI_TILE_ROWS - block->rows;

	if (sieve->part->done != NULL)
		for (int i = 0; i < block->rows; i++)
			if (omni_is_done(sieve->part, block->first_row + i))
				sieve->alive[i / OMNI_TILE_ROWS] &= ~(1 << (i % OMNI_TILE_ROWS));
}

static void
match_codes(OmniSieve *sieve, const OmniBlock *head)
{
	for (int i = 0; i < sieve->part->ntests; i++)
	{
		const OmniCodeTest *test = &sieve->part->tests[i];
		const uint8 *codes =
			(const uint8 *) head + omni_block_codes_offset(sieve->geometry, head, test->filter);

		omni_kernel->match_codes(codes, sieve->ntiles, test->possible.bits, sieve->alive);
		if (!test->exact)
			omni_kernel->match_codes(codes, sieve->ntiles, test->certain.bits, sieve->certain);
	}
}

/* The greatest sum of a tile's row that is within reach. */
static int32
sum_limit(const OmniSieve *sieve)
{
	double steps = omni_gap_limit(sieve->part, sieve->search->probes, sieve->part->positions) *
					   sieve->inverse_step +
				   sieve->margin;

	if (sieve->geometry->norm == OMNI_NORM_L2)
		steps *= steps;
	return steps < PG_INT32_MAX ? (int32) steps : PG_INT32_MAX;
}

static OmniRank
sum_rank(const OmniSieve *sieve, int32 sum)
{
	double steps = sieve->geometry->norm == OMNI_NORM_L2 ? sqrt(sum) : sum;

	return omni_gap_rank(sieve->part, sieve->search->probes, sieve->part->positions,
						 (steps - sieve->margin) / sieve->inverse_step);
}

static void
snap_query(OmniSieve *sieve, const OmniBlock *head)
{
	const OmniGeometry *geometry = sieve->geometry;

	sieve->query[(geometry->ncoords - 1) | 1] = 0;
	sieve->inverse_step = head->inverse_step;
	sieve->margin = omni_kernel->snap_query[geometry->norm](
		sieve->part->positions[0].coords + geometry->first, omni_block_origin(head),
		head->inverse_step, geometry->ncoords, sieve->query);
	sieve->margin += (double) head->slack * head->inverse_step + SNAP_MARGIN;
}

static const uint8 *
slice_tables(OmniSieve *sieve)
{
	OmniSearchPart *part = sieve->part;
	const OmniModel *model = part->model;
	double limit = omni_gap_limit(part, sieve->search->probes, part->positions);

	if (part->tables == NULL || limit < part->tables->limit * TABLE_SHRINKAGE)
	{
		if (part->tables == NULL)
			part->tables = palloc(sizeof(OmniSliceTables));
		omni_slices_tabulate(part->tables, omni_model_slices(model), model->ncoords,
							 sieve->geometry->norm, omni_model_grain(model),
							 part->positions[0].coords + sieve->geometry->first, limit);
	}
	sieve->inverse_step = part->tables->inverse_step;
	sieve->margin = sieve->block.slack * sieve->inverse_step;
	return part->tables->bytes;
}

/* Start to fetch the next tile that has a row left.  False if there is none. */
static bool
fetch_tile(OmniSieve *sieve)
{
	if (sieve == NULL || !sieve->summed)
		return false;
	while (sieve->next_fetch < sieve->ntiles && sieve->alive[sieve->next_fetch] == 0)
		sieve->next_fetch++;
	if (sieve->next_fetch == sieve->ntiles)
		return false;

	omni_prefetch(sieve->part->view->run, OMNI_BLOCKS,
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
match_coordinates(OmniSieve *sieve, OmniSieve *next)
{
	const OmniGeometry *geometry = sieve->geometry;
	const OmniNearest *nearest = sieve->part->positions[0].nearest;
	const uint8 *tables = geometry->sliced ? slice_tables(sieve) : NULL;
	int32 limit = sum_limit(sieve);

	fetch_first_tiles(sieve);
	for (int t = 0; t < sieve->ntiles; t++)
	{
		int32 *sums = &sieve->sums[(size_t) t * OMNI_TILE_ROWS];
		uint32 mask = sieve->alive[t];
		const uint8 *tile;

		if (mask == 0)
			continue;
		if (!fetch_tile(sieve))
			fetch_tile(next);
		tile = (const uint8 *) omni_read(sieve->search->reader, OMNI_BLOCKS,
										 sieve->tiles + (uint64) t * sieve->tile_size,
										 sieve->tile_size);
		if (tile == NULL)
			return;
		if (tables != NULL)
			mask = omni_kernel->sieve_slices(tile, geometry->ncoords, tables, limit, mask, sums);
		else if (unlikely(nearest != NULL))
			mask = omni_nearest_sieve(nearest, tile, sieve->query, limit, mask, sums);
		else
			mask = omni_kernel->sieve_tile[geometry->norm](tile, (geometry->ncoords + 1) / 2,
														   sieve->query, limit, mask, sums);
		sieve->alive[t] = mask;
	}
}

static uint32
screen_tile(OmniSieve *sieve, int tile, uint32 mask)
{
	OmniSearch *search = sieve->search;
	const OmniStrings *objects = &sieve->block.objects;
	int first = tile * OMNI_TILE_ROWS;
	int n = Min(sieve->block.rows - first, OMNI_TILE_ROWS);
	const char *data =
		omni_read(search->reader, OMNI_OBJECTS, objects->offset + (uint64) first * objects->size,
				  n * objects->size);
	uint32 passed;
	int failed;

	if (data == NULL)
		return 0;
	passed = search->index->space.routine->screen(search->probes[0].query, data, objects->size, n,
												  search->probes[0].cutoff);
	failed = pg_popcount32(mask & ~passed);
	search->stats->distances += failed;
	search->stats->by_objects += failed;
	return mask & passed;
}

static bool
passes_filters(OmniSieve *sieve, int row)
{
	OmniSearch *search = sieve->search;
	OmniObject attributes;

	if ((sieve->certain[row / OMNI_TILE_ROWS] >> (row % OMNI_TILE_ROWS)) & 1)
		return true;
	attributes = omni_block_string(search->reader, OMNI_ATTRIBUTES, &sieve->block, row);
	if (attributes.data != NULL && omni_filter_passes(&search->filter, attributes))
		return true;
	search->stats->by_filters++;
	return false;
}

static void
consider_row(OmniSieve *sieve, int row, bool at_once)
{
	OmniSearch *search = sieve->search;
	uint64 number = sieve->block.first_row + row;
	OmniRank lower = sieve->summed ? sum_rank(sieve, sieve->sums[row]) : OMNI_RANK_MIN;
	OmniObject object;

	if (sieve->block.placement == OMNI_ABSENT || search->nprobes == 0)
		omni_admit_unmeasured(search, sieve->part, number);
	else if (sieve->summed && lower > search->probes[0].reach)
		search->stats->by_coordinates++;
	else if (!at_once && omni_enable_shortlist)
		omni_shortlist_add(search, &(OmniListedRow){.lower = lower,
													.number = number,
													.objects = sieve->block.objects,
													.position = row,
													.part = sieve->part - search->parts});
	else
	{
		object = omni_block_string(search->reader, OMNI_OBJECTS, &sieve->block, row);
		if (object.data != NULL)
			omni_measure_row(search, sieve->part, number, object, lower);
	}
}

/* Small objects that lie together are best taken on the spot; the others go on the shortlist. */
static void
consider_rows(OmniSieve *sieve)
{
	OmniSearch *search = sieve->search;
	bool small = search->nprobes > 0 && search->index->space.routine->screen != NULL &&
				 sieve->block.placement == OMNI_PLACED &&
				 sieve->block.objects.size <= SCREEN_MAX_SIZE && omni_enable_sketches;

	for (int t = 0; t < sieve->ntiles && !search->stale; t++)
	{
		uint32 mask = sieve->alive[t];
		bool screened = (mask & (mask - 1)) != 0 && small &&
						search->probes[0].reach < OMNI_RANK_NAN &&
						pg_popcount32(mask) >= SCREEN_MIN_ROWS;

		if (screened)
			mask = screen_tile(sieve, t, mask);
		for (; mask != 0; mask &= mask - 1)
		{
			int row = t * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask);

			CHECK_FOR_INTERRUPTS();
			if (passes_filters(sieve, row))
				consider_row(sieve, row, screened || (small && !sieve->summed));
		}
	}
}

static void
count_block(OmniSearch *search, OmniSearchPart *part, const OmniBlock *block)
{
	OmniScanStats *stats = search->stats;
	int bucket = (int) Min(block->bucket, PG_INT32_MAX);
	MemoryContext caller;

	stats->blocks++;
	if (bms_is_member(bucket, part->visited))
		return;

	caller = MemoryContextSwitchTo(search->context);
	part->visited = bms_add_member(part->visited, bucket);
	MemoryContextSwitchTo(caller);

	stats->buckets++;
	if (stats->nlisted < OMNI_LISTED_BUCKETS)
		stats->listed[stats->nlisted++] = (OmniBucketId){part->view->part.id, block->bucket};
}

/* The reader is on the part's run.  False if no row is left, and the sieve is not to be run. */
bool
omni_sieve_open(OmniSieve *sieve, OmniSearch *search, OmniSearchPart *part, OmniLink link)
{
	const OmniBlock *head = omni_block_read(search->reader, link);
	int fresh;

	if (head == NULL)
		return false;
	count_block(search, part, head);

	sieve->search = search;
	sieve->part = part;
	sieve->geometry = &part->view->run->header->geometry;
	sieve->block = *head;
	sieve->ntiles = omni_block_tiles(head);
	sieve->tiles = link.offset + link.size;
	sieve->tile_size = omni_tile_size(sieve->geometry, head);

	start_masks(sieve);
	fresh = part->done != NULL ? count_alive(sieve) : head->rows;
	match_codes(sieve, head);
	sieve->matching = part->ntests > 0 ? count_alive(sieve) : fresh;
	search->stats->by_filters += fresh - sieve->matching;
	if (sieve->matching == 0)
		return false;

	/* Other probes are rare, and are left to the boxes and the objects. */
	sieve->summed = omni_enable_coordinates && sieve->tile_size > 0 && search->nprobes > 0 &&
					part->positions[0].coords != NULL;
	sieve->next_fetch = sieve->fetched = 0;
	if (sieve->summed && !sieve->geometry->sliced)
		snap_query(sieve, head);
	return true;
}

/* "next" is the sieve that will be run after this one, or NULL. */
void
omni_sieve_run(OmniSieve *sieve, OmniSieve *next)
{
	int left = sieve->matching;

	omni_reader_switch(sieve->search->reader, sieve->part->view->run);
	if (sieve->summed)
	{
		match_coordinates(sieve, next);
		left = count_alive(sieve);
		sieve->search->stats->by_coordinates += sieve->matching - left;
	}
	fetch_first_tiles(next);
	if (left > 0)
		consider_rows(sieve);
}
