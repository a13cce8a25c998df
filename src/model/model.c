/*
 * model.c
 *	  Using a model: an object's rings and its coordinates.
 */
#include "postgres.h"

#include "model/model.h"
#include "space/norm.h"

/*
 * Sums of squares of such coordinates fit a float.  Clamping moves no two
 * points apart, so a gap between clamped coordinates is still a lower bound.
 */
#define COORDINATE_LIMIT 1e15

static bool
same_bytes(const OmniModel *a, uint32 a_offset, const OmniModel *b, uint32 b_offset, Size size)
{
	return memcmp((const char *) a + a_offset, (const char *) b + b_offset, size) == 0;
}

/* Do two models have slices, and give every object the same coordinates and the same slices? */
bool
omni_models_share_slices(const OmniModel *a, const OmniModel *b)
{
	const OmniMapping *mapping = omni_model_mapping(a);

	return omni_model_slices(a) != NULL && omni_model_slices(b) != NULL &&
		   a->nlandmarks + b->nlandmarks == 0 && a->triangle == b->triangle &&
		   a->ncoords == b->ncoords && a->scale == b->scale &&
		   mapping->size == omni_model_mapping(b)->size &&
		   same_bytes(a, a->mapping_offset, b, b->mapping_offset, mapping->size) &&
		   same_bytes(a, a->centre_offset, b, b->centre_offset,
					  mapping->ncoords * sizeof(double)) &&
		   same_bytes(a, a->slices_offset, b, b->slices_offset, a->ncoords * sizeof(OmniSlices));
}

/*
 * The bucket of a pivot's histogram into which a value of the metric falls.
 * Those of all pivots are the Omni bucket-coordinate (Omni-histograms,
 * Definition 3).  The edges come from a sample, so the outer buckets are open.
 */
int
omni_model_ring(const OmniModel *model, int pivot, double distance)
{
	const double *edges = omni_model_edges(model, pivot);
	int ring = 0;

	for (int n = (int) model->pivots[pivot].nrings; n > 1; n -= n / 2)
		ring += edges[ring + n / 2] <= distance ? n / 2 : 0;
	return ring;
}

/* A placed object's distance to each pivot, and its ring there.  May call a user's metric. */
void
omni_model_rings(const OmniModel *model, const OmniSpace *space, OmniObject object,
				 double *distances, uint8 *rings)
{
	for (int p = 0; p < model->npivots; p++)
	{
		distances[p] = space->routine->metric(space, object, omni_model_pivot(model, p));
		rings[p] = omni_model_ring(model, p, distances[p]);
	}
}

/* Fill in the distances to the landmarks, and return what rounding may have moved them by. */
static double
measure_landmarks(const OmniModel *model, int ncoords, float *coords)
{
	const float *landmarks = (const float *) ((const char *) model + model->landmarks_offset);
	double farthest = 0;

	if (model->nlandmarks == 0)
		return 0;
	omni_kernel->float_sums(OMNI_SUM_L1, coords + model->nlandmarks, landmarks, ncoords,
							(int) model->nlandmarks, coords);
	for (uint32 l = 0; l < model->nlandmarks; l++)
		farthest = Max(farthest, coords[l]);
	return farthest * (ncoords + 4) * FLT_EPSILON;
}

/* Bring a mapping's result into the model's frame, and return the new slack. */
static float
reframe(const OmniModel *model, double *exact, double slack, float *coords)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	const double *centre = (const double *) ((const char *) model + model->centre_offset);
	float *own = coords + model->nlandmarks;

	for (int c = 0; c < mapping->ncoords; c++)
	{
		double value = (exact[c] - centre[c]) * model->scale;

		value = Max(Min(value, COORDINATE_LIMIT), -COORDINATE_LIMIT);
		own[c] = (float) value;
		exact[c] = fabs(value - own[c]) + fabs(value) * DBL_EPSILON;
	}
	return omni_float_above(slack * model->scale +
							omni_norm(mapping->norm, exact, mapping->ncoords) +
							measure_landmarks(model, mapping->ncoords, coords));
}

/*
 * Compute a placed object's omni_model_width() coordinates and their slack, in
 * the model's frame.  False if the mapping cannot describe the object, which
 * every query must then measure.  May call a user's metric.
 */
bool
omni_model_locate(const OmniModel *model, const OmniSpace *space, OmniObject object, float *coords,
				  float *slack)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	double exact[OMNI_MAX_COORDINATES];
	double exact_slack;

	*slack = 0;
	if (mapping == NULL)
		return true;
	if (!omni_model_routine(model, space)->map(space, mapping, object, exact, &exact_slack))
		return false;
	*slack = reframe(model, exact, exact_slack, coords);
	return true;
}

/* The same for a query.  False if coordinates say nothing about it, or if there are none. */
bool
omni_model_locate_query(const OmniModel *model, OmniQuery *query, float *coords, float *slack)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	double exact[OMNI_MAX_COORDINATES];
	double exact_slack;

	if (mapping == NULL || !query->placed ||
		!omni_model_routine(model, query->space)->map_query(query, mapping, exact, &exact_slack))
		return false;
	*slack = reframe(model, exact, exact_slack, coords);
	return true;
}

/* The height of a point, in the unit of the model's frame.  0 if the mapping has none. */
double
omni_model_height(const OmniModel *model, const OmniSpace *space, const float *coords)
{
	const OmniMappingRoutine *routine = omni_model_routine(model, space);
	const double *centre = (const double *) ((const char *) model + model->centre_offset);

	if (routine->has_height == NULL || !routine->has_height(space, omni_model_mapping(model)))
		return 0;
	return Max(coords[model->nlandmarks] + centre[0] * model->scale, 0);
}
