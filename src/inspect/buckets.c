/*
 * buckets.c
 *	  omnihist_buckets() and omnihist_rows().
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/json.h"
#include "utils/memutils.h"

#include "inspect/access.h"
#include "inspect/object.h"
#include "inspect/result.h"
#include "inspect/terms.h"
#include "page/blocks.h"
#include "page/bucket.h"
#include "page/mask.h"
#include "page/tail.h"
#include "relation/dictionary.h"
#include "relation/histograms.h"
#include "relation/kind.h"

PG_FUNCTION_INFO_V1(omnihist_buckets);
PG_FUNCTION_INFO_V1(omnihist_rows);

static void
append_boundary(StringInfo out, const char *key, const OmniIndex *index,
				const OmniDictionary *dictionary, const OmniColumn *column, int i)
{
	appendStringInfo(out, "\"%s\":", key);
	escape_json(out, omni_value_text(index->relation, column->number,
									 omni_dictionary_boundary(dictionary, column, i)));
	appendStringInfoChar(out, ',');
}

/* A bar is NULL, one value, or what lies strictly between two; the outer ones lack an end. */
static void
append_bar(StringInfo out, const OmniIndex *index, const OmniRun *run, const OmniCount *bar)
{
	const OmniDictionary *dictionary =
		omni_dictionary_of(run->sections[OMNI_SECTION_DICTIONARIES], bar->filter);
	const OmniColumn *column = &index->filters[bar->filter];
	int i = bar->code / 2;

	appendStringInfoChar(out, '{');
	if (bar->code == OMNI_CODE_NULL)
		appendStringInfoString(out, "\"value\":null,");
	else if (bar->code > 2 * dictionary->count)
		omni_corrupt(index->relation, "Column %d of run " UINT64_FORMAT " has no code %d.",
					 column->number, run->id, bar->code);
	else if (bar->code % 2 == 1)
		append_boundary(out, "value", index, dictionary, column, i);
	else
	{
		if (i > 0)
			append_boundary(out, "above", index, dictionary, column, i - 1);
		if (i < (int) dictionary->count)
			append_boundary(out, "below", index, dictionary, column, i);
	}
	appendStringInfo(out, "\"rows\":%u}", bar->rows);
}

/* A term of an array or jsonb column that many of a run's rows have. */
typedef struct FrequentTerm
{
	int filter;
	const char *text;
	OmniPostingList list;
} FrequentTerm;

static List *
frequent_terms(const OmniIndex *index, OmniReader *reader)
{
	const OmniRun *run = reader->run;
	List *terms = NIL;

	for (int f = 0; f < index->nfilters; f++)
	{
		OmniTermCursor cursor;

		if (omni_is_scalar(&index->filters[f]))
			continue;
		omni_term_cursor_begin(&cursor, reader, &index->filters[f],
							   omni_postings_of(run->sections[OMNI_SECTION_HISTOGRAMS], f));
		while (omni_term_cursor_next(&cursor))
			if (omni_posting_is_bitmap(cursor.list.rows, run->rows))
			{
				FrequentTerm *term = palloc(sizeof(FrequentTerm));

				*term =
					(FrequentTerm){f, omni_term_text(&index->filters[f], cursor.term), cursor.list};
				if (term->text != NULL)
					terms = lappend(terms, term);
			}
	}
	return terms;
}

static void
append_term(StringInfo out, OmniReader *reader, const FrequentTerm *term, const OmniBucket *bucket)
{
	uint64 rows = 0;

	for (uint64 done = 0; done < bucket->rows; done += OMNI_BLOCK_ROWS)
	{
		int n = (int) Min(bucket->rows - done, OMNI_BLOCK_ROWS);
		OmniRowMask mask = {0};

		omni_bitmap_read(reader, term->list, bucket->first_row + done, n, mask.tiles);
		for (int i = 0; i < n; i++)
			rows += omni_mask_has(&mask, i);
	}
	if (rows == 0)
		return;
	appendStringInfoString(out, ",{\"term\":");
	escape_json(out, term->text);
	appendStringInfo(out, ",\"rows\":" UINT64_FORMAT "}", rows);
}

