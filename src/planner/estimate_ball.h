/*
 * estimate_ball.h
 *	  From a radius to the rows within it, and back, over all parts of an index.
 */
#ifndef OMNI_ESTIMATE_BALL_H
#define OMNI_ESTIMATE_BALL_H

#include "cost/work.h"

typedef struct OmniEstimator
{
	const OmniIndex *index;
	const OmniView *view;
	OmniQuery *centre; /* NULL for one that is like the rows */
	bool thorough;	   /* take a millisecond or so, which the planner cannot */
} OmniEstimator;

/*
 * NULL if the index has no distance to that type; an error if the space refuses
 * the value.  The caller compares shapes.
 */
extern OmniQuery *omni_prepare_centre(const OmniIndex *index, Datum value, Oid type);

/*
 * The share of the rows within a radius, in the operator's units and with the
 * boundary.  False if the index has nothing to go by.  Leaves no pin, but may
 * leave garbage in the current memory context.
 */
extern bool omni_estimate_ball(const OmniEstimator *estimator, double radius, OmniDemand *demand);

/* Likewise, the least radius that holds a share of the rows, or all that have a distance. */
extern bool omni_estimate_radius(const OmniEstimator *estimator, double share, double *radius);

#endif
