/*
 * column_bounds.c
 *	  What a run's attribute histogram says of the values of a filter column, as numbers.
 *
 * A code stands for a boundary of the dictionary, or for what lies between two.  The first and the
 * last code are open on one side, which the run's least and greatest terms close.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "relation/dictionary.h"
#include "relation/histograms.h"
#include "relation/postings.h"
#include "score/values.h"
#include "search/column_bounds.h"

static OmniBounds
boundary(const OmniColumnBounds *bounds, int number)
{
	return omni_value_bounds(omni_dictionary_boundary(bounds->dictionary, bounds->column, number),
							 false, bounds->type);
}

/* A frequent value has no posting list, but it is a boundary.  A run of format 1 has no lists. */
static OmniBounds
find_extent(const OmniColumnBounds *bounds, const OmniPostings *postings, OmniReader *reader)
{
	int nboundaries = (int) bounds->dictionary->count;
	OmniBounds extent = OMNI_NO_VALUE;
	OmniTermCursor cursor;

	if (postings == NULL || omni_codes_have(&postings->frequent, 0) || postings->unlisted.rows > 0)
		return omni_between(-HUGE_VAL, NAN);
	if (nboundaries > 0)
		extent = omni_either(boundary(bounds, 0), boundary(bounds, nboundaries - 1));

	omni_term_cursor_begin(&cursor, reader, bounds->column, postings);
	if (omni_term_cursor_move(&cursor, 0))
		extent = omni_either(extent, omni_value_bounds(cursor.term, false, bounds->type));
	omni_term_cursor_move(&cursor, PG_UINT64_MAX);
	if (cursor.number > 0 && omni_term_cursor_move(&cursor, cursor.number - 1))
		extent = omni_either(extent, omni_value_bounds(cursor.term, false, bounds->type));
	omni_term_cursor_end(&cursor);
	return extent;
}

OmniColumnBounds
omni_column_bounds(const OmniIndex *index, int filter, const OmniViewPart *part, OmniReader *reader)
{
	OmniColumnBounds bounds = {
		.column = &index->filters[filter],
		.type = index->relation->rd_opcintype[filter + 1],
		.dictionary = omni_dictionary_of(part->run->sections[OMNI_SECTION_DICTIONARIES], filter)};

	bounds.last_code = 2 * (int) bounds.dictionary->count;
	omni_reader_switch(reader, part->run);
	bounds.extent = find_extent(&bounds, omni_postings_of(part->histograms, filter), reader);
	return bounds;
}

OmniBounds
omni_bounds_of_codes(const OmniColumnBounds *bounds, int first, int last)
{
	if (first > last || omni_is_only_null(bounds->extent))
		return OMNI_NO_VALUE;

	/* Intervals are not in the order of their seconds: a year sorts as 360 days, but has 365.25. */
	if (bounds->type == INTERVALOID)
		return omni_between(-HUGE_VAL, HUGE_VAL);
	return omni_between(
		omni_lowest(first == 0 ? bounds->extent : boundary(bounds, (first - 1) / 2)),
		omni_highest(last == bounds->last_code ? bounds->extent : boundary(bounds, last / 2)));
}
