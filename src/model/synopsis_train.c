/*
 * synopsis_train.c
 *	  Fitting a synopsis to the distances within a sample.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/synopsis_train.h"
#include "space/norm.h"

/* Distances for one distribution: one for every few rows of the run, within bounds. */
#define ROWS_PER_DISTANCE 4
#define MIN_DISTANCES 512
#define MAX_DISTANCES 16384

/* The least quantile rests on this many distances. */
#define MIN_BELOW 4
#define MAX_QUANTILES 32

/* The share of the closest pairs from which the quantiles' power law is taken. */
#define CLOSE_SHARE 0.07

/* Measure a pair, and keep its distance if that is finite. */
void
omni_synopsis_add_distance(OmniSynopsisTraining *training, OmniObject a, OmniObject b)
{
	const OmniSpace *space = training->space;
	double distance = space->routine->metric(space, a, b);

	omni_check_interrupts();
	if (space->routine->metric_to_distance != NULL)
		distance = space->routine->metric_to_distance(distance);
	if (isfinite(distance))
	{
		training->distances[training->count++] = distance;
		training->head.greatest = Max(training->head.greatest, distance);
	}
}

/* The sample is in random order, so fixed strides are as good as random pairs. */
static void
measure_pairs(OmniSynopsisTraining *training)
{
	const OmniSample *sample = training->sample;
	int left = training->capacity;

	training->count = 0;
	for (int stride = 1; stride < sample->count && left > 0; stride++)
		for (int i = stride; i < sample->count && left > 0; i++, left--)
			omni_synopsis_add_distance(training, sample->objects[i - stride], sample->objects[i]);
	omni_sort_doubles(training->distances, training->count);
}

OmniDistribution
omni_synopsis_append_knots(OmniSynopsisTraining *training, const OmniKnot *knots, int n)
{
	return (OmniDistribution){.knots_offset =
								  omni_append_padded(&training->out, knots, n * sizeof(OmniKnot)),
							  .nknots = n};
}

/* Small shares matter most, so each quantile has twice the share of the last, or a tenth more. */
static int
find_quantiles(const OmniSynopsisTraining *training, OmniKnot *knots)
{
	const double *distances = training->distances;
	int n = 0;

	for (int below = 0; below < training->count; n++)
	{
		below += Max(Min(below, training->count / 10), MIN_BELOW);
		below = Min(below, training->count);
		while (below < training->count && distances[below] == distances[below - 1])
			below++;
		Assert(n < MAX_QUANTILES);
		knots[n] = (OmniKnot){distances[below - 1], (double) below / training->count};
	}
	return n;
}

/* Least squares on a log-log plot, over the quantiles up to a share, but at least two. */
void
omni_synopsis_fit_power_law(OmniSynopsis *head, const OmniKnot *knots, int nknots,
							double last_share)
{
	double mean_x = 0;
	double mean_y = 0;
	double xx = 0;
	double xy = 0;
	int n = 0;

	for (int i = 0; i < nknots && (n < 2 || knots[i].share <= last_share); i++)
	{
		double dx;

		if (knots[i].distance <= 0)
			continue;
		dx = log(knots[i].distance) - mean_x;
		mean_x += dx / ++n;
		mean_y += (log(knots[i].share) - mean_y) / n;
		xx += dx * (log(knots[i].distance) - mean_x);
		xy += dx * (log(knots[i].share) - mean_y);
	}
	head->exponent = xx > 0 ? xy / xx : 1;
	head->intercept = mean_y - head->exponent * mean_x;
}

static void
fit(OmniSynopsisTraining *training)
{
	OmniKnot knots[MAX_QUANTILES];
	int nknots = find_quantiles(training, knots);

	if (training->head.kind != OMNI_SYNOPSIS_SAMPLED)
	{
		omni_papers_fit_synopsis(training, knots, nknots);
		return;
	}
	training->head.pairwise = omni_synopsis_append_knots(training, knots, nknots);
	omni_synopsis_fit_power_law(&training->head, knots, nknots, CLOSE_SHARE);
}

/* The palloc'd bytes of an OmniSynopsis; none if the sample says nothing of the distances. */
OmniObject
omni_synopsis_train(const OmniSpace *space, const OmniSample *sample, OmniSynopsisKind kind)
{
	OmniSynopsisTraining training = {.space = space, .sample = sample, .head.kind = kind};

	if (space->routine->metric_is_unrelated)
		return (OmniObject){NULL, 0};

	/* The default is cheap, since every run has one.  The papers' kinds always get the most. */
	training.capacity = MAX_DISTANCES;
	if (kind == OMNI_SYNOPSIS_SAMPLED)
		training.capacity =
			(int) Min(Max(sample->population / ROWS_PER_DISTANCE, MIN_DISTANCES), MAX_DISTANCES);
	training.distances = palloc(training.capacity * sizeof(double));
	measure_pairs(&training);
	if (training.count == 0)
		return (OmniObject){NULL, 0};

	initStringInfo(&training.out);
	omni_append_padded(&training.out, &training.head, sizeof(OmniSynopsis));
	fit(&training);
	memcpy(training.out.data, &training.head, sizeof(OmniSynopsis));
	return (OmniObject){training.out.data, training.out.len};
}
