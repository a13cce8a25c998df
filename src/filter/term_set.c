/*
 * term_set.c
 *	  Making sets of terms, and looking terms up in them.
 */
#include "postgres.h"

#include "filter/term_set.h"

static inline int
compare_bound(const OmniBound *bound, Datum term)
{
	return omni_compare(&bound->order, term, bound->value);
}

bool
omni_is_below(const void *range, Datum term)
{
	const OmniBound *low = &((const OmniRange *) range)->low;

	return low->order.compare != NULL && compare_bound(low, term) < !low->inclusive;
}

bool
omni_is_not_above(const void *range, Datum term)
{
	const OmniBound *high = &((const OmniRange *) range)->high;

	return high->order.compare == NULL || compare_bound(high, term) < high->inclusive;
}

int
omni_set_seek(const OmniTermSet *set, int first, Datum term)
{
	for (int end = set->count; first < end;)
	{
		int middle = first + (end - first) / 2;

		if (set->ranges != NULL ? omni_is_not_above(&set->ranges[middle], term)
								: omni_compare(&set->order, term, set->values[middle]) <= 0)
			end = middle;
		else
			first = middle + 1;
	}
	return first;
}

bool
omni_set_has(const OmniTermSet *set, Datum term)
{
	int member = omni_set_seek(set, 0, term);
	OmniRange range;

	if (member == set->count)
		return false;
	range = omni_set_range(set, member);
	return !omni_is_below(&range, term);
}

bool
omni_set_accepts(const OmniTermSet *set, const OmniColumn *column, Datum term)
{
	OmniTermBuffer alias;
	ListCell *lc;

	foreach (lc, set->checks)
	{
		const OmniTermCheck *check = lfirst(lc);

		if (!check->passes(check->argument, term))
			return false;
	}
	return set->aliases == NULL || (column->kind->alias(term, &alias) &&
									omni_set_has(set->aliases, PointerGetDatum(&alias)));
}

OmniTermSet
omni_prefix_set(const OmniIndex *index, const OmniColumn *column, const char *prefix, int length)
{
	OmniOrder order = omni_term_order(index, column);
	OmniRange *range = palloc0(sizeof(OmniRange));

	range->low = (OmniBound){order, omni_bytes_term(prefix, length), true};

	/* The range ends before the next string of that length, if there is one. */
	while (length > 0 && (uint8) prefix[length - 1] == PG_UINT8_MAX)
		length--;
	if (length > 0)
	{
		range->high = (OmniBound){order, omni_bytes_term(prefix, length), false};
		((uint8 *) VARDATA(DatumGetPointer(range->high.value)))[length - 1]++;
	}
	return (OmniTermSet){.count = 1, .ranges = range};
}

/* Positive if bound "a" lets less through than "b".  "inward" is 1 for lower bounds, else -1. */
static int
compare_tightness(const OmniBound *a, const OmniBound *b, int inward)
{
	int sign = compare_bound(b, a->value);

	return sign != 0 ? (sign > 0 ? inward : -inward) : b->inclusive - a->inclusive;
}

static int
compare_lows(const void *a, const void *b)
{
	return compare_tightness(&((const OmniRange *) a)->low, &((const OmniRange *) b)->low, 1);
}

/* Is a lower bound wholly beyond an upper one? */
static bool
is_beyond(const OmniBound *low, const OmniBound *high)
{
	return compare_bound(high, low->value) >= (low->inclusive && high->inclusive);
}

OmniTermSet
omni_union_of_ranges(OmniRange *ranges, int n)
{
	int count = 0;

	qsort(ranges, n, sizeof(OmniRange), compare_lows);
	for (const OmniRange *range = ranges; range < ranges + n; range++)
	{
		if (is_beyond(&range->low, &range->high))
			continue;
		if (count == 0 || is_beyond(&range->low, &ranges[count - 1].high))
			ranges[count++] = *range;
		else if (compare_tightness(&ranges[count - 1].high, &range->high, -1) > 0)
			ranges[count - 1].high = range->high;
	}
	return (OmniTermSet){.count = count, .ranges = ranges};
}

static bool
is_one_range(const OmniTermSet *set)
{
	return set->count == 1 && set->ranges != NULL && set->ranges->high.order.compare != NULL &&
		   set->ranges->low.order.compare != NULL;
}

/* The set gets an array of its own, since a check may share the old one. */
bool
omni_set_intersect(OmniTermSet *set, const OmniTermSet *other)
{
	const OmniRange *a = set->ranges;
	const OmniRange *b = other->ranges;

	if (!is_one_range(set) || !is_one_range(other))
		return false;
	if (set->aliases == NULL)
		set->aliases = other->aliases;
	else if (other->aliases != NULL && !omni_set_intersect(set->aliases, other->aliases))
		return false;
	set->ranges = palloc(sizeof(OmniRange));
	set->ranges->low = compare_tightness(&a->low, &b->low, 1) > 0 ? a->low : b->low;
	set->ranges->high = compare_tightness(&a->high, &b->high, -1) > 0 ? a->high : b->high;
	set->checks = list_concat(set->checks, other->checks);
	return true;
}
