/*
 * arrange.c
 *	  Sorting rows into a new run, for builds and merges alike.
 *
 * Each row is mapped to its Omni-bucket, its coordinates and its filter codes,
 * and goes through a sort as an item; see items.c.  The sorted rows are then taken
 * a chunk at a time, and cut into blocks.  A chunk is an Omni-bucket, or a leaf of
 * one if the run has cells, or as much of either as fits in memory.
 */
#include "postgres.h"

#include <math.h>

#include "commands/progress.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "interrupts.h"
#include "page/bucket.h"
#include "write/arrange.h"
#include "write/histograms.h"
#include "write/parallel.h"
#include "write/synopses.h"

/* The most rows of a block.  Fewer would give tighter boxes, but cost more for each row. */
#define USUAL_BLOCK_ROWS 256

/*
 * A value with at least this many copies gets blocks of its own, and a search then measures
 * only one of them.
 */
#define MIN_COPIES 128

/* A leaf gets no cell of its own if it has less than a cell's usual rows over this. */
#define SMALL_LEAF_DIVISOR 3

typedef struct Arrangement
{
	OmniDesign design;
	OmniItemLayout layout;
	const OmniSource *source;
	int64 progress;

	OmniSort *sort;
	OmniWriter writer;
	OmniDirectoryWriter directory;
	OmniHistogramsWriter *histograms;
	MemoryContext chunk_context;
	OmniMember *chunk;
	int chunk_rows;
	int chunk_capacity;
	uint64 chunk_bytes;
	int chunk_depth;	   /* of the split before the chunk */
	int copies;			   /* how many of the chunk's last rows have one value */
	bool in_group;		   /* earlier copies of them have been written */
	StringInfoData groups; /* of OmniCopyGroup */

	/* the bucket being written */
	uint8 address[2 + OMNI_MAX_PIVOTS];
	OmniBucket bucket;
	OmniRing rings[OMNI_MAX_PIVOTS];
	uint32 *counts;
} Arrangement;

static void
enter_phase(Arrangement *state, OmniPhase phase)
{
	const int fields[] = {PROGRESS_CREATEIDX_SUBPHASE, PROGRESS_CREATEIDX_TUPLES_TOTAL,
						  PROGRESS_CREATEIDX_TUPLES_DONE};
	const int64 values[] = {phase, (int64) state->design.rows, 0};

	state->progress = 0;
	if (state->source->is_build)
		pgstat_progress_update_multi_param(lengthof(fields), fields, values);
}

static void
count_row(Arrangement *state)
{
	if (++state->progress % 256 == 0 && state->source->is_build)
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, state->progress);
	omni_check_interrupts();
}

/* After a block, note in the header whether all objects so far have one size and no padding. */
static void
note_object_size(OmniWriter *writer, const OmniMember *members, int n)
{
	uint64 size =
		writer->part.rows == (uint64) n ? members[0].row->object_size : writer->header.object_size;

	for (int i = 0; i < n; i++)
		size = members[i].row->object_size == size ? size : 0;
	writer->header.object_size =
		writer->header.stream_size[OMNI_OBJECTS] == writer->part.rows * size ? size : 0;
}

/*
 * While an index changes between sketches and whole vectors, a block may have both.
 * Objects lie end to end, so those that may need an alignment of 8 must come first.
 */
static void
align_mixed_forms(OmniMember *members, int n)
{
	int aligned = 0;

	for (int i = 0; i < n; i++)
		if (members[i].row->object_size % 8 == 0)
		{
			OmniMember member = members[i];

			members[i] = members[aligned];
			members[aligned++] = member;
		}
}

static void
write_block(void *argument, OmniMember *members, int n, int depth)
{
	Arrangement *state = argument;
	OmniEntry entry;

	if (state->design.index->space.routine->sketch != NULL)
		align_mixed_forms(members, n);
	omni_histograms_add_block(state->histograms, state->writer.part.rows, members, n);
	omni_block_write(&state->writer, members, n, state->address[0],
					 omni_model_grain(state->design.model), &entry);
	if (state->address[0] == OMNI_PLACED)
		omni_synopses_add_block(&state->design, &entry, members, n);
	if (state->address[0] != OMNI_ABSENT)
		note_object_size(&state->writer, members, n);
	entry.depth = depth;
	omni_directory_add(&state->directory, &entry);
}

static bool
by_closeness(const Arrangement *state)
{
	return state->address[0] == OMNI_PLACED &&
		   omni_layout_is_by_closeness(state->design.options.layout);
}

static void
write_members(Arrangement *state, OmniMember *members, int n, bool partitioned)
{
	const OmniDesign *design = &state->design;
	int below_buckets = (int) state->layout.address_size;

	if (n == 0)
		return;
	omni_partition(members, n, design->model->large_blocks ? OMNI_BLOCK_ROWS : USUAL_BLOCK_ROWS,
				   design->grid, partitioned ? &design->geometry : NULL, state->chunk_depth,
				   below_buckets + 1, write_block, state);
	state->chunk_depth = below_buckets;
}

