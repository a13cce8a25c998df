/*
 * jsonb.c
 *	  What the terms of a jsonb column say about a test on it.
 *
 * A term may be a hash, and a large value has only some of its terms.  So each test
 * gets two conditions, of which the second is needed under a NOT.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "filter/verdict.h"
#include "relation/jsonb_terms.h"

/* A place in the values of a column. */
typedef struct Place
{
	const OmniIndex *index;
	const OmniColumn *column;
	StringInfoData path;
} Place;

static OmniVerdict
constant(bool maybe, bool surely)
{
	return (OmniVerdict){omni_constant(maybe), omni_constant(surely)};
}

static OmniVerdict
both(OmniVerdict a, OmniVerdict b)
{
	return (OmniVerdict){omni_and(a.maybe, b.maybe), omni_and(a.surely, b.surely)};
}

static OmniVerdict
either(OmniVerdict a, OmniVerdict b)
{
	return (OmniVerdict){omni_or(a.maybe, b.maybe), omni_or(a.surely, b.surely)};
}

static OmniVerdict
unsure(OmniVerdict verdict)
{
	return (OmniVerdict){verdict.maybe, omni_constant(false)};
}

static OmniCondition *
has(const Place *place, Datum term)
{
	return omni_compare_any(place->index, place->column, BTEqualStrategyNumber, &term, 1, BYTEAOID);
}

/* The rows that may have terms at a place that the index does not keep. */
static OmniCondition *
omitted(const Place *place)
{
	StringInfoData path;
	OmniCondition *keys;
	Datum key;

	initStringInfo(&path);
	keys = has(place, omni_jsonb_term(&path, OMNI_JSONB_OMITTED, NULL, 0));
	if (place->path.len == 0 || place->path.data[0] != OMNI_JSONB_KEY)
		return keys;

	appendBinaryStringInfo(&path, place->path.data, (int) strlen(place->path.data) + 1);
	key = omni_jsonb_term(&path, OMNI_JSONB_EXISTS, NULL, 0);
	if (!omni_jsonb_term_is_hashed(key))
		keys = omni_and(keys, omni_not(has(place, key)));
	return omni_or(keys, has(place, omni_jsonb_term(&path, OMNI_JSONB_OMITTED, NULL, 0)));
}

/* For a term that was made from the place's path. */
static OmniVerdict
has_term(const Place *place, Datum term)
{
	return (OmniVerdict){omni_or(has(place, term), omitted(place)),
						 omni_jsonb_term_is_hashed(term) ? omni_constant(false) : has(place, term)};
}

static OmniVerdict
has_tag(Place *place, OmniJsonbTag tag, const char *text)
{
	return has_term(place, omni_jsonb_term(&place->path, tag, text, (int) strlen(text)));
}

static OmniVerdict
is_scalar(Place *place, const JsonbValue *scalar)
{
	return has_term(place, omni_jsonb_scalar_term(&place->path, scalar));
}

/* Is it the scalar, or an array with that element? */
static OmniVerdict
is_or_holds(Place *place, const JsonbValue *scalar)
{
	OmniVerdict verdict = is_scalar(place, scalar);

	appendStringInfoChar(&place->path, OMNI_JSONB_ELEMENT);
	verdict = either(verdict, is_scalar(place, scalar));
	place->path.len--;
	return verdict;
}

/* For a place that is reached by keys alone. */
static OmniVerdict
exists(Place *place)
{
	return place->path.len > 0 ? has_tag(place, OMNI_JSONB_EXISTS, "") : constant(true, true);
}

/*
 * Containment below the top level.  Terms do not tell which element of an array
 * they come from, and an empty container has none.
 */
static OmniVerdict
contains(Place *place, const JsonbValue *value, bool in_array)
{
	int before = place->path.len;
	OmniVerdict verdict = constant(true, !in_array);
	JsonbIterator *iterator;
	JsonbIteratorToken token;
	JsonbValue member;

	check_stack_depth();
	if (IsAJsonbScalar(value))
		return is_scalar(place, value);
	if (JsonContainerSize(value->val.binary.data) == 0)
		return in_array ? verdict : unsure(exists(place));

	iterator = JsonbIteratorInit(value->val.binary.data);
	while ((token = JsonbIteratorNext(&iterator, &member, true)) != WJB_DONE)
	{
		if (token == WJB_KEY)
			omni_jsonb_append_key(&place->path, member.val.string.val, member.val.string.len);
		if (token == WJB_ELEM)
			appendStringInfoChar(&place->path, OMNI_JSONB_ELEMENT);
		if (token != WJB_VALUE && token != WJB_ELEM)
			continue;
		verdict = both(verdict, contains(place, &member, in_array || token == WJB_ELEM));
		place->path.len = before;
	}
	return verdict;
}

