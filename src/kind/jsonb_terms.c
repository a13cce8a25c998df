/*
 * jsonb_terms.c
 *	  Splitting a jsonb value into a bounded number of terms.
 *
 * A large document must not blow up the index.  So each top-level key has a budget,
 * and one that exceeds it is only noted as omitted: a long list under one key does
 * not hide the others.  jsonb puts short keys first, which are the ones kept.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/json.h"
#include "utils/numeric.h"

#include "compat.h"
#include "kind/jsonb_terms.h"

#define MAX_TERMS 128
#define MAX_TERMS_OF_KEY 48
#define MAX_DEPTH 16

/* No term has room for a number with a decimal exponent beyond this. */
#define MAX_EXPONENT (2 * OMNI_MAX_JSONB_TERM - 2)

typedef struct Terms
{
	StringInfoData path;
	Datum *terms;
	int count;
	int limit;
} Terms;

void
omni_jsonb_append_key(StringInfo path, const char *key, int length)
{
	appendStringInfoChar(path, OMNI_JSONB_KEY);
	appendBinaryStringInfo(path, key, length);
	appendStringInfoChar(path, '\0');
}

Datum
omni_jsonb_term(StringInfo path, OmniJsonbTag tag, const char *bytes, int length)
{
	int before = path->len;
	char hashed[1 + sizeof(uint64)] = {OMNI_JSONB_HASH};
	uint64 hash;
	text *term;

	appendStringInfoChar(path, (char) tag);
	if (length > 0)
		appendBinaryStringInfo(path, bytes, length);
	if (path->len <= OMNI_MAX_JSONB_TERM)
		term = cstring_to_text_with_len(path->data, path->len);
	else
	{
		hash = hash_bytes_extended((const unsigned char *) path->data, path->len, 0);
		memcpy(hashed + 1, &hash, sizeof(hash));
		term = cstring_to_text_with_len(hashed, sizeof(hashed));
	}
	path->len = before;
	return PointerGetDatum(term);
}

Datum
omni_jsonb_scalar_term(StringInfo path, const JsonbValue *scalar)
{
	const char *digits;

	switch (scalar->type)
	{
		case jbvString:
			return omni_jsonb_term(path, OMNI_JSONB_STRING, scalar->val.string.val,
								   scalar->val.string.len);
		case jbvNumeric:
			digits = numeric_normalize(scalar->val.numeric);
			return omni_jsonb_term(path, OMNI_JSONB_NUMBER, digits, (int) strlen(digits));
		case jbvBool:
			return omni_jsonb_term(path, scalar->val.boolean ? OMNI_JSONB_TRUE : OMNI_JSONB_FALSE,
								   NULL, 0);
		default:
			return omni_jsonb_term(path, OMNI_JSONB_NULL, NULL, 0);
	}
}

bool
omni_jsonb_term_is_hashed(Datum term)
{
	return *VARDATA(DatumGetPointer(term)) == OMNI_JSONB_HASH;
}

/* These two are false if there is no room. */
static bool
add_term(Terms *terms, Datum term)
{
	if (terms->count >= terms->limit)
		return false;
	terms->terms[terms->count++] = term;
	return true;
}

static bool
add_value(Terms *terms, const JsonbValue *value, int depth, bool in_array)
{
	int before = terms->path.len;
	JsonbIterator *iterator;
	JsonbIteratorToken token;
	JsonbValue member;
	bool fits = depth < MAX_DEPTH;

	if (IsAJsonbScalar(value))
		return add_term(terms, omni_jsonb_scalar_term(&terms->path, value));

	iterator = JsonbIteratorInit(value->val.binary.data);
	while (fits && (token = JsonbIteratorNext(&iterator, &member, true)) != WJB_DONE)
	{
		CHECK_FOR_INTERRUPTS();
		if (token == WJB_KEY)
		{
			omni_jsonb_append_key(&terms->path, member.val.string.val, member.val.string.len);
			fits = in_array ||
				   add_term(terms, omni_jsonb_term(&terms->path, OMNI_JSONB_EXISTS, NULL, 0));
		}
		else if (token == WJB_VALUE || token == WJB_ELEM)
		{
			if (token == WJB_ELEM)
				appendStringInfoChar(&terms->path, OMNI_JSONB_ELEMENT);
			fits = add_value(terms, &member, depth + 1, in_array || token == WJB_ELEM);
			terms->path.len = before;
		}
	}
	terms->path.len = before;
	return fits;
}

