/*
 * measure.c
 *	  Deciding on single rows, by their objects and if need be by the table.
 *
 * This is the refinement step of the Omni-family.  The space turns a row's object into bounds on
 * its distance from each probe.  A row that may be within reach of all is then admitted to the
 * candidates, after the few tests that are too dear to make on every row.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "page/read_ahead.h"
#include "page/recent.h"
#include "search/measure.h"
#include "search/score_rows.h"

/* Objects are prefetched up to about so many bytes ahead, and so many rows. */
#define PREFETCH_BYTES 4096
#define MAX_AHEAD 16

/* A sweep over a block prefetches so many objects ahead, if they have more than so many bytes. */
#define OBJECTS_AHEAD 4
#define SHORT_OBJECT 192

/* A part is trusted again once so many of its candidates in succession were visible. */
#define VISIBILITY_CHECKS 500

/* So many candidates of a round that was not enough are looked up in the table. */
#define VISIBILITY_SAMPLE 16

bool
omni_look_up_tid(OmniSearch *search, OmniCandidate *candidate)
{
	if (!ItemPointerIsValid(&candidate->tid) && !omni_search_is_stale(search))
	{
		omni_reader_switch(search->tid_reader, search->parts[candidate->part].run);
		if (!omni_read_tids(search->tid_reader, candidate->row, 1, &candidate->tid))
			ItemPointerSetInvalid(&candidate->tid);
	}
	return ItemPointerIsValid(&candidate->tid);
}

/* Make a candidate the table's current row.  False if the snapshot does not see it. */
static bool
fetch_row(OmniSearch *search, OmniCandidate *candidate)
{
	return omni_look_up_tid(search, candidate) && omni_table_fetch(search->table, candidate->tid);
}

/* Compute the operator on the row in the table.  False if the snapshot does not see it. */
static bool
measure_in_table(OmniSearch *search, OmniCandidate *candidate)
{
	CHECK_FOR_INTERRUPTS();
	if (!fetch_row(search, candidate))
		return false;
	candidate->lower = candidate->upper = omni_table_distance(search->table, search->keys->probes);
	search->stats->rechecks++;
	return true;
}

void
omni_refine(OmniSearch *search, OmniCandidate *candidate)
{
	if (!measure_in_table(search, candidate))
		candidate->upper = candidate->lower;
}

static OmniCandidate
new_candidate(const OmniSearch *search, int part, uint64 row, OmniRank lower)
{
	return (OmniCandidate){
		.lower = lower, .row = row, .part = part, .unsure = search->keys->unchecked};
}

