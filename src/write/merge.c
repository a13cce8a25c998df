/*
 * merge.c
 *	  Replacing several parts with one run, and deciding when.
 *
 * A merge holds claims and no page locks, so scans and inserts go on.  Its
 * output has a model of its own, which is all the retraining there is.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "page/reclaim.h"
#include "page/tail.h"
#include "page/view.h"
#include "write/merge.h"

/* This many runs of one level make a run of the next. */
#define FAN_IN 8

/* Inserts leave higher levels to VACUUM, unless it falls this far behind. */
#define INSERT_LEVELS 2
#define OVERDUE_RUNS 16

/* VACUUM rewrites the largest run once this share of the rows is outside it, or dead in it. */
#define MAX_OUTSIDE 0.1
#define MAX_DEAD 0.2

typedef struct Merge
{
	OmniIndex index;
	BufferAccessStrategy strategy;
	bool in_insert;
	int nparts;
	OmniPart parts[OMNI_MAX_PARTS]; /* sealed, and claimed */
} Merge;

static void
visit_tail(const OmniIndex *index, const OmniPart *part, OmniRowVisitor visitor, void *state)
{
	OmniTailReader reader;
	const OmniRow *row;

	omni_tail_open(&reader, index->relation, part);
	while ((row = omni_tail_next(&reader)) != NULL)
		if (ItemPointerIsValid(&row->tid))
			visitor(state, row);
	omni_tail_close(&reader);
}

static void
visit_block(OmniReader *reader, const OmniBlock *block, StringInfo buffer, OmniRowVisitor visitor,
			void *state)
{
	ItemPointerData tids[OMNI_BLOCK_ROWS];

	omni_read_tids(reader, block->first_row, block->rows, tids);
	for (int i = 0; i < block->rows; i++)
	{
		OmniObject object;
		OmniObject attributes;
		OmniRow row;

		if (!ItemPointerIsValid(&tids[i]))
			continue;
		object = omni_block_string(reader, OMNI_OBJECTS, block, i);
		attributes = omni_block_string(reader, OMNI_ATTRIBUTES, block, i);
		row = (OmniRow){tids[i], block->placement == OMNI_ABSENT, object.size, attributes.size};

		resetStringInfo(buffer);
		appendBinaryStringInfo(buffer, (char *) &row, sizeof(row));
		appendBinaryStringInfo(buffer, object.data, (int) object.size);
		omni_append_padded(buffer, attributes.data, attributes.size);
		visitor(state, (const OmniRow *) buffer->data);
	}
}

/* Go through the live rows of a part that cannot be freed meanwhile. */
void
omni_visit_part(const OmniIndex *index, const OmniPart *part, BufferAccessStrategy strategy,
				OmniRowVisitor visitor, void *state)
{
	OmniReader reader;
	StringInfoData buffer;

	if (part->kind == OMNI_TAIL)
	{
		visit_tail(index, part, visitor, state);
		return;
	}

	initStringInfo(&buffer);
	omni_reader_open(&reader, index->relation);
	reader.strategy = strategy;
	omni_reader_switch(&reader, omni_run_load(index->relation, part));
	for (uint64 offset = 0; offset < reader.run->header->stream_size[OMNI_BLOCKS];)
	{
		OmniBlock block = *omni_block_read(&reader, omni_block_link(&reader, offset));

		omni_delay_point();
		visit_block(&reader, &block, &buffer, visitor, state);
		offset += omni_block_size(&reader.run->header->geometry, &block);
	}
	omni_reader_close(&reader);
	pfree(buffer.data);
}

/*
 * List a run as being written, and claim it before anyone can think it
 * abandoned.  Returns 0 if that would leave no slot for a tail.
 */
static uint64
reserve_run(Relation relation)
{
	OmniMetaChange change;
	uint64 id;

	omni_meta_begin(relation, &change);
	if (change.meta->nparts >= OMNI_MAX_PARTS - 1 ||
		!omni_part_claim(relation, change.meta->next_id, false))
	{
		omni_meta_abort(&change);
		return 0;
	}
	id = omni_meta_add(relation, &change, OMNI_RUN, OMNI_WRITING)->id;
	omni_meta_commit(&change);
	return id;
}

static bool
has_objects(Relation relation, const OmniPart *run)
{
	return run->rows > 0 &&
		   omni_run_load(relation, run)->header->roots[OMNI_ABSENT].rows < run->rows;
}

/*
 * Write a run, and put it in the place of some claimed parts with one WAL
 * record.  False if the metapage has no room for it.
 */
bool
omni_write_run(const OmniIndex *index, const OmniSource *source, const OmniPart *replaced,
			   int nreplaced)
{
	Relation relation = index->relation;
	uint64 id = reserve_run(relation);
	OmniMetaChange change;
	OmniPart run;
	bool shapeless;

	if (id == 0)
		return false;
	run = omni_arrange_run(index, source, id);
	run.oldest = id;
	shapeless = !has_objects(relation, &run);

	omni_meta_begin(relation, &change);
	for (int i = 0; i < nreplaced; i++)
	{
		omni_meta_find(change.meta, replaced[i].id)->state = OMNI_RETIRED;
		run.oldest = Min(run.oldest, replaced[i].oldest);
	}

	/* Once only NULLs are left, the next object may have any length. */
	if (omni_meta_is_empty(change.meta) && shapeless)
		change.meta->shape = 0;
	else if (source->is_build)
		change.meta->shape = index->space.shape;

	if (run.rows > 0)
		*omni_meta_find(change.meta, id) = run;
	else
		omni_meta_remove(change.meta, omni_meta_find(change.meta, id));
	omni_copy_histograms(relation, &change);
	omni_meta_commit(&change);

	omni_part_release(relation, id);
	return true;
}

