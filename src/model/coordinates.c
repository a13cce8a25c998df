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
 * processor's cache, and if the trial met enough rows to tell.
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
#define STREAMED_BYTES_FACTOR 1.4

/*
 * A tile is read for as long as any of its rows is left, so a coordinate is read
 * for this many times the rows that reach it.  It would be 16 if the rows of a
 * tile were not alike.
 */
#define TILE_READ_FACTOR 6

typedef struct Trial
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

	int nqueries;
	double radii[TRIAL_QUERIES]; /* in the model's frame */
	double shrinkage;			 /* of a radius, with ten times the rows */

	/* shares of the rows */
	double visited;							  /* that boxes let through */
	double passing[OMNI_MAX_COORDINATES + 1]; /* that the first m coordinates do */
} Trial;

/* Take rows from the end of the sample: the mapping was fitted to its start. */
static void
map_sample(Trial *trial, const OmniSample *sample)
{
	int most = Min(sample->count, TRIAL_ROWS);
	size_t ncoords = trial->ncoords;

	trial->objects = palloc(most * sizeof(OmniObject));
	trial->coords = palloc(most * ncoords * sizeof(float));
	trial->slacks = palloc(most * sizeof(float));

	for (int i = sample->count - 1; i >= sample->count - most; i--)
	{
		omni_check_interrupts();
		trial->mean_size += (double) sample->objects[i].size / most;
		if (omni_model_locate(trial->model, trial->space, sample->objects[i],
							  &trial->coords[trial->count * ncoords], &trial->slacks[trial->count]))
			trial->objects[trial->count++] = sample->objects[i];
	}
}

