/*
 * landmarks.c
 *	  Pivots among the coordinates, for the directory's boxes.
 *
 * An L1 distance cannot be turned so that a few coordinates hold most of it,
 * and a box on some of them sees only their share.  The distance to a far point
 * draws on all of them.  So boxes are then put on the distances to a few such
 * points, and bound a gap by the triangle inequality.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/landmarks.h"

#define CANDIDATES 1024

float *
omni_choose_landmarks(const OmniModel *model, const OmniSpace *space, const OmniSample *sample)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	size_t n = mapping->ncoords;
	float nearest[CANDIDATES];
	float *candidates;
	float *landmarks;
	int count = 0;
	int farthest = 0;

	if (mapping->norm != OMNI_NORM_L1 || n <= mapping->nbox ||
		n + OMNI_LANDMARKS > OMNI_MAX_COORDINATES)
		return NULL;

	candidates = palloc(CANDIDATES * n * sizeof(float));
	for (int i = 0; i < Min(sample->count, CANDIDATES); i++)
	{
		float slack;

		omni_check_interrupts();
		nearest[count] = HUGE_VALF;
		count +=
			omni_model_locate(model, space, sample->objects[i], &candidates[count * n], &slack);
	}
	if (count == 0)
		return NULL;

	/* Each is the candidate farthest from those before it. */
	landmarks = palloc(OMNI_LANDMARKS * n * sizeof(float));
	for (int l = 0; l < OMNI_LANDMARKS; l++)
	{
		float distances[CANDIDATES];

		memcpy(&landmarks[l * n], &candidates[farthest * n], n * sizeof(float));
		omni_kernel->float_sums(OMNI_SUM_L1, &landmarks[l * n], candidates, (int) n, count,
								distances);
		farthest = 0;
		for (int i = 0; i < count; i++)
		{
			nearest[i] = Min(nearest[i], distances[i]);
			farthest = nearest[i] > nearest[farthest] ? i : farthest;
		}
	}
	pfree(candidates);
	return landmarks;
}
