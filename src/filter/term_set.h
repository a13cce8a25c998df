/*
 * term_set.h
 *	  Sorted sets of the terms of a filter column.
 */
#ifndef OMNI_FILTER_TERM_SET_H
#define OMNI_FILTER_TERM_SET_H

#include "relation/kind.h"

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

/* A test on a term that its order cannot make.  It must not fail, whatever the term. */
typedef struct OmniTermCheck
{
	bool (*passes)(const void *argument, Datum term);
	const void *argument;
} OmniTermCheck;

/* The terms in some ranges, or those that equal one of some values.  Both ascend and are apart. */
typedef struct OmniTermSet
{
	int count;
	OmniRange *ranges; /* NULL if it has values */
	Datum *values;
	OmniOrder order; /* takes a term on the left, and a value on the right */

	/* Of the terms in its ranges, a set may have only those that pass both of these. */
	List *checks;				 /* of OmniTermChecks */
	struct OmniTermSet *aliases; /* the term's alias must be in this set; may be NULL */

	/* Is no row in more than one of the set's posting lists?  Their counts then add up. */
	bool exclusive;

	/* Values may be added, in any order, until omni_condition_finish(). */
	OmniOrder value_order;
	int capacity; /* 0 while "values" is the caller's array */
	bool sorted;
} OmniTermSet;

/* A set's member as a range, which for a value holds just that. */
static inline OmniRange
omni_set_range(const OmniTermSet *set, int i)
{
	if (set->ranges != NULL)
		return set->ranges[i];
	return (OmniRange){{set->order, set->values[i], true}, {set->order, set->values[i], true}};
}

/*
 * Find the first member of a set, from number "first" on, that is not wholly below a term.
 * Returns its number, or set->count if there is none.
 */
extern int omni_set_seek(const OmniTermSet *set, int first, Datum term);

/* Both take an OmniRange, and are OmniTermPrecedes functions. */
extern bool omni_is_below(const void *range, Datum term);
extern bool omni_is_not_above(const void *range, Datum term);

/* Where terms are strings of bytes: the one range of those that start with a prefix. */
extern OmniTermSet omni_prefix_set(const OmniIndex *index, const OmniColumn *column,
								   const char *prefix, int length);

/* The set of some ranges that have both bounds, and may overlap.  It keeps their array. */
extern OmniTermSet omni_union_of_ranges(OmniRange *ranges, int n);

/* Narrow a set to what another has too.  False unless each is one range, bounded by terms. */
extern bool omni_set_intersect(OmniTermSet *set, const OmniTermSet *other);

static inline bool
omni_set_has_checks(const OmniTermSet *set)
{
	return set->checks != NIL || set->aliases != NULL;
}

/* Is a term in one of a set's members, and does such a term pass its checks? */
extern bool omni_set_has(const OmniTermSet *set, Datum term);
extern bool omni_set_accepts(const OmniTermSet *set, const OmniColumn *column, Datum term);

#endif
