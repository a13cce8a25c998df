/*
 * score.h
 *	  Scores: arithmetic on a distance, such as 1 - d.
 */
#ifndef OMNI_SCORE_H
#define OMNI_SCORE_H

#include <math.h>

#include "space/space.h"

#define OMNI_MAX_STEPS 64

/* What a step makes of the value x so far and of its operand c.  Plans spell a score in these. */
typedef enum OmniStep
{
	OMNI_STEP_ADD = '+',		   /* x + c */
	OMNI_STEP_SUBTRACT = '-',	   /* x - c */
	OMNI_STEP_MULTIPLY = '*',	   /* x * c */
	OMNI_STEP_DIVIDE = '/',		   /* x / c */
	OMNI_STEP_SUBTRACT_FROM = 's', /* c - x */
	OMNI_STEP_DIVIDE_INTO = 'q',   /* c / x */
	OMNI_STEP_NEGATE = 'n',		   /* these two take no operand */
	OMNI_STEP_ROUND = 'r'		   /* to single precision */
} OmniStep;

/* With no steps, the distance itself. */
typedef struct OmniScore
{
	int nsteps;
	char steps[OMNI_MAX_STEPS];
	double operands[OMNI_MAX_STEPS];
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

static inline bool
omni_step_has_operand(char step)
{
	return step != OMNI_STEP_NEGATE && step != OMNI_STEP_ROUND;
}

/* Only an inner product can be negative. */
static inline double
omni_least_distance(const OmniSpaceRoutine *routine)
{
	return routine->metric_is_unrelated ? -HUGE_VAL : 0;
}

/* A value of an integer, float or numeric type, as a double that compares alike with any score. */
extern double omni_score_operand(Datum value, Oid type);

/* What SQL computes, to the last bit, except that overflow and underflow are no errors. */
extern double omni_score(const OmniScore *score, double distance);
extern bool omni_score_passes(const OmniScore *score, OmniThreshold threshold, double distance);

/*
 * How a score moves as the distance grows from "least" to infinity.  Unless it
 * is irregular, it never moves the other way, and is NaN only if the distance is.
 */
extern OmniTrend omni_score_trend(const OmniScore *score, double least);

/*
 * Find the ball that holds just those distances from "least" to infinity that
 * pass a threshold.  False if they form no ball.  Whether NaN passes is left open.
 */
extern bool omni_score_radius(const OmniScore *score, OmniThreshold threshold, double least,
							  double *radius, bool *closed);

#endif
