/*
 * position.c
 *	  Locating a probe, and translating between gaps and distances.
 */
#include "postgres.h"

#include "search/position.h"

/* Tables for slices are made anew when the limit has shrunk to this share of theirs. */
#define TABLE_SHRINKAGE 0.85

int
omni_position_locate(OmniPosition *position)
{
	const OmniModel *model = position->model;
	const OmniMapping *mapping = omni_model_mapping(model);
	float *coords;

	if (mapping == NULL)
		return 0;
	coords = palloc(omni_model_width(model) * sizeof(float));
	if (omni_model_locate_query(model, position->probe->query, coords, &position->slack))
		position->coords = coords;
	position->reach = OMNI_RANK_END;
	return mapping->ncoords;
}

void
omni_position_share(OmniPosition *position, OmniPosition *original)
{
	position->original = original;
	position->coords = original->coords;
	position->slack = original->slack;
	position->reach = OMNI_RANK_END;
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
		gap = routine->distance_to_gap(probe->query, omni_model_mapping(position->model), gap);
	position->reach = probe->reach;
	position->gap_limit = Max(gap, 0) * position->model->scale + position->slack;
	return position->gap_limit;
}

/* Any tables give right bounds, but they are most precise near the limit they were made for. */
const OmniSliceTables *
omni_position_tables(OmniPosition *position, const OmniGeometry *geometry, bool staged)
{
	const OmniModel *model = position->model;
	OmniPosition *owner = position->original != NULL ? position->original : position;
	OmniSliceTables *tables = position->tables = owner->tables;
	double limit = omni_gap_limit(position);

	if (tables == NULL)
		tables = position->tables = owner->tables =
			MemoryContextAlloc(owner->context, sizeof(OmniSliceTables));
	else if (tables->staged == staged && limit <= tables->limit &&
			 limit >= tables->limit * TABLE_SHRINKAGE)
		return tables;
	omni_slices_tabulate(tables, omni_model_slices(model), model->ncoords, staged, geometry->norm,
						 omni_model_grain(model), position->coords + geometry->first, limit);
	return tables;
}

OmniRank
omni_gap_rank(const OmniPosition *position, double gap)
{
	const OmniQuery *query = position->probe->query;
	const OmniSpaceRoutine *routine = query->space->routine;

	gap = gap > position->slack ? (gap - position->slack) / position->model->scale : 0;
	if (routine->gap_to_distance != NULL)
		gap = routine->gap_to_distance(query, omni_model_mapping(position->model), gap);
	return omni_rank(gap);
}

double
omni_estimated_limit(OmniPosition *position, int stage)
{
	const OmniEstimates *estimates = position->estimates;

	if (estimates == NULL || !omni_probe_has_radius(position->probe))
		return HUGE_VAL;
	return estimates->shares[Min(stage, estimates->nstages - 1)] *
		   omni_short_radius(estimates->stopping, omni_gap_limit(position));
}

/* It never lies beyond a ball, since only a search that has enough rows may drop any. */
OmniRank
omni_estimated_rank(const OmniPosition *position, double gap)
{
	const OmniEstimates *estimates = position->estimates;
	double radius =
		omni_full_radius(estimates->stopping, gap / estimates->shares[estimates->nstages - 1]);

	return Min(omni_gap_rank(position, radius), position->probe->within);
}
