/*
 * run_filter.c
 *	  A filter in terms of one run's attribute histograms.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "filter/run_filter.h"

typedef struct OmniCodeTest
{
	int filter;
	bool exact;
	OmniCodeSet possible;
	OmniCodeSet certain;
} OmniCodeTest;

struct OmniRunFilter
{
	const OmniGeometry *geometry;
	int ntests;
	OmniCodeTest tests[FLEXIBLE_ARRAY_MEMBER];
};

/* Add the codes from "first" up to, but without, "end". */
static void
add_codes(OmniCodeSet *set, int first, int end)
{
	for (int code = first; code < end;)
	{
		if (code % 8 == 0 && end - code >= 8)
		{
			set->bits[code / 8] = 0xFF;
			code += 8;
		}
		else
			omni_codes_add(set, code++);
	}
}

/* Only a gap that holds an operand can have rows on both sides of it. */
static OmniCodeTest
test_for(OmniCondition *condition, const OmniDictionary *dictionary, const OmniColumn *column)
{
	OmniCodeTest test = {.filter = condition->filter};

	if (condition->null_test == SK_SEARCHNULL)
		omni_codes_add(&test.certain, OMNI_CODE_NULL);
	else if (condition->null_test == SK_SEARCHNOTNULL)
		add_codes(&test.certain, 0, OMNI_CODE_NULL);

	for (int i = 0; i < condition->noperands; i++)
	{
		int code =
			omni_dictionary_code(dictionary, column, &condition->compare, condition->operands[i]);

		CHECK_FOR_INTERRUPTS();
		if (omni_satisfies(condition->strategy, -1))
			add_codes(&test.certain, 0, code);
		if (omni_satisfies(condition->strategy, 1))
			add_codes(&test.certain, code + 1, OMNI_CODE_NULL);
		if (code % 2 == 0)
			omni_codes_add(&test.possible, code);
		else if (omni_satisfies(condition->strategy, 0))
			omni_codes_add(&test.certain, code);
	}

	for (int i = 0; i < OMNI_CODE_SET_BYTES; i++)
		test.possible.bits[i] |= test.certain.bits[i];
	return test;
}

/* Make one test for each column that has conditions, and return how many. */
static int
translate(OmniFilter *filter, OmniObject dictionaries, OmniCodeTest *tests)
{
	int ntests = 0;

	for (int i = 0; i < filter->nconditions; i++)
	{
		int f = filter->conditions[i].filter;
		OmniCodeTest one = test_for(&filter->conditions[i], omni_dictionary_of(dictionaries, f),
									&filter->index->filters[f]);
		OmniCodeTest *all = tests;

		while (all < tests + ntests && all->filter != f)
			all++;
		if (all == tests + ntests)
			tests[ntests++] = one;

		for (int j = 0; j < OMNI_CODE_SET_BYTES; j++)
		{
			all->possible.bits[j] &= one.possible.bits[j];
			all->certain.bits[j] &= one.certain.bits[j];
		}
		all->exact = memcmp(&all->possible, &all->certain, sizeof(OmniCodeSet)) == 0;
	}
	return ntests;
}

OmniRunFilter *
omni_run_filter_begin(OmniFilter *filter, OmniReader *reader)
{
	OmniRunFilter *result;

	if (omni_filter_is_empty(filter))
		return NULL;
	result = palloc(sizeof(OmniRunFilter) + filter->nconditions * sizeof(OmniCodeTest));
	result->geometry = &reader->run->header->geometry;
	result->ntests =
		translate(filter, reader->run->sections[OMNI_SECTION_DICTIONARIES], result->tests);
	return result;
}

uint32
omni_run_filter_children(const OmniRunFilter *filter, const OmniNode *node, uint64 first_row)
{
	uint32 children = PG_UINT32_MAX;

	for (const OmniCodeTest *test = filter->tests; test < filter->tests + filter->ntests; test++)
		for (int i = 0; i < node->count; i++)
			if (!omni_codes_overlap(&node->codes[test->filter * node->count + i], &test->possible))
				children &= ~(1U << i);
	return children;
}

void
omni_run_filter_rows(OmniRunFilter *filter, const OmniBlock *head, OmniRowMask *alive,
					 OmniRowMask *certain)
{
	memset(certain, 0xFF, sizeof(OmniRowMask));
	for (const OmniCodeTest *test = filter->tests; test < filter->tests + filter->ntests; test++)
	{
		const uint8 *codes =
			(const uint8 *) head + omni_block_codes_offset(filter->geometry, head, test->filter);

		omni_kernel->match_codes(codes, omni_block_tiles(head), test->possible.bits, alive->tiles);
		if (!test->exact)
			omni_kernel->match_codes(codes, omni_block_tiles(head), test->certain.bits,
									 certain->tiles);
	}
}

uint64
omni_run_filter_certain_rows(const OmniRunFilter *filter, const OmniBucket *bucket)
{
	const OmniCount *counts = omni_bucket_counts(filter->geometry, bucket);
	int64 rows = (int64) bucket->rows;

	for (const OmniCodeTest *test = filter->tests; test < filter->tests + filter->ntests; test++)
		for (uint32 i = 0; i < bucket->ncounts; i++)
			if (counts[i].filter == test->filter &&
				!omni_codes_have(&test->certain, counts[i].code % OMNI_CODES))
				rows -= counts[i].rows;
	return Max(rows, 0);
}
