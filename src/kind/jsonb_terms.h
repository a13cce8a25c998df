/*
 * jsonb_terms.h
 *	  The terms of a jsonb value.
 */
#ifndef OMNI_KIND_JSONB_TERMS_H
#define OMNI_KIND_JSONB_TERMS_H

#include "lib/stringinfo.h"
#include "utils/jsonb.h"

#include "relation/terms.h"

/* These three are the functions of OmniKindRoutine. */
extern int omni_jsonb_split(const OmniColumn *column, Datum datum, Datum **result, bool *complete);
extern bool omni_jsonb_alias(Datum term, OmniTermBuffer *alias);
extern char *omni_jsonb_describe(Datum term);

extern void omni_jsonb_append_key(StringInfo path, const char *key, int length);

/* The term for a tag and what follows it, at the end of a path.  The path is left as it was. */
extern Datum omni_jsonb_term(StringInfo path, OmniJsonbTag tag, const char *bytes, int length);
extern Datum omni_jsonb_scalar_term(StringInfo path, const JsonbValue *scalar);

/* Might other terms have the same bytes? */
extern bool omni_jsonb_term_is_hashed(Datum term);

/* The end of a number's alias takes at most so many bytes more than the number's digits. */
#define OMNI_ALIAS_OVERHEAD 4

/*
 * Store what follows the path in a number's alias, and return its size.  Returns 0 unless the
 * number is spelled as digits, perhaps with a minus sign and a decimal point.
 */
extern int omni_jsonb_number_alias(const char *digits, int length, char *out);
extern int omni_jsonb_infinity_alias(bool negative, char *out);

/* The alias of the number that a term spells from byte "start" on.  False if it spells none. */
extern bool omni_jsonb_numeral_alias(Datum term, int start, OmniTermBuffer *alias);

#endif
