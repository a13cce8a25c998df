/*
 * coordinates.c
 *	  Which coordinates are worth keeping for each row, and in how many bits.
 *
 * Each coordinate costs every visited row a little, and spares some rows their
 * distance.  We run a few of the sample's own objects as queries, count the
 * rows that each choice would let through, and estimate the time.
 */
#include "postgres.h"

#include "format/stages.h"
#include "interrupts.h"
#include "model/coordinates.h"
#include "model/trial.h"
#include "space/norm.h"

#define TRIAL_ROWS 4096
#define TRIAL_QUERIES 24
#define TRIAL_NEIGHBOURS 10
#define SLICING_ROWS 2048

/*
 * Where boxes prune little, a search finds the nearest rows late.  For most of its time its
 * radius then holds about this many times the rows that are wanted.
 */
#define RADIUS_LAG 4

/* A nearest neighbour is a near-copy if it is within this share of the usual distance. */
#define NEAR_COPY 0.6

/*
 * Slices are tried only if a query would read more coordinates than stay in a
 * processor's cache, and if the trials met enough rows to tell.
 */
#define CACHED_BYTES (512 * 1024)
#define MIN_VISITS 500

/* The share of visited rows above which boxes hardly matter. */
#define LARGE_BLOCKS_SHARE 0.75

/* More coordinates are asked for if measuring objects takes this share of a query. */
#define MEASURING_SHARE 0.25

/* Nanoseconds, of which only the ratios matter. */
#define COST_SIEVE_ROW 0.5
#define COST_BYTE_READ 0.05
#define COST_BYTE_PASSED 0.015
#define COST_SLICE 0.0325
#define COST_SCATTERED_OBJECT 60.0

/*
 * Coordinates in bytes are prefetched only at the start of each tile.  Once a query reads more
 * than STREAMED_BYTES, the cache misses make them slower by this factor.
 */
#define STREAMED_BYTES (2 * 1024 * 1024)
#define STREAMED_BYTES_FACTOR 2

/*
 * A tile is read for as long as any of its rows is left, so a coordinate is read
 * for this many times the rows that reach it.  It would be 16 if the rows of a
 * tile were not alike.
 */
#define TILE_READ_FACTOR 6

typedef struct Experiment
{
	const OmniModel *model;
	const OmniSpace *space;
	OmniNorm norm;
	int ncoords;
	double rows; /* in the run */
	int count;
	OmniObject *objects;
	float *coords;
	float *slacks;
	double mean_size;

	int nqueries; /* query i is made from object i */
	OmniTrial queries[TRIAL_QUERIES];
	float *query_coords;
	double radii[TRIAL_QUERIES];		/* in the model's frame */
	double sample_radii[TRIAL_QUERIES]; /* the same if the sample were all rows */
	double shrinkage;					/* of a radius, with ten times the rows */

	/* shares of the rows */
	double visited;							  /* that boxes let through */
	double passing[OMNI_MAX_COORDINATES + 1]; /* that the first m coordinates do */
} Experiment;

/* Take rows from the end of the sample: the mapping was fitted to its start. */
static void
map_sample(Experiment *experiment, const OmniSample *sample)
{
	int most = Min(sample->count, TRIAL_ROWS);
	size_t ncoords = experiment->ncoords;

	experiment->objects = palloc(most * sizeof(OmniObject));
	experiment->coords = palloc(most * ncoords * sizeof(float));
	experiment->slacks = palloc(most * sizeof(float));

	for (int i = sample->count - 1; i >= sample->count - most; i--)
	{
		omni_check_interrupts();
		experiment->mean_size += (double) sample->objects[i].size / most;
		if (omni_model_locate(experiment->model, experiment->space, sample->objects[i],
							  &experiment->coords[experiment->count * ncoords],
							  &experiment->slacks[experiment->count]))
			experiment->objects[experiment->count++] = sample->objects[i];
	}
}

