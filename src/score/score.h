/*
 * score.h
 *	  Scores: arithmetic on distances and filter columns, and what can be known of it in advance.
 *
 * A plan spells a score in postfix notation, so that "1 - d + 0.1 * popularity" becomes
 *
 *		$ d - $ c3 * +
 *
 *	  d, d2, d3 ...	 the distance to the first centre, the second and so on
 *	  c2, c3 ...	 the index's second column, its third and so on
 *	  $				 the next operand, which is a value that is the same for all rows of a scan
 *	  ?				 a value about which nothing is known
 *	  null, zone	 NULL, and the seconds by which local time is ahead of UTC
 *	  a number		 itself
 *
 * The other words are the operations of bounds.h.  Some of them only widen the bounds of a value:
 * "about" for the rounding of numeric or of a function such as exp(), "roughly" for the six digits
 * that a real keeps as a numeric, and "whole" for any rounding to an integer.
 */
#ifndef OMNI_SCORE_SCORE_H
#define OMNI_SCORE_SCORE_H

#include "score/bounds.h"

#define OMNI_MAX_STEPS 160
#define OMNI_MAX_CENTRES 16

typedef enum OmniStepKind
{
	OMNI_STEP_DISTANCE,
	OMNI_STEP_COLUMN,
	OMNI_STEP_VALUE,
	OMNI_STEP_OPERATION
} OmniStepKind;

typedef struct OmniStep
{
	OmniStepKind kind;
	int number;		  /* of the centre or the filter column, from 0; or an OmniOperation */
	OmniBounds value; /* for OMNI_STEP_VALUE */
} OmniStep;

/* A score whose operands are known. */
typedef struct OmniScore
{
	int nsteps;
	OmniStep *steps;
	bool exact;		/* the bounds for one distance are just the value that SQL computes */
	uint32 filters; /* bit f is set if it has filter column f, which is the index's column f + 2 */
} OmniScore;

/* A condition on a score.  As in SQL, NaN is above every number. */
typedef struct OmniThreshold
{
	double value;
	bool above; /* or below */
	bool closed;
} OmniThreshold;

typedef enum OmniTrend
{
	OMNI_FALLING = -1,
	OMNI_IRREGULAR = 0,
	OMNI_RISING = 1
} OmniTrend;

/* The steps are allocated in the current context.  An empty text stands for "d". */
extern OmniScore omni_parse_score(const char *text, const OmniBounds *operands);

static inline bool
omni_score_is_distance(const OmniScore *score)
{
	return score->nsteps == 1;
}

/* Bounds on a score, from bounds on the distance to each centre and on each filter column in it. */
extern OmniBounds omni_score_bounds(const OmniScore *score, const OmniBounds *distances,
									const OmniBounds *columns);

/* The rest is for a score of one distance and no column. */

/* What SQL computes for an exact score, except that overflow and underflow are no errors. */
extern double omni_score(const OmniScore *score, double distance);

/* May a row at this distance pass?  For an exact score, that is whether it does. */
extern bool omni_score_may_pass(const OmniScore *score, OmniThreshold threshold, double distance);

/*
 * How a score moves as the distance grows from "least" to infinity.  Unless it is irregular, it
 * never moves the other way, and is NaN or NULL only if the distance is.  Only an exact one is
 * regular.
 */
extern OmniTrend omni_score_trend(const OmniScore *score, double least);

/* Do just the distances up to some radius pass a threshold, leaving NaN aside? */
static inline bool
omni_score_is_round(const OmniScore *score, OmniThreshold threshold, double least)
{
	return omni_score_trend(score, least) == (threshold.above ? OMNI_FALLING : OMNI_RISING);
}

/*
 * The greatest distance from "least" to infinity that may pass a threshold, which is NaN if none
 * can.
 */
extern double omni_score_radius(const OmniScore *score, OmniThreshold threshold, double least);

/* A threshold from a value of any number type, for comparison with an exact score or any other. */
extern double omni_threshold_value(Datum value, Oid type, bool above, bool exact);

#endif
