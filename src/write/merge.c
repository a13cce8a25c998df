/*
 * merge.c
 *	  Replacing several parts with one run.
 *
 * The index is a list of parts on the metapage: tails, which hold rows in the order of
 * their arrival, and runs, which hold them sorted for searching.  A merge reads the live
 * rows of some parts, its inputs, and writes them as one new run, with pivots and
 * histograms that are trained on those rows.  It has five steps:
 *
 * 1. Claim the inputs.  A claim is a lock on a part that keeps other merges and VACUUM
 *	  away from it.  Scans and inserts need no claim, and go on throughout.
 *
 * 2. List the output on the metapage as "writing", and claim it too.  Scans ignore such
 *	  a part.  If the merge fails or the server crashes, the claim is released.  The next
 *	  merge or VACUUM then finds a "writing" part that nobody claims, and frees it.
 *
 * 3. Write the output to free pages.
 *
 * 4. In one WAL record, mark the output as "sealed" and the inputs as "retired".  A scan
 *	  reads the list of parts once, so it sees either the inputs or the output.
 *
 * 5. Release the claims, and free the inputs unless a scan still reads them.
 *
 * The calls go through these files.  docs/internals/writes.md argues why all
 * this is safe.
 *
 *	 am/insert.c, worker.c, tidy.c	 an insert, a worker or VACUUM looks for work
 *	 policy.c	  says whether a merge is due, and does step 1
 *	 attempt.c	  runs as the table's owner, catches errors, and does step 5
 *	 merge.c	  does steps 2 and 4; visit.c reads the inputs for it
 *	 arrange.c	  does step 3, as it does for CREATE INDEX
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"
#include "postmaster/autovacuum.h"

#include "page/view.h"
#include "page/writer.h"
#include "write/merge.h"
#include "write/pruned.h"
#include "write/reform.h"

/* The state behind the source of a merge's rows. */
typedef struct Inputs
{
	const OmniMerge *merge;
	const OmniIndex *index;
	OmniPruned pruned; /* rows to leave out; found once, so all readings see the same rows */

	/* Where the rows go while visit_inputs() runs. */
	OmniRowVisitor visitor;
	void *state;
} Inputs;

/* Claim a part as an input.  Returns false if another process has it, or has merged it away. */
bool
omni_merge_claim(OmniMerge *merge, uint64 id)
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

/* Give up all inputs but the first "keep".  The resource owner must be the one that took them. */
void
omni_merge_release(OmniMerge *merge, int keep)
{
	while (merge->nparts > keep)
		omni_part_release(merge->relation, merge->parts[--merge->nparts].id);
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
	for (int i = 0; i < inputs->merge->nparts; i++)
		omni_visit_part(inputs->index, &inputs->merge->parts[i], inputs->merge->strategy,
						visit_unless_pruned, inputs);
}

/* The live rows of a merge's inputs, as a source that lasts as long as the current context. */
OmniSource
omni_merge_source(const OmniMerge *merge, const OmniIndex *index)
{
	Inputs *inputs = palloc(sizeof(Inputs));
	bool automatic = merge->by == OMNI_BY_WORKER || omni_is_autovacuum_worker();

	*inputs = (Inputs){.merge = merge, .index = index};
	return (OmniSource){.visit = visit_inputs,
						.source = inputs,
						.memory = automatic && autovacuum_work_mem != -1 ? autovacuum_work_mem
																		 : maintenance_work_mem,
						.short_lived = !merge->tidying};
}

/*
 * Step 2.  The run is claimed before the metapage is unlocked, so that nobody can take
 * it for abandoned.  Returns its id, or 0 if the list would have no room left for a tail.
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

/* Step 4: put a reserved run in the place of its inputs, and commit "change". */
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

/*
 * Write the rows of a build into an index that has only its metapage.  "judged" says
 * that the build has chosen for or against sketches by these rows.
 */
void
omni_write_first_run(const OmniIndex *index, const OmniSource *source, bool judged)
{
	Relation relation = index->relation;
	uint64 id = reserve_run(relation);
	OmniMetaChange change;
	OmniPart run;

	if (id == 0)
		elog(ERROR, "could not add a run to new index \"%s\"", RelationGetRelationName(relation));
	run = omni_arrange_run(index, source, id);
	run.judged = judged;

	omni_meta_begin(relation, &change);
	change.meta->shape = index->space.shape;
	change.meta->sketches = index->space.sketches;
	publish_run(relation, &change, run, NULL, 0);
}

/*
 * Steps 2 to 4.  The caller keeps its claims on the inputs.  Returns false if the metapage
 * has no room for the output.  Memory is left in the current context.
 */
bool
omni_merge_write(const OmniMerge *merge, const OmniIndex *index)
{
	OmniSource source = omni_merge_source(merge, index);
	uint64 id = reserve_run(merge->relation);
	OmniMetaChange change;
	OmniPart run;

	if (id == 0)
		return false;
	((Inputs *) source.source)->pruned = omni_find_pruned(merge, source.memory / 8);
	if (merge->reform)
		source = omni_reform_rows(index, &source);
	run = omni_arrange_run(index, &source, id);
	run.judged = merge->tidying && merge->parts[merge->nparts - 1].judged;
	if (merge->reform)
		omni_reform_end(&source);

	omni_meta_begin(merge->relation, &change);
	publish_run(merge->relation, &change, run, merge->parts, merge->nparts);
	return true;
}

/*
 * Steps 2 to 4 for moving a single run, whose bytes are copied unchanged to free pages.  Returns
 * false if the metapage has no room for the copy.
 */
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
	writer.part.provisional = input->provisional;
	writer.part.judged = input->judged;

	/* Only VACUUM changes a run, and our claim keeps it away, so no page needs a lock. */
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
