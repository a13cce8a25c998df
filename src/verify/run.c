/*
 * run.c
 *	  Verifying all that a run says about its rows, against the rows themselves.
 *
 * One walk of the directory meets the blocks, the rows and the Omni-buckets in
 * the order of their streams.  Each row is mapped anew, and must lie within
 * what its block, its directory entry and its bucket claim; each entry must lie
 * within its parent's.  Comparisons are written so that a NaN fails them.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "model/model.h"
#include "page/blocks.h"
#include "page/bucket.h"
#include "relation/dictionary.h"
#include "space/norm.h"
#include "space/value.h"
#include "verify/histograms.h"

/*
 * The run may have been written on another processor or with another libm, so
 * coordinates can differ in their last bits.  Their usual size is about 1.
 */
#define TOLERANCE 1e-6

typedef struct RunCheck
{
	OmniVerifier *verifier;
	OmniReader reader;
	OmniReader cell_reader; /* the other's window on that stream holds the Omni-bucket */
	const OmniRun *run;
	const OmniGeometry *geometry;
	const OmniModel *model;
	OmniHistogramCheck *histograms; /* NULL in format 1 */
	OmniPlacement placement;		/* of the directory being walked */

	/* what has been met so far */
	uint64 rows;
	uint64 dead;
	uint64 nblocks;
	uint64 nbuckets;
	uint64 blocks_end; /* in their streams */
	uint64 buckets_end;
	uint64 identity; /* of the current group of copies */

	/* the current block, and the directory's entry for it */
	const OmniBlock *block;
	const OmniEntry *entry;
	uint64 node_offset;

	/* the current Omni-bucket, and what has been met of it */
	const OmniBucket *bucket;
	uint64 bucket_offset;
	uint64 bucket_blocks;
	uint32 *counts;
} RunCheck;

static BlockNumber
page_of(const RunCheck *check, OmniSegment stream, uint64 offset)
{
	return omni_run_block(check->run, stream, offset / OMNI_PAGE_CAPACITY);
}

omni_noreturn static void
bad_node(const RunCheck *check, uint64 offset, const char *fault)
{
	omni_corrupt(check->verifier->relation,
				 "The directory node at offset " UINT64_FORMAT ", in page %u, %s.", offset,
				 page_of(check, OMNI_DIRECTORY, offset), fault);
}

omni_noreturn static void
bad_block(const RunCheck *check, const char *fault)
{
	omni_corrupt(check->verifier->relation, "Block " UINT64_FORMAT ", in page %u, %s.",
				 check->nblocks, page_of(check, OMNI_BLOCKS, check->entry->link.offset), fault);
}

omni_noreturn static void
bad_bucket(const RunCheck *check, const char *fault)
{
	omni_corrupt(check->verifier->relation, "Omni-bucket " UINT64_FORMAT ", in page %u, %s.",
				 check->nbuckets, page_of(check, OMNI_BUCKETS, check->bucket_offset), fault);
}

static void
finish_bucket(RunCheck *check)
{
	const OmniBucket *bucket = check->bucket;
	const OmniCount *bar;
	const OmniCount *end;

	if (bucket == NULL)
		return;
	if (bucket->rows != check->rows - bucket->first_row || bucket->nblocks != check->bucket_blocks)
		bad_bucket(check, "miscounts its rows or blocks");

	bar = omni_bucket_counts(check->geometry, bucket);
	end = bar + bucket->ncounts;
	for (int i = 0; i < check->geometry->nfilters * OMNI_CODES; i++)
	{
		bool listed = bar < end && bar->filter == i / OMNI_CODES && bar->code == i % OMNI_CODES;

		if (check->counts[i] != (listed ? (bar++)->rows : 0))
			bad_bucket(check, "has an attribute histogram that differs from its rows");
		check->counts[i] = 0;
	}
	if (bar != end)
		bad_bucket(check, "has an attribute histogram that differs from its rows");
	if (check->histograms != NULL && bucket->placement == OMNI_PLACED)
		omni_histogram_check_bucket(check->histograms, omni_bucket_rings(bucket), bucket->rows);
	check->bucket = NULL;
}

