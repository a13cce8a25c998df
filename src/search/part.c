/*
 * part.c
 *	  Preparing to search a part, and noting what has been seen of it.
 */
#include "postgres.h"

#include "cost/times.h"
#include "relation/settings.h"
#include "relation/synopses.h"
#include "search/part.h"

/* A filtered search takes these steps at scattered places, so each has pages of its own to pin. */
#define BLOCK_TIME (OMNI_TIME_BLOCK + 2 * OMNI_TIME_INDEX_PAGE)
#define ROW_TEST_TIME (OMNI_TIME_ATTRIBUTES + OMNI_TIME_INDEX_PAGE)

/*
 * Rows are measured directly only up to this share of a run.  A search by boxes and coordinates
 * can stop early under a recall, and screens small objects in bulk.
 */
#define MAX_DIRECT_SHARE 0.125

/*
 * A filter may reject just the rows near the query, all of which must then be tested.  So at
 * least this share of the rows that a filter leaves in doubt is expected to be.
 */
#define MIN_TESTED_SHARE 0.01

/* What it takes to find the nearest among the rows of a run that pass a filter. */
typedef struct FilteredSearch
{
	bool direct;	   /* is it faster to measure them all than to use boxes and coordinates? */
	double doubt_time; /* for each further row that the filter lets through at first */
} FilteredSearch;

static FilteredSearch
weigh_search(const OmniRun *run, const OmniSpaceRoutine *routine, double matching, int wanted)
{
	const OmniRunHeader *header = run->header;
	const OmniPruningProfile *profile = omni_run_profile(run);
	double rows = (double) run->rows;
	double within = Min(wanted / Max(matching, 1), 1);
	OmniPruning pruning =
		profile != NULL ? omni_pruning_for(profile, within) : omni_pruning_guess(within, rows);
	double object_size = (double) header->stream_size[OMNI_OBJECTS] / rows;
	double row_size = (double) header->stream_size[OMNI_BLOCKS] / rows;
	double tile_time = OMNI_TIME_TILE + row_size * OMNI_TILE_ROWS * OMNI_TIME_TILE_BYTE;
	double row_time =
		OMNI_TIME_LISTED_ROW + routine->cost_fixed + routine->cost_per_byte * object_size;
	double blocks = Min(matching, (double) header->nblocks);
	double boxed =
		BLOCK_TIME + header->geometry.ncoords * object_size * OMNI_TIME_QUERY_COORDINATE +
		pruning.measured * matching * row_time +
		pruning.visited * (blocks * BLOCK_TIME + Min(matching, rows / OMNI_TILE_ROWS) * tile_time);

	if (matching <= rows * MAX_DIRECT_SHARE &&
		matching * row_time + (header->object_size == 0 ? blocks * BLOCK_TIME : 0) <= boxed)
		return (FilteredSearch){true, row_time};
	return (FilteredSearch){false, Max(pruning.measured, MIN_TESTED_SHARE) * ROW_TEST_TIME +
									   pruning.visited * tile_time / OMNI_TILE_ROWS};
}

/* Read the filter's posting lists, and list its rows if they are best measured directly. */
static bool
load_filter(OmniSearchPart *part, const OmniSpaceRoutine *routine, int wanted, OmniScanStats *stats)
{
	double matching = omni_run_filter_estimate(part->filter);
	FilteredSearch search = weigh_search(part->run, routine, matching, wanted);
	double bound;
	double most;

	stats->postings_read += omni_run_filter_load(part->filter, search.direct, search.doubt_time);
	if (!search.direct)
		return false;

	/* Conditions that go together leave more rows than estimated, and those may still be few. */
	bound = (double) omni_run_filter_bound(part->filter);
	most = 2 * matching + 1;
	while (most < bound && weigh_search(part->run, routine, most, wanted).direct)
		most *= 2;
	return omni_run_filter_list(part->filter, (uint64) most, &part->rows);
}

/*
 * Has VACUUM taken all rows with the filter's codes out of the directory?  It leaves the posting
 * lists alone, so their counts do not tell.
 */
static bool
is_vacuumed(const OmniSearchPart *part, OmniReader *reader)
{
	const OmniLink *roots = part->run->header->roots;
	OmniNode node;

	for (int placement = 0; placement < OMNI_PLACEMENTS; placement++)
		if (roots[placement].rows > 0 && omni_node_read(reader, roots[placement], &node) &&
			(omni_run_filter_children(part->filter, &node, 0) &
			 (uint32) ((UINT64CONST(1) << node.count) - 1)) != 0)
			return false;
	return true;
}

static void
begin_filter(OmniSearchPart *part, OmniKeys *keys, int wanted, OmniReader *reader,
			 OmniScanStats *stats)
{
	const OmniRun *run = part->run;
	uint64 bound;

	omni_reader_switch(reader, part->run);
	part->filter = omni_run_filter_begin(&keys->filter, reader,
										 omni_enable_attribute_histograms ? part->view->histograms
																		  : (OmniObject){0});
	if (part->filter == NULL)
		return;

	bound = omni_run_filter_bound(part->filter);
	part->direct = bound == 0 || (bound < run->rows && part->view->part.dead >= bound &&
								  is_vacuumed(part, reader));
	if (!part->direct)
		part->direct = load_filter(part, keys->index->space.routine, wanted, stats);
	if (part->direct)
	{
		stats->direct_runs++;
		stats->by_attribute_histograms += run->rows - part->rows.count;
	}
}