/* The radii at which a query finds its own object and its nearest neighbours. */
static void
find_neighbours(const Experiment *experiment, int query, double *nearest)
{
	for (int i = 0; i <= TRIAL_NEIGHBOURS; i++)
		nearest[i] = HUGE_VAL;

	for (int row = 0; row < experiment->count; row++)
	{
		double distance = omni_trial_radius(&experiment->queries[query], experiment->space,
											experiment->model, experiment->objects[row]);
		int i = TRIAL_NEIGHBOURS;

		omni_check_interrupts();
		if (!(distance < nearest[i]))
			continue;
		for (; i > 0 && nearest[i - 1] > distance; i--)
			nearest[i] = nearest[i - 1];
		nearest[i] = distance;
	}
}

/*
 * Find each query's radius in the sample.  We also see how much it shrinks
 * from the tenth neighbour to the first, and assume the same for each further
 * tenfold of rows.
 */
static void
measure_radii(Experiment *experiment)
{
	double shrinkages[TRIAL_QUERIES];
	double total = 0;
	int count = 0;

	for (int q = 0; q < experiment->nqueries; q++)
	{
		double nearest[TRIAL_NEIGHBOURS + 1];

		find_neighbours(experiment, q, nearest);
		experiment->sample_radii[q] = nearest[TRIAL_NEIGHBOURS];
		shrinkages[q] =
			nearest[1] < nearest[TRIAL_NEIGHBOURS] ? nearest[1] / nearest[TRIAL_NEIGHBOURS] : 1;
	}

	/* That a row has a near-copy says nothing of how far its other neighbours are. */
	omni_sort_doubles(shrinkages, experiment->nqueries);
	for (int q = 0; q < experiment->nqueries; q++)
		if (shrinkages[q] >= NEAR_COPY * shrinkages[experiment->nqueries / 2])
		{
			total += shrinkages[q];
			count++;
		}
	experiment->shrinkage = count > 0 ? total / count : 1;
}

/* Set the radii to those of a run of so many rows, from those in the sample. */
static void
scale_radii(Experiment *experiment, double rows)
{
	for (int q = 0; q < experiment->nqueries; q++)
		experiment->radii[q] = experiment->sample_radii[q] *
							   pow(experiment->shrinkage, log10(Max(rows / experiment->count, 1)));
}

static void
try_bytes(Experiment *experiment, int query)
{
	size_t ncoords = experiment->ncoords;
	const float *from = &experiment->query_coords[query * ncoords];
	double weight = 1.0 / experiment->nqueries / experiment->count;

	for (int row = 0; row < experiment->count; row++)
	{
		const float *to = &experiment->coords[row * ncoords];
		double inverse =
			1 / (experiment->radii[query] + experiment->slacks[query] + experiment->slacks[row]);
		double gap = 0;

		for (size_t c = 0; c < ncoords && row != query; c++)
		{
			double share = fabsf(from[c] - to[c]) * inverse;

			gap = experiment->norm == OMNI_NORM_LINF
					  ? Max(gap, share)
					  : gap + (experiment->norm == OMNI_NORM_L2 ? share * share : share);
			if (!(gap < 1))
				break;
			experiment->passing[c + 1] += weight;
		}
	}
}

/* Set passing[m] to the share of rows that the slices of the first m coordinates let through. */
static void
try_slices(const Experiment *experiment, const OmniSlices *slices, double *passing)
{
	size_t ncoords = experiment->ncoords;
	uint8 *codes = palloc(experiment->count * ncoords);
	OmniSliceTables tables;
	double weight = 1.0 / experiment->nqueries / experiment->count;

	memset(passing, 0, (ncoords + 1) * sizeof(double));
	for (size_t i = 0; i < experiment->count * ncoords; i++)
		codes[i] = omni_slice_of(&slices[i % ncoords], experiment->coords[i]);

	for (int query = 0; query < experiment->nqueries; query++)
	{
		omni_check_interrupts();
		omni_slices_tabulate(&tables, slices, experiment->ncoords,
							 omni_slices_want_stages(experiment->ncoords), experiment->norm,
							 omni_model_grain(experiment->model),
							 &experiment->query_coords[query * ncoords], experiment->radii[query]);
		for (int row = 0; row < experiment->count; row++)
		{
			double limit =
				experiment->radii[query] + experiment->slacks[query] + experiment->slacks[row];
			int sum = 0;
			size_t c = 0;

			limit *= tables.inverse_step;
			if (experiment->norm == OMNI_NORM_L2)
				limit *= limit;
			for (; c < ncoords; c++)
			{
				sum += tables.weights[c / OMNI_SLICE_GROUP] *
					   tables.bytes[OMNI_SLICE_TABLE(c) + codes[row * ncoords + c]];
				if (!(sum < limit))
					break;
			}
			if (row != query)
				passing[c] += weight;
		}
	}
	for (size_t c = ncoords; c > 0; c--)
		passing[c - 1] += passing[c];
	pfree(codes);
}

