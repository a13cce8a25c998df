/*
 * verdict.h
 *	  Building the verdict on a test from those on its parts.
 *
 * These functions use up the conditions that they are given, so the two conditions of a
 * verdict must share nothing.
 */
#ifndef OMNI_FILTER_VERDICT_H
#define OMNI_FILTER_VERDICT_H

#include "filter/condition.h"

static inline OmniVerdict
omni_always(bool value)
{
	return (OmniVerdict){omni_constant(value), omni_constant(value)};
}

/* For a test that is true only where a condition holds, but not everywhere. */
static inline OmniVerdict
omni_at_most(OmniCondition *maybe)
{
	return (OmniVerdict){maybe, omni_constant(false)};
}

/* For a test of which terms say nothing. */
static inline OmniVerdict
omni_undecided(void)
{
	return omni_at_most(omni_constant(true));
}

static inline OmniVerdict
omni_both(OmniVerdict a, OmniVerdict b)
{
	return (OmniVerdict){omni_and(a.maybe, b.maybe), omni_and(a.surely, b.surely)};
}

static inline OmniVerdict
omni_either(OmniVerdict a, OmniVerdict b)
{
	return (OmniVerdict){omni_or(a.maybe, b.maybe), omni_or(a.surely, b.surely)};
}

/* The verdict on "the test is not true". */
static inline OmniVerdict
omni_opposite(OmniVerdict verdict)
{
	return (OmniVerdict){omni_not(verdict.surely), omni_not(verdict.maybe)};
}

/* For a test that a condition decides.  The result must not be combined with another. */
static inline OmniVerdict
omni_exactly(OmniCondition *condition)
{
	return (OmniVerdict){condition, condition};
}

#endif
