/*
 * bounds.h
 *	  Interval arithmetic on the values of SQL.
 */
#ifndef OMNI_SCORE_BOUNDS_H
#define OMNI_SCORE_BOUNDS_H

#include <math.h>

/* The values that are no finite numbers. */
#define OMNI_MAY_BE_MINUS_INFINITY 1
#define OMNI_MAY_BE_INFINITY 2
#define OMNI_MAY_BE_NAN 4
#define OMNI_MAY_BE_NULL 8
#define OMNI_MAY_BE_ANYTHING 15

/*
 * A set that holds every value which an expression can have.  Its finite numbers lie between "low"
 * and "high", and it has none if low > high.  An infinite end only says that the finite numbers are
 * unbounded on that side.  Whether the value itself can be infinite is for "specials" to say.
 */
typedef struct OmniBounds
{
	double low;
	double high;
	uint8 specials;
} OmniBounds;

#define OMNI_NO_VALUE ((OmniBounds){HUGE_VAL, -HUGE_VAL, 0})
#define OMNI_NULL_VALUE ((OmniBounds){HUGE_VAL, -HUGE_VAL, OMNI_MAY_BE_NULL})
#define OMNI_ANY_VALUE ((OmniBounds){-HUGE_VAL, HUGE_VAL, OMNI_MAY_BE_ANYTHING})

/* Each is named as in the text of a score.  An operation that fails in SQL has no result here. */
typedef enum OmniOperation
{
	OMNI_ADD,
	OMNI_SUBTRACT,
	OMNI_MULTIPLY,
	OMNI_DIVIDE,
	OMNI_POWER,
	OMNI_LEAST,
	OMNI_GREATEST,
	OMNI_COALESCE,
	OMNI_EITHER, /* one of two values, as of the arms of a CASE */
	OMNI_ROUND,	 /* to so many decimal places */
	OMNI_LAST_BINARY = OMNI_ROUND,

	OMNI_NEGATE,
	OMNI_ABS,
	OMNI_EXP,
	OMNI_LN,
	OMNI_SQRT,
	OMNI_WHOLE,	  /* a whole number next to it, in either direction */
	OMNI_SINGLE,  /* the nearest real */
	OMNI_ABOUT,	  /* within the errors of numeric arithmetic, and of library functions */
	OMNI_ROUGHLY, /* within that of six decimal digits */
	OMNI_OPERATIONS
} OmniOperation;

/* These give the very result of SQL's float arithmetic when applied to single values. */
static inline bool
omni_is_exact_operation(OmniOperation operation)
{
	return operation <= OMNI_DIVIDE || operation == OMNI_NEGATE || operation == OMNI_SINGLE;
}

static inline bool
omni_has_numbers(OmniBounds bounds)
{
	return bounds.low <= bounds.high;
}

static inline OmniBounds
omni_either(OmniBounds a, OmniBounds b)
{
	return (OmniBounds){Min(a.low, b.low), Max(a.high, b.high), a.specials | b.specials};
}

/* All values from "low" to "high" in the order of SQL, in which NaN is above infinity. */
extern OmniBounds omni_between(double low, double high);

static inline OmniBounds
omni_just(double value)
{
	return isfinite(value) ? (OmniBounds){value, value, 0} : omni_between(value, value);
}

/* The first and the last value in that order.  The set must have one that is not NULL. */
extern double omni_lowest(OmniBounds bounds);
extern double omni_highest(OmniBounds bounds);

static inline bool
omni_is_only_null(OmniBounds bounds)
{
	return !omni_has_numbers(bounds) && (bounds.specials & ~OMNI_MAY_BE_NULL) == 0;
}

extern OmniBounds omni_apply_unary(OmniOperation operation, OmniBounds x);
extern OmniBounds omni_apply_binary(OmniOperation operation, OmniBounds a, OmniBounds b);

#endif
