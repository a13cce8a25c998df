/*
 * coordinates.c
 *	  Which coordinates are worth keeping for each row, and in how many bits.
 *
 * Each coordinate costs every visited row a little, and spares some rows their
 * distance.  We run a few of the sample's own objects as queries, count the
 * rows that each choice would let through, and estimate the time.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "model/coordinates.h"
#include "space/norm.h"

#define TRIAL_ROWS 4096
#define TRIAL_QUERIES 24
#define TRIAL_NEIGHBOURS 10
#define SLICING_ROWS 2048

/*
 * Slices are tried only if a query would read more coordinates than stay in a
 * processor's cache, and if the trial met enough rows to tell.
 */
#define CACHED_BYTES (512 * 1024)
#define MIN_VISITS 500

/* The share of visited rows above which boxes hardly matter. */
#define LARGE_BLOCKS_SHARE 0.75

/* Nanoseconds, of which only the ratios matter. */
#define COST_SIEVE_ROW 0.5
#define COST_BYTE_READ 0.05
#define COST_BYTE_PASSED 0.015
#define COST_SCATTERED_OBJECT 60.0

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

	/* shares of the rows */
	double visited;							  /* that boxes let through */
	double passing[OMNI_MAX_COORDINATES + 1]; /* that the first m coordinates do */
} Trial;

/* Take rows from the end of the sample: the embedding was fitted to its start. */
static void
embed_sample(Trial *trial, const OmniSample *sample)
{
	int most = Min(sample->count, TRIAL_ROWS);
	size_t ncoords = trial->ncoords;

	trial->objects = palloc(most * sizeof(OmniObject));
	trial->coords = palloc(most * ncoords * sizeof(float));
	trial->slacks = palloc(most * sizeof(float));

	for (int i = sample->count - 1; i >= sample->count - most; i--)
	{
		CHECK_FOR_INTERRUPTS();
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

		CHECK_FOR_INTERRUPTS();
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
	double shrinkage = 0;
	double decades = log10(Max(trial->rows / trial->count, 1));

	for (int q = 0; q < trial->nqueries; q++)
	{
		double nearest[TRIAL_NEIGHBOURS + 1];

		find_neighbours(trial, q, nearest);
		trial->radii[q] = nearest[TRIAL_NEIGHBOURS] * trial->model->scale;
		shrinkage +=
			nearest[1] < nearest[TRIAL_NEIGHBOURS] ? nearest[1] / nearest[TRIAL_NEIGHBOURS] : 1;
	}
	for (int q = 0; q < trial->nqueries; q++)
		trial->radii[q] *= pow(shrinkage / trial->nqueries, decades);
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

/* The share of rows that slices let through. */
static double
try_slices(const Trial *trial, const OmniSlices *slices)
{
	size_t ncoords = trial->ncoords;
	uint8 *codes = palloc(trial->count * ncoords);
	OmniSliceTables tables;
	double passed = 0;

	for (size_t i = 0; i < trial->count * ncoords; i++)
		codes[i] = omni_slice_of(&slices[i % ncoords], trial->coords[i]);

	for (int query = 0; query < trial->nqueries; query++)
	{
		CHECK_FOR_INTERRUPTS();
		omni_slices_tabulate(&tables, slices, trial->ncoords, trial->norm,
							 omni_model_grain(trial->model), &trial->coords[query * ncoords],
							 trial->radii[query]);
		for (int row = 0; row < trial->count; row++)
		{
			double limit = trial->radii[query] + trial->slacks[query] + trial->slacks[row];
			int sum = 0;

			for (size_t c = 0; c < ncoords; c++)
				sum += tables.bytes[OMNI_SLICE_TABLE(c) + codes[row * ncoords + c]];
			passed += row != query &&
					  (trial->norm == OMNI_NORM_L2 ? sqrt(sum) : sum) < limit * tables.inverse_step;
		}
	}
	pfree(codes);
	return passed / trial->nqueries / trial->count;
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

static double
cost_of_bytes(const Trial *trial, int ncoords)
{
	double sieving = COST_SIEVE_ROW + ncoords * COST_BYTE_PASSED;

	if (ncoords == 0)
		return query_cost(trial, 0, 0, 1);
	for (int c = 0; c < ncoords; c++)
		sieving +=
			COST_BYTE_READ * Min(TILE_READ_FACTOR * trial->passing[c + 1] / trial->visited, 1);
	return query_cost(trial, ncoords, sieving, trial->passing[ncoords]);
}

static int
cheapest_byte_count(Trial *trial)
{
	/* Boxes prune about as well as one coordinate for every two cuts. */
	int cut_dimensions = (int) Min(Max(log2(trial->rows / 256) / 2, 1), trial->ncoords);
	int best = 0;

	trial->nqueries = Min(trial->count / 64, TRIAL_QUERIES);
	estimate_radii(trial);
	for (int q = 0; q < trial->nqueries; q++)
		try_bytes(trial, q);
	trial->visited = Min(trial->passing[cut_dimensions] + 512 / trial->rows, 1);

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

/* NULL unless they beat "ncoords" bytes. */
static OmniSlices *
slices_if_cheaper(const Trial *trial, int ncoords)
{
	double sieving = COST_SIEVE_ROW + trial->ncoords * (COST_BYTE_READ + COST_BYTE_PASSED) / 2;
	OmniSlices *slices;

	if (trial->visited * trial->rows * trial->ncoords < CACHED_BYTES ||
		trial->visited * trial->count * trial->nqueries < MIN_VISITS)
		return NULL;
	slices = fit_slices(trial);
	if (query_cost(trial, trial->ncoords, sieving, try_slices(trial, slices)) <
		cost_of_bytes(trial, ncoords))
		return slices;
	return NULL;
}

OmniCoordinateChoice
omni_choose_coordinates(const OmniModel *model, const OmniSpace *space, const OmniSample *sample,
						const OmniModelOptions *options)
{
	const OmniEmbedding *embedding = omni_model_embedding(model);
	Trial trial = {.model = model,
				   .space = space,
				   .norm = embedding->norm,
				   .ncoords = embedding->ncoords,
				   .rows = sample->population};
	bool sliceable =
		trial.norm != OMNI_NORM_LINF && options->coordinate_bits != 8 && options->coordinates != 0;
	bool must_slice = sliceable && options->coordinate_bits == 4;
	OmniCoordinateChoice choice = {.ncoords = options->coordinates == 0 ? 0 : trial.ncoords};

	/* An unrelated metric cannot tell us the radius of a query. */
	if (!must_slice && (options->coordinates != OMNI_AUTO || space->routine->metric_is_unrelated))
		return choice;

	embed_sample(&trial, sample);
	if (must_slice && trial.count > 0)
		choice.slices = fit_slices(&trial);
	else if (trial.count > 0)
	{
		int bytes = cheapest_byte_count(&trial);

		if (!sliceable || (choice.slices = slices_if_cheaper(&trial, bytes)) == NULL)
			choice.ncoords = bytes;
		choice.large_blocks = trial.visited > LARGE_BLOCKS_SHARE && trial.rows > TRIAL_ROWS;
	}

	pfree(trial.objects);
	pfree(trial.coords);
	pfree(trial.slacks);
	return choice;
}
