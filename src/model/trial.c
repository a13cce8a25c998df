/*
 * trial.c
 *	  One of a run's own objects, used as a query.
 *
 * Usually the metric between two objects tells their distance, and an object has the coordinates
 * that it would have as a query.  Neither holds for inner product, unless all rows are equally
 * long.  The object is then prepared as a real query is.
 */
#include "postgres.h"

#include "model/trial.h"

static bool
needs_query(const OmniSpace *space, const OmniModel *model)
{
	return space->routine->metric_is_unrelated && !omni_model_mapping(model)->equal_lengths;
}

bool
omni_trials_are_possible(const OmniSpace *space, const OmniModel *model)
{
	return !needs_query(space, model) || space->routine->prepare_object != NULL;
}

bool
omni_trial_begin(OmniTrial *trial, const OmniSpace *space, const OmniModel *model,
				 OmniObject object, float *coords, float *slack)
{
	*trial = (OmniTrial){.object = object};
	if (!needs_query(space, model))
		return omni_model_locate(model, space, object, coords, slack);
	trial->query = space->routine->prepare_object(space, object);
	return omni_model_locate_query(model, trial->query, coords, slack);
}

double
omni_trial_radius(const OmniTrial *trial, const OmniSpace *space, const OmniModel *model,
				  OmniObject row)
{
	const OmniSpaceRoutine *routine = space->routine;
	OmniInterval bounds;
	double distance;

	if (trial->query == NULL)
		return routine->metric(space, trial->object, row) * model->scale;
	bounds = routine->measure(trial->query, row, HUGE_VAL);
	distance = bounds.lower / 2 + bounds.upper / 2;
	if (!isfinite(distance))
		return HUGE_VAL;
	return routine->distance_to_gap(trial->query, omni_model_mapping(model), distance) *
		   model->scale;
}
