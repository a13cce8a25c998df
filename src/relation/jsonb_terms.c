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
#include "relation/jsonb_terms.h"

#define MAX_TERMS 128
#define MAX_TERMS_OF_KEY 48
#define MAX_DEPTH 16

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
omni_jsonb_terms(Jsonb *value, Datum **result)
{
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

char *
omni_jsonb_term_text(Datum term)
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
		default:
			return pstrdup("hashed");
	}
}
