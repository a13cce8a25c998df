/*
 * sieve.c
 *	  Deciding which rows of a block, or of a tail, become candidates.
 *
 * A block's rows are bits in one mask for each tile.  Filter codes and then
 * coordinates clear most of them, a column at a time; only what is left is
 * looked at row by row.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "index/options.h"
#include "index/search.h"

/* Covers the single-precision arithmetic of putting a query on a block's grid, in steps. */
#define SNAP_MARGIN 0.125

/* Objects are screened a tile at a time only if that many are left, and they are small. */
#define SCREEN_MIN_ROWS 4
#define SCREEN_MAX_SIZE 256

typedef struct Sieve
{
	OmniSearch *search;
	OmniSearchPart *part;
	const OmniGeometry *geometry;
	OmniBlock block;
	int ntiles;
	uint64 tiles; /* their offset */
	uint16 alive[OMNI_BLOCK_TILES];
	uint16 certain[OMNI_BLOCK_TILES]; /* to pass the filters, by their codes */

	/* of the first probe, if its coordinates were used */
	bool summed;
	double margin; /* in steps, for all rounding and for the slack of the block */
	int32 sums[OMNI_BLOCK_ROWS];
} Sieve;

static bool
is_done(const OmniSearchPart *part, uint64 row)
{
	const uint8 *piece = part->done[row / OMNI_DONE_ROWS];

	return piece != NULL && (piece[row % OMNI_DONE_ROWS / 8] >> (row % 8)) & 1;
}

static void
admit(OmniSearch *search, const OmniCandidate *candidate)
{
	omni_batch_add(&search->batch, candidate);
	if (search->ordered && search->batch.radius <= search->probes[0].reach)
		omni_probe_set_reach(&search->probes[0], search->batch.radius - 1);
}

/*
 * Measure a row that has passed the filters, and admit it if it is within
 * reach.  Its lower bound comes in as the best one known so far.
 */
static void
measure_row(OmniSearch *search, OmniObject object, OmniCandidate *candidate)
{
	const OmniSpaceRoutine *routine = search->index->space.routine;

	for (int p = 0; p < search->nprobes; p++)
	{
		const OmniProbe *probe = &search->probes[p];
		OmniInterval interval =
			routine->measure(probe->query, object, omni_enable_sketches ? probe->cutoff : NAN);
		OmniRank lower = omni_rank(interval.lower);
		OmniRank upper = omni_rank(interval.upper);

		search->stats->distances++;
		if (unlikely(!omni_enable_sketches) && lower != upper)
		{
			lower = OMNI_RANK_LEAST;
			upper = OMNI_RANK_NAN;
		}
		if (p == 0)
		{
			/* A sketch's bound can be looser than the one that kept the row out of a round. */
			candidate->lower = lower = Max(lower, candidate->lower);
			candidate->upper = Max(upper, lower);
		}
		if (lower > probe->reach)
		{
			search->stats->by_objects++;
			return;
		}
		candidate->unsure |= upper > probe->within;
	}
	admit(search, candidate);
}

/* A NULL is in no ball, and sorts last. */
static void
consider_null(OmniSearch *search, OmniCandidate *candidate)
{
	for (int p = 0; p < search->nprobes; p++)
		if (search->probes[p].reach < OMNI_RANK_NULL)
			return;
	candidate->lower = candidate->upper = OMNI_RANK_NULL;
	admit(search, candidate);
}

static OmniCandidate
new_candidate(const OmniSearch *search, const OmniSearchPart *part, uint64 row)
{
	return (OmniCandidate){.lower = search->floor,
						   .row = row,
						   .part = part - search->parts,
						   .unsure = search->unchecked};
}

void
omni_sieve_tail_row(OmniSearch *search, OmniSearchPart *part, uint64 number, const OmniRow *row)
{
	OmniCandidate candidate = new_candidate(search, part, number);

	if (!ItemPointerIsValid(&row->tid) || (row->isnull ? search->no_nulls : search->only_nulls) ||
		(part->done != NULL && is_done(part, number)))
		return;

	candidate.tid = row->tid;
	if (search->filter.nconditions > 0 &&
		!omni_filter_passes(&search->filter, omni_row_attributes(row)))
		search->stats->by_filters++;
	else if (row->isnull)
		consider_null(search, &candidate);
	else
		measure_row(search, omni_row_object(row), &candidate);
}

