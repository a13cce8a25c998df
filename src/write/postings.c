/*
 * postings.c
 *	  Turning a run's attribute histograms round: for each term, its rows.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "page/codes.h"
#include "relation/kind.h"
#include "relation/postings.h"
#include "write/postings.h"

/* The rows of one term, in no order: their numbers, and once those take more room a bitmap. */
typedef struct RowSet
{
	uint64 count;
	uint64 *numbers;
	uint8 *bitmap;
} RowSet;

struct OmniPostingsWriter
{
	const OmniIndex *index;
	const OmniColumn *column;
	uint64 rows;
	OmniPostings result;
	RowSet unlisted;

	Tuplesortstate *sort; /* of terms and row numbers; NULL if the column gets no lists */
	TupleTableSlot *in;
	TupleTableSlot *out;
	MemoryContext scratch; /* for the terms of one row */

	/* While writing. */
	OmniTermGroup group;
	int nterms;
	StringInfoData terms;
	StringInfoData groups;
	uint64 rows_listed;
};

static RowSet
new_row_set(uint64 run_rows)
{
	uint64 most = omni_bitmap_size(run_rows) / omni_posting_width(run_rows);

	return (RowSet){.numbers = palloc_extended((most + 1) * sizeof(uint64), MCXT_ALLOC_HUGE),
					.bitmap = palloc_extended(omni_bitmap_size(run_rows), MCXT_ALLOC_HUGE)};
}

static void
add_row(RowSet *set, uint64 row, uint64 run_rows)
{
	if (!omni_posting_is_bitmap(set->count, run_rows))
	{
		set->numbers[set->count++] = row;
		if (!omni_posting_is_bitmap(set->count, run_rows))
			return;
		memset(set->bitmap, 0, omni_bitmap_size(run_rows));
		for (uint64 i = 0; i < set->count; i++)
			set->bitmap[set->numbers[i] / 8] |= 1 << (set->numbers[i] % 8);
		return;
	}
	set->bitmap[row / 8] |= 1 << (row % 8);
	set->count++;
}

/* Leaves the set empty. */
static OmniPostingList
write_rows(OmniWriter *writer, RowSet *set, uint64 run_rows)
{
	OmniPostingList list = {writer->header.stream_size[OMNI_BUCKETS], set->count};
	uint64 size = omni_bitmap_size(run_rows);

	set->count = 0;
	if (omni_posting_is_bitmap(list.rows, run_rows))
	{
		for (uint64 done = 0; done < size; done += BLCKSZ)
			omni_write(writer, OMNI_BUCKETS, set->bitmap + done, Min(size - done, BLCKSZ));
		return list;
	}

	omni_sort_rows(set->numbers, list.rows, run_rows);
	for (uint64 i = 0; i < list.rows; i++)
	{
		uint8 bytes[sizeof(uint64)];

		for (size_t b = 0; b < sizeof(bytes); b++)
			bytes[b] = set->numbers[i] >> (8 * b);
		omni_write(writer, OMNI_BUCKETS, bytes, omni_posting_width(run_rows));
	}
	return list;
}

/* The operator that a sort can use, or InvalidOid: a user's class need not be a B-tree's too. */
static Oid
less_operator(const OmniIndex *index, const OmniColumn *column)
{
	Oid type = index->relation->rd_opcintype[column->number - 1];
	Oid less;

	if (!omni_is_scalar(column))
		return lookup_type_cache(column->term.type, TYPECACHE_LT_OPR)->lt_opr;
	less = get_opfamily_member(omni_term_family(index, column), type, type, BTLessStrategyNumber);
	return OidIsValid(less) && OidIsValid(get_equality_op_for_ordering_op(less, NULL)) ? less
																					   : InvalidOid;
}

OmniPostingsWriter *
omni_postings_begin(const OmniIndex *index, int filter, uint64 rows, const uint64 *totals,
					int memory)
{
	OmniPostingsWriter *postings = palloc0(sizeof(OmniPostingsWriter));
	const OmniColumn *column = &index->filters[filter];
	TupleDesc columns = CreateTemplateTupleDesc(2);
	Oid less = less_operator(index, column);
	Oid collation = column->collation;
	AttrNumber key = 1;
	bool nulls_first = false;

	*postings = (OmniPostingsWriter){.index = index, .column = column, .rows = rows};

	/*
	 * An odd code stands for exactly one value, so a posting list could filter no better.  It
	 * would only help a scan to go straight to the rows, which pays only if they are few.
	 */
	for (int code = 0; code < OMNI_CODES; code++)
		if (!OidIsValid(less) || code == OMNI_CODE_NULL ||
			(code % 2 == 1 && totals[code] > omni_few_rows(rows)))
			omni_codes_add(&postings->result.frequent, code);
	if (!OidIsValid(less))
		return postings;

	TupleDescInitEntry(columns, 1, "term", column->term.type, -1, 0);
	TupleDescInitEntry(columns, 2, "row", INT8OID, -1, 0);
	TupleDescAttr(columns, 0)->attstorage = TYPSTORAGE_PLAIN;
	omni_column_changed(columns, 0);
	postings->in = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	postings->out = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	postings->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist terms", ALLOCSET_DEFAULT_SIZES);
	postings->sort = tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first, memory,
										  NULL, TUPLESORT_NONE);
	return postings;
}