/* If the chunk ends in enough copies of one value, write those now, as part of a group. */
static void
write_copies(Arrangement *state)
{
	OmniCopyGroup group = {.first_row = state->writer.part.rows};

	if (state->copies < MIN_COPIES && !state->in_group)
		return;
	if (!state->in_group)
		appendBinaryStringInfo(&state->groups, (char *) &group, sizeof(group));
	((OmniCopyGroup *) (state->groups.data + state->groups.len) - 1)->rows += state->copies;
	state->chunk_rows -= state->copies;
	write_members(state, state->chunk + state->chunk_rows, state->copies, false);
}

static void
write_chunk(Arrangement *state)
{
	write_copies(state);
	write_members(state, state->chunk, state->chunk_rows, by_closeness(state));
	MemoryContextReset(state->chunk_context);
	state->chunk_rows = state->copies = 0;
	state->chunk_bytes = 0;
	state->in_group = false;
}

/* Is an item's value that of the chunk's last row? */
static bool
is_copy(const Arrangement *state, const char *item)
{
	const OmniRow *row = (const OmniRow *) (item + state->layout.row);
	const OmniRow *last;
	uint64 identity;

	memcpy(&identity, item + state->layout.identity, sizeof(identity));
	if (identity == 0 || state->chunk_rows == 0)
		return false;
	last = state->chunk[state->chunk_rows - 1].row;
	return memcmp((const char *) last - state->layout.row + state->layout.identity, &identity,
				  sizeof(identity)) == 0 &&
		   last->object_size == row->object_size &&
		   memcmp(last + 1, row + 1, row->object_size) == 0;
}

/*
 * Does an item start another cell than the chunk's?  A leaf with few rows shares that of the next,
 * which is near it.  Under the layout "grouped", cells are cut from the groups of a whole chunk.
 */
static bool
starts_cell(const Arrangement *state, const char *item)
{
	const OmniItemLayout *layout = &state->layout;
	const char *last;

	if (state->design.grid == NULL || state->design.options.layout != OMNI_LAYOUT_TREE ||
		state->chunk_rows < omni_cell_rows(state->design.grid) / SMALL_LEAF_DIVISOR)
		return false;
	last = (const char *) state->chunk[state->chunk_rows - 1].row - layout->row;
	return memcmp(last + layout->position, item + layout->position, sizeof(uint32)) != 0;
}

/*
 * Make room in the chunk for another item of its bucket.  A stretch of copies that
 * outgrows it is written piecemeal; the rows before it then go first.
 */
static void
make_room(Arrangement *state, const char *item, uint64 chunk_limit)
{
	bool copy = is_copy(state, item);
	bool full = state->chunk_rows == state->chunk_capacity || state->chunk_bytes >= chunk_limit;

	if (full && copy)
	{
		int others = state->chunk_rows - state->copies;
		bool grouped = state->in_group || state->copies >= MIN_COPIES;

		write_members(state, state->chunk, others, by_closeness(state));
		memmove(state->chunk, state->chunk + others, state->copies * sizeof(OmniMember));
		state->chunk_rows = state->copies;
		write_chunk(state);
		state->in_group = grouped;
	}
	else if (full || starts_cell(state, item))
		write_chunk(state);
	else if (!copy)
	{
		write_copies(state);
		state->copies = 0;
		state->in_group = false;
	}
}

static void
begin_bucket(Arrangement *state, const uint8 *address, int depth)
{
	const OmniGeometry *geometry = &state->design.geometry;

	memcpy(state->address, address, state->layout.address_size);
	state->chunk_depth = depth;
	state->bucket = omni_bucket_begin(&state->writer, address[0]);
	for (int p = 0; p < geometry->npivots; p++)
		state->rings[p] =
			(OmniRing){.low = HUGE_VAL, .high = 0, .number = address[state->layout.rings + p]};
	memset(state->counts, 0, sizeof(uint32) * geometry->nfilters * OMNI_CODES);
}

/* "depth" is the first byte in which the next address differs; 0 ends a placement. */
static void
finish_bucket(Arrangement *state, int depth)
{
	write_chunk(state);
	if (state->address[0] == OMNI_PLACED)
		omni_histograms_add_bucket(state->histograms, state->rings,
								   state->writer.part.rows - state->bucket.first_row);
	omni_bucket_write(&state->writer, state->bucket, state->rings, state->counts);
	if (depth == 0)
		state->writer.header.roots[state->address[0]] = omni_directory_finish(&state->directory);
}