static int
count_alive(const Sieve *sieve)
{
	uint64 words[OMNI_BLOCK_TILES / 4];
	int count = 0;

	memcpy(words, sieve->alive, sizeof(words));
	for (size_t i = 0; i < lengthof(words); i++)
		count += pg_popcount64(words[i]);
	return count;
}

/* Start with the rows that no earlier round has returned. */
static void
start_masks(Sieve *sieve)
{
	const OmniBlock *block = &sieve->block;

	memset(sieve->certain, 0xFF, sizeof(sieve->certain));
	memset(sieve->alive, 0, sizeof(sieve->alive));
	memset(sieve->alive, 0xFF, sieve->ntiles * sizeof(uint16));
	sieve->alive[sieve->ntiles - 1] >>= sieve->ntiles * OMNI_TILE_ROWS - block->rows;

	if (sieve->part->done != NULL)
		for (int i = 0; i < block->rows; i++)
			if (is_done(sieve->part, block->first_row + i))
				sieve->alive[i / OMNI_TILE_ROWS] &= ~(1 << (i % OMNI_TILE_ROWS));
}

static void
match_codes(Sieve *sieve, const OmniBlock *head)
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

/* The greatest sum of a tile's row that is within the reach of a probe. */
static int32
sum_limit(const Sieve *sieve, int p, double margin)
{
	double steps =
		omni_gap_limit(sieve->part, &sieve->search->probes[p], &sieve->part->positions[p]) *
			sieve->block.inverse_step +
		margin;

	if (sieve->geometry->norm == OMNI_NORM_L2)
		steps *= steps;
	return steps < PG_INT32_MAX ? (int32) steps : PG_INT32_MAX;
}

static OmniRank
sum_rank(const Sieve *sieve, int32 sum)
{
	double steps = sieve->geometry->norm == OMNI_NORM_L2 ? sqrt(sum) : sum;

	return omni_gap_rank(sieve->part, &sieve->search->probes[0], &sieve->part->positions[0],
						 (steps - sieve->margin) / sieve->block.inverse_step);
}

/* Reading the tiles invalidates "head". */
static void
match_coordinates(Sieve *sieve, int p, const OmniBlock *head)
{
	const OmniGeometry *geometry = sieve->geometry;
	const OmniNearest *nearest = sieve->part->positions[p].nearest;
	uint32 tile_size = omni_tile_size(geometry, head);
	int npairs = (geometry->ncoords + 1) / 2;
	int16 query[OMNI_MAX_COORDINATES];
	int32 limit;

	query[2 * npairs - 1] = 0;
	sieve->margin = omni_kernel->snap_query[geometry->norm](
		sieve->part->positions[p].coords, omni_block_origin(head), head->inverse_step,
		geometry->ncoords, query);
	sieve->margin += (double) head->slack * head->inverse_step + SNAP_MARGIN;
	limit = sum_limit(sieve, p, sieve->margin);

	for (int t = 0; t < sieve->ntiles; t++)
	{
		int32 *sums = &sieve->sums[(size_t) t * OMNI_TILE_ROWS];
		const char *tile;

		if (sieve->alive[t] == 0)
			continue;
		tile = omni_read(sieve->search->reader, OMNI_BLOCKS, sieve->tiles + (uint64) t * tile_size,
						 tile_size);
		if (tile == NULL)
			return;
		if (unlikely(nearest != NULL))
			sieve->alive[t] = omni_nearest_sieve(nearest, (const uint8 *) tile, query, limit,
												 sieve->alive[t], sums);
		else
			sieve->alive[t] = omni_kernel->sieve_tile[geometry->norm](
				(const uint8 *) tile, npairs, query, limit, sieve->alive[t], sums);
	}
	sieve->summed = p == 0;
}

