/*
 * merge.c
 *	  Replacing several parts with one run.
 *
 * A merge holds claims and no page locks, so scans and inserts go on.  Its
 * output is given a new model, which is all the retraining there is.
 * It goes through these files, and docs/writes.md argues why that is safe:
 *
 *   pace.c, worker.c, tidy.c   an insert, a worker or VACUUM looks for work
 *   policy.c    chooses the inputs, and claims them in an OmniMerge
 *   attempt.c   becomes the owner; afterwards records and reports the outcome
 *   refused.c   runs the rest in a subtransaction, again if a metric refuses values
 *   merge.c     lists the output, and once it is written retires the inputs
 *   arrange.c   writes it, from the rows that visit.c reads, less those of pruned.c
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"
#include "postmaster/autovacuum.h"

#include "page/view.h"
#include "page/writer.h"
#include "write/merge.h"
#include "write/pruned.h"

typedef struct Inputs
{
	const OmniMerge *merge;
	const OmniIndex *index;
	OmniPruned pruned; /* found once, as every pass must see the same rows */

	/* of the pass under way */
	OmniRowVisitor visitor;
	void *state;
} Inputs;

/* Add a part to a merge, if its claim is free and it is still sealed once we have that. */
bool
omni_merge_take(OmniMerge *merge, uint64 id)
{
	const OmniPart *part;
	OmniMeta meta;

	if (!omni_part_claim(merge->relation, id, false))
		return false;
	omni_meta_read(merge->relation, &meta);
	part = omni_meta_find(&meta, id);
	if (part == NULL || part->state != OMNI_SEALED)
	{
		omni_part_release(merge->relation, id);
		return false;
	}
	merge->parts[merge->nparts++] = *part;
	return true;
}

/* Give up all parts but the first "keep", under the resource owner that took them. */
void
omni_merge_release(OmniMerge *merge, int keep)
{
	while (merge->nparts > keep)
		omni_part_release(merge->relation, merge->parts[--merge->nparts].id);
}

/* omni_visit_part() for each input. */
void
omni_merge_visit(const OmniMerge *merge, const OmniIndex *index, OmniRowVisitor visitor,
				 void *state)
{
	for (int i = 0; i < merge->nparts; i++)
		omni_visit_part(index, &merge->parts[i], merge->strategy, visitor, state);
}

static void
visit_unless_pruned(void *argument, const OmniRow *row)
{
	const Inputs *inputs = argument;

	if (!omni_is_pruned(&inputs->pruned, row->tid))
		inputs->visitor(inputs->state, row);
}

static void
visit_inputs(void *argument, OmniRowVisitor visitor, void *state)
{
	Inputs *inputs = argument;

	inputs->visitor = visitor;
	inputs->state = state;
	omni_merge_visit(inputs->merge, inputs->index, visit_unless_pruned, inputs);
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

/* Put a reserved run in the place of its inputs, and commit "change". */
static void
publish_run(Relation relation, OmniMetaChange *change, OmniPart run, const OmniPart *inputs,
			int ninputs)
{
	run.oldest = run.id;
	for (int i = 0; i < ninputs; i++)
	{
		omni_meta_find(change->meta, inputs[i].id)->state = OMNI_RETIRED;
		run.oldest = Min(run.oldest, inputs[i].oldest);
	}

	if (run.rows > 0)
		*omni_meta_find(change->meta, run.id) = run;
	else
		omni_meta_remove(change->meta, omni_meta_find(change->meta, run.id));
	omni_copy_histograms(relation, change);
	omni_meta_commit(change);
	omni_part_release(relation, run.id);
}

/* Write the rows of a build into an index that has only its metapage. */
void
omni_write_first_run(const OmniIndex *index, const OmniSource *source)
{
	Relation relation = index->relation;
	uint64 id = reserve_run(relation);
	OmniMetaChange change;
	OmniPart run;

	if (id == 0)
		elog(ERROR, "could not add a run to new index \"%s\"", RelationGetRelationName(relation));
	run = omni_arrange_run(index, source, id);

	omni_meta_begin(relation, &change);
	change.meta->shape = index->space.shape;
	change.meta->sketches = index->space.sketches;
	publish_run(relation, &change, run, NULL, 0);
}

/*
 * Sort the inputs' live rows into a run, and retire the inputs, whose claims
 * the caller keeps.  False if the metapage has no room for the run.  Memory is
 * left in the current context.
 */
bool
omni_merge_write(const OmniMerge *merge, const OmniIndex *index)
{
	Inputs inputs = {.merge = merge, .index = index};
	OmniSource source = {.visit = visit_inputs,
						 .source = &inputs,
						 .memory = maintenance_work_mem,
						 .transient = merge->transient};
	uint64 id = reserve_run(merge->relation);
	OmniMetaChange change;
	OmniPart run;

	if (id == 0)
		return false;
	if (autovacuum_work_mem != -1 && (merge->by == OMNI_BY_WORKER || omni_is_autovacuum_worker()))
		source.memory = autovacuum_work_mem;
	inputs.pruned = omni_find_pruned(merge, source.memory / 8);
	run = omni_arrange_run(index, &source, id);

	omni_meta_begin(merge->relation, &change);
	publish_run(merge->relation, &change, run, merge->parts, merge->nparts);
	return true;
}

/* The same for a single run, which is copied byte for byte to whatever pages are free. */
bool
omni_merge_copy(const OmniMerge *merge)
{
	const OmniPart *input = &merge->parts[0];
	OmniRun *run = omni_run_load(merge->relation, input);
	uint64 id = reserve_run(merge->relation);
	OmniMetaChange change;
	OmniWriter writer;
	OmniReader reader;

	Assert(merge->nparts == 1 && input->kind == OMNI_RUN);
	if (id == 0)
		return false;
	omni_reader_open(&reader, merge->relation);
	reader.strategy = merge->strategy;
	omni_reader_switch(&reader, run);
	omni_writer_begin(&writer, merge->relation, id);
	writer.header = *run->header;
	writer.part.rows = input->rows;
	writer.part.dead = input->dead;
	writer.part.bytes = input->bytes;

	/* Our claim keeps VACUUM from the TIDs, so they need no lock either. */
	for (int stream = 0; stream < OMNI_STREAMS; stream++)
	{
		uint64 end = run->header->stream_size[stream];

		writer.header.stream_size[stream] = 0;
		for (uint64 offset = 0; offset < end; offset += OMNI_PAGE_CAPACITY)
		{
			uint32 size = Min(end - offset, OMNI_PAGE_CAPACITY);

			omni_write(&writer, stream, omni_read(&reader, stream, offset, size), size);
		}
	}
	omni_reader_close(&reader);
	omni_writer_finish(&writer, run->sections);

	omni_meta_begin(merge->relation, &change);
	publish_run(merge->relation, &change, writer.part, input, 1);
	return true;
}