bool
omni_postings_take(const OmniPostingsWriter *postings, uint8 code)
{
	return !omni_codes_have(&postings->result.frequent, code);
}

void
omni_postings_add(OmniPostingsWriter *postings, uint64 row, Datum value)
{
	TupleTableSlot *slot = postings->in;
	OmniTermReader reader;
	MemoryContext caller;

	MemoryContextReset(postings->scratch);
	caller = MemoryContextSwitchTo(postings->scratch);
	value = omni_add_aliases(postings->index, postings->column, value);
	MemoryContextSwitchTo(caller);

	omni_terms_of_value(&reader, postings->index->relation, postings->column, value);
	while (omni_next_term(&reader))
	{
		if (!omni_term_is_listed(reader.type, reader.term))
		{
			reader.partial = true;
			continue;
		}
		ExecClearTuple(slot);
		slot->tts_values[0] = reader.term;
		slot->tts_values[1] = Int64GetDatum((int64) row);
		slot->tts_isnull[0] = slot->tts_isnull[1] = false;
		tuplesort_puttupleslot(postings->sort, ExecStoreVirtualTuple(slot));
	}
	if (!reader.partial)
		return;
	if (postings->unlisted.numbers == NULL)
		postings->unlisted = new_row_set(postings->rows);
	add_row(&postings->unlisted, row, postings->rows);
}

static void
write_group(OmniPostingsWriter *postings, OmniWriter *writer)
{
	if (postings->nterms == 0)
		return;
	postings->group.offset =
		omni_write(writer, OMNI_BUCKETS, postings->terms.data, postings->terms.len);
	postings->group.size = postings->terms.len;
	appendBinaryStringInfo(&postings->groups, (char *) &postings->group, sizeof(OmniTermGroup));
	resetStringInfo(&postings->terms);
	postings->nterms = 0;
}

static void
write_term(OmniPostingsWriter *postings, OmniWriter *writer, Datum term, RowSet *rows)
{
	OmniPostingList list = write_rows(writer, rows, postings->rows);
	uint64 count = list.rows;

	if (postings->nterms++ == 0)
		postings->group =
			(OmniTermGroup){.lists = list.offset, .rows_before = postings->rows_listed};
	postings->rows_listed += list.rows;
	omni_pack_term(&postings->column->term, term, &postings->terms);
	for (; count >= 0x80; count >>= 7)
		appendStringInfoChar(&postings->terms, (char) (count | 0x80));
	appendStringInfoChar(&postings->terms, (char) count);
	if (postings->nterms == OMNI_GROUP_TERMS)
		write_group(postings, writer);
}

static void
write_terms(OmniPostingsWriter *postings, OmniWriter *writer)
{
	const OmniTermType *type = &postings->column->term;
	OmniOrder order = omni_term_order(postings->index, postings->column);
	RowSet rows = new_row_set(postings->rows);
	TupleTableSlot *slot = postings->out;
	Datum term = 0;

	tuplesort_performsort(postings->sort);
	while (tuplesort_gettupleslot(postings->sort, true, false, slot, NULL))
	{
		slot_getallattrs(slot);
		if (rows.count > 0 && omni_compare_values(&term, &slot->tts_values[0], &order) != 0)
		{
			write_term(postings, writer, term, &rows);
			if (!type->by_value)
				pfree(DatumGetPointer(term));
		}
		if (rows.count == 0)
			term = datumCopy(slot->tts_values[0], type->by_value, type->length);
		add_row(&rows, DatumGetInt64(slot->tts_values[1]), postings->rows);
	}
	if (rows.count > 0)
		write_term(postings, writer, term, &rows);
	write_group(postings, writer);
	pfree(rows.numbers);
	pfree(rows.bitmap);
}

OmniPostings
omni_postings_finish(OmniPostingsWriter *postings, OmniWriter *writer)
{
	OmniPostings *result = &postings->result;
	StringInfo groups = &postings->groups;

	if (postings->sort == NULL)
		return *result;
	initStringInfo(&postings->terms);
	initStringInfo(groups);
	write_terms(postings, writer);
	ExecDropSingleTupleTableSlot(postings->in);
	ExecDropSingleTupleTableSlot(postings->out);
	tuplesort_end(postings->sort);
	MemoryContextDelete(postings->scratch);

	result->groups = omni_write(writer, OMNI_BUCKETS, groups->data, groups->len);
	result->ngroups = groups->len / sizeof(OmniTermGroup);
	result->unlisted = write_rows(writer, &postings->unlisted, postings->rows);
	return *result;
}