/* Add all terms of a value that fit a limit, or else one that says they are omitted. */
static void
add_or_omit(Terms *terms, const JsonbValue *value, int limit)
{
	int before = terms->count;

	terms->limit = limit;
	if (add_value(terms, value, 0, false))
		return;
	terms->count = before;
	terms->terms[terms->count++] = omni_jsonb_term(&terms->path, OMNI_JSONB_OMITTED, NULL, 0);
}

int
omni_jsonb_split(const OmniColumn *column, Datum datum, Datum **result, bool *complete)
{
	Jsonb *value = DatumGetJsonbP(datum);
	Terms terms = {.terms = palloc(MAX_TERMS * sizeof(Datum))};
	JsonbValue member = {.type = jbvBinary, .val.binary.data = &value->root};
	JsonbIterator *iterator = JsonbIteratorInit(&value->root);
	JsonbIteratorToken token;

	initStringInfo(&terms.path);
	*result = terms.terms;
	if (!JB_ROOT_IS_OBJECT(value))
	{
		if (JB_ROOT_IS_SCALAR(value))
			JsonbExtractScalar(&value->root, &member);
		add_or_omit(&terms, &member, MAX_TERMS);
		return terms.count;
	}

	/* There is always room for a key's two terms, and for one that says that keys are missing. */
	while ((token = JsonbIteratorNext(&iterator, &member, true)) != WJB_DONE)
	{
		if (token == WJB_VALUE)
			add_or_omit(&terms, &member, Min(terms.count + MAX_TERMS_OF_KEY, MAX_TERMS - 1));
		if (token != WJB_KEY)
			continue;
		terms.path.len = 0;
		if (terms.count + 3 > MAX_TERMS)
		{
			terms.terms[terms.count++] = omni_jsonb_term(&terms.path, OMNI_JSONB_OMITTED, NULL, 0);
			break;
		}
		omni_jsonb_append_key(&terms.path, member.val.string.val, member.val.string.len);
		terms.terms[terms.count++] = omni_jsonb_term(&terms.path, OMNI_JSONB_EXISTS, NULL, 0);
	}
	return terms.count;
}

int
omni_jsonb_infinity_alias(bool negative, char *out)
{
	out[0] = OMNI_JSONB_SORTED_NUMBER;
	out[1] = negative ? OMNI_NUMBER_LEAST : OMNI_NUMBER_GREATEST;
	return 2;
}

/* Store a decimal's significant digits, and return how many, or -1 if it is none. */
static int
read_decimal(const char *digits, const char *end, char *significant, int *exponent)
{
	bool after_point = false;
	bool has_digit = false;
	int n = 0;

	for (*exponent = 0; digits < end; digits++)
	{
		if (*digits == '.' && !after_point)
			after_point = true;
		else if (*digits < '0' || *digits > '9')
			return -1;
		else if (n == 0 && *digits == '0')
			*exponent -= after_point;
		else
		{
			significant[n++] = *digits;
			*exponent += !after_point;
		}
		has_digit |= *digits != '.';
	}
	while (n > 0 && significant[n - 1] == '0')
		n--;
	return has_digit ? n : -1;
}

