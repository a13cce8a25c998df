/*
 * resolution.c
 *	  Whether sketches are fine enough to put a query's nearest rows in order.
 *
 * A row that is within a sketch's error of the nearest is fetched from the table, which
 * costs about as much as measuring ten whole vectors in the index.  That is a handful
 * of rows, unless the table consists of large families of near-copies.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/resolution.h"

#define TRIALS 16

/* A trial fails if it would fetch at least 16 rows of the sample, and 200 of the whole table. */
#define MIN_SAMPLED_FETCHES 16
#define MIN_FETCHES 200

/*
 * The fetched rows must also be 15% of those within 1.25 times the nearest distance, which a
 * search measures in any case.
 */
#define MIN_FETCHED_SHARE 0.15
#define MEASURED_RADIUS 1.25

/* Exact copies cost one fetch together, and are left out. */
static bool
trial_fails(const OmniSpace *space, const OmniSample *sample, OmniObject query, double *metrics)
{
	double error = space->routine->error(space, query);
	double nearest = HUGE_VAL;
	int fetched = 0;
	int measured = 0;
	int n = 0;

	if (error == 0)
		return false;
	for (int i = 0; i < sample->count; i++)
	{
		OmniObject object = sample->objects[i];

		if (object.size == query.size && memcmp(object.data, query.data, query.size) == 0)
			continue;
		metrics[n] = space->routine->metric(space, query, object);
		nearest = fmin(nearest, metrics[n++]);
	}
	for (int i = 0; i < n; i++)
	{
		fetched += metrics[i] <= nearest + error;
		measured += metrics[i] <= nearest * MEASURED_RADIUS;
	}
	return fetched >= MIN_SAMPLED_FETCHES && fetched >= MIN_FETCHED_SHARE * measured &&
		   fetched * sample->population / sample->count >= MIN_FETCHES;
}

bool
omni_sketches_are_too_coarse(const OmniSpace *space, const OmniSample *sample)
{
	double *metrics = palloc(sample->count * sizeof(double));
	int failures = 0;

	for (int t = 0; t < Min(TRIALS, sample->count); t++)
	{
		omni_check_interrupts();
		failures += trial_fails(space, sample, sample->objects[t], metrics);
	}
	pfree(metrics);
	return failures > TRIALS / 2;
}
