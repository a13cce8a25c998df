/*
 * info.c
 *	  omnihist_info() and omnihist_parts(): an index's sizes and choices.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/freespace.h"
#include "utils/timestamp.h"

#include "inspect/access.h"
#include "inspect/result.h"
#include "page/allocate.h"
#include "relation/options.h"
#include "write/policy.h"

PG_FUNCTION_INFO_V1(omnihist_info);
PG_FUNCTION_INFO_V1(omnihist_parts);

typedef struct Totals
{
	uint64 rows;
	uint64 dead;
	uint64 tail_rows;
	int runs;
	uint64 buckets;
	uint64 blocks;
} Totals;

static Totals
add_up(const OmniView *view)
{
	Totals totals = {0};

	for (const OmniViewPart *part = view->parts; part < view->parts + view->nparts; part++)
	{
		totals.rows += part->part.rows - part->part.dead;
		totals.dead += part->part.dead;
		if (part->run == NULL)
		{
			totals.tail_rows += part->part.rows - part->part.dead;
			continue;
		}
		totals.runs++;
		totals.buckets += part->run->header->nbuckets;
		totals.blocks += part->run->header->nblocks;
	}
	return totals;
}

/* The options as a run came to have them, with nothing left to the data. */
static OmniOptions
options_of(const OmniRun *run)
{
	const OmniGeometry *geometry = &run->header->geometry;
	const OmniModel *model = omni_run_model(run);
	OmniOptions options = {.model = {.pivots = model->npivots,
									 .histogram = model->histogram,
									 .pivot_selection = model->selection,
									 .coordinates = model->ncoords,
									 .coordinate_bits = geometry->sliced ? 4 : 8},
						   .layout = geometry->layout,
						   .attribute_buckets = geometry->attribute_buckets,
						   .attribute_histogram = geometry->attribute_histogram};

	for (int p = 0; p < model->npivots; p++)
		options.model.buckets = Max(options.model.buckets, (int) model->pivots[p].nrings);
	return options;
}

static const char *
bounds_name(const OmniIndex *index, const OmniRun *run, const OmniOptions *options)
{
	if (run == NULL)
		return options->model.triangle ? "triangle" : "auto";
	if (omni_model_mapping(omni_run_model(run)) == NULL)
		return "none";
	return omni_model_routine(omni_run_model(run), &index->space)->name;
}

static void
put_number_option(OmniResult *row, int value)
{
	omni_put_if(row, value != OMNI_AUTO, Int32GetDatum(value));
}

static void
put_options(OmniResult *row, const OmniIndex *index, const OmniRun *run)
{
	OmniOptions options = run != NULL ? options_of(run) : omni_get_options(index->relation);
	int selection = options.model.pivot_selection;

	omni_put_if(row, run != NULL, Float8GetDatum(run != NULL ? omni_run_model(run)->dimension : 0));
	put_number_option(row, options.model.pivots);
	put_number_option(row, options.model.buckets);
	omni_put_text(row, omni_constraint_name(options.model.histogram));
	omni_put_text(row, selection == OMNI_AUTO ? "auto" : omni_selection_name(selection));
	omni_put_integer(row, options.attribute_buckets);
	omni_put_text(row, omni_constraint_name(options.attribute_histogram));
	put_number_option(row, options.model.coordinates);
	put_number_option(row, options.model.coordinate_bits);
	omni_put_text(row, bounds_name(index, run, &options));
	omni_put_text(row, omni_layout_name(options.layout));
	omni_put(row, BoolGetDatum(index->space.sketches));
}

/* After a crash the free space map may offer a page that is in use, so the page must agree. */
static bool
is_known_free(Relation relation, OmniMeta *meta, BlockNumber block)
{
	Buffer buffer;
	bool is_free;

	if (GetRecordedFreeSpace(relation, block) == 0)
		return false;
	buffer = ReadBuffer(relation, block);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	is_free = omni_page_is_free(BufferGetPage(buffer), meta);
	UnlockReleaseBuffer(buffer);
	return is_free;
}

