/*
 * measure.c
 *	  Deciding on single rows, by their objects and if need be by the table.
 *
 * This is the refinement step of the Omni-family.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "page/recent.h"
#include "relation/settings.h"
#include "search/measure.h"

/* About how many bytes of objects are fetched ahead, and the most of one. */
#define PREFETCH_BYTES 4096
#define MAX_AHEAD 16

/* The same in a pass over a block, which fetches only objects of more than so many bytes. */
#define OBJECTS_AHEAD 4
#define SHORT_OBJECT 192

/* A part is trusted again after this many of its candidates in a row were visible. */
#define VISIBILITY_CHECKS 500
#define VISIBILITY_SAMPLE 16

bool
omni_look_up_tid(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	if (!ItemPointerIsValid(&candidate->tid))
	{
		omni_reader_switch(measurer->tids, measurer->parts[candidate->part].run);
		if (!omni_read_tids(measurer->tids, candidate->row, 1, &candidate->tid))
			ItemPointerSetInvalid(&candidate->tid);
	}
	return ItemPointerIsValid(&candidate->tid);
}

/* Compute the operator on the row in the table.  False if the snapshot does not see it. */
static bool
measure_in_table(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];
	MemoryContext caller;

	CHECK_FOR_INTERRUPTS();
	if (!omni_look_up_tid(measurer, candidate) ||
		!omni_table_fetch(measurer->table, candidate->tid))
		return false;
	caller = MemoryContextSwitchTo(omni_table_begin_row(measurer->table));
	omni_table_index_values(measurer->table, values, nulls);
	candidate->lower = candidate->upper =
		omni_probe_distance(measurer->keys->probes, values[0], nulls[0]);
	MemoryContextSwitchTo(caller);
	measurer->stats->rechecks++;
	return true;
}

void
omni_refine(void *measurer, OmniCandidate *candidate)
{
	if (!measure_in_table(measurer, candidate))
		candidate->upper = candidate->lower;
}

static OmniCandidate
new_candidate(const OmniMeasurer *measurer, int part, uint64 row)
{
	return (OmniCandidate){
		.lower = measurer->floor, .row = row, .part = part, .unsure = measurer->keys->unchecked};
}

static bool
is_nan(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	if (candidate->lower < OMNI_RANK_NAN && candidate->upper >= OMNI_RANK_NAN &&
		!measure_in_table(measurer, candidate))
		return false;
	return candidate->lower == OMNI_RANK_NAN;
}

const OmniBlock *
omni_block_of_row(OmniReader *reader, uint64 row)
{
	OmniLink link;
	const OmniBlock *head =
		omni_directory_find(reader, row, &link) ? omni_block_read(reader, link) : NULL;

	if (head != NULL && row - head->first_row >= head->rows)
		omni_corrupt(reader->index, "Run " UINT64_FORMAT " has no row " UINT64_FORMAT ".",
					 reader->run->id, row);
	return head;
}

static bool
passes_filter(OmniMeasurer *measurer, const OmniCandidate *candidate)
{
	OmniObject attributes = {0};
	const OmniBlock *head;

	omni_reader_switch(measurer->tids, measurer->parts[candidate->part].run);
	if ((head = omni_block_of_row(measurer->tids, candidate->row)) != NULL)
		attributes = omni_block_string(measurer->tids, OMNI_ATTRIBUTES, head,
									   (int) (candidate->row - head->first_row));
	if (attributes.data != NULL && omni_filter_passes(&measurer->keys->filter, attributes))
		return true;
	measurer->stats->by_filters++;
	return false;
}

/*
 * A deleted row that shrinks the radius costs another round, and the index does
 * not know of it before VACUUM.  Asking the table about every candidate is far
 * cheaper than that, but wasted on most parts.  So a backend does it for those
 * in which it has lately met an invisible row.
 */
static bool
is_visible(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	OmniCachedPart *part = measurer->parts[candidate->part].view->cached;

	if (!omni_look_up_tid(measurer, candidate))
		return false;
	if (!omni_table_fetch(measurer->table, candidate->tid))
	{
		part->visibility_checks = VISIBILITY_CHECKS;
		return false;
	}
	part->visibility_checks = Max(part->visibility_checks - 1, 0);
	return true;
}

void
omni_look_for_invisible(OmniMeasurer *measurer)
{
	/* A round with a user's metric is a subtransaction, which must leave no pin on the table. */
	if (measurer->keys->index->space.function != NULL)
		return;

	for (int i = 0; i < Min(measurer->batch->count, VISIBILITY_SAMPLE); i++)
		if (ItemPointerIsValid(&measurer->batch->candidates[i].tid))
			is_visible(measurer, &measurer->batch->candidates[i]);
}

/*
 * Rows that an approximate round leaves out cannot come later, as that would break
 * the order.  So it counts only rows that the query will get.
 */
static bool
will_be_accepted(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	OmniCellOrder *cells = measurer->parts[candidate->part].cells;
	bool accepted = omni_look_up_tid(measurer, candidate) &&
					omni_table_fetch(measurer->table, candidate->tid) &&
					omni_table_accepts(measurer->table, candidate->unsure);

	if (cells != NULL)
	{
		cells->checked++;
		cells->accepted += accepted;
	}
	return accepted;
}

