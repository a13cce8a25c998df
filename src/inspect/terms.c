/*
 * terms.c
 *	  omnihist_terms(): the attribute histograms, read by term.
 */
#include "postgres.h"

#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "inspect/access.h"
#include "inspect/result.h"
#include "inspect/terms.h"
#include "page/bucket.h"
#include "relation/histograms.h"
#include "relation/kind.h"

PG_FUNCTION_INFO_V1(omnihist_terms);

char *
omni_term_text(const OmniColumn *column, Datum term)
{
	Oid output;
	bool is_varlena;

	if (column->kind->describe != NULL)
		return column->kind->describe(term);
	getTypeOutputInfo(column->term.type, &output, &is_varlena);
	return OidOutputFunctionCall(output, term);
}

/* For each Omni-bucket, the first row after it. */
static uint64 *
bucket_ends(OmniReader *reader)
{
	uint64 count = reader->run->header->nbuckets;
	uint64 *ends = palloc0(count * sizeof(uint64));
	const OmniBucket *bucket;
	uint64 offset = 0;

	for (uint64 i = 0; i < count && (bucket = omni_bucket_read(reader, &offset)) != NULL; i++)
		ends[i] = bucket->first_row + bucket->rows;
	return ends;
}

static void
put_buckets(OmniResult *row, OmniReader *reader, OmniPostingList list, const uint64 *ends)
{
	uint64 *rows = palloc_extended(list.rows * sizeof(uint64), MCXT_ALLOC_HUGE);
	uint64 count = omni_posting_read(reader, list, rows);
	ArrayBuildState *buckets = initArrayResult(INT8OID, CurrentMemoryContext, false);
	ArrayBuildState *counts = initArrayResult(INT8OID, CurrentMemoryContext, false);

	for (uint64 bucket = 0, i = 0; bucket < reader->run->header->nbuckets && i < count; bucket++)
	{
		uint64 first = i;

		while (i < count && rows[i] < ends[bucket])
			i++;
		if (i == first)
			continue;
		accumArrayResult(buckets, Int64GetDatum((int64) bucket + 1), false, INT8OID,
						 CurrentMemoryContext);
		accumArrayResult(counts, Int64GetDatum((int64) (i - first)), false, INT8OID,
						 CurrentMemoryContext);
	}
	omni_put(row, makeArrayResult(buckets, CurrentMemoryContext));
	omni_put(row, makeArrayResult(counts, CurrentMemoryContext));
}

static void
list_terms(FunctionCallInfo fcinfo, const OmniIndex *index, OmniRun *run)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist term", ALLOCSET_DEFAULT_SIZES);
	OmniObject section = run->sections[OMNI_SECTION_HISTOGRAMS];
	bool shown = omni_may_see_values(index->relation);
	OmniResult row = {0};
	OmniReader reader;
	const uint64 *ends;

	omni_reader_open(&reader, index->relation);
	omni_reader_switch(&reader, run);
	ends = bucket_ends(&reader);
	for (int f = 0; f < index->nfilters && section.size > 0; f++)
	{
		OmniTermCursor cursor;

		omni_term_cursor_begin(&cursor, &reader, &index->filters[f], omni_postings_of(section, f));
		while (omni_term_cursor_next(&cursor))
		{
			MemoryContext caller = MemoryContextSwitchTo(scratch);
			const char *text = omni_term_text(&index->filters[f], cursor.term);

			if (text != NULL)
			{
				omni_put_bigint(&row, run->id);
				omni_put(&row,
						 NameGetDatum(
							 &TupleDescAttr(RelationGetDescr(index->relation), f + 1)->attname));
				omni_put_text(&row, shown ? text : NULL);
				omni_put_bigint(&row, cursor.list.rows);
				put_buckets(&row, &reader, cursor.list, ends);
				omni_emit(fcinfo, &row);
			}
			MemoryContextSwitchTo(caller);
			MemoryContextReset(scratch);
		}
	}
	omni_reader_close(&reader);
	MemoryContextDelete(scratch);
}

Datum
omnihist_terms(PG_FUNCTION_ARGS)
{
	return omni_list_runs(fcinfo, list_terms);
}