static void
begin_bucket(RunCheck *check)
{
	finish_bucket(check);
	check->bucket_offset = check->buckets_end;
	check->bucket = omni_bucket_read(&check->reader, &check->buckets_end);
	check->bucket_blocks = 0;
	check->nbuckets++;

	if (check->bucket == NULL)
		bad_block(check, "belongs to an Omni-bucket that does not exist");
	if (check->bucket->first_row != check->rows || check->bucket->placement != check->placement)
		bad_bucket(check, "does not start with its first block");
}

static void
check_rings(const RunCheck *check, OmniObject object)
{
	const OmniSpace *space = &check->verifier->index.space;

	for (int p = 0; p < check->geometry->npivots; p++)
	{
		const OmniRing *ring = &omni_bucket_rings(check->bucket)[p];
		double distance = space->routine->metric(space, object, omni_model_pivot(check->model, p));
		double least = distance * (1 - OMNI_METRIC_ROUNDING);
		double most = distance * (1 + OMNI_METRIC_ROUNDING);

		if (!(ring->low <= most && least <= ring->high))
			bad_bucket(check, psprintf("has a row outside its bounds for pivot %d", p + 1));
		if (ring->number < (uint32) omni_model_ring(check->model, p, least) ||
			ring->number > (uint32) omni_model_ring(check->model, p, most))
			bad_bucket(check, psprintf("has a row from another ring of pivot %d", p + 1));
	}
}

static double
gap_to_range(double value, double low, double high)
{
	return low <= high ? Max(Max(low - value, value - high), 0) : NAN;
}

static double
gap_to_box(const RunCheck *check, const float *coords)
{
	const OmniEntry *entry = check->entry;
	double gaps[OMNI_MAX_BOX];

	for (int c = 0; c < check->geometry->nbox; c++)
	{
		gaps[c] = gap_to_range(coords[c], entry->low[c], entry->high[c]);
		if (isnan(gaps[c]))
			return NAN;
	}
	return omni_norm(check->geometry->box_norm, gaps, check->geometry->nbox);
}

static double
gap_to_codes(const RunCheck *check, int row, const float *coords)
{
	const OmniGeometry *geometry = check->geometry;
	const OmniBlock *block = check->block;
	const uint8 *tiles = (const uint8 *) block + omni_block_head_size(geometry, block);
	OmniStage stage = {0};
	double gaps[OMNI_MAX_COORDINATES];

	for (int c = 0; c < geometry->ncoords; c++)
	{
		if (geometry->sliced)
		{
			const OmniSlices *slices = &omni_model_slices(check->model)[c];
			int s;

			if (c == stage.end)
				stage = omni_stage(c, geometry->ncoords, block->staged);
			s = tiles[omni_stage_slice_offset(stage, omni_block_tiles(block), row, c)];
			s = (s >> OMNI_SLICE_SHIFT(c)) % OMNI_SLICES;
			gaps[c] = gap_to_range(coords[c], slices->low[s], slices->high[s]);
		}
		else
		{
			int byte = tiles[row / OMNI_TILE_ROWS * omni_tile_size(geometry, block) +
							 OMNI_TILE_INDEX(row % OMNI_TILE_ROWS, c)];

			gaps[c] = (double) coords[c] - omni_block_origin(block)[c] -
					  byte / (double) block->inverse_step;
		}
		if (!isfinite(gaps[c]))
			return NAN;
	}
	return omni_norm(geometry->norm, gaps, geometry->ncoords);
}

