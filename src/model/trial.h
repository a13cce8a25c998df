/*
 * trial.h
 *	  One of a run's own objects, used as a query.
 */
#ifndef OMNI_TRIAL_H
#define OMNI_TRIAL_H

#include "model/model.h"

typedef struct OmniTrial
{
	OmniObject object;
	OmniQuery *query; /* NULL if the metric orders rows as the distance does */
} OmniTrial;

/* Can the objects of this space and model be trials? */
extern bool omni_trials_are_possible(const OmniSpace *space, const OmniModel *model);

/*
 * Make a trial that points to the object, and compute its coordinates as a query.  False if it has
 * none.  May allocate in the current context.
 */
extern bool omni_trial_begin(OmniTrial *trial, const OmniSpace *space, const OmniModel *model,
							 OmniObject object, float *coords, float *slack);

/* A row's distance from the trial, as the limit on gaps of a search that has it for its radius. */
extern double omni_trial_radius(const OmniTrial *trial, const OmniSpace *space,
								const OmniModel *model, OmniObject row);

#endif
