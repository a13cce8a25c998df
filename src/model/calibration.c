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
#include "model/ranks.h"
#include "space/norm.h"

/* As many as one call of a kernel takes. */
#define TRIALS 16

/* The trials' radii cost half a metric for each row of the run, within bounds. */
#define ROWS_PER_SAMPLED (2 * TRIALS)
#define MIN_SAMPLED 32
#define MAX_SAMPLED 2048

/* Smaller radii than this rank's are extrapolated, by the intrinsic dimension. */
#define MIN_RANK 1

/* For a run of which nothing is known. */
#define GUESSED_DIMENSION 4

struct OmniCalibration
{
	OmniNorm norm;
	OmniNorm box_norm;
	size_t first; /* of the coordinates that are kept for each row */
	int ncoords;
	int ntrials;
	double population;
	double reach[TRIALS][OMNI_PROFILE_RADII]; /* in the model's frame, with the trial's slack */
	float coords[FLEXIBLE_ARRAY_MEMBER];	  /* coordinate c of trial t is at [c * TRIALS + t] */
};

static double
rung_share(int rung)
{
	return ldexp(1, -2 * rung);
}

static void
find_radii(const OmniSpace *space, OmniObject trial, const OmniSample *subsample, double dimension,
		   double *radii)
{
	int ranks[OMNI_PROFILE_RADII];
	double metrics[OMNI_PROFILE_RADII];

	/* Backwards, as ranks must ascend. */
	for (int i = 0; i < OMNI_PROFILE_RADII; i++)
		ranks[OMNI_PROFILE_RADII - 1 - i] =
			Max((int) (rung_share(i) * subsample->count) - 1, MIN_RANK);
	ranks[OMNI_PROFILE_RADII - 1] = ranks[OMNI_PROFILE_RADII - 2];
	omni_ranked_metrics(space, trial, subsample, ranks, OMNI_PROFILE_RADII, metrics);

	radii[0] = HUGE_VAL;
	for (int i = 1; i < OMNI_PROFILE_RADII; i++)
	{
		double shortfall = Min(rung_share(i) * subsample->count / (MIN_RANK + 1), 1);

		radii[i] = metrics[OMNI_PROFILE_RADII - 1 - i] * pow(shortfall, 1 / Max(dimension, 1));
	}
}

static void
add_trial(OmniCalibration *calibration, const OmniSpace *space, const OmniModel *model,
		  OmniObject trial, const OmniSample *subsample)
{
	double *reach = calibration->reach[calibration->ntrials];
	float coords[OMNI_MAX_COORDINATES];
	float slack;

	if (!omni_model_locate(model, space, trial, coords, &slack))
		return;
	for (int c = 0; c < omni_model_width(model); c++)
		calibration->coords[c * TRIALS + calibration->ntrials] = coords[c];

	/* Between two rows, the metric stands in for the gap that the radius allows. */
	find_radii(space, trial, subsample, model->dimension, reach);
	for (int i = 0; i < OMNI_PROFILE_RADII; i++)
		reach[i] = reach[i] * model->scale + slack;
	calibration->ntrials++;
}

/*
 * Choose trial queries from the sample, and empty the profile.  The result lives
 * in "context" and points into no argument.  If there is nothing to try, returns
 * NULL and leaves a profile that says that nothing is pruned.
 */