/* A later round must skip the rows that the first has missed, whose bounds the floor has raised. */
static bool
suits_approximation(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	if (measurer->floor == OMNI_RANK_MIN)
		return will_be_accepted(measurer, candidate);
	return candidate->lower > measurer->floor ||
		   (measure_in_table(measurer, candidate) && candidate->lower >= measurer->floor);
}

/*
 * Does the query take a row at this distance?  A row whose bounds lie on both sides of the
 * first probe's "from" is measured in the table now, so that it cannot count towards k in vain.
 */
static bool
reaches_floor(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	OmniRank from = measurer->keys->nprobes > 0 ? measurer->keys->probes[0].from : 0;

	if (candidate->lower >= from || (candidate->upper >= from && !measurer->keys->ordered))
		return true;
	return candidate->upper >= from && measure_in_table(measurer, candidate) &&
		   candidate->lower >= from;
}

/* Rows that VACUUM has removed must not shrink the radius.  Other TIDs can wait. */
void
omni_admit(OmniMeasurer *measurer, OmniCandidate *candidate)
{
	OmniKeys *keys = measurer->keys;
	const OmniViewPart *part = measurer->parts[candidate->part].view;

	if ((measurer->unfiltered && !passes_filter(measurer, candidate)) ||
		!reaches_floor(measurer, candidate) ||
		(measurer->approximate && !suits_approximation(measurer, candidate)) ||
		(part->part.dead > 0 && !omni_look_up_tid(measurer, candidate)) ||
		(keys->ordered && part->cached->visibility_checks > 0 &&
		 !is_visible(measurer, candidate)) ||
		(keys->only_nans && !is_nan(measurer, candidate)))
		return;
	omni_batch_add(measurer->batch, candidate);
	if (keys->ordered && measurer->batch->radius <= keys->probes[0].reach)
		omni_probe_set_reach(&keys->probes[0], measurer->batch->radius - 1);
}

/*
 * Bound a row's distance by its object.  The candidate comes in with the best
 * lower bound so far.  False if it is beyond the reach of a probe.
 */
static bool
bound_by_object(OmniMeasurer *measurer, OmniObject object, OmniCandidate *candidate)
{
	const OmniKeys *keys = measurer->keys;

	for (int p = 0; p < keys->nprobes; p++)
	{
		const OmniProbe *probe = &keys->probes[p];
		OmniInterval interval = keys->index->space.routine->measure(
			probe->query, object, omni_enable_sketches ? probe->cutoff : NAN);
		OmniRank lower = omni_rank(interval.lower);
		OmniRank upper = omni_rank(interval.upper);

		measurer->stats->distances++;
		if (unlikely(!omni_enable_sketches) && lower != upper)
		{
			lower = OMNI_RANK_MIN;
			upper = OMNI_RANK_NAN;
		}
		if (p == 0)
		{
			/* A sketch's bound can be looser than the one that kept the row out of a round. */
			if (lower >= probe->from)
				lower = Max(lower, candidate->lower);
			candidate->lower = lower;
			candidate->upper = Max(upper, lower);
		}
		if (lower > probe->reach)
		{
			measurer->stats->by_objects++;
			return false;
		}
		candidate->unsure |= upper > probe->within;
	}
	return true;
}

static bool
bound_null(const OmniKeys *keys, OmniCandidate *candidate)
{
	for (int p = 0; p < keys->nprobes; p++)
		if (omni_probe_null_rank(&keys->probes[p]) > keys->probes[p].reach)
			return false;
	candidate->lower = candidate->upper =
		keys->nprobes > 0 ? omni_probe_null_rank(keys->probes) : OMNI_RANK_NULL;
	return true;
}

static bool
bound_listed(OmniMeasurer *measurer, const OmniListedRow *row, OmniCandidate *candidate)
{
	OmniObject object = omni_string(measurer->objects, OMNI_OBJECTS, &row->objects, row->position);

	*candidate = new_candidate(measurer, row->part, row->number);

	/* With its sketch, the row gets a better bound anyway. */
	if (unlikely(!omni_enable_sketches))
		candidate->lower = Max(candidate->lower, row->lower);
	return object.data != NULL && bound_by_object(measurer, object, candidate);
}

void
omni_measure_row(OmniMeasurer *measurer, const OmniListedRow *row)
{
	OmniCandidate candidate;

	if (bound_listed(measurer, row, &candidate))
		omni_admit(measurer, &candidate);
}

/* One visit to the table gives the distance of all, and ties need not be found. */
bool
omni_measure_copy(OmniMeasurer *measurer, const OmniListedRow *row, OmniCopyBound *copies)
{
	OmniCandidate candidate;

	if (copies->lower > measurer->keys->probes[0].reach)
		return false;
	if (!bound_listed(measurer, row, &candidate))
	{
		copies->lower = Max(copies->lower, candidate.lower);
		return false;
	}
	if (candidate.upper < measurer->keys->probes[0].from ||
		(copies->exact && copies->lower < measurer->keys->probes[0].from))
		return false;
	if (copies->exact)
		candidate.lower = candidate.upper = copies->lower;
	else if (candidate.lower != candidate.upper && !measure_in_table(measurer, &candidate))
		return true;
	*copies = (OmniCopyBound){candidate.lower, true};
	if (candidate.lower <= measurer->keys->probes[0].reach)
		omni_admit(measurer, &candidate);
	return true;
}

