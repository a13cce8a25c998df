/*
 * column_bounds.h
 *	  What a run's attribute histogram says of the values of a filter column, as numbers.
 */
#ifndef OMNI_SEARCH_COLUMN_BOUNDS_H
#define OMNI_SEARCH_COLUMN_BOUNDS_H

#include "page/reader.h"
#include "page/view.h"
#include "relation/index.h"
#include "score/bounds.h"

typedef struct OmniColumnBounds
{
	const OmniColumn *column;
	Oid type;
	const OmniDictionary *dictionary;
	int last_code;	   /* apart from that of NULL; the first is 0 */
	OmniBounds extent; /* of all values that are not NULL */
} OmniColumnBounds;

/* The column must be of a type that a score can have.  Turns the reader to the part's run. */
extern OmniColumnBounds omni_column_bounds(const OmniIndex *index, int filter,
										   const OmniViewPart *part, OmniReader *reader);

/* Bounds on the values whose codes are "first" to "last", of which there may be none. */
extern OmniBounds omni_bounds_of_codes(const OmniColumnBounds *bounds, int first, int last);

#endif