/* The metric from one object to itself and to its nearest neighbours. */
static void
find_neighbours(const Trial *trial, int query, double *nearest)
{
	for (int i = 0; i <= TRIAL_NEIGHBOURS; i++)
		nearest[i] = HUGE_VAL;

	for (int row = 0; row < trial->count; row++)
	{
		double distance =
			trial->space->routine->metric(trial->space, trial->objects[query], trial->objects[row]);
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
 * Estimate each query's radius in the whole run.  We see how much it shrinks
 * from the tenth neighbour to the first, and assume the same for each further
 * tenfold of rows.
 */
static void
estimate_radii(Trial *trial)
{
	double shrinkages[TRIAL_QUERIES];
	double total = 0;
	int count = 0;
	double decades = log10(Max(trial->rows / trial->count, 1));

	for (int q = 0; q < trial->nqueries; q++)
	{
		double nearest[TRIAL_NEIGHBOURS + 1];

		find_neighbours(trial, q, nearest);
		trial->radii[q] = nearest[TRIAL_NEIGHBOURS] * trial->model->scale;
		shrinkages[q] =
			nearest[1] < nearest[TRIAL_NEIGHBOURS] ? nearest[1] / nearest[TRIAL_NEIGHBOURS] : 1;
	}

	/* That a row has a near-copy says nothing of how far its other neighbours are. */
	omni_sort_doubles(shrinkages, trial->nqueries);
	for (int q = 0; q < trial->nqueries; q++)
		if (shrinkages[q] >= NEAR_COPY * shrinkages[trial->nqueries / 2])
		{
			total += shrinkages[q];
			count++;
		}
	trial->shrinkage = count > 0 ? total / count : 1;
	for (int q = 0; q < trial->nqueries; q++)
		trial->radii[q] *= pow(trial->shrinkage, decades);
}

static void
try_bytes(Trial *trial, int query)
{
	size_t ncoords = trial->ncoords;
	const float *from = &trial->coords[query * ncoords];
	double weight = 1.0 / trial->nqueries / trial->count;

	for (int row = 0; row < trial->count; row++)
	{
		const float *to = &trial->coords[row * ncoords];
		double inverse = 1 / (trial->radii[query] + trial->slacks[query] + trial->slacks[row]);
		double gap = 0;

		for (size_t c = 0; c < ncoords && row != query; c++)
		{
			double share = fabsf(from[c] - to[c]) * inverse;

			gap = trial->norm == OMNI_NORM_LINF
					  ? Max(gap, share)
					  : gap + (trial->norm == OMNI_NORM_L2 ? share * share : share);
			if (!(gap < 1))
				break;
			trial->passing[c + 1] += weight;
		}
	}
}

/* Set passing[m] to the share of rows that the slices of the first m coordinates let through. */
static void
try_slices(const Trial *trial, const OmniSlices *slices, double *passing)
{
	size_t ncoords = trial->ncoords;
	uint8 *codes = palloc(trial->count * ncoords);
	OmniSliceTables tables;
	double weight = 1.0 / trial->nqueries / trial->count;

	memset(passing, 0, (ncoords + 1) * sizeof(double));
	for (size_t i = 0; i < trial->count * ncoords; i++)
		codes[i] = omni_slice_of(&slices[i % ncoords], trial->coords[i]);

	for (int query = 0; query < trial->nqueries; query++)
	{
		omni_check_interrupts();
		omni_slices_tabulate(
			&tables, slices, trial->ncoords, omni_slices_want_stages(trial->ncoords), trial->norm,
			omni_model_grain(trial->model), &trial->coords[query * ncoords], trial->radii[query]);
		for (int row = 0; row < trial->count; row++)
		{
			double limit = trial->radii[query] + trial->slacks[query] + trial->slacks[row];
			int sum = 0;
			size_t c = 0;

			limit *= tables.inverse_step;
			if (trial->norm == OMNI_NORM_L2)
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
query_cost(const Trial *trial, int ncoords, double sieving, double passing)
{
	const OmniSpaceRoutine *routine = trial->space->routine;
	double measure = routine->cost_fixed + routine->cost_per_byte * trial->mean_size;
	double measured = Min(passing, trial->visited);

	return trial->visited * sieving +
		   measured * (measure + COST_SCATTERED_OBJECT * (1 - measured / trial->visited)) +
		   ncoords * measure / trial->rows;
}

static bool
boxes_prune_little(const Trial *trial)
{
	return trial->visited > LARGE_BLOCKS_SHARE && trial->rows > TRIAL_ROWS;
}

static double
cost_of_bytes(const Trial *trial, int ncoords)
{
	double sieving = COST_SIEVE_ROW + ncoords * COST_BYTE_PASSED;

	if (ncoords == 0)
		return query_cost(trial, 0, 0, 1);
	for (int c = 0; c < ncoords; c++)
		sieving +=
			COST_BYTE_READ * Min(TILE_READ_FACTOR * trial->passing[c + 1] / trial->visited, 1);
	if (boxes_prune_little(trial) && trial->norm == OMNI_NORM_L2 &&
		trial->rows * trial->ncoords > STREAMED_BYTES)
		sieving *= STREAMED_BYTES_FACTOR;
	return query_cost(trial, ncoords, sieving, trial->passing[ncoords]);
}

/* Count the rows that boxes and bytes let through at the present radii. */
static void
count_passing(Trial *trial)
{
	/* Boxes prune about as well as one coordinate for every two cuts. */
	int cut_dimensions = (int) Min(Max(log2(trial->rows / 256) / 2, 1), trial->ncoords);

	memset(trial->passing, 0, sizeof(trial->passing));
	for (int q = 0; q < trial->nqueries; q++)
		try_bytes(trial, q);
	trial->visited = Min(trial->passing[cut_dimensions] + 512 / trial->rows, 1);
}

static void
run_queries(Trial *trial)
{
	trial->nqueries = Min(trial->count / 64, TRIAL_QUERIES);
	estimate_radii(trial);
	count_passing(trial);

	/*
	 * Boxes that prune little also lead late to the nearest rows, so most rows meet
	 * a wider radius than the final one.  On principal axes, the rows that pass grow
	 * steeply with it.
	 */
	if (boxes_prune_little(trial) && trial->norm == OMNI_NORM_L2 && trial->shrinkage > 0)
	{
		for (int q = 0; q < trial->nqueries; q++)
			trial->radii[q] /= pow(trial->shrinkage, log10(RADIUS_LAG));
		count_passing(trial);
	}
}

static int
cheapest_byte_count(const Trial *trial)
{
	int best = 0;

	for (int m = 8; trial->nqueries > 0 && m < trial->ncoords + 8; m += 8)
		if (cost_of_bytes(trial, Min(m, trial->ncoords)) < cost_of_bytes(trial, best))
			best = Min(m, trial->ncoords);
	return best;
}

static OmniSlices *
fit_slices(const Trial *trial)
{
	OmniSlices *slices = palloc(trial->ncoords * sizeof(OmniSlices));

	omni_slices_fit(slices, trial->coords, trial->ncoords, Min(trial->count, SLICING_ROWS),
					omni_model_grain(trial->model));
	return slices;
}

static double
cost_of_slices(const Trial *trial, const double *passing)
{
	bool staged = omni_slices_want_stages(trial->ncoords);
	double sieving = COST_SIEVE_ROW;

	for (OmniStage stage = omni_stage(0, trial->ncoords, staged); stage.first < stage.end;
		 stage = omni_stage(stage.end, trial->ncoords, staged))
		sieving += COST_SLICE * (Min(stage.end, trial->ncoords) - stage.first) *
				   Min(TILE_READ_FACTOR * passing[stage.first] / trial->visited, 1);
	return query_cost(trial, trial->ncoords, sieving, passing[trial->ncoords]);
}

/* Choose between bytes and, if they are allowed, slices. */
static OmniCoordinateChoice
cheapest_choice(const Trial *trial, bool sliceable)
{
	OmniCoordinateChoice choice = {.ncoords = cheapest_byte_count(trial)};
	double passing[OMNI_MAX_COORDINATES + 1];
	OmniSlices *slices;
	double cost;

	choice.large_blocks = boxes_prune_little(trial);
	if (!sliceable || trial->visited * trial->rows * trial->ncoords < CACHED_BYTES ||
		trial->visited * trial->count * trial->nqueries < MIN_VISITS)
		return choice;

	slices = fit_slices(trial);
	try_slices(trial, slices, passing);
	cost = cost_of_slices(trial, passing);
	if (cost < cost_of_bytes(trial, choice.ncoords))
	{
		choice.ncoords = trial->ncoords;
		choice.slices = slices;
	}

	/* Stages make further coordinates cost next to nothing for the rows that are already out. */
	choice.too_few = (choice.large_blocks || choice.ncoords == trial->ncoords) &&
					 query_cost(trial, 0, 0, passing[trial->ncoords]) > MEASURING_SHARE * cost;
	return choice;
}

OmniCoordinateChoice
omni_choose_coordinates(const OmniModel *model, const OmniSpace *space, const OmniSample *sample,
						const OmniModelOptions *options)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	Trial trial = {.model = model,
				   .space = space,
				   .norm = mapping->norm,
				   .ncoords = mapping->ncoords,
				   .rows = sample->population};
	bool sliceable =
		trial.norm != OMNI_NORM_LINF && options->coordinate_bits != 8 && options->coordinates != 0;
	bool must_slice = sliceable && options->coordinate_bits == 4;
	OmniCoordinateChoice choice = {.ncoords = options->coordinates == 0 ? 0 : trial.ncoords};

	/* An unrelated metric tells the radius of a query only if it orders rows as the distance does.
	 */
	if (!must_slice && (options->coordinates != OMNI_AUTO ||
						(space->routine->metric_is_unrelated && !mapping->equal_lengths)))
		return choice;

	map_sample(&trial, sample);
	if (must_slice && trial.count > 0)
		choice.slices = fit_slices(&trial);
	else if (trial.count > 0)
	{
		run_queries(&trial);
		choice = cheapest_choice(&trial, sliceable);
	}

	pfree(trial.objects);
	pfree(trial.coords);
	pfree(trial.slacks);
	return choice;
}