/* The time of a query, for each row of the run, if "sieving" is that of a visited row. */
static double
query_cost(const Experiment *experiment, int ncoords, double sieving, double passing)
{
	const OmniSpaceRoutine *routine = experiment->space->routine;
	double measure = routine->cost_fixed + routine->cost_per_byte * experiment->mean_size;
	double measured = Min(passing, experiment->visited);

	return experiment->visited * sieving +
		   measured * (measure + COST_SCATTERED_OBJECT * (1 - measured / experiment->visited)) +
		   ncoords * measure / experiment->rows;
}

static bool
boxes_prune_little(const Experiment *experiment)
{
	return experiment->visited > LARGE_BLOCKS_SHARE && experiment->rows > TRIAL_ROWS;
}

static double
cost_of_bytes(const Experiment *experiment, int ncoords)
{
	double sieving = COST_SIEVE_ROW + ncoords * COST_BYTE_PASSED;

	if (ncoords == 0)
		return query_cost(experiment, 0, 0, 1);
	for (int c = 0; c < ncoords; c++)
		sieving += COST_BYTE_READ *
				   Min(TILE_READ_FACTOR * experiment->passing[c + 1] / experiment->visited, 1);
	if (boxes_prune_little(experiment) && experiment->norm == OMNI_NORM_L2 &&
		experiment->rows * experiment->ncoords > STREAMED_BYTES)
		sieving *= STREAMED_BYTES_FACTOR;
	return query_cost(experiment, ncoords, sieving, experiment->passing[ncoords]);
}

/* Count the rows that boxes and bytes let through at the present radii. */
static void
count_passing(Experiment *experiment)
{
	/* Boxes prune about as well as one coordinate for every two cuts. */
	int cut_dimensions = (int) Min(Max(log2(experiment->rows / 256) / 2, 1), experiment->ncoords);

	memset(experiment->passing, 0, sizeof(experiment->passing));
	for (int q = 0; q < experiment->nqueries; q++)
		try_bytes(experiment, q);
	experiment->visited = Min(experiment->passing[cut_dimensions] + 512 / experiment->rows, 1);
}

static void
run_queries(Experiment *experiment)
{
	experiment->query_coords = palloc(sizeof(float) * TRIAL_QUERIES * experiment->ncoords);
	for (size_t q = 0; q < Min(experiment->count / 64, TRIAL_QUERIES); q++)
	{
		float slack;

		if (!omni_trial_begin(&experiment->queries[q], experiment->space, experiment->model,
							  experiment->objects[q],
							  &experiment->query_coords[q * experiment->ncoords], &slack))
			break;
		experiment->nqueries++;
	}
	measure_radii(experiment);
	scale_radii(experiment, experiment->rows);
	count_passing(experiment);

	/*
	 * Boxes that prune little also lead late to the nearest rows, so most rows meet
	 * a wider radius than the final one.  On principal axes, the rows that pass grow
	 * steeply with it.
	 */
	if (boxes_prune_little(experiment) && experiment->norm == OMNI_NORM_L2 &&
		experiment->shrinkage > 0)
	{
		scale_radii(experiment, experiment->rows / RADIUS_LAG);
		count_passing(experiment);
	}
}