static OmniVerdict
has_key(Place *place, const char *key)
{
	JsonbValue string = {.type = jbvString,
						 .val.string = {.len = (int) strlen(key), .val = unconstify(char *, key)}};
	OmniVerdict verdict = is_or_holds(place, &string);
	int before = place->path.len;

	omni_jsonb_append_key(&place->path, key, string.val.string.len);
	verdict = either(verdict, exists(place));
	place->path.len = before;
	return verdict;
}

/* The digits of the number that ->> shows as this text, if there can be one, else NULL. */
static char *
as_number(const char *text)
{
	char *digits = pstrdup(text);
	size_t length = strlen(digits);

	if (length == 0 || strspn(digits, "-.0123456789") < length)
		return NULL;
	while (strchr(digits, '.') != NULL && (digits[length - 1] == '0' || digits[length - 1] == '.'))
		digits[--length] = '\0';
	return digits;
}

/* ->> shows any value as text.  1 and 1.0 have one term, but not one text. */
static OmniVerdict
reads_as(Place *place, const char *text)
{
	OmniVerdict verdict = has_tag(place, OMNI_JSONB_STRING, text);
	const char *digits = as_number(text);

	if (strcmp(text, "true") == 0 || strcmp(text, "false") == 0)
		return either(verdict,
					  has_tag(place, text[0] == 't' ? OMNI_JSONB_TRUE : OMNI_JSONB_FALSE, ""));
	if (digits != NULL)
		return either(verdict, unsure(has_tag(place, OMNI_JSONB_NUMBER, digits)));
	if (text[0] == '{' || text[0] == '[')
		return either(verdict, unsure(exists(place)));
	return verdict;
}

/* ->> shows a JSON null as NULL. */
static OmniVerdict
has_text(Place *place)
{
	OmniVerdict is_null = has_tag(place, OMNI_JSONB_NULL, "");

	return both(exists(place), (OmniVerdict){omni_not(is_null.surely), omni_not(is_null.maybe)});
}

/* A lax path looks into an array at the root, and == into one at its end.  It has one key. */
static OmniVerdict
matches_path(Place *place, const JsonbValue *value)
{
	OmniVerdict verdict;
	Place inside = *place;

	if (!IsAJsonbScalar(value))
		return constant(true, false);
	verdict = is_or_holds(place, value);
	initStringInfo(&inside.path);
	appendStringInfoChar(&inside.path, OMNI_JSONB_ELEMENT);
	appendBinaryStringInfo(&inside.path, place->path.data, place->path.len);
	return unsure(either(verdict, is_or_holds(&inside, value)));
}

static OmniVerdict
test_operand(Place *place, OmniTest test, bool as_text, Datum operand)
{
	JsonbValue value = {.type = jbvBinary};

	if (test == OMNI_TEST_HAS || test == OMNI_TEST_HAS_ALL)
		return has_key(place, TextDatumGetCString(operand));
	if (as_text)
		return reads_as(place, TextDatumGetCString(operand));

	value.val.binary.data = &DatumGetJsonbP(operand)->root;
	if (JsonContainerIsScalar(value.val.binary.data))
		JsonbExtractScalar(value.val.binary.data, &value);
	if (test == OMNI_TEST_PATH_EQUAL)
		return matches_path(place, &value);
	if (IsAJsonbScalar(&value))
		return test == OMNI_TEST_CONTAINS ? is_or_holds(place, &value) : is_scalar(place, &value);
	return test == OMNI_TEST_CONTAINS ? contains(place, &value, false)
									  : unsure(contains(place, &value, false));
}

OmniVerdict
omni_jsonb_verdict(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
				   OmniTest test, const Datum *operands, int n)
{
	Place place = {index, column};
	OmniVerdict verdict = constant(test == OMNI_TEST_HAS_ALL, test == OMNI_TEST_HAS_ALL);
	ListCell *cell;

	initStringInfo(&place.path);
	foreach (cell, tree->path)
	{
		if (lfirst(cell) == NULL)
			return (OmniVerdict){omni_constant(false), omni_constant(false), true};
		omni_jsonb_append_key(&place.path, lfirst(cell), (int) strlen(lfirst(cell)));
	}

	if (test == OMNI_TEST_NOT_NULL)
		verdict = tree->as_text ? has_text(&place) : exists(&place);
	else if (test == OMNI_TEST_HAS_ALL && n == 0)
		verdict = exists(&place);
	for (int i = 0; i < n; i++)
	{
		CHECK_FOR_INTERRUPTS();
		verdict = (test == OMNI_TEST_HAS_ALL ? both : either)(
			verdict, test_operand(&place, test, tree->as_text, operands[i]));
	}

	/* Where the path leads nowhere, the test is not false but NULL. */
	verdict.may_be_null = tree->path != NIL;
	if (tree->path != NIL && test != OMNI_TEST_NOT_NULL && test != OMNI_TEST_PATH_EQUAL)
		verdict.defined = (tree->as_text ? has_text(&place) : exists(&place)).maybe;
	return verdict;
}
