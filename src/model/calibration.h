/*
 * calibration.h
 *	  How much of a run a search has to look at, by the share of rows within its radius.
 */
#ifndef OMNI_EFFORT_H
#define OMNI_EFFORT_H

#include "model/model.h"

/* Rung i is for a radius that holds one row in 4^i. */
#define OMNI_EFFORT_RUNGS 16

/* For a run of which nothing is known. */
#define OMNI_GUESSED_BLOCK_ROWS 200.0

/* In shares of the placed rows. */
typedef struct OmniEffort
{
	double visited;	 /* in blocks whose boxes are within the radius */
	double measured; /* whose coordinates are, too */
} OmniEffort;

/* Stored. */
typedef struct OmniEfforts
{
	OmniEffort rungs[OMNI_EFFORT_RUNGS];
} OmniEfforts;

/* Trial queries, to which each block is shown as it is written. */
typedef struct OmniSurvey OmniSurvey;

extern OmniSurvey *omni_survey_begin(const OmniSpace *space, const OmniSample *sample,
									 const OmniModel *model, OmniEfforts *efforts,
									 MemoryContext context);
extern void omni_survey_box(const OmniSurvey *survey, const float *low, const float *high, int nbox,
							double slack, int rows, OmniEfforts *efforts);
extern void omni_survey_row(const OmniSurvey *survey, const float *coords, double slack, int rows,
							OmniEfforts *efforts);

extern OmniEffort omni_effort_for(const OmniEfforts *efforts, double within);
extern OmniEffort omni_effort_guess(double within, double rows);

#endif