static int
cheapest_byte_count(const Experiment *experiment)
{
	int best = 0;

	for (int m = 8; experiment->nqueries > 0 && m < experiment->ncoords + 8; m += 8)
		if (cost_of_bytes(experiment, Min(m, experiment->ncoords)) <
			cost_of_bytes(experiment, best))
			best = Min(m, experiment->ncoords);
	return best;
}

static OmniSlices *
fit_slices(const Experiment *experiment)
{
	OmniSlices *slices = palloc(experiment->ncoords * sizeof(OmniSlices));

	omni_slices_fit(slices, experiment->coords, experiment->ncoords,
					Min(experiment->count, SLICING_ROWS), omni_model_grain(experiment->model));
	return slices;
}

static double
cost_of_slices(const Experiment *experiment, const double *passing)
{
	bool staged = omni_slices_want_stages(experiment->ncoords);
	double sieving = COST_SIEVE_ROW;

	for (OmniStage stage = omni_stage(0, experiment->ncoords, staged); stage.first < stage.end;
		 stage = omni_stage(stage.end, experiment->ncoords, staged))
		sieving += COST_SLICE * (Min(stage.end, experiment->ncoords) - stage.first) *
				   Min(TILE_READ_FACTOR * passing[stage.first] / experiment->visited, 1);
	return query_cost(experiment, experiment->ncoords, sieving, passing[experiment->ncoords]);
}

/* Choose between bytes and, if they are allowed, slices. */
static OmniCoordinateChoice
cheapest_choice(Experiment *experiment, bool sliceable)
{
	OmniCoordinateChoice choice = {.ncoords = cheapest_byte_count(experiment)};
	double passing[OMNI_MAX_COORDINATES + 1];
	OmniSlices *slices;
	double cost;

	choice.large_blocks = boxes_prune_little(experiment);
	if (!sliceable || experiment->visited * experiment->rows * experiment->ncoords < CACHED_BYTES ||
		experiment->visited * experiment->count * experiment->nqueries < MIN_VISITS)
		return choice;

	slices = fit_slices(experiment);
	try_slices(experiment, slices, passing);
	cost = cost_of_slices(experiment, passing);
	if (cost < cost_of_bytes(experiment, choice.ncoords))
	{
		choice.ncoords = experiment->ncoords;
		choice.slices = slices;
	}

	/*
	 * Stages make further coordinates cost next to nothing for the rows that are already out.  So
	 * slices should also suffice for real queries, such as questions against passages, which are
	 * often much farther from their neighbours than rows are.
	 */
	if (choice.large_blocks && experiment->norm == OMNI_NORM_L2)
	{
		scale_radii(experiment, experiment->count);
		try_slices(experiment, slices, passing);
		cost = cost_of_slices(experiment, passing);
	}
	choice.too_few =
		(choice.large_blocks || choice.ncoords == experiment->ncoords) &&
		query_cost(experiment, 0, 0, passing[experiment->ncoords]) > MEASURING_SHARE * cost;
	return choice;
}

OmniCoordinateChoice
omni_choose_coordinates(const OmniModel *model, const OmniSpace *space, const OmniSample *sample,
						const OmniModelOptions *options)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	Experiment experiment = {.model = model,
							 .space = space,
							 .norm = mapping->norm,
							 .ncoords = mapping->ncoords,
							 .rows = sample->population};
	bool sliceable = experiment.norm != OMNI_NORM_LINF && options->coordinate_bits != 8 &&
					 options->coordinates != 0;
	bool must_slice = sliceable && options->coordinate_bits == 4;
	OmniCoordinateChoice choice = {.ncoords = options->coordinates == 0 ? 0 : experiment.ncoords};

	if (!must_slice &&
		(options->coordinates != OMNI_AUTO || !omni_trials_are_possible(space, model)))
		return choice;

	map_sample(&experiment, sample);
	if (must_slice && experiment.count > 0)
		choice.slices = fit_slices(&experiment);
	else if (experiment.count > 0)
	{
		run_queries(&experiment);
		choice = cheapest_choice(&experiment, sliceable);
	}

	pfree(experiment.objects);
	pfree(experiment.coords);
	pfree(experiment.slacks);
	return choice;
}
