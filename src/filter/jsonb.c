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

typedef struct TermList
{
	Datum *terms;
	int count;
	int capacity;
} TermList;

/* Terms of which any one makes a test true, or may. */
typedef struct Alternatives
{
	TermList maybe;
	TermList surely;
} Alternatives;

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
has_any(const Place *place, TermList terms)
{
	return omni_compare_any(place->index, place->column, BTEqualStrategyNumber, terms.terms,
							terms.count, BYTEAOID);
}

static void
append_term(TermList *list, Datum term)
{
	if (list->count == list->capacity)
	{
		Size size = (list->capacity = Max(2 * list->capacity, 1)) * sizeof(Datum);

		list->terms = list->terms != NULL ? repalloc(list->terms, size) : palloc(size);
	}
	list->terms[list->count++] = term;
}

static OmniCondition *
has(const Place *place, Datum term)
{
	TermList list = {0};

	append_term(&list, term);
	return has_any(place, list);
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

/* "proves" says that a value with the term passes the test, unless the term is a hash. */
static void
allow_term(Alternatives *alternatives, Datum term, bool proves)
{
	append_term(&alternatives->maybe, term);
	if (proves && !omni_jsonb_term_is_hashed(term))
		append_term(&alternatives->surely, term);
}

/* For terms that were made from the place's path. */
static OmniVerdict
has_alternative(const Place *place, Alternatives alternatives)
{
	return (OmniVerdict){omni_or(has_any(place, alternatives.maybe), omitted(place)),
						 has_any(place, alternatives.surely)};
}

static OmniVerdict
has_term(const Place *place, Datum term)
{
	Alternatives alternatives = {0};

	allow_term(&alternatives, term, true);
	return has_alternative(place, alternatives);
}

static Datum
tag_term(Place *place, OmniJsonbTag tag, const char *text)
{
	return omni_jsonb_term(&place->path, tag, text, (int) strlen(text));
}

static OmniVerdict
has_tag(Place *place, OmniJsonbTag tag, const char *text)
{
	return has_term(place, tag_term(place, tag, text));
}

static OmniVerdict
is_scalar(Place *place, const JsonbValue *scalar)
{
	return has_term(place, omni_jsonb_scalar_term(&place->path, scalar));
}

/* The value is the scalar, or an array with that element. */
static void
allow_scalar_or_element(Alternatives *alternatives, Place *place, const JsonbValue *scalar)
{
	allow_term(alternatives, omni_jsonb_scalar_term(&place->path, scalar), true);
	appendStringInfoChar(&place->path, OMNI_JSONB_ELEMENT);
	allow_term(alternatives, omni_jsonb_scalar_term(&place->path, scalar), true);
	place->path.len--;
}

static OmniVerdict
is_or_holds(Place *place, const JsonbValue *scalar)
{
	Alternatives alternatives = {0};

	allow_scalar_or_element(&alternatives, place, scalar);
	return has_alternative(place, alternatives);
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

/* The operator ? finds a key, a string in an array, or a string by itself. */
static void
allow_key(Alternatives *alternatives, Place *place, char *key)
{
	JsonbValue string = {.type = jbvString, .val.string = {.len = (int) strlen(key), .val = key}};
	int before = place->path.len;

	allow_scalar_or_element(alternatives, place, &string);
	omni_jsonb_append_key(&place->path, key, string.val.string.len);
	allow_term(alternatives, tag_term(place, OMNI_JSONB_EXISTS, ""), true);
	place->path.len = before;
}

/* The digits of the number that ->> shows as this text, if there can be one, else NULL. */
static char *
as_number(const char *text)
{
	size_t length = strlen(text);
	char *digits;

	if (length == 0 || strspn(text, "-.0123456789") < length)
		return NULL;
	digits = pstrdup(text);
	while (strchr(digits, '.') != NULL && (digits[length - 1] == '0' || digits[length - 1] == '.'))
		digits[--length] = '\0';
	return digits;
}

/* ->> shows any value as text.  1 and 1.0 have one term, but not one text. */
static void
allow_text(Alternatives *alternatives, Place *place, const char *text)
{
	const char *digits = as_number(text);

	allow_term(alternatives, tag_term(place, OMNI_JSONB_STRING, text), true);
	if (strcmp(text, "true") == 0 || strcmp(text, "false") == 0)
		allow_term(alternatives,
				   tag_term(place, text[0] == 't' ? OMNI_JSONB_TRUE : OMNI_JSONB_FALSE, ""), true);
	else if (digits != NULL)
		allow_term(alternatives, tag_term(place, OMNI_JSONB_NUMBER, digits), false);
	else if (text[0] == '{' || text[0] == '[')
		allow_term(alternatives, tag_term(place, OMNI_JSONB_EXISTS, ""), false);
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

/* Does any of some operands pass a test?  However many they are, most make one set of terms. */
static OmniVerdict
test_operands(Place *place, OmniTest test, bool as_text, const Datum *operands, int n)
{
	OmniVerdict verdict = constant(false, false);
	Alternatives alternatives = {0};

	for (int i = 0; i < n; i++)
	{
		JsonbValue value = {.type = jbvBinary};

		CHECK_FOR_INTERRUPTS();
		if (test == OMNI_TEST_HAS || as_text)
		{
			char *string = TextDatumGetCString(operands[i]);

			if (as_text)
				allow_text(&alternatives, place, string);
			else
				allow_key(&alternatives, place, string);
			pfree(string);
			continue;
		}

		value.val.binary.data = &DatumGetJsonbP(operands[i])->root;
		if (JsonContainerIsScalar(value.val.binary.data))
			JsonbExtractScalar(value.val.binary.data, &value);
		if (test == OMNI_TEST_PATH_EQUAL)
			verdict = either(verdict, matches_path(place, &value));
		else if (!IsAJsonbScalar(&value))
			verdict = either(verdict, test == OMNI_TEST_CONTAINS
										  ? contains(place, &value, false)
										  : unsure(contains(place, &value, false)));
		else if (test == OMNI_TEST_CONTAINS)
			allow_scalar_or_element(&alternatives, place, &value);
		else
			allow_term(&alternatives, omni_jsonb_scalar_term(&place->path, &value), true);
	}
	return alternatives.maybe.count > 0 ? either(verdict, has_alternative(place, alternatives))
										: verdict;
}

OmniVerdict
omni_jsonb_verdict(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
				   OmniTest test, const Datum *operands, int n)
{
	Place place = {index, column};
	OmniVerdict verdict;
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
	else if (test != OMNI_TEST_HAS_ALL)
		verdict = test_operands(&place, test, tree->as_text, operands, n);
	else
	{
		verdict = n == 0 ? exists(&place) : constant(true, true);
		for (int i = 0; i < n; i++)
			verdict = both(verdict, test_operands(&place, OMNI_TEST_HAS, false, &operands[i], 1));
	}

	/* Where the path leads nowhere, the test is not false but NULL. */
	verdict.may_be_null = tree->path != NIL;
	if (tree->path != NIL && test != OMNI_TEST_NOT_NULL && test != OMNI_TEST_PATH_EQUAL)
		verdict.defined = (tree->as_text ? has_text(&place) : exists(&place)).maybe;
	return verdict;
}
