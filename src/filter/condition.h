/*
 * condition.h
 *	  Conditions on the terms of filter columns, with no NOT and no third truth value.
 */
#ifndef OMNI_FILTER_CONDITION_H
#define OMNI_FILTER_CONDITION_H

#include "access/stratnum.h"
#include "nodes/pg_list.h"

#include "filter/term_set.h"

typedef enum OmniConditionKind
{
	OMNI_AND, /* without children, true */
	OMNI_OR,  /* without children, false */
	OMNI_IS_NULL,
	OMNI_IS_NOT_NULL,
	OMNI_HAS,  /* the value has a term that is in the set */
	OMNI_LACKS /* the value is not NULL, and has none */
} OmniConditionKind;

/*
 * A row may keep only some of a value's terms.  If none of those is in the set, it passes
 * both OMNI_HAS and OMNI_LACKS.
 */
typedef struct OmniCondition
{
	OmniConditionKind kind;
	List *children;
	const OmniColumn *column;
	OmniTermSet set;

	/* These mark the results of omni_difference() and omni_by_cases(), whose children stay put. */
	bool is_difference;
	const OmniColumn *subject_column;
	Datum subject;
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

/* The value has a certain term, or one of a set.  The condition keeps the set's arrays. */
extern OmniCondition *omni_has_term(const OmniIndex *index, const OmniColumn *column, Datum term);
extern OmniCondition *omni_has_terms(const OmniColumn *column, OmniTermSet set);

/*
 * "whole" and not "part", where both are OMNI_HAS, the first of one term and the second of an
 * exclusive set, and every row of the part is in the whole.  A run's counts then give its rows.
 */
extern OmniCondition *omni_difference(OmniCondition *whole, OmniCondition *part);

/*
 * An OR of conditions, one for each case that some subject within a value can be in.  For a row
 * in one case, the other conditions must not be needed.  If a case is an OMNI_HAS of a range, a row
 * must have only one term that can be in such a range.  The subject's name is a string of bytes.
 *
 * An AND of two of these on one subject is taken case by case.  That turns the two halves of a
 * BETWEEN, each of which may have many rows, into one narrow range.
 */
extern OmniCondition *omni_by_cases(const OmniColumn *column, Datum subject, List *cases);

/* The opposite of a condition on one column, among the rows in which that is not NULL. */
extern OmniCondition *omni_not(OmniCondition *condition);

/* Does a condition on one column fail where that is NULL? */
extern bool omni_rejects_null(const OmniCondition *condition);

static inline bool
omni_is_constant(const OmniCondition *condition, bool value)
{
	return condition->kind == (value ? OMNI_AND : OMNI_OR) && condition->children == NIL;
}

/* Sort the sets of a condition, which must be done before it is used. */
extern void omni_condition_finish(OmniCondition *condition);

#endif