/* A user's metric might not run in parallel mode, even in the leader. */
bool
omni_allows_parallel_mode(const OmniIndex *index)
{
	const FmgrInfo *metric = index->space.function;

	return metric == NULL || func_parallel(metric->fn_oid) != PROPARALLEL_UNSAFE;
}

static void
visit_parts(void *argument, OmniRowVisitor visitor, void *state)
{
	const Merge *merge = argument;

	for (int i = 0; i < merge->nparts; i++)
		omni_visit_part(&merge->index, &merge->parts[i], merge->strategy, visitor, state);
}

static void
release_parts(Relation relation, Merge *merge)
{
	while (merge->nparts > 0)
		omni_part_release(relation, merge->parts[--merge->nparts].id);
}

/* Merge the claimed parts and give them up. */
static bool
run_merge(Relation relation, Merge *merge)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist merge", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	OmniSource source = {.visit = visit_parts,
						 .source = merge,
						 .memory = maintenance_work_mem,
						 .transient = merge->in_insert};
	bool done = false;

	if (omni_is_autovacuum_worker() && autovacuum_work_mem != -1)
		source.memory = autovacuum_work_mem;

	omni_index_open(&merge->index, relation);

	/* A parallel VACUUM leaves this index to its leader, which is in parallel mode all the same. */
	if (!IsInParallelMode() || omni_allows_parallel_mode(&merge->index))
		done = omni_write_run(&merge->index, &source, merge->parts, merge->nparts);
	release_parts(relation, merge);
	omni_reclaim_parts(relation);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return done;
}

/* Add a part to a merge, if we get its claim and it is still sealed by then. */
static void
take_part(Relation relation, Merge *merge, uint64 id, bool wait)
{
	const OmniPart *part;
	OmniMeta meta;

	if (!omni_part_claim(relation, id, wait))
		return;
	omni_meta_read(relation, &meta);
	part = omni_meta_find(&meta, id);
	if (part != NULL && part->state == OMNI_SEALED)
		merge->parts[merge->nparts++] = *part;
	else
		omni_part_release(relation, id);
}

/* Tails are on level -1, a run made of one tail on level 0. */
static int
level_of(const OmniPart *part)
{
	double tails =
		Max((double) part->bytes / OMNI_TAIL_MAX_BYTES, (double) part->rows / OMNI_TAIL_MAX_ROWS);

	if (part->kind == OMNI_TAIL)
		return -1;
	return (int) (log(Max(2 * tails, 1)) / log(FAN_IN));
}

/* Merge the parts of a level if there are enough that nobody else has claimed. */
static void
merge_level(Relation relation, Merge *merge, int level)
{
	int enough = level < 0 ? 1 : level < INSERT_LEVELS ? FAN_IN : OVERDUE_RUNS;
	uint64 ids[OMNI_MAX_PARTS];
	OmniMeta meta;
	int n = 0;

	omni_meta_read(relation, &meta);
	for (uint32 i = 0; i < meta.nparts; i++)
		if (meta.parts[i].state == OMNI_SEALED && level_of(&meta.parts[i]) == level)
			ids[n++] = meta.parts[i].id;

	for (int i = 0; n >= enough && i < n; i++)
		take_part(relation, merge, ids[i], false);
	if (merge->nparts >= enough)
		run_merge(relation, merge);
	else
		release_parts(relation, merge);
}

/* For the insert that sealed a tail.  It waits for no claim. */
void
omni_merge_after_insert(Relation relation)
{
	Merge *merge = palloc0(sizeof(Merge));

	merge->in_insert = true;
	omni_reclaim_parts(relation);
	for (int level = -1; level < 10; level++)
		merge_level(relation, merge, level);
	pfree(merge);
}

static bool
is_decayed(const OmniPart *part)
{
	return part->kind == OMNI_TAIL || (double) part->dead > MAX_DEAD * (double) part->rows;
}

/* Take the largest run out of a merge, if it is big and still fits the table. */
static void
spare_largest(Relation relation, Merge *merge)
{
	OmniPart *largest = &merge->parts[0];
	uint64 live = 0;

	for (OmniPart *part = merge->parts; part < merge->parts + merge->nparts; part++)
	{
		live += part->rows - part->dead;
		if (part->rows > largest->rows)
			largest = part;
	}
	if (is_decayed(largest) || level_of(largest) < 1 ||
		(double) (largest->rows - largest->dead) < (1 - MAX_OUTSIDE) * (double) live)
		return;

	omni_part_release(relation, largest->id);
	*largest = merge->parts[--merge->nparts];
}

/*
 * Leave one large run and at most one small one, but for what is inserted
 * meanwhile.  Returns whether that took a merge.
 */
bool
omni_merge_in_vacuum(Relation relation, BufferAccessStrategy strategy)
{
	Merge *merge = palloc0(sizeof(Merge));
	OmniMetaChange change;
	OmniMeta meta;
	bool merged = false;

	omni_meta_begin(relation, &change);
	if (omni_tail_seal(change.meta))
		omni_meta_commit(&change);
	else
		omni_meta_abort(&change);

	/* Waiting for a part that is being written gets us the output of a merge under way. */
	omni_meta_read(relation, &meta);
	for (uint32 i = 0; i < meta.nparts; i++)
		if (meta.parts[i].state == OMNI_SEALED || meta.parts[i].state == OMNI_WRITING)
			take_part(relation, merge, meta.parts[i].id, true);

	merge->strategy = strategy;
	if (merge->nparts > 0)
		spare_largest(relation, merge);
	if (merge->nparts > 1 || (merge->nparts == 1 && is_decayed(&merge->parts[0])))
		merged = run_merge(relation, merge);
	else
		release_parts(relation, merge);
	pfree(merge);
	return merged;
}
