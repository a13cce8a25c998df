/*
 * verdict.h
 *	  What the terms of a column say about a test of SQL.
 */
#ifndef OMNI_FILTER_VERDICT_H
#define OMNI_FILTER_VERDICT_H

#include "filter/condition.h"
#include "opclass/tree.h"

/* For the rows in which the column is not NULL.  Any of these may be looser than it could. */
typedef struct OmniVerdict
{
	OmniCondition *maybe;	/* holds wherever the test is true */
	OmniCondition *surely;	/* holds only where it is */
	bool may_be_null;		/* can the test be NULL for such a row? */
	OmniCondition *defined; /* holds wherever it is not; may be NULL */
} OmniVerdict;

/* "operands" are the test's one operand, or the elements of it that are not NULL. */
extern OmniVerdict omni_jsonb_verdict(const OmniIndex *index, const OmniColumn *column,
									  const OmniTree *tree, OmniTest test, const Datum *operands,
									  int n);

#endif