static uint32
screen_tile(Sieve *sieve, int tile, uint32 mask)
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

static void
consider_row(Sieve *sieve, int row)
{
	OmniSearch *search = sieve->search;
	OmniCandidate candidate = new_candidate(search, sieve->part, sieve->block.first_row + row);
	OmniObject bytes;

	if (!((sieve->certain[row / OMNI_TILE_ROWS] >> (row % OMNI_TILE_ROWS)) & 1))
	{
		bytes = omni_block_string(search->reader, OMNI_ATTRIBUTES, &sieve->block, row);
		if (bytes.data == NULL || !omni_filter_passes(&search->filter, bytes))
		{
			search->stats->by_filters++;
			return;
		}
	}

	if (sieve->block.placement == OMNI_ABSENT || search->nprobes == 0)
	{
		consider_null(search, &candidate);
		return;
	}
	if (unlikely(!omni_enable_sketches) && sieve->summed)
		candidate.lower = Max(candidate.lower, sum_rank(sieve, sieve->sums[row]));

	bytes = omni_block_string(search->reader, OMNI_OBJECTS, &sieve->block, row);
	if (bytes.data != NULL)
		measure_row(search, bytes, &candidate);
}

/* The reach shrinks as rows are admitted, which may spare later ones their objects. */
static void
consider_rows(Sieve *sieve)
{
	OmniSearch *search = sieve->search;
	const OmniProbe *probe = &search->probes[0];
	bool screens = search->nprobes > 0 && search->index->space.routine->screen != NULL &&
				   sieve->block.placement == OMNI_PLACED &&
				   sieve->block.objects.size <= SCREEN_MAX_SIZE && omni_enable_sketches;
	OmniRank reach = OMNI_RANK_END;
	int32 limit = 0;

	for (int t = 0; t < sieve->ntiles && !search->stale; t++)
	{
		uint32 mask = sieve->alive[t];

		if (mask != 0 && screens && probe->reach < OMNI_RANK_NAN &&
			pg_popcount32(mask) >= SCREEN_MIN_ROWS)
			mask = screen_tile(sieve, t, mask);

		for (; mask != 0; mask &= mask - 1)
		{
			int row = t * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask);

			CHECK_FOR_INTERRUPTS();
			if (sieve->summed && reach != probe->reach)
			{
				reach = probe->reach;
				limit = sum_limit(sieve, 0, sieve->margin);
			}
			if (sieve->summed && sieve->sums[row] > limit)
				search->stats->by_coordinates++;
			else
				consider_row(sieve, row);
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

/* The reader is on the part's run. */
void
omni_sieve_block(OmniSearch *search, OmniSearchPart *part, OmniLink link)
{
	const OmniBlock *head = omni_block_read(search->reader, link);
	Sieve sieve;
	int fresh;
	int matching;

	if (head == NULL)
		return;
	count_block(search, part, head);

	sieve.search = search;
	sieve.part = part;
	sieve.geometry = &part->view->run->header->geometry;
	sieve.block = *head;
	sieve.ntiles = omni_block_tiles(head);
	sieve.tiles = link.offset + link.size;
	sieve.summed = false;

	start_masks(&sieve);
	fresh = part->done != NULL ? count_alive(&sieve) : head->rows;
	match_codes(&sieve, head);
	matching = part->ntests > 0 ? count_alive(&sieve) : fresh;
	search->stats->by_filters += fresh - matching;
	if (matching == 0)
		return;

	/* The first probe goes last, so that its sums remain. */
	if (omni_enable_coordinates && omni_block_coordinates(sieve.geometry, head) > 0)
		for (int p = search->nprobes - 1; p >= 0 && head != NULL; p--)
			if (part->positions[p].coords != NULL)
			{
				match_coordinates(&sieve, p, head);
				if (p > 0)
					head = omni_block_read(search->reader, link);
			}
	search->stats->by_coordinates += matching - count_alive(&sieve);

	consider_rows(&sieve);
}
