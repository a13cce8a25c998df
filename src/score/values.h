/*
 * values.h
 *	  The values of SQL's types as numbers.
 */
#ifndef OMNI_SCORE_VALUES_H
#define OMNI_SCORE_VALUES_H

#include "score/bounds.h"

/* Can a score have a part of this type?  It is a base type, not a domain. */
extern bool omni_is_score_type(Oid type);

/* A date counts days and the other times seconds, though SQL compares them with each other. */
extern bool omni_is_time_type(Oid type);

/* Does a double hold every value of the type, exactly and in the same order? */
extern bool omni_is_exact_type(Oid type);

/*
 * Bounds on a value of such a type.  A date counts in days, a timestamp and an interval in seconds,
 * and a boolean as 0 or 1, all as extract(epoch) or a cast to integer would give them.
 */
extern OmniBounds omni_value_bounds(Datum value, bool isnull, Oid type);

#endif
