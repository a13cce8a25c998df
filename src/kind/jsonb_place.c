/*
 * jsonb_place.c
 *	  Conditions on what is found at one place in the values of a jsonb column.
 *
 * Terms can hide a value in two ways.  A long term is a hash, which shows neither its path nor
 * its value.  And a large document has only some of its terms, with one that says which are
 * omitted.  Such rows must pass any test that they might.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "kind/jsonb_place.h"

OmniPlace
omni_place_copy(const OmniPlace *place)
{
	OmniPlace copy = *place;

	initStringInfo(&copy.path);
	appendBinaryStringInfo(&copy.path, place->path.data, place->path.len);
	return copy;
}

static void
append_term(OmniTermList *list, Datum term)
{
	if (list->count == list->capacity)
	{
		Size size = (list->capacity = Max(2 * list->capacity, 1)) * sizeof(Datum);

		list->terms = list->terms != NULL ? repalloc(list->terms, size) : palloc(size);
	}
	list->terms[list->count++] = term;
}

void
omni_allow_term(OmniAlternatives *alternatives, Datum term, bool proves)
{
	append_term(&alternatives->maybe, term);
	if (proves && !omni_jsonb_term_is_hashed(term))
		append_term(&alternatives->surely, term);
}

static OmniCondition *
has_any(const OmniPlace *place, OmniTermList terms)
{
	return omni_compare_any(place->index, place->column, BTEqualStrategyNumber, terms.terms,
							terms.count, BYTEAOID);
}

static OmniCondition *
has_tag(const OmniPlace *place, StringInfo path, OmniJsonbTag tag)
{
	return omni_has_term(place->index, place->column, omni_jsonb_term(path, tag, NULL, 0));
}

OmniCondition *
omni_place_omitted(const OmniPlace *place)
{
	StringInfoData path;
	OmniCondition *keys;

	initStringInfo(&path);
	keys = has_tag(place, &path, OMNI_JSONB_OMITTED);
	if (place->path.len == 0 || place->path.data[0] != OMNI_JSONB_KEY)
		return keys;

	/* Where top-level keys are omitted, a row that shows ours has not lost it. */
	appendBinaryStringInfo(&path, place->path.data, (int) strlen(place->path.data) + 1);
	if (!omni_jsonb_term_is_hashed(omni_jsonb_term(&path, OMNI_JSONB_EXISTS, NULL, 0)))
		keys = omni_and(keys, omni_not(has_tag(place, &path, OMNI_JSONB_EXISTS)));
	return omni_or(keys, has_tag(place, &path, OMNI_JSONB_OMITTED));
}

OmniVerdict
omni_place_has_any(const OmniPlace *place, OmniAlternatives alternatives)
{
	return (OmniVerdict){omni_or(has_any(place, alternatives.maybe), omni_place_omitted(place)),
						 has_any(place, alternatives.surely)};
}

OmniVerdict
omni_place_has(const OmniPlace *place, Datum term)
{
	OmniAlternatives alternatives = {0};

	omni_allow_term(&alternatives, term, true);
	return omni_place_has_any(place, alternatives);
}

OmniVerdict
omni_place_exists(OmniPlace *place)
{
	if (place->path.len == 0)
		return omni_always(true);
	return omni_place_has(place, omni_jsonb_term(&place->path, OMNI_JSONB_EXISTS, NULL, 0));
}

OmniTermSet
omni_place_terms(OmniPlace *place, OmniJsonbTag tag)
{
	OmniTermSet set;

	appendStringInfoChar(&place->path, (char) tag);
	set = omni_prefix_set(place->index, place->column, place->path.data, place->path.len);
	place->path.len--;
	return set;
}

/* The place exists, but has no term of a set that a row can have only one of. */
static OmniCondition *
exists_without(OmniPlace *place, OmniTermSet set)
{
	set.exclusive = true;
	if (place->path.len == 0)
		return omni_not(omni_has_terms(place->column, set));
	return omni_difference(has_tag(place, &place->path, OMNI_JSONB_EXISTS),
						   omni_has_terms(place->column, set));
}

OmniCondition *
omni_place_is_opaque(OmniPlace *place)
{
	OmniTermSet scalars = omni_place_terms(place, OMNI_JSONB_FIRST_SCALAR);

	scalars.ranges->high = omni_place_terms(place, OMNI_JSONB_LAST_SCALAR).ranges->high;
	return exists_without(place, scalars);
}

OmniCondition *
omni_place_may_be_array(OmniPlace *place)
{
	OmniTermSet keys = omni_place_terms(place, OMNI_JSONB_KEY);

	keys.aliases = palloc(sizeof(OmniTermSet));
	*keys.aliases = omni_place_terms(place, OMNI_JSONB_OBJECT);
	return omni_or(omni_and(exists_without(place, keys), omni_place_is_opaque(place)),
				   place->path.len > 0 ? omni_place_omitted(place) : omni_constant(false));
}

OmniCondition *
omni_place_cases(const OmniPlace *place, OmniCondition *numbers, OmniCondition *strings,
				 OmniCondition *others)
{
	return omni_by_cases(place->column, omni_bytes_term(place->path.data, place->path.len),
						 list_make3(numbers, strings, others));
}
