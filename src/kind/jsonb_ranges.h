/*
 * jsonb_ranges.h
 *	  Comparing what is at a place in a jsonb value by order.
 */
#ifndef OMNI_KIND_JSONB_RANGES_H
#define OMNI_KIND_JSONB_RANGES_H

#include "kind/jsonb_place.h"

/* How a query reads the value at a place.  These are the values of OmniTree's "reading". */
#define OMNI_READ_TEXT "->>"
#define OMNI_READ_TYPE "->type"
#define OMNI_READ_FLOAT4 "::float4"
#define OMNI_READ_FLOAT8 "::float8"
#define OMNI_READ_NUMERIC "::numeric"
#define OMNI_READ_ROUNDED "::numeric/" /* the scale follows */
#define OMNI_READ_INTEGER OMNI_READ_ROUNDED "0"

/* The value, cast to a number type, compares with any operand.  Only equality may have several. */
extern OmniVerdict omni_jsonb_compare_cast(OmniPlace *place, const char *reading,
										   StrategyNumber strategy, OmniOperands operands);

/* The value, shown as ->> shows it, compares with a text. */
extern OmniVerdict omni_jsonb_compare_text(OmniPlace *place, StrategyNumber strategy, Datum operand,
										   Oid collation);

/*
 * The place has the term of a number or a string that is less or greater than an operand of
 * the same type.  Strings are compared by their bytes.
 */
extern OmniCondition *omni_jsonb_compare_scalar(OmniPlace *place, StrategyNumber strategy,
												const JsonbValue *operand);

#endif
