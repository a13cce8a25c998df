/*
 * edit.c
 *	  Strings under edit distance: Levenshtein's, in characters.
 *
 * An object is the string's bytes.  Characters are equal if their bytes are,
 * whatever the collation.
 */
#include "postgres.h"

#include "space/counts.h"
#include "space/edit_pattern.h"
#include "space/value.h"

/*
 * A prime that gives the characters of any three consecutive lead bytes bins
 * of their own, which is enough for an alphabet.
 */
#define WIDE_BINS 761

typedef struct EditQuery
{
	OmniQuery base;
	OmniPattern pattern;
} EditQuery;

static double
edit_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	OmniPattern pattern;
	double distance;

	/* The shorter string is the likelier to fit one strip. */
	omni_pattern_init(&pattern, a.size < b.size ? a : b);
	distance = omni_pattern_distance(&pattern, a.size < b.size ? b : a, OMNI_NO_LIMIT).lower;
	omni_pattern_free(&pattern);
	return distance;
}

static uint32
edit_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	OmniObject string = omni_varlena_object(DatumGetTextPP(value));

	appendBinaryStringInfo(out, string.data, (int) string.size);
	return 0;
}

static OmniQuery *
edit_prepare(const OmniSpace *space, Datum value, Oid type)
{
	EditQuery *query = palloc(sizeof(EditQuery));

	omni_init_query(&query->base, space, value);
	omni_pattern_init(&query->pattern, query->base.object);
	return &query->base;
}

static OmniInterval
edit_measure(OmniQuery *query, OmniObject object, double cutoff)
{
	return omni_pattern_distance(&((EditQuery *) query)->pattern, object,
								 omni_whole_cutoff(cutoff, OMNI_NO_LIMIT));
}

static void
count_letters(OmniObject object, OmniTally *tally)
{
	OmniCharacters reader = omni_characters(object);

	while (reader.next < reader.end)
	{
		uint32 character = omni_read_character(&reader);

		omni_tally(tally, character < OMNI_BYTE_SLOTS ? character
													  : OMNI_BYTE_SLOTS + character % WIDE_BINS);
	}
}

static const OmniCountsRoutine letter_counts = {
	.base = OMNI_COUNTS_BASE("letter counts"),
	.count = count_letters,
	.bound = OMNI_BOUND_EDITS,
	.max_coordinates = 32,
	.min_bins = 1,
};

static const OmniSpaceRoutine edit_space = {
	.name = "edit",
	.encode = edit_encode,
	.prepare = edit_prepare,
	.measure = edit_measure,
	.metric = edit_metric,
	.mapping = &letter_counts.base,
	.integral = true,
	.cost_fixed = 10,
	.cost_per_byte = 3,
};

PG_FUNCTION_INFO_V1(omnihist_text_edit_space);
Datum
omnihist_text_edit_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&edit_space);
}

PG_FUNCTION_INFO_V1(omnihist_edit_distance);
Datum
omnihist_edit_distance(PG_FUNCTION_ARGS)
{
	OmniObject a = omni_varlena_object(PG_GETARG_TEXT_PP(0));
	OmniObject b = omni_varlena_object(PG_GETARG_TEXT_PP(1));

	PG_RETURN_FLOAT8(edit_metric(NULL, a, b));
}