static void
check_coordinates(const RunCheck *check, int row, OmniObject object)
{
	const OmniGeometry *geometry = check->geometry;
	float coords[OMNI_MAX_COORDINATES];
	float slack;
	double size = 1;
	double least_slack;

	if (!omni_model_locate(check->model, &check->verifier->index.space, object, coords, &slack))
		bad_block(check, "has a row that coordinates cannot describe");
	for (int c = 0; c < omni_geometry_width(geometry); c++)
		size += fabsf(coords[c]);
	least_slack = slack * (1 - TOLERANCE) - size * TOLERANCE;

	if (!(gap_to_box(check, coords) + least_slack <= fabsf(check->entry->link.slack)))
		bad_node(check, check->node_offset,
				 psprintf("has a box that misses a row of block " UINT64_FORMAT, check->nblocks));
	if (geometry->ncoords > 0 &&
		!((geometry->sliced || check->block->inverse_step > 0) &&
		  gap_to_codes(check, row, coords + geometry->first) + least_slack <= check->block->slack))
		bad_block(check, "has wrong coordinates for a row");
}

static void
check_codes(RunCheck *check, int row, bool live)
{
	const OmniIndex *index = &check->verifier->index;
	const uint8 *head = (const uint8 *) check->block;
	uint8 codes[OMNI_MAX_FILTERS];

	omni_dictionary_codes(index, check->run->sections[OMNI_SECTION_DICTIONARIES],
						  &check->verifier->values, codes);
	for (int f = 0; f < index->nfilters; f++)
	{
		int column = index->filters[f].number;

		if (head[omni_block_codes_offset(check->geometry, check->block, f) + row] != codes[f])
			bad_block(check, psprintf("has a wrong code for a value of column %d", column));
		if (live && !omni_codes_have(&check->entry->codes[f], codes[f]))
			bad_node(check, check->node_offset,
					 psprintf("misses a code of column %d in block " UINT64_FORMAT, column,
							  check->nblocks));
		check->counts[f * OMNI_CODES + codes[f]]++;
	}
	if (check->histograms != NULL)
		omni_histogram_check_row(check->histograms, check->rows - 1, codes);
}

/* If the row that has just been counted is in a group of copies, check that it is one. */
static void
check_copy(RunCheck *check, OmniObject object)
{
	int group = omni_run_find_copies(check->run, check->rows - 1, 1);
	uint64 identity;

	if (group < 0)
		return;
	identity = hash_bytes_extended((const unsigned char *) object.data, (int) object.size,
								   check->verifier->values.digest);
	if (omni_run_copies(check->run)[group].first_row == check->rows - 1)
		check->identity = identity;
	else if (identity != check->identity)
		bad_block(check, "has a row that is no copy of the one before");
}

static void
check_row(RunCheck *check, int row, const ItemPointerData *tid)
{
	OmniObject object = omni_block_string(&check->reader, OMNI_OBJECTS, check->block, row);
	OmniObject attributes = omni_block_string(&check->reader, OMNI_ATTRIBUTES, check->block, row);
	OmniPlacement placement =
		omni_verify_row(check->verifier, tid, check->placement == OMNI_ABSENT, object, attributes);

	/* A row that does not fit the run's mapping is kept with the unbounded ones. */
	if (placement != check->placement &&
		!(placement == OMNI_PLACED && check->placement == OMNI_UNBOUNDED))
		bad_block(check, "has a row that belongs in another directory");

	if (check->placement == OMNI_PLACED)
	{
		check_coordinates(check, row, object);
		check_rings(check, object);
	}
	check_codes(check, row, ItemPointerIsValid(tid));
	check_copy(check, object);
	if (ItemPointerIsValid(tid) && omni_link_is_dead(check->entry->link))
		bad_node(check, check->node_offset, "takes a live row for dead");
	check->dead += !ItemPointerIsValid(tid);
}

/* Strings of one size must start on the largest power of two, up to 8, that divides the size. */
static bool
is_aligned(OmniStrings strings)
{
	uint32 size = strings.size == OMNI_SIZE_VARIES ? 8 : strings.size | 8;

	return strings.offset % (size & -size) == 0;
}