static Datum
attribute_histograms(const OmniIndex *index, OmniReader *lists, const List *terms,
					 const OmniBucket *bucket)
{
	const OmniRun *run = lists->run;
	const OmniCount *bar = omni_bucket_counts(&run->header->geometry, bucket);
	const OmniCount *end = bar + bucket->ncounts;
	TupleDesc columns = RelationGetDescr(index->relation);
	StringInfoData out;
	ListCell *lc;

	initStringInfo(&out);
	appendStringInfoChar(&out, '{');
	for (int f = 0; f < index->nfilters; f++)
	{
		appendStringInfoString(&out, f > 0 ? "," : "");
		escape_json(&out, NameStr(TupleDescAttr(columns, index->filters[f].number - 1)->attname));
		appendStringInfoString(&out, ":[");
		for (const OmniCount *first = bar; bar < end && bar->filter == f; bar++)
		{
			appendStringInfoString(&out, bar > first ? "," : "");
			append_bar(&out, index, run, bar);
		}
		foreach (lc, terms)
			if (((const FrequentTerm *) lfirst(lc))->filter == f)
				append_term(&out, lists, lfirst(lc), bucket);
		appendStringInfoChar(&out, ']');
	}
	appendStringInfoChar(&out, '}');
	return DirectFunctionCall1(jsonb_in, CStringGetDatum(out.data));
}

static void
put_rings(OmniResult *row, const OmniBucket *bucket, int npivots)
{
	const OmniRing *rings = omni_bucket_rings(bucket);
	bool placed = bucket->placement == OMNI_PLACED;
	Datum numbers[OMNI_MAX_PIVOTS];
	Datum lows[OMNI_MAX_PIVOTS];
	Datum highs[OMNI_MAX_PIVOTS];

	for (int p = 0; p < npivots; p++)
	{
		numbers[p] = UInt32GetDatum(rings[p].number + 1);
		lows[p] = Float8GetDatum(rings[p].low);
		highs[p] = Float8GetDatum(rings[p].high);
	}
	omni_put_if(row, placed,
				PointerGetDatum(
					construct_array(numbers, npivots, INT4OID, sizeof(int32), true, TYPALIGN_INT)));
	omni_put_if(row, placed, PointerGetDatum(omni_float8_array(lows, npivots)));
	omni_put_if(row, placed, PointerGetDatum(omni_float8_array(highs, npivots)));
}

static uint64
count_dead(OmniReader *reader, const OmniBucket *bucket)
{
	uint64 dead = 0;

	for (uint64 done = 0; done < bucket->rows; done += OMNI_TIDS_PER_PAGE)
	{
		ItemPointerData tids[OMNI_TIDS_PER_PAGE];
		int n = (int) Min(bucket->rows - done, OMNI_TIDS_PER_PAGE);

		CHECK_FOR_INTERRUPTS();
		omni_read_tids(reader, bucket->first_row + done, n, tids);
		for (int i = 0; i < n; i++)
			dead += !ItemPointerIsValid(&tids[i]);
	}
	return dead;
}