/*
 * Small runs borrow the coordinates of the largest.  While a table is written there are a dozen of
 * them, and locating the query in each would take as long as searching it.
 */
static bool
has_same_coordinates(const OmniSearchPart *part, const OmniSearchPart *largest)
{
	OmniCachedPart *cached = part->view->cached;

	if (largest == part || largest->run == NULL || largest->direct)
		return false;
	if (cached->compared_with != largest->run->id)
	{
		cached->same_coordinates =
			omni_models_share_slices(omni_run_model(part->run), omni_run_model(largest->run));
		cached->compared_with = largest->run->id;
	}
	return cached->same_coordinates;
}

void
omni_part_begin(OmniSearchPart *parts, const OmniView *view, int number, OmniKeys *keys, int wanted,
				OmniReader *reader, OmniScanStats *stats)
{
	OmniSearchPart *part = &parts[number];
	OmniRun *run = view->parts[number].run;

	*part = (OmniSearchPart){.view = &view->parts[number],
							 .number = number,
							 .context = CurrentMemoryContext,
							 .run = run,
							 .placements = OMNI_ALL_PLACEMENTS,
							 .uses_histograms = true,
							 .uses_boxes = true,
							 .uses_coordinates = keys->nprobes > 0};
	if (run == NULL)
		return;

	begin_filter(part, keys, wanted, reader, stats);
	part->positions = palloc(keys->nprobes * sizeof(OmniPosition));
	for (int p = 0; p < keys->nprobes; p++)
	{
		part->positions[p] = (OmniPosition){.probe = &keys->probes[p],
											.model = omni_run_model(run),
											.context = CurrentMemoryContext};
		if (part->direct)
			continue;
		if (has_same_coordinates(part, &parts[0]))
			omni_position_share(&part->positions[p], &parts[0].positions[p]);
		else
			stats->pivot_distances += omni_position_locate(&part->positions[p]);
	}

	/* Copies of one value have one distance, but not one score. */
	if (keys->nprobes > 0 && keys->ranking == NULL && omni_run_copy_groups(run) > 0)
		part->copies = palloc0(omni_run_copy_groups(run) * sizeof(OmniCopyBound));
}

double
omni_part_matching_share(const OmniSearchPart *part, OmniReader *reader)
{
	double rows = (double) part->run->rows;
	double share = 1;

	omni_reader_switch(reader, part->run);
	if (part->filter != NULL && (share = omni_run_filter_share(part->filter)) <= 0)
		share = (double) omni_run_filter_bound(part->filter) / rows;
	return share * (1 - (double) part->view->part.dead / rows);
}

/* The bitmap is read a byte at a time, as most are zero.  A block need not start on one. */
int
omni_part_remove_returned(const OmniSearchPart *part, const OmniBlock *block, OmniRowMask *rows)
{
	uint64 end = block->first_row + block->rows;

	for (uint64 row = block->first_row / 8 * 8; row < end; row += 8)
	{
		const uint8 *piece = part->returned[row / OMNI_ROWS_PER_PIECE];
		uint32 bits = piece != NULL ? piece[row % OMNI_ROWS_PER_PIECE / 8] : 0;

		for (; bits != 0; bits &= bits - 1)
		{
			uint64 position = row + pg_rightmost_one_pos32(bits) - block->first_row;

			if (position < block->rows)
				omni_mask_remove(rows, (int) position);
		}
	}
	return omni_mask_count(rows, block->rows);
}

void
omni_part_mark_returned(OmniSearchPart *part, uint64 row)
{
	uint8 **piece;

	if (part->returned == NULL)
		part->returned = MemoryContextAllocZero(
			part->context, (part->view->part.rows / OMNI_ROWS_PER_PIECE + 1) * sizeof(uint8 *));
	piece = &part->returned[row / OMNI_ROWS_PER_PIECE];
	if (*piece == NULL)
		*piece = MemoryContextAllocZero(part->context, OMNI_ROWS_PER_PIECE / 8);
	(*piece)[row % OMNI_ROWS_PER_PIECE / 8] |= 1 << (row % 8);
}

void
omni_part_count_visit(OmniSearchPart *part, uint64 bucket, OmniScanStats *stats)
{
	int member = (int) Min(bucket, PG_INT32_MAX);
	MemoryContext caller;

	stats->blocks++;
	if (bms_is_member(member, part->visited))
		return;
	caller = MemoryContextSwitchTo(part->context);
	part->visited = bms_add_member(part->visited, member);
	MemoryContextSwitchTo(caller);

	stats->buckets++;
	if (stats->nlisted < OMNI_LISTED_BUCKETS)
		stats->listed[stats->nlisted++] = (OmniBucketId){part->view->part.id, bucket};
}