void
omni_measure_null(OmniMeasurer *measurer, const OmniListedRow *row)
{
	OmniCandidate candidate = new_candidate(measurer, row->part, row->number);

	if (bound_null(measurer->keys, &candidate))
		omni_admit(measurer, &candidate);
}

void
omni_measure_tail_row(OmniMeasurer *measurer, int part, uint64 number, const OmniRow *row)
{
	OmniCandidate candidate = new_candidate(measurer, part, number);

	candidate.tid = row->tid;
	if (row->isnull ? bound_null(measurer->keys, &candidate)
					: bound_by_object(measurer, omni_row_object(row), &candidate))
		omni_admit(measurer, &candidate);
}

/* Returns how many bytes that was.  Where sizes vary, only the object's offset can be fetched. */
static uint32
prefetch_object(const OmniMeasurer *measurer, const OmniListedRow *row)
{
	bool varies = row->objects.size == OMNI_SIZE_VARIES;
	uint32 stride = varies ? sizeof(uint32) : row->objects.size;
	uint32 size = Min(stride, PREFETCH_BYTES);

	omni_prefetch(measurer->parts[row->part].run, OMNI_OBJECTS,
				  row->objects.offset + (uint64) row->position * stride, size);
	return size;
}

void
omni_measure_listed(void *argument, const OmniListedRow *rows, int n)
{
	OmniMeasurer *measurer = argument;
	int ahead = 0;
	uint32 size = 0;

	for (int i = 0; i < n && !*measurer->objects->stale; i++)
	{
		for (; ahead < n && ahead - i < MAX_AHEAD && (ahead - i - 1) * (int) size < PREFETCH_BYTES;
			 ahead++)
			size = prefetch_object(measurer, &rows[ahead]);

		CHECK_FOR_INTERRUPTS();
		if (rows[i].lower > measurer->keys->probes[0].reach)
		{
			measurer->stats->by_coordinates++;
			continue;
		}
		omni_reader_switch(measurer->objects, measurer->parts[rows[i].part].run);
		omni_measure_row(measurer, &rows[i]);
	}
}

uint32
omni_measure_tile(OmniMeasurer *measurer, const OmniBlock *block, int tile, uint32 mask)
{
	const OmniKeys *keys = measurer->keys;
	uint32 size = block->objects.size;
	int first = tile * OMNI_TILE_ROWS;
	int n = Min(block->rows - first, OMNI_TILE_ROWS);
	const char *data = omni_read(measurer->objects, OMNI_OBJECTS,
								 block->objects.offset + (uint64) first * size, n * size);
	uint32 passed;
	int failed;

	if (data == NULL)
		return 0;
	passed = keys->index->space.routine->screen(keys->probes[0].query, data, size, n,
												keys->probes[0].cutoff);
	failed = pg_popcount32(mask & ~passed);
	measurer->stats->distances += failed;
	measurer->stats->by_objects += failed;
	return mask & passed;
}

/* The offsets are copied first, so that the objects are read in one pass over their pages. */
void
omni_measure_block(OmniMeasurer *measurer, const OmniBlock *block, OmniRowMask *rows)
{
	const OmniProbe *probe = measurer->keys->probes;
	OmniReader *reader = measurer->objects;
	uint64 base = block->objects.offset;
	uint32 starts[OMNI_BLOCK_ROWS + 1];
	uint16 listed[OMNI_BLOCK_ROWS];
	uint32 size = (block->rows + 1) * sizeof(uint32);
	const char *data = omni_read(reader, OMNI_OBJECTS, base, size);
	int n = 0;

	if (data == NULL)
		return;
	memcpy(starts, data, size);
	for (int t = 0; t < omni_block_tiles(block); t++)
		for (uint32 mask = rows->tiles[t]; mask != 0; mask &= mask - 1)
			listed[n++] = t * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask);

	for (int i = 0; i < n; i++)
	{
		int row = listed[i];
		int ahead = listed[Min(i + OBJECTS_AHEAD, n - 1)];

		/* The processor fetches short objects that follow each other by itself. */
		size = starts[ahead + 1] - starts[ahead];
		if (size > SHORT_OBJECT || n < block->rows)
			omni_prefetch(reader->run, OMNI_OBJECTS, base + starts[ahead],
						  Min(size, PREFETCH_BYTES));

		size = starts[row + 1] - starts[row];
		if ((data = omni_read(reader, OMNI_OBJECTS, base + starts[row], size)) == NULL)
			return;
		if (probe->query->space->routine->screen(probe->query, data, size, 1, probe->cutoff) != 0)
			continue;
		rows->tiles[row / OMNI_TILE_ROWS] &= ~(1U << row % OMNI_TILE_ROWS);
		measurer->stats->distances++;
		measurer->stats->by_objects++;
	}
}