static void
list_buckets(FunctionCallInfo fcinfo, const OmniIndex *index, OmniRun *run)
{
	static const char *const placements[] = {[OMNI_PLACED] = "placed",
											 [OMNI_UNBOUNDED] = "unbounded",
											 [OMNI_UNDEFINED] = "undefined",
											 [OMNI_ABSENT] = "null"};
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist bucket", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller;
	const OmniBucket *bucket;
	OmniResult row = {0};
	OmniReader reader;
	OmniReader lists; /* they are in the stream of the bucket in hand */
	const List *terms;
	uint64 offset = 0;

	omni_reader_open(&reader, index->relation);
	omni_reader_switch(&reader, run);
	omni_reader_open(&lists, index->relation);
	omni_reader_switch(&lists, run);
	terms = frequent_terms(index, &lists);
	caller = MemoryContextSwitchTo(scratch);
	for (uint64 number = 1; (bucket = omni_bucket_read(&reader, &offset)) != NULL; number++)
	{
		uint64 dead = count_dead(&reader, bucket);

		omni_put_bigint(&row, run->id);
		omni_put_bigint(&row, number);
		omni_put_text(&row,
					  bucket->placement < OMNI_PLACEMENTS ? placements[bucket->placement] : NULL);
		put_rings(&row, bucket, run->header->geometry.npivots);
		omni_put_bigint(&row, bucket->rows - dead);
		omni_put_bigint(&row, dead);
		omni_put_bigint(&row, bucket->nblocks);
		omni_put_bigint(&row, omni_pages_for(bucket->bytes));
		omni_put_bigint(&row, bucket->bytes);
		if (omni_may_see_values(index->relation))
			omni_put(&row, attribute_histograms(index, &lists, terms, bucket));
		else
			omni_put_text(&row, NULL);
		omni_emit(fcinfo, &row);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	omni_reader_close(&lists);
	omni_reader_close(&reader);
}

Datum
omnihist_buckets(PG_FUNCTION_ARGS)
{
	return omni_list_runs(fcinfo, list_buckets);
}

/* Bucket and block are 0 in a tail. */
static void
emit_row(FunctionCallInfo fcinfo, const ItemPointerData *tid, uint64 part, uint64 bucket,
		 uint64 block)
{
	OmniResult row;

	if (!ItemPointerIsValid(tid))
		return;
	row.count = 0;
	omni_put(&row, PointerGetDatum(tid));
	omni_put_bigint(&row, part);
	omni_put_if(&row, bucket != 0, Int64GetDatum((int64) bucket));
	omni_put_if(&row, block != 0, Int64GetDatum((int64) block));
	omni_emit(fcinfo, &row);
}

static void
list_run_rows(FunctionCallInfo fcinfo, Relation relation, OmniRun *run)
{
	OmniReader reader;
	uint64 offset = 0;

	omni_reader_open(&reader, relation);
	omni_reader_switch(&reader, run);
	for (uint64 number = 1; offset < run->header->stream_size[OMNI_BLOCKS]; number++)
	{
		const OmniBlock *block = omni_block_read(&reader, omni_block_link(&reader, offset));
		ItemPointerData tids[OMNI_BLOCK_ROWS];

		CHECK_FOR_INTERRUPTS();
		omni_read_tids(&reader, block->first_row, block->rows, tids);
		for (int i = 0; i < block->rows; i++)
			emit_row(fcinfo, &tids[i], run->id, block->bucket + 1, number);
		offset += omni_block_size(&run->header->geometry, block);
	}
	omni_reader_close(&reader);
}

static void
list_tail_rows(FunctionCallInfo fcinfo, Relation relation, const OmniPart *part)
{
	OmniTailReader reader;
	const OmniRow *row;

	omni_tail_open(&reader, relation, part);
	while ((row = omni_tail_next(&reader)) != NULL)
		emit_row(fcinfo, &row->tid, part->id, 0, 0);
	omni_tail_close(&reader);
}

Datum
omnihist_rows(PG_FUNCTION_ARGS)
{
	OmniInspection inspection;

	InitMaterializedSRF(fcinfo, 0);
	omni_inspection_begin(&inspection, PG_GETARG_OID(0));
	for (int i = 0; i < inspection.view->nparts; i++)
	{
		const OmniViewPart *part = &inspection.view->parts[i];

		if (part->run != NULL)
			list_run_rows(fcinfo, inspection.relation, part->run);
		else
			list_tail_rows(fcinfo, inspection.relation, &part->part);
	}
	omni_inspection_end(&inspection);
	return (Datum) 0;
}
