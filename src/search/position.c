/*
 * position.c
 *	  Locating a probe, and translating between gaps and distances.
 */
#include "postgres.h"

#include "relation/settings.h"
#include "search/position.h"

int
omni_position_locate(OmniPosition *position)
{
	const OmniModel *model = position->model;
	const OmniEmbedding *embedding = omni_model_embedding(model);
	float *coords;

	if (embedding == NULL)
		return 0;
	coords = palloc(omni_model_width(model) * sizeof(float));
	if (omni_model_locate_query(model, position->probe->query, coords, &position->slack))
		position->coords = coords;
	if (omni_query_pivots > 0 && position->coords != NULL)
		position->nearest = omni_nearest_pivots(model, coords, omni_query_pivots);
	position->reach = OMNI_RANK_END;
	return embedding->ncoords;
}

double
omni_gap_limit(OmniPosition *position)
{
	const OmniProbe *probe = position->probe;
	const OmniSpaceRoutine *routine = probe->query->space->routine;
	double gap = probe->cutoff;

	if (position->reach == probe->reach)
		return position->gap_limit;
	if (!(gap < HUGE_VAL))
		gap = HUGE_VAL;
	else if (routine->distance_to_gap != NULL)
		gap = routine->distance_to_gap(probe->query, omni_model_embedding(position->model), gap);
	position->reach = probe->reach;
	position->gap_limit = Max(gap, 0) * position->model->scale + position->slack;
	return position->gap_limit;
}

OmniRank
omni_gap_rank(const OmniPosition *position, double gap)
{
	const OmniQuery *query = position->probe->query;
	const OmniSpaceRoutine *routine = query->space->routine;

	gap = gap > position->slack ? (gap - position->slack) / position->model->scale : 0;
	if (routine->gap_to_distance != NULL)
		gap = routine->gap_to_distance(query, omni_model_embedding(position->model), gap);
	return omni_rank(gap);
}