static void
put_pages(OmniResult *row, Relation relation)
{
	uint64 used = 1;
	uint64 free_pages = 0;
	BlockNumber pages;
	OmniMeta meta;

	omni_meta_read(relation, &meta);
	pages = RelationGetNumberOfBlocks(relation);
	for (uint32 i = 0; i < meta.nparts; i++)
		used += meta.parts[i].pages;
	for (BlockNumber block = 0; block < pages; block++)
	{
		CHECK_FOR_INTERRUPTS();
		free_pages += is_known_free(relation, &meta, block);
	}

	omni_put_bigint(row, pages);
	omni_put_bigint(row, used);
	omni_put_bigint(row, free_pages);
	omni_put_bigint(row, (uint64) pages * BLCKSZ);
}

static void
put_merges(OmniResult *row, Relation relation, const OmniMeta *meta)
{
	OmniMergeLog log = omni_meta_read_log(relation);
	bool failed = log.failed_at != 0;

	omni_put_bigint(row, omni_backlog_rows(meta));
	omni_put_bigint(row, log.failures);
	omni_put_if(row, failed, TimestampTzGetDatum(log.failed_at));
	omni_put_text(row, failed ? unpack_sql_state(log.sqlstate) : NULL);

	/* A metric's error may quote its operands. */
	omni_put_text(row, failed && omni_may_see_values(relation)
						   ? pnstrdup(log.message, sizeof(log.message))
						   : NULL);
}

/* The definition of 1.0.0 ends before the columns about merges. */
Datum
omnihist_info(PG_FUNCTION_ARGS)
{
	OmniInspection inspection;
	OmniResult row = {0};
	TupleDesc columns;
	Totals totals;
	OmniMeta meta;

	if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "omnihist_info() is not declared to return a row");
	omni_inspection_begin_for_sizes(&inspection, PG_GETARG_OID(0));
	totals = add_up(inspection.view);

	omni_meta_read(inspection.relation, &meta);
	omni_put_integer(&row, (int) meta.version);
	omni_put_text(&row, inspection.index.space.routine->name);
	omni_put_if(&row, inspection.view->shape != 0, UInt32GetDatum(inspection.view->shape));
	omni_put_bigint(&row, totals.rows);
	omni_put_bigint(&row, totals.dead);
	omni_put_bigint(&row, totals.tail_rows);
	omni_put_integer(&row, totals.runs);
	put_options(&row, &inspection.index, omni_largest_run(inspection.view));
	omni_put_bigint(&row, totals.buckets);
	omni_put_bigint(&row, totals.blocks);
	put_pages(&row, inspection.relation);
	omni_put_text(&row, omni_kernel->name);
	if (row.count < columns->natts)
		put_merges(&row, inspection.relation, &meta);

	omni_inspection_end(&inspection);
	omni_check_result(&row, columns);
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), row.values, row.nulls));
}

static const OmniRunHeader *
find_header(const OmniView *view, uint64 id)
{
	for (int i = 0; i < view->nparts; i++)
		if (view->parts[i].part.id == id && view->parts[i].run != NULL)
			return view->parts[i].run->header;
	return NULL;
}

Datum
omnihist_parts(PG_FUNCTION_ARGS)
{
	static const char *const states[] = {[OMNI_OPEN] = "open",
										 [OMNI_SEALED] = "sealed",
										 [OMNI_WRITING] = "writing",
										 [OMNI_RETIRED] = "retired"};
	OmniInspection inspection;
	OmniResult row = {0};
	OmniMeta meta;

	InitMaterializedSRF(fcinfo, 0);
	omni_inspection_begin_for_sizes(&inspection, PG_GETARG_OID(0));
	omni_meta_read(inspection.relation, &meta);

	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
	{
		const OmniRunHeader *header = find_header(inspection.view, part->id);

		omni_put_bigint(&row, part->id);
		omni_put_text(&row, part->kind == OMNI_RUN ? "run" : "tail");
		omni_put_text(&row, part->state < lengthof(states) ? states[part->state] : NULL);
		omni_put_bigint(&row, part->rows - part->dead);
		omni_put_bigint(&row, part->dead);
		omni_put_bigint(&row, part->pages);
		omni_put_if(&row, header != NULL, Int64GetDatum(part->header_size));
		for (int stream = 0; stream < OMNI_STREAMS; stream++)
			omni_put_if(&row, header != NULL,
						Int64GetDatum(header != NULL ? (int64) header->stream_size[stream] : 0));
		omni_emit(fcinfo, &row);
	}

	omni_inspection_end(&inspection);
	return (Datum) 0;
}
