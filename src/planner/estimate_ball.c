/*
 * estimate_ball.c
 *	  From a radius to the rows within it, and back, over all parts of an index.
 *
 * Given a centre, the rows around it are sampled, unless the index was told to
 * use one of Stockpile's synopses.  Otherwise the runs' synopses answer, and
 * the tails are taken to be like the runs.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "cost/times.h"
#include "planner/estimate_ball.h"
#include "planner/estimate_sample.h"
#include "relation/histograms.h"
#include "relation/synopses.h"
#include "space/norm.h"

/* A sample has as many rows as can be measured in OMNI_TIME_SAMPLE, within these limits. */
#define MIN_SAMPLED 64
#define MAX_SAMPLED 256
#define THOROUGHNESS 16

/* A radius is sought in ever smaller balls, until this many hits lie within it. */
#define ENOUGH_HITS 64
#define MAX_NARROWINGS 8

#define BISECTIONS 64

/* The synopses of the runs that have one. */
typedef struct Mixture
{
	int count;
	OmniViewpoint viewpoints[OMNI_MAX_PARTS];
	double weights[OMNI_MAX_PARTS]; /* their placed rows */
	double rows;					/* all their rows */
	double greatest;
} Mixture;

OmniQuery *
omni_prepare_centre(const OmniIndex *index, Datum value, Oid type)
{
	const OmniSpace *space = &index->space;

	type = omni_centre_type(index, getBaseType(type));
	return OidIsValid(type) ? space->routine->prepare(space, value, type) : NULL;
}

static bool
should_sample(const OmniEstimator *estimator)
{
	const OmniRun *largest = estimator->view->parts[0].run;
	const OmniSynopsis *synopsis = largest != NULL ? omni_run_synopsis(largest) : NULL;

	return estimator->centre != NULL &&
		   (synopsis == NULL || synopsis->kind == OMNI_SYNOPSIS_SAMPLED);
}

static bool
sample_ball(const OmniEstimator *estimator, double radius, OmniBallSample *sample)
{
	double affordable = OMNI_TIME_SAMPLE / omni_measure_time(estimator->index, estimator->view);
	int sample_rows = (int) Min(Max(affordable, MIN_SAMPLED), MAX_SAMPLED);

	return omni_sample_ball(estimator->index, estimator->view, estimator->centre, radius,
							estimator->thorough ? sample_rows * THOROUGHNESS : sample_rows, sample);
}

/* False if no run has a synopsis. */
static bool
mix_synopses(const OmniEstimator *estimator, Mixture *mixture)
{
	mixture->count = 0;
	mixture->rows = mixture->greatest = 0;
	for (int i = 0; i < estimator->view->nparts; i++)
	{
		const OmniRun *run = estimator->view->parts[i].run;
		const OmniSynopsis *synopsis = run != NULL ? omni_run_synopsis(run) : NULL;

		if (synopsis == NULL)
			continue;
		mixture->viewpoints[mixture->count] = omni_synopsis_viewpoint(synopsis, estimator->centre);
		mixture->weights[mixture->count++] = (double) run->header->roots[OMNI_PLACED].rows;
		mixture->rows += (double) run->rows;
		mixture->greatest = Max(mixture->greatest, synopsis->greatest);
	}
	return mixture->count > 0;
}

static double
mixed_share(const Mixture *mixture, double radius)
{
	double rows = 0;

	for (int i = 0; i < mixture->count; i++)
		rows += mixture->weights[i] * omni_synopsis_share(&mixture->viewpoints[i], radius);
	return rows / mixture->rows;
}

/* Where distances are whole numbers, nothing lies between them. */
static double
effective_radius(const OmniEstimator *estimator, double radius)
{
	if (isnan(radius))
		return HUGE_VAL;
	return estimator->index->space.routine->integral ? floor(radius) : radius;
}

/*
 * The most rows that the pivots' histograms allow within a radius, where that is one in the metric.
 */
static double
bound_by_rings(const OmniEstimator *estimator, double radius)
{
	const OmniSpace *space = &estimator->index->space;
	const OmniView *view = estimator->view;
	double rows = 0;

	if (!estimator->centre->placed || space->routine->metric_is_unrelated ||
		space->routine->metric_to_distance != NULL)
		return HUGE_VAL;
	for (const OmniViewPart *part = view->parts; part < view->parts + view->nparts; part++)
	{
		uint64 most = part->part.rows;

		if (part->run != NULL)
			most = Min(most, omni_rings_rows_within(part->histograms, omni_run_model(part->run),
													space, estimator->centre->object, radius));
		rows += (double) most;
	}
	return rows;
}

bool
omni_estimate_ball(const OmniEstimator *estimator, double radius, OmniDemand *demand)
{
	double rows = omni_view_rows(estimator->view);
	OmniBallSample sample;
	Mixture mixture;

	*demand = (OmniDemand){.matching = 1};
	if (rows == 0)
		return false;

	radius = effective_radius(estimator, radius);
	if (should_sample(estimator) && sample_ball(estimator, radius, &sample))
	{
		demand->within = Min(Min(sample.rows, bound_by_rings(estimator, radius)) / rows, 1);
		demand->visited = Min(Max(sample.visited, 1) / rows, 1);
		return true;
	}
	if (!mix_synopses(estimator, &mixture))
		return false;
	demand->within = mixed_share(&mixture, radius);
	return true;
}

/* The first hit by which the sample reaches so many rows, or else its last. */
static int
hit_for_rows(const OmniBallSample *sample, double rows)
{
	int i = 0;

	while (i < sample->nhits - 1 && (rows -= sample->hits[i].rows) > 0)
		i++;
	return i;
}

static bool
sample_radius(const OmniEstimator *estimator, double rows, double *radius)
{
	double ball = HUGE_VAL;
	OmniBallSample sample;
	bool found = false;

	for (int round = 0; round < MAX_NARROWINGS; round++)
	{
		int hit;
		int next;

		if (!sample_ball(estimator, ball, &sample) || sample.nhits == 0)
			break;
		qsort(sample.hits, sample.nhits, sizeof(OmniHit), omni_compare_doubles);
		hit = hit_for_rows(&sample, rows);
		*radius = sample.hits[hit].distance;
		found = true;

		/* The next ball has room for the error of this estimate. */
		next = Min(2 * hit + ENOUGH_HITS / 8, sample.nhits - 1);
		if (hit >= ENOUGH_HITS || next == sample.nhits - 1 || sample.hits[next].distance >= ball)
			break;
		ball = sample.hits[next].distance;
	}
	return found;
}

bool
omni_estimate_radius(const OmniEstimator *estimator, double share, double *radius)
{
	double rows = omni_view_rows(estimator->view);
	Mixture mixture;
	double low = 0;

	if (rows == 0)
		return false;
	if (should_sample(estimator) && sample_radius(estimator, rint(share * rows), radius))
		return true;
	if (!mix_synopses(estimator, &mixture))
		return false;

	*radius = mixed_share(&mixture, 0) < share ? mixture.greatest : 0;
	for (int i = 0; i < BISECTIONS; i++)
	{
		double middle = low / 2 + *radius / 2;

		if (mixed_share(&mixture, effective_radius(estimator, middle)) < share)
			low = middle;
		else
			*radius = middle;
	}
	*radius = effective_radius(estimator, *radius);
	return true;
}