/*
 * A search reaches a block through its cell, so the two must agree.  The cell's centre cannot
 * change an answer, and is not checked.
 */
static void
check_cell(RunCheck *check)
{
	const OmniCells *cells = omni_run_cells(check->run);
	OmniLink link = check->entry->link;
	OmniCell expected = {link.offset, check->rows, link.size, (uint32) link.rows};
	bool last = check->rows + link.rows == check->run->header->roots[OMNI_PLACED].rows;

	if (cells == NULL || check->placement != OMNI_PLACED)
		return;
	if (check->nblocks > cells->count || last != (check->nblocks == cells->count) ||
		memcmp(omni_read(&check->cell_reader, OMNI_BUCKETS,
						 omni_cell_offset(cells, check->nblocks - 1), sizeof(OmniCell)),
			   &expected, sizeof(OmniCell)) != 0)
		bad_block(check, "is not where its cell says");
}

/* Merges walk the stream of blocks and scans the directory, so the two must agree. */
static void
check_block(RunCheck *check, uint64 node_offset, const OmniEntry *entry)
{
	OmniVerifier *verifier = check->verifier;
	uint64 object_size = check->run->header->object_size;
	ItemPointerData tids[OMNI_BLOCK_ROWS];
	const OmniBlock *block;
	uint32 size;

	if (entry->link.offset != check->blocks_end)
		bad_node(check, node_offset, "skips or repeats a block");
	size = omni_block_size(check->geometry, omni_block_read(&check->reader, entry->link));
	block = (const OmniBlock *) omni_read(&check->reader, OMNI_BLOCKS, entry->link.offset, size);

	check->block = block;
	check->entry = entry;
	check->node_offset = node_offset;
	check->blocks_end += size;
	check->nblocks++;

	if (block->rows != entry->link.rows || block->first_row != check->rows ||
		block->placement != check->placement)
		bad_block(check, "does not hold the rows that the directory expects");
	if (object_size != 0 && block->placement != OMNI_ABSENT &&
		(block->objects.size != object_size ||
		 block->objects.offset != block->first_row * object_size))
		bad_block(check, "has its objects elsewhere than the header says");
	check_cell(check);
	if (!is_aligned(block->objects) || !is_aligned(block->attributes))
		bad_block(check, "has misaligned values");
	if (block->bucket == check->nbuckets)
		begin_bucket(check);
	if (block->bucket + 1 != check->nbuckets || check->bucket == NULL)
		bad_block(check, "is outside its Omni-bucket");
	check->bucket_blocks++;

	omni_read_tids(&check->reader, block->first_row, block->rows, tids);
	for (int row = 0; row < block->rows; row++)
	{
		MemoryContext caller = MemoryContextSwitchTo(verifier->row_context);

		verifier->row = (int64) check->rows++;
		check_row(check, row, &tids[row]);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(verifier->row_context);
	}
	verifier->row = -1;
}

static void
copy_entry(const OmniGeometry *geometry, const OmniNode *node, int i, OmniEntry *entry)
{
	entry->link = node->links[i];
	for (int c = 0; c < geometry->nbox; c++)
	{
		entry->low[c] = node->low[c * node->stride + i];
		entry->high[c] = node->high[c * node->stride + i];
	}
	for (int f = 0; f < geometry->nfilters; f++)
		entry->codes[f] = node->codes[f * node->count + i];
}

static bool
encloses(const OmniGeometry *geometry, const OmniEntry *parent, const OmniEntry *child)
{
	bool result = fabsf(child->link.slack) <= fabsf(parent->link.slack) &&
				  (omni_link_is_dead(child->link) || !omni_link_is_dead(parent->link));

	for (int c = 0; c < geometry->nbox; c++)
		result &= parent->low[c] <= child->low[c] && child->high[c] <= parent->high[c];
	for (int f = 0; f < geometry->nfilters; f++)
		for (int i = 0; i < OMNI_CODE_SET_BYTES; i++)
			result &= (child->codes[f].bits[i] & ~parent->codes[f].bits[i]) == 0;
	return result;
}