/* An operand may be larger or smaller than any stored number.  It then loses its digits. */
int
omni_jsonb_number_alias(const char *digits, int length, char *out)
{
	bool negative = length > 0 && digits[0] == '-';
	char *magnitude = out + 2;
	int exponent;
	int n = read_decimal(digits + negative, digits + length, magnitude + 1, &exponent);

	if (n < 0)
		return 0;
	if (exponent > MAX_EXPONENT)
		return omni_jsonb_infinity_alias(negative, out);
	out[0] = OMNI_JSONB_SORTED_NUMBER;
	out[1] = (char) (n == 0		? OMNI_NUMBER_ZERO
					 : negative ? OMNI_NUMBER_NEGATIVE
								: OMNI_NUMBER_POSITIVE);
	if (n == 0)
		return 2;

	magnitude[0] = (char) (128 + Max(exponent, -MAX_EXPONENT));
	n = exponent <= -MAX_EXPONENT ? 1 : n + 1;
	if (negative)
	{
		magnitude[n++] = '\0';
		for (int i = 0; i < n; i++)
			magnitude[i] = (char) ~magnitude[i];
	}
	return 2 + n;
}

bool
omni_jsonb_numeral_alias(Datum term, int start, OmniTermBuffer *alias)
{
	const char *bytes = VARDATA_ANY(DatumGetPointer(term));
	int length = (int) VARSIZE_ANY_EXHDR(DatumGetPointer(term));
	int size = length > OMNI_MAX_JSONB_TERM ? 0
											: omni_jsonb_number_alias(bytes + start, length - start,
																	  VARDATA(alias) + start - 1);

	if (size == 0)
		return false;
	memcpy(VARDATA(alias), bytes, start - 1);
	SET_VARSIZE(alias, VARHDRSZ + start - 1 + size);
	return true;
}

bool
omni_jsonb_alias(Datum term, OmniTermBuffer *alias)
{
	const char *bytes = VARDATA_ANY(DatumGetPointer(term));
	int length = (int) VARSIZE_ANY_EXHDR(DatumGetPointer(term));
	int last_step = 0;
	int at = 0;

	while (at < length && (bytes[at] == OMNI_JSONB_KEY || bytes[at] == OMNI_JSONB_ELEMENT))
	{
		last_step = at;
		at += bytes[at] == OMNI_JSONB_KEY ? (int) strnlen(bytes + at, length - at) + 1 : 1;
	}
	if (at < length && bytes[at] == OMNI_JSONB_NUMBER)
		return omni_jsonb_numeral_alias(term, at + 1, alias);
	if (at >= length || bytes[at] != OMNI_JSONB_EXISTS)
		return false;
	memcpy(VARDATA(alias), bytes, last_step);
	VARDATA(alias)[last_step] = OMNI_JSONB_OBJECT;
	SET_VARSIZE(alias, VARHDRSZ + last_step + 1);
	return true;
}

/* In the manner of jsonpath. */
char *
omni_jsonb_describe(Datum term)
{
	size_t size = VARSIZE(DatumGetPointer(term)) - VARHDRSZ;
	char *at = memcpy(palloc0(size + 2), VARDATA(DatumGetPointer(term)), size);
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfoChar(&out, '$');
	for (; *at == OMNI_JSONB_KEY || *at == OMNI_JSONB_ELEMENT;
		 at += *at == OMNI_JSONB_KEY ? strlen(at) + 1 : 1)
	{
		appendStringInfoString(&out, *at == OMNI_JSONB_KEY ? "." : "[*]");
		if (*at == OMNI_JSONB_KEY)
			escape_json(&out, at + 1);
	}
	switch (*at)
	{
		case OMNI_JSONB_EXISTS:
			return psprintf("exists(%s)", out.data);
		case OMNI_JSONB_OMITTED:
			return psprintf("omitted(%s)", out.data);
		case OMNI_JSONB_STRING:
			appendStringInfoString(&out, " == ");
			escape_json(&out, at + 1);
			return out.data;
		case OMNI_JSONB_NUMBER:
			return psprintf("%s == %s", out.data, at + 1);
		case OMNI_JSONB_TRUE:
		case OMNI_JSONB_FALSE:
			return psprintf("%s == %s", out.data, *at == OMNI_JSONB_TRUE ? "true" : "false");
		case OMNI_JSONB_NULL:
			return psprintf("%s == null", out.data);
		case OMNI_JSONB_SORTED_NUMBER:
		case OMNI_JSONB_OBJECT:
			return NULL;
		default:
			return pstrdup("hashed");
	}
}
