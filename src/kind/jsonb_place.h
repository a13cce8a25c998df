/*
 * jsonb_place.h
 *	  Conditions on what is found at one place in the values of a jsonb column.
 */
#ifndef OMNI_KIND_JSONB_PLACE_H
#define OMNI_KIND_JSONB_PLACE_H

#include "filter/verdict.h"
#include "kind/jsonb_terms.h"

/* The path is the start of the terms for that place.  All functions leave it as it was. */
typedef struct OmniPlace
{
	const OmniIndex *index;
	const OmniColumn *column;
	StringInfoData path;
} OmniPlace;

extern OmniPlace omni_place_copy(const OmniPlace *place);

typedef struct OmniTermList
{
	Datum *terms;
	int count;
	int capacity;
} OmniTermList;

/* Terms of which any one makes a test true, or may.  However many they are, they make one set. */
typedef struct OmniAlternatives
{
	OmniTermList maybe;
	OmniTermList surely;
} OmniAlternatives;

/* "proves" says that a value with the term passes the test, unless the term is a hash. */
extern void omni_allow_term(OmniAlternatives *alternatives, Datum term, bool proves);

/* For terms that were made from the place's path. */
extern OmniVerdict omni_place_has_any(const OmniPlace *place, OmniAlternatives alternatives);
extern OmniVerdict omni_place_has(const OmniPlace *place, Datum term);

/* The rows that may have terms at or below a place that the index has omitted. */
extern OmniCondition *omni_place_omitted(const OmniPlace *place);

/* The terms at a place that have a tag. */
extern OmniTermSet omni_place_terms(OmniPlace *place, OmniJsonbTag tag);

/* The rest is for a place that is reached by keys alone. */
extern OmniVerdict omni_place_exists(OmniPlace *place);

/* It holds an array, an object, or a scalar whose term is a hash, unless its key is omitted. */
extern OmniCondition *omni_place_is_opaque(OmniPlace *place);

/* Holds wherever there is an array. */
extern OmniCondition *omni_place_may_be_array(OmniPlace *place);

/*
 * Any of three conditions.  For a row that has the term of a number at the place, "numbers" alone
 * must suffice, and likewise "strings".  Two such results can then be combined case by case.
 */
extern OmniCondition *omni_place_cases(const OmniPlace *place, OmniCondition *numbers,
									   OmniCondition *strings, OmniCondition *others);

#endif