/* Check the node that "self" describes, which must be on a level below "above". */
static void
check_node(RunCheck *check, const OmniEntry *self, int above)
{
	OmniEntry *children = palloc(OMNI_FANOUT * sizeof(OmniEntry));
	uint64 offset = self->link.offset;
	uint64 first_row = check->rows;
	OmniNode node;

	omni_node_read(&check->reader, self->link, &node);
	if (node.level < 0 || node.level >= above || node.count == 0)
		bad_node(check, offset, "is empty or on the wrong level");

	/* The node's arrays do not outlast the reading of a child. */
	for (int i = 0; i < node.count; i++)
		copy_entry(check->geometry, &node, i, &children[i]);

	for (int i = 0; i < node.count; i++)
	{
		if (node.level == 0)
			check_block(check, offset, &children[i]);
		else
			check_node(check, &children[i], node.level);
		if (!encloses(check->geometry, self, &children[i]))
			bad_node(check, offset, "exceeds the box, slack or codes that its parent has for it");
	}
	if (check->rows - first_row != self->link.rows)
		bad_node(check, offset, "has another number of rows than its parent counts");
	pfree(children);
}

static void
check_directory(RunCheck *check)
{
	OmniEntry root = {.link = check->run->header->roots[check->placement]};

	if (root.link.rows == 0)
		return;
	for (int c = 0; c < OMNI_MAX_BOX; c++)
	{
		root.low[c] = -HUGE_VALF;
		root.high[c] = HUGE_VALF;
	}
	memset(root.codes, 0xFF, sizeof(root.codes));

	check_node(check, &root, OMNI_MAX_LEVELS);
	finish_bucket(check);
}

uint64
omni_verify_run(OmniVerifier *verifier, const OmniPart *part, OmniRun *run)
{
	const OmniRunHeader *header = run->header;
	RunCheck check = {.verifier = verifier,
					  .run = run,
					  .geometry = &header->geometry,
					  .model = omni_run_model(run),
					  .counts = palloc0(sizeof(uint32) * header->geometry.nfilters * OMNI_CODES)};
	uint64 tid_bytes = (part->rows - 1) / OMNI_TIDS_PER_PAGE * OMNI_PAGE_CAPACITY +
					   ((part->rows - 1) % OMNI_TIDS_PER_PAGE + 1) * sizeof(ItemPointerData);

	if (header->stream_size[OMNI_TIDS] != tid_bytes)
		omni_corrupt(verifier->relation,
					 "The header in page %u has TIDs for another number of rows than the metapage.",
					 part->head);

	check.histograms = omni_histogram_check_begin(verifier, part, run);
	omni_reader_open(&check.reader, verifier->relation);
	check.reader.strategy = verifier->strategy;
	omni_reader_switch(&check.reader, run);
	omni_reader_open(&check.cell_reader, verifier->relation);
	omni_reader_switch(&check.cell_reader, run);
	for (check.placement = 0; check.placement < OMNI_PLACEMENTS; check.placement++)
		check_directory(&check);
	omni_reader_close(&check.reader);
	omni_reader_close(&check.cell_reader);

	if (check.rows != part->rows || check.nblocks != header->nblocks ||
		check.nbuckets != header->nbuckets ||
		check.blocks_end != header->stream_size[OMNI_BLOCKS] ||
		check.buckets_end != header->bucket_table_size)
		omni_corrupt(verifier->relation,
					 "The header in page %u has other rows, blocks or Omni-buckets than its "
					 "directory leads to.",
					 part->head);
	if (check.histograms != NULL)
		omni_histogram_check_finish(check.histograms);
	return check.dead;
}
