/*
 * jsonb_terms.h
 *	  The terms of a jsonb value.
 */
#ifndef OMNI_RELATION_JSONB_TERMS_H
#define OMNI_RELATION_JSONB_TERMS_H

#include "lib/stringinfo.h"
#include "utils/jsonb.h"

#include "format/histograms.h"

/* Returns how many terms a row keeps of a value.  Some may repeat. */
extern int omni_jsonb_terms(Jsonb *value, Datum **result);

extern void omni_jsonb_append_key(StringInfo path, const char *key, int length);

/* The term for a tag and what follows it, at the end of a path.  The path is left as it was. */
extern Datum omni_jsonb_term(StringInfo path, OmniJsonbTag tag, const char *bytes, int length);
extern Datum omni_jsonb_scalar_term(StringInfo path, const JsonbValue *scalar);

/* Might other terms have the same bytes? */
extern bool omni_jsonb_term_is_hashed(Datum term);

/* For people to read, in the manner of jsonpath. */
extern char *omni_jsonb_term_text(Datum term);

#endif