OmniCalibration *
omni_calibration_begin(const OmniSpace *space, const OmniSample *sample, const OmniModel *model,
					   OmniPruningProfile *profile, MemoryContext context)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	OmniSample subsample = *sample;
	OmniCalibration *calibration;

	for (int i = 0; i < OMNI_PROFILE_RADII; i++)
		profile->rungs[i] = (OmniPruning){1, 1};
	if (mapping == NULL || space->routine->metric_is_unrelated ||
		sample->count < TRIALS + MIN_SAMPLED)
		return NULL;

	calibration =
		MemoryContextAllocZero(context, offsetof(OmniCalibration, coords) +
											sizeof(float) * TRIALS * omni_model_width(model));
	calibration->norm = mapping->norm;
	calibration->box_norm = omni_model_box_norm(model);
	calibration->first = model->nlandmarks;
	calibration->ncoords = model->ncoords;
	calibration->population = sample->population;

	subsample.count =
		(int) Min(Max(sample->population / ROWS_PER_SAMPLED, MIN_SAMPLED), MAX_SAMPLED);
	subsample.count = Min(subsample.count, sample->count - TRIALS);
	for (int t = 0; t < TRIALS; t++)
		add_trial(calibration, space, model, sample->objects[sample->count - 1 - t], &subsample);
	if (calibration->ntrials == 0)
		return NULL;

	memset(profile, 0, sizeof(OmniPruningProfile));
	return calibration;
}

/* Add a block of so many rows to the profile.  Its box and slack are in the model's frame. */
void
omni_calibration_box(const OmniCalibration *calibration, const float *low, const float *high,
					 int nbox, double slack, int rows, OmniPruningProfile *profile)
{
	double share = rows / calibration->population / calibration->ntrials;

	for (int t = 0; t < calibration->ntrials; t++)
	{
		double outside[OMNI_MAX_COORDINATES];
		double gap;

		for (int c = 0; c < nbox; c++)
		{
			float coordinate = calibration->coords[c * TRIALS + t];

			outside[c] = Max(Max(low[c] - coordinate, coordinate - high[c]), 0);
		}
		gap = omni_norm(calibration->box_norm, outside, nbox) - slack;
		for (int i = 0; i < OMNI_PROFILE_RADII && gap <= calibration->reach[t][i]; i++)
			profile->rungs[i].visited += share;
	}
}

/* Add a row that stands for "rows" of them.  It has omni_model_width() coordinates. */
void
omni_calibration_row(const OmniCalibration *calibration, const float *coords, double slack,
					 int rows, OmniPruningProfile *profile)
{
	double share = rows / calibration->population / calibration->ntrials;
	const float *trials = &calibration->coords[calibration->first * TRIALS];
	float gaps[TRIALS] = {0};

	if (calibration->ncoords > 0)
		omni_kernel->box_gaps[calibration->norm](trials, trials, calibration->ncoords, TRIALS,
												 coords + calibration->first, gaps);
	for (int t = 0; t < calibration->ntrials; t++)
		for (int i = 0; i < OMNI_PROFILE_RADII && gaps[t] - slack <= calibration->reach[t][i]; i++)
			profile->rungs[i].measured += share;
}

/*
 * Interpolate between two entries on a log-log plot.  The rows within the radius
 * are always read.
 */
static double
between(double upper, double lower, int rung, double t)
{
	upper = Max(upper, rung_share(rung));
	lower = Max(lower, rung_share(rung + 1));
	return Min(upper * pow(lower / upper, t), 1);
}

/* What a search reads if the share "within" of the placed rows is within its radius. */
OmniPruning
omni_pruning_for(const OmniPruningProfile *profile, double within)
{
	double position = -log2(Min(Max(within, rung_share(OMNI_PROFILE_RADII - 1)), 1)) / 2;
	int rung = Min((int) position, OMNI_PROFILE_RADII - 2);
	const OmniPruning *rungs = &profile->rungs[rung];
	OmniPruning pruning = {between(rungs[0].visited, rungs[1].visited, rung, position - rung),
						   between(rungs[0].measured, rungs[1].measured, rung, position - rung)};

	pruning.measured = Min(pruning.measured, pruning.visited);
	return pruning;
}

/* The same without a profile, taking blocks for cubes that tile a space of a few dimensions. */
OmniPruning
omni_pruning_guess(double within, double rows)
{
	double side = pow(OMNI_GUESSED_BLOCK_ROWS / Max(rows, 1), 1.0 / GUESSED_DIMENSION) +
				  pow(within, 1.0 / GUESSED_DIMENSION);
	double visited = Min(pow(side, GUESSED_DIMENSION), 1);

	return (OmniPruning){visited, sqrt(visited * within)};
}