static bool
is_nan(OmniSearch *search, OmniCandidate *candidate)
{
	if (candidate->lower < OMNI_RANK_NAN && candidate->upper >= OMNI_RANK_NAN &&
		!measure_in_table(search, candidate))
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

bool
omni_attributes_pass(OmniSearch *search, OmniReader *reader, const OmniBlock *block, int position)
{
	OmniObject attributes = omni_block_string(reader, OMNI_ATTRIBUTES, block, position);

	if (attributes.data != NULL && omni_filter_passes(&search->keys->filter, attributes))
		return true;
	search->stats->by_filters++;
	return false;
}

/* For a row that came from a list, and so not through its block. */
static bool
passes_filter(OmniSearch *search, const OmniCandidate *candidate)
{
	OmniReader *reader = search->tid_reader;
	const OmniBlock *head;

	omni_reader_switch(reader, search->parts[candidate->part].run);
	head = omni_block_of_row(reader, candidate->row);
	return head != NULL &&
		   omni_attributes_pass(search, reader, head, (int) (candidate->row - head->first_row));
}

/*
 * A deleted row that shrinks the radius costs another round, and the index does
 * not know of it before VACUUM.  Asking the table about every candidate is far
 * cheaper than that, but wasted on most parts.  So a backend does it for those
 * in which it has lately met an invisible row.
 */
static bool
is_visible(OmniSearch *search, OmniCandidate *candidate)
{
	OmniCachedPart *part = search->parts[candidate->part].view->cached;

	if (!omni_look_up_tid(search, candidate))
		return false;
	if (!omni_table_fetch(search->table, candidate->tid))
	{
		part->visibility_checks = VISIBILITY_CHECKS;
		return false;
	}
	part->visibility_checks = Max(part->visibility_checks - 1, 0);
	return true;
}

void
omni_look_for_invisible(OmniSearch *search)
{
	/* A round with a user's metric is a subtransaction, which must leave no pin on the table. */
	if (search->keys->index->space.function != NULL)
		return;

	for (int i = 0; i < Min(search->candidates.count, VISIBILITY_SAMPLE); i++)
		if (ItemPointerIsValid(&search->candidates.rows[i].tid))
			is_visible(search, &search->candidates.rows[i]);
}

/*
 * Is a row at least as far as the query's floor, as in keyset paging?  If its bounds lie on both
 * sides, an ordered search asks the table, so that the row cannot count towards k in vain.
 */
static bool
is_far_enough(OmniSearch *search, OmniCandidate *candidate)
{
	OmniRank from = search->shell.from;

	if (likely(candidate->lower >= from))
		return true;
	if (candidate->upper < from)
		return false;
	return !search->keys->ordered ||
		   (measure_in_table(search, candidate) && candidate->lower >= from);
}

/* Rows that VACUUM has removed must not shrink the radius.  Where there are none, TIDs can wait. */
static bool
may_be_live(OmniSearch *search, OmniCandidate *candidate)
{
	const OmniViewPart *part = search->parts[candidate->part].view;

	if (part->cached->visibility_checks > 0 && search->keys->ordered)
		return is_visible(search, candidate);
	return part->part.dead == 0 || omni_look_up_tid(search, candidate);
}

bool
omni_may_admit(OmniSearch *search, OmniCandidate *candidate)
{
	return (!search->unfiltered || passes_filter(search, candidate)) &&
		   is_far_enough(search, candidate) && may_be_live(search, candidate) &&
		   (!search->keys->only_nans || is_nan(search, candidate));
}

static inline void
admit(OmniSearch *search, OmniCandidate *candidate)
{
	if (omni_may_admit(search, candidate))
		omni_candidates_add(&search->candidates, candidate);
}

/*
 * Bound a row's distance by its object.  The candidate comes in with the lower bound from its
 * coordinates.  False if it is beyond the reach of a probe.
 */
static bool
bound_by_object(OmniSearch *search, OmniObject object, OmniCandidate *candidate)
{
	const OmniKeys *keys = search->keys;

	for (int p = 0; p < keys->nprobes; p++)
	{
		const OmniProbe *probe = &keys->probes[p];
		OmniInterval interval = search->measure(probe->query, object, probe->cutoff);
		OmniRank lower = omni_rank(interval.lower);
		OmniRank upper = omni_rank(interval.upper);

		search->stats->distances++;
		if (p == 0)
		{
			lower = omni_shell_raise(&search->shell, Max(lower, candidate->lower));
			candidate->lower = lower;
			candidate->upper = Max(upper, lower);
		}
		if (lower > probe->reach)
		{
			search->stats->by_objects++;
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
bound_listed(OmniSearch *search, const OmniListedRow *row, OmniCandidate *candidate)
{
	OmniObject object = omni_string(search->reader, OMNI_OBJECTS, &row->objects, row->position);
	bool is_estimate = search->parts[row->part].budget != NULL; /* see omni_sieve_bound() */

	*candidate =
		new_candidate(search, row->part, row->number, is_estimate ? OMNI_RANK_MIN : row->lower);
	return object.data != NULL && bound_by_object(search, object, candidate);
}

void
omni_measure_row(OmniSearch *search, const OmniListedRow *row)
{
	OmniCandidate candidate;

	if (search->ranking != NULL)
		omni_score_row(search, row);
	else if (bound_listed(search, row, &candidate))
		admit(search, &candidate);
}

/* Look-ups in the table are rare, as the distance of one copy is that of all. */
bool
omni_measure_copy(OmniSearch *search, const OmniListedRow *row, OmniCopyBound *copies)
{
	const OmniShell *shell = &search->shell;
	OmniCandidate candidate;

	if (copies->lower > omni_shell_reach(shell))
		return false;
	if (!bound_listed(search, row, &candidate))
	{
		copies->lower = Max(copies->lower, candidate.lower);
		return false;
	}
	if (copies->exact)
		candidate.lower = candidate.upper = copies->lower;
	else if (candidate.lower != candidate.upper && candidate.upper >= shell->from &&
			 !measure_in_table(search, &candidate))
		return true;

	/* A group that is nearer than the query's floor is put out of reach for good. */
	*copies =
		(OmniCopyBound){candidate.upper < shell->from ? OMNI_RANK_END : candidate.lower, true};
	if (copies->lower <= omni_shell_reach(shell))
		admit(search, &candidate);
	return true;
}

void
omni_measure_null(OmniSearch *search, const OmniListedRow *row)
{
	OmniCandidate candidate = new_candidate(search, row->part, row->number, row->lower);

	if (search->ranking != NULL)
		omni_score_null(search, row);
	else if (bound_null(search->keys, &candidate))
		admit(search, &candidate);
}

void
omni_measure_tail_row(OmniSearch *search, int part, uint64 number, const OmniRow *row)
{
	OmniCandidate candidate = new_candidate(search, part, number, OMNI_RANK_MIN);

	candidate.tid = row->tid;
	if (search->ranking != NULL)
		omni_score_tail_row(search, part, number, row);
	else if (row->isnull ? bound_null(search->keys, &candidate)
						 : bound_by_object(search, omni_row_object(row), &candidate))
		admit(search, &candidate);
}

/* Where sizes vary, only an object's offset can be fetched ahead. */
static inline uint32
stride_of(const OmniListedRow *row)
{
	return row->objects.size == OMNI_SIZE_VARIES ? sizeof(uint32) : row->objects.size;
}

static void
request_objects(const OmniSearch *search, const OmniListedRow *rows, int n)
{
	OmniPageList pages;

	omni_pages_begin(&pages, search->reader->index);
	for (const OmniListedRow *row = rows; row < rows + n; row++)
		omni_pages_add(&pages, search->parts[row->part].run, OMNI_OBJECTS,
					   row->objects.offset + (uint64) row->position * stride_of(row),
					   stride_of(row));
	omni_pages_request(&pages);
}

/* Returns how many bytes that was. */
static uint32
prefetch_object(const OmniSearch *search, const OmniListedRow *row)
{
	uint32 stride = stride_of(row);
	uint32 size = Min(stride, PREFETCH_BYTES);

	omni_prefetch(search->parts[row->part].run, OMNI_OBJECTS,
				  row->objects.offset + (uint64) row->position * stride, size);
	return size;
}

void
omni_measure_listed(void *argument, const OmniListedRow *rows, int n)
{
	OmniSearch *search = argument;
	int ahead = 0;
	uint32 size = 0;

	if (n > 1 && omni_reads_ahead())
		request_objects(search, rows, n);
	for (int i = 0; i < n && !omni_search_is_stale(search); i++)
	{
		for (; ahead < n && ahead - i < MAX_AHEAD && (ahead - i - 1) * (int) size < PREFETCH_BYTES;
			 ahead++)
			size = prefetch_object(search, &rows[ahead]);

		CHECK_FOR_INTERRUPTS();
		if (rows[i].lower > omni_shell_reach(&search->shell))
		{
			search->stats->by_coordinates++;
			continue;
		}
		omni_reader_switch(search->reader, search->parts[rows[i].part].run);
		omni_measure_row(search, &rows[i]);
	}
}

uint32
omni_screen_tile(OmniSearch *search, const OmniBlock *block, int tile, uint32 mask)
{
	const OmniKeys *keys = search->keys;
	uint32 size = block->objects.size;
	int first = tile * OMNI_TILE_ROWS;
	int n = Min(block->rows - first, OMNI_TILE_ROWS);
	const char *data = omni_read(search->reader, OMNI_OBJECTS,
								 block->objects.offset + (uint64) first * size, n * size);
	uint32 passed;
	int failed;

	if (data == NULL)
		return 0;
	passed = keys->index->space.routine->screen(keys->probes[0].query, data, size, n,
												keys->probes[0].cutoff);
	failed = pg_popcount32(mask & ~passed);
	search->stats->distances += failed;
	search->stats->by_objects += failed;
	return mask & passed;
}

/* The offsets are copied first, so that the objects are read in one sweep over their pages. */
void
omni_screen_block(OmniSearch *search, const OmniBlock *block, OmniRowMask *rows)
{
	const OmniProbe *probe = search->keys->probes;
	OmniReader *reader = search->reader;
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
		search->stats->distances++;
		search->stats->by_objects++;
	}
}
