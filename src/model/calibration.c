/*
 * calibration.c
 *	  Measuring what searches of a run will cost, while it is written.
 *
 * Stockpile visits a node with the probability that its centre is within the
 * query's radius plus its own.  That suits balls.  Our blocks are boxes in a
 * few coordinates, so we count the visits that some of the run's own objects
 * would make as queries, for a ladder of radii.
 */
#include "postgres.h"

#include "model/calibration.h"
#include "model/neighbours.h"
#include "space/norm.h"

/* As many as one call of a kernel takes. */
#define TRIALS 16

/* The trials' radii cost half a metric for each row of the run, within bounds. */
#define ROWS_PER_WITNESS (2 * TRIALS)
#define FEWEST_WITNESSES 32
#define MOST_WITNESSES 2048

/* Smaller radii than this rank's are extrapolated, by the intrinsic dimension. */
#define LEAST_RANK 1

/* For a run of which nothing is known. */
#define GUESSED_DIMENSION 4

struct OmniSurvey
{
	OmniNorm norm;
	OmniNorm box_norm;
	size_t first; /* of the coordinates that are kept for each row */
	int ncoords;
	int ntrials;
	double population;
	double reach[TRIALS][OMNI_EFFORT_RUNGS]; /* in the model's frame, with the trial's slack */
	float coords[FLEXIBLE_ARRAY_MEMBER];	 /* coordinate c of trial t is at [c * TRIALS + t] */
};

static double
rung_share(int rung)
{
	return ldexp(1, -2 * rung);
}

static void
find_radii(const OmniSpace *space, OmniObject trial, const OmniSample *witnesses, double dimension,
		   double *radii)
{
	int ranks[OMNI_EFFORT_RUNGS];
	double metrics[OMNI_EFFORT_RUNGS];

	/* Backwards, as ranks must ascend. */
	for (int i = 0; i < OMNI_EFFORT_RUNGS; i++)
		ranks[OMNI_EFFORT_RUNGS - 1 - i] =
			Max((int) (rung_share(i) * witnesses->count) - 1, LEAST_RANK);
	ranks[OMNI_EFFORT_RUNGS - 1] = ranks[OMNI_EFFORT_RUNGS - 2];
	omni_ranked_metrics(space, trial, witnesses, ranks, OMNI_EFFORT_RUNGS, metrics);

	radii[0] = HUGE_VAL;
	for (int i = 1; i < OMNI_EFFORT_RUNGS; i++)
	{
		double shortfall = Min(rung_share(i) * witnesses->count / (LEAST_RANK + 1), 1);

		radii[i] = metrics[OMNI_EFFORT_RUNGS - 1 - i] * pow(shortfall, 1 / Max(dimension, 1));
	}
}

static void
add_trial(OmniSurvey *survey, const OmniSpace *space, const OmniModel *model, OmniObject trial,
		  const OmniSample *witnesses)
{
	double *reach = survey->reach[survey->ntrials];
	float coords[OMNI_MAX_COORDINATES];
	float slack;

	if (!omni_model_locate(model, space, trial, coords, &slack))
		return;
	for (int c = 0; c < omni_model_width(model); c++)
		survey->coords[c * TRIALS + survey->ntrials] = coords[c];

	/* Between two rows, the metric stands in for the gap that the radius allows. */
	find_radii(space, trial, witnesses, model->dimension, reach);
	for (int i = 0; i < OMNI_EFFORT_RUNGS; i++)
		reach[i] = reach[i] * model->scale + slack;
	survey->ntrials++;
}

