/*
 * part.c
 *	  Preparing to search a part, and noting what has been seen of it.
 */
#include "postgres.h"

#include "relation/settings.h"
#include "search/part.h"

/* So many rows take less time to measure than a query takes to locate. */
#define ALWAYS_DIRECT 32

/* Where boxes prune little, they are of no use for up to this many rows in each block. */
#define DIRECT_ROWS_PER_BLOCK 4

static void
begin_filter(OmniSearchPart *part, OmniKeys *keys, OmniReader *reader, OmniScanStats *stats)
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
	stats->listed_rows += omni_run_filter_load(part->filter);
	part->direct = bound < run->rows &&
				   bound <= Max(ALWAYS_DIRECT, omni_run_model(run)->large_blocks
												   ? DIRECT_ROWS_PER_BLOCK * run->header->nblocks
												   : 0);
	stats->direct_runs += part->direct;
}

void
omni_part_begin(OmniSearchPart *part, const OmniView *view, int number, OmniKeys *keys,
				OmniReader *reader, OmniScanStats *stats)
{
	OmniRun *run = view->parts[number].run;

	*part = (OmniSearchPart){.view = &view->parts[number],
							 .number = number,
							 .context = CurrentMemoryContext,
							 .run = run};
	if (run == NULL)
		return;

	begin_filter(part, keys, reader, stats);
	part->positions = palloc(keys->nprobes * sizeof(OmniPosition));
	for (int p = 0; p < keys->nprobes; p++)
	{
		part->positions[p] =
			(OmniPosition){.probe = &keys->probes[p], .model = omni_run_model(run)};
		if (!part->direct)
			stats->pivot_distances += omni_position_locate(&part->positions[p]);
	}
	if (keys->nprobes > 0 && omni_run_copy_groups(run) > 0)
		part->copies = palloc0(omni_run_copy_groups(run) * sizeof(OmniCopyBound));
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
