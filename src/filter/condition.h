/*
 * condition.h
 *	  Conditions on the terms of filter columns, with no NOT and no third truth value.
 */
#ifndef OMNI_FILTER_CONDITION_H
#define OMNI_FILTER_CONDITION_H

#include "access/stratnum.h"
#include "nodes/pg_list.h"

#include "relation/terms.h"

typedef enum OmniConditionKind
{
	OMNI_AND, /* without children, true */
	OMNI_OR,  /* without children, false */
	OMNI_IS_NULL,
	OMNI_IS_NOT_NULL,
	OMNI_HAS,  /* a term in one of the ranges */
	OMNI_LACKS /* an array or a jsonb value that is not NULL has none */
} OmniConditionKind;

typedef struct OmniBound
{
	OmniOrder order; /* takes a term on the left; its function is NULL if there is no bound */
	Datum value;
	bool inclusive;
} OmniBound;

typedef struct OmniRange
{
	OmniBound low;
	OmniBound high;
} OmniRange;

/* If only some of a row's terms are kept and none is in the ranges, it passes both OMNI_HAS and
 * OMNI_LACKS. */
typedef struct OmniCondition
{
	OmniConditionKind kind;
	List *children;
	const OmniColumn *column;
	OmniRange *ranges; /* ascending and apart */
	int nranges;
} OmniCondition;

/* These allocate in the current context, simplify as they go, and use up the conditions given. */
extern OmniCondition *omni_constant(bool value);
extern OmniCondition *omni_and(OmniCondition *a, OmniCondition *b);
extern OmniCondition *omni_or(OmniCondition *a, OmniCondition *b);
extern OmniCondition *omni_null_test(const OmniColumn *column, bool is_null);

/*
 * A term compares as "strategy" says with any of some values of a type.  They
 * are not NULL, and are sorted in place.
 */
extern OmniCondition *omni_compare_any(const OmniIndex *index, const OmniColumn *column,
									   StrategyNumber strategy, Datum *values, int n, Oid type);

/* The opposite of a condition on one column, among the rows in which that is not NULL. */
extern OmniCondition *omni_not(OmniCondition *condition);

/* Does a condition on one column fail where that is NULL? */
extern bool omni_rejects_null(const OmniCondition *condition);

static inline bool
omni_is_constant(const OmniCondition *condition, bool value)
{
	return condition->kind == (value ? OMNI_AND : OMNI_OR) && condition->children == NIL;
}

/* Both take an OmniRange, and are OmniTermPrecedes functions. */
extern bool omni_is_below(const void *range, Datum term);
extern bool omni_is_not_above(const void *range, Datum term);

extern bool omni_condition_holds(const OmniIndex *index, const OmniCondition *condition,
								 const OmniValues *row);

#endif