static void
add_to_chunk(Arrangement *state, const char *sorted)
{
	const OmniDesign *design = &state->design;
	const char *item =
		memcpy(MemoryContextAlloc(state->chunk_context, VARSIZE(sorted)), sorted, VARSIZE(sorted));
	const double *distances = (const double *) (item + state->layout.distances);
	OmniMember member = omni_item_member(&state->layout, item);

	for (int p = 0; p < design->geometry.npivots; p++)
	{
		state->rings[p].low = Min(state->rings[p].low, distances[p]);
		state->rings[p].high = Max(state->rings[p].high, distances[p]);
	}
	for (int f = 0; f < design->geometry.nfilters; f++)
		state->counts[f * OMNI_CODES + member.codes[f]]++;

	state->chunk[state->chunk_rows++] = member;
	state->chunk_bytes += VARSIZE(item);
	state->copies++;
}

/* The first byte in which an item's address differs from the current one, or address_size. */
static int
address_difference(const Arrangement *state, const uint8 *address)
{
	size_t depth = 0;

	while (depth < state->layout.address_size && address[depth] == state->address[depth])
		depth++;
	return (int) depth;
}

static void
write_sorted_rows(Arrangement *state, uint64 chunk_limit)
{
	uint64 bucket_rows = 0;
	const char *item;

	state->chunk_capacity = (int) Min(Min(state->design.rows, chunk_limit / 128 + 1),
									  MaxAllocSize / sizeof(OmniMember));
	initStringInfo(&state->groups);
	state->chunk = palloc(state->chunk_capacity * sizeof(OmniMember));
	state->counts = palloc(sizeof(uint32) * state->design.geometry.nfilters * OMNI_CODES);

	while ((item = omni_sort_next(state->sort)) != NULL)
	{
		const uint8 *address = (const uint8 *) item + VARHDRSZ;
		int depth = bucket_rows == 0 ? 0 : address_difference(state, address);

		if (depth < (int) state->layout.address_size || bucket_rows == OMNI_BUCKET_MAX_ROWS)
		{
			if (bucket_rows > 0)
				finish_bucket(state, depth);
			begin_bucket(state, address, depth);
			bucket_rows = 0;
		}
		else
			make_room(state, item, chunk_limit);

		add_to_chunk(state, item);
		bucket_rows++;
		count_row(state);
	}
	finish_bucket(state, 0);
}

/* Leave the items in state->sort, and return the rows for each filter column and code. */
static uint64 *
sort_rows(Arrangement *state)
{
	const OmniDesign *design = &state->design;
	const OmniSource *source = state->source;
	uint64 *totals = palloc(sizeof(uint64) * design->geometry.nfilters * OMNI_CODES);
	OmniItemCounts *counts = NULL;

	enter_phase(state, OMNI_PHASE_MAP);
	state->layout = omni_item_layout(design);
	if (source->is_build)
		state->sort = omni_make_items_in_parallel(design, source, &counts);
	if (state->sort == NULL)
	{
		counts = omni_item_counts_init(design, palloc(omni_item_counts_size(design)));
		state->sort = omni_sort_begin(source->memory / 2);
		omni_make_items(design, source, state->sort, counts);
	}
	for (int i = 0; i < design->geometry.nfilters * OMNI_CODES; i++)
		totals[i] = pg_atomic_read_u64(&counts->totals[i]);

	enter_phase(state, OMNI_PHASE_SORT);
	omni_sort_perform(state->sort);
	return totals;
}

/*
 * Write the source's rows as run "id", which the caller has claimed, and
 * return what the metapage should say of it.  Without rows it has no pages.
 */
OmniPart
omni_arrange_run(const OmniIndex *index, const OmniSource *source, uint64 id)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist run", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Arrangement *state = palloc0(sizeof(Arrangement));
	OmniPart part;

	state->source = source;
	enter_phase(state, OMNI_PHASE_TRAIN);
	omni_design_run(&state->design, index, source);
	omni_writer_begin(&state->writer, index->relation, id);

	if (state->design.rows > 0)
	{
		uint64 *totals = sort_rows(state);

		enter_phase(state, OMNI_PHASE_WRITE);
		state->chunk_context =
			GenerationContextCreate(context, "omnihist chunk", OMNI_LIMITED_SIZES);
		state->writer.header.geometry = state->design.geometry;
		omni_directory_begin(&state->directory, &state->writer);
		state->histograms = omni_histograms_begin(index, state->design.model, state->design.rows,
												  totals, source->memory / 8);
		write_sorted_rows(state, (uint64) source->memory * 1024 / 4);
		omni_sort_end(state->sort);
		state->design.sections[OMNI_SECTION_HISTOGRAMS] =
			omni_histograms_finish(state->histograms, &state->writer);
		state->design.sections[OMNI_SECTION_COPIES] =
			(OmniObject){state->groups.data, state->groups.len};
		if (state->design.cells != NULL)
			state->design.sections[OMNI_SECTION_CELLS] =
				omni_cells_finish(state->design.cells, state->design.model, &state->writer);
		omni_writer_finish(&state->writer, state->design.sections);
	}

	part = state->writer.part;
	part.provisional = state->design.provisional;
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return part;
}
