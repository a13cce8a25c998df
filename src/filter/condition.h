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
	OMNI_HAS,  /* the value has a term that is in the set */
	OMNI_LACKS /* the value is not NULL, and has none */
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

/* The terms in some ranges, or those that equal one of some values.  Both ascend and are apart. */
typedef struct OmniTermSet
{
	int count;
	OmniRange *ranges; /* NULL if it has values */
	Datum *values;
	OmniOrder order; /* takes a term on the left, and a value on the right */

	/* Values may be added, in any order, until omni_condition_finish(). */
	OmniOrder value_order;
	int capacity; /* 0 while "values" is the caller's array */
	bool sorted;
} OmniTermSet;

/*
 * A row may keep only some of an array's terms.  If none of those is in the set, it passes
 * both OMNI_HAS and OMNI_LACKS.
 */
typedef struct OmniCondition
{
	OmniConditionKind kind;
	List *children;
	const OmniColumn *column;
	OmniTermSet set;
} OmniCondition;

/* These allocate in the current context, simplify as they go, and use up the conditions given. */
extern OmniCondition *omni_constant(bool value);
extern OmniCondition *omni_and(OmniCondition *a, OmniCondition *b);
extern OmniCondition *omni_or(OmniCondition *a, OmniCondition *b);
extern OmniCondition *omni_null_test(const OmniColumn *column, bool is_null);

/*
 * A term compares as "strategy" says with any of some values of a type.  They are neither
 * NULL nor toasted.  The condition keeps their array, and may reorder it.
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

/* Sort the sets of a condition.  The functions below need that. */
extern void omni_condition_finish(OmniCondition *condition);

/* A set's member as a range, which for a value holds just that. */
static inline OmniRange
omni_set_range(const OmniTermSet *set, int i)
{
	if (set->ranges != NULL)
		return set->ranges[i];
	return (OmniRange){{set->order, set->values[i], true}, {set->order, set->values[i], true}};
}

/* The first member of a set, from "first" on, that is not wholly below a term, or else its count.
 */
extern int omni_set_seek(const OmniTermSet *set, int first, Datum term);

/* Both take an OmniRange, and are OmniTermPrecedes functions. */
extern bool omni_is_below(const void *range, Datum term);
extern bool omni_is_not_above(const void *range, Datum term);

/* The condition's columns are those of "index" itself, not of a copy. */
extern bool omni_condition_holds(const OmniIndex *index, const OmniCondition *condition,
								 const OmniValues *row);

#endif