/* If there is nothing to try, returns NULL and leaves the efforts final. */
OmniSurvey *
omni_survey_begin(const OmniSpace *space, const OmniSample *sample, const OmniModel *model,
				  OmniEfforts *efforts, MemoryContext context)
{
	const OmniEmbedding *embedding = omni_model_embedding(model);
	OmniSample witnesses = *sample;
	OmniSurvey *survey;

	for (int i = 0; i < OMNI_EFFORT_RUNGS; i++)
		efforts->rungs[i] = (OmniEffort){1, 1};
	if (embedding == NULL || space->routine->metric_is_unrelated ||
		sample->count < TRIALS + FEWEST_WITNESSES)
		return NULL;

	survey = MemoryContextAllocZero(context, offsetof(OmniSurvey, coords) +
												 sizeof(float) * TRIALS * omni_model_width(model));
	survey->norm = embedding->norm;
	survey->box_norm = omni_model_box_norm(model);
	survey->first = model->nlandmarks;
	survey->ncoords = model->ncoords;
	survey->population = sample->population;

	witnesses.count =
		(int) Min(Max(sample->population / ROWS_PER_WITNESS, FEWEST_WITNESSES), MOST_WITNESSES);
	witnesses.count = Min(witnesses.count, sample->count - TRIALS);
	for (int t = 0; t < TRIALS; t++)
		add_trial(survey, space, model, sample->objects[sample->count - 1 - t], &witnesses);
	if (survey->ntrials == 0)
		return NULL;

	memset(efforts, 0, sizeof(OmniEfforts));
	return survey;
}

void
omni_survey_box(const OmniSurvey *survey, const float *low, const float *high, int nbox,
				double slack, int rows, OmniEfforts *efforts)
{
	double share = rows / survey->population / survey->ntrials;

	for (int t = 0; t < survey->ntrials; t++)
	{
		double outside[OMNI_MAX_COORDINATES];
		double gap;

		for (int c = 0; c < nbox; c++)
		{
			float coordinate = survey->coords[c * TRIALS + t];

			outside[c] = Max(Max(low[c] - coordinate, coordinate - high[c]), 0);
		}
		gap = omni_norm(survey->box_norm, outside, nbox) - slack;
		for (int i = 0; i < OMNI_EFFORT_RUNGS && gap <= survey->reach[t][i]; i++)
			efforts->rungs[i].visited += share;
	}
}

/* A row that stands for some number of them. */
void
omni_survey_row(const OmniSurvey *survey, const float *coords, double slack, int rows,
				OmniEfforts *efforts)
{
	double share = rows / survey->population / survey->ntrials;
	const float *trials = &survey->coords[survey->first * TRIALS];
	float gaps[TRIALS] = {0};

	if (survey->ncoords > 0)
		omni_kernel->box_gaps[survey->norm](trials, trials, survey->ncoords, TRIALS,
											coords + survey->first, gaps);
	for (int t = 0; t < survey->ntrials; t++)
		for (int i = 0; i < OMNI_EFFORT_RUNGS && gaps[t] - slack <= survey->reach[t][i]; i++)
			efforts->rungs[i].measured += share;
}

/* Straight on a log-log plot.  Nothing takes less than the rows within the radius. */
static double
between(double upper, double lower, int rung, double t)
{
	upper = Max(upper, rung_share(rung));
	lower = Max(lower, rung_share(rung + 1));
	return Min(upper * pow(lower / upper, t), 1);
}

OmniEffort
omni_effort_for(const OmniEfforts *efforts, double within)
{
	double position = -log2(Min(Max(within, rung_share(OMNI_EFFORT_RUNGS - 1)), 1)) / 2;
	int rung = Min((int) position, OMNI_EFFORT_RUNGS - 2);
	const OmniEffort *rungs = &efforts->rungs[rung];
	OmniEffort effort = {between(rungs[0].visited, rungs[1].visited, rung, position - rung),
						 between(rungs[0].measured, rungs[1].measured, rung, position - rung)};

	effort.measured = Min(effort.measured, effort.visited);
	return effort;
}

/* As for cubes that tile a space of a few dimensions. */
OmniEffort
omni_effort_guess(double within, double rows)
{
	double side = pow(OMNI_GUESSED_BLOCK_ROWS / Max(rows, 1), 1.0 / GUESSED_DIMENSION) +
				  pow(within, 1.0 / GUESSED_DIMENSION);
	double visited = Min(pow(side, GUESSED_DIMENSION), 1);

	return (OmniEffort){visited, sqrt(visited * within)};
}
