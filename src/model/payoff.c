/*
 * payoff.c
 *	  How many coordinates are worth keeping for each row.
 *
 * Each coordinate costs every visited row a little, and spares some rows their
 * distance.  We run a few of the sample's own objects as queries, count the
 * rows that each number of coordinates would let through, and price the result.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "model/payoff.h"
#include "space/norm.h"

#define TRIAL_ROWS 4096
#define TRIAL_QUERIES 24
#define TRIAL_NEIGHBOURS 10

/* Nanoseconds, of which only the ratios matter. */
#define COST_SIEVE_ROW 0.5
#define COST_SIEVE_COORDINATE 0.08
#define COST_SCATTERED_OBJECT 40.0
#define COST_PAGE 200.0

typedef struct Trial
{
	const OmniSpace *space;
	const OmniEmbedding *embedding;
	int count;
	OmniObject *objects;
	double *coords;
	double *slacks;
	double mean_size;

	/* passing[m] is the share of rows that the first m coordinates let through */
	double passing[OMNI_MAX_COORDINATES + 1];
} Trial;

static void
embed_sample(Trial *trial, const OmniEmbeddingRoutine *routine, const OmniSample *sample)
{
	int most = Min(sample->count, TRIAL_ROWS);
	size_t ncoords = trial->embedding->ncoords;

	trial->objects = palloc(most * sizeof(OmniObject));
	trial->coords = palloc(most * ncoords * sizeof(double));
	trial->slacks = palloc(most * sizeof(double));

	for (int i = 0; i < most; i++)
	{
		CHECK_FOR_INTERRUPTS();
		trial->mean_size += (double) sample->objects[i].size / most;
		if (routine->embed(trial->space, trial->embedding, sample->objects[i],
						   &trial->coords[trial->count * ncoords], &trial->slacks[trial->count]))
			trial->objects[trial->count++] = sample->objects[i];
	}
}

/* The metric from one object to its n'th neighbour, n being at most TRIAL_NEIGHBOURS. */
static double
neighbour_radius(const Trial *trial, int query, int n)
{
	double nearest[TRIAL_NEIGHBOURS + 1];

	for (int i = 0; i <= n; i++)
		nearest[i] = HUGE_VAL;

	for (int row = 0; row < trial->count; row++)
	{
		double distance =
			trial->space->routine->metric(trial->space, trial->objects[query], trial->objects[row]);
		int i = n;

		CHECK_FOR_INTERRUPTS();
		if (!(distance < nearest[n]))
			continue;
		for (; i > 0 && nearest[i - 1] > distance; i--)
			nearest[i] = nearest[i - 1];
		nearest[i] = distance;
	}
	return nearest[n];
}

static void
run_query(Trial *trial, int query, double radius, double weight)
{
	size_t ncoords = trial->embedding->ncoords;
	OmniNorm norm = trial->embedding->norm;
	const double *from = &trial->coords[query * ncoords];

	for (int row = 0; row < trial->count; row++)
	{
		const double *to = &trial->coords[row * ncoords];
		double limit = radius + trial->slacks[query] + trial->slacks[row];
		double gap = 0;

		for (size_t c = 0; c < ncoords && row != query; c++)
		{
			double share = fabs(from[c] - to[c]) / limit;

			gap = norm == OMNI_NORM_LINF ? Max(gap, share)
										 : gap + (norm == OMNI_NORM_L2 ? share * share : share);
			if (!(gap < 1))
				break;
			trial->passing[c + 1] += weight;
		}
	}
}

/* The time of a query with "ncoords" coordinates, for each row of the run. */
static double
price(const Trial *trial, int ncoords, double visited, double rows)
{
	const OmniSpaceRoutine *routine = trial->space->routine;
	double measure = routine->cost_fixed + routine->cost_per_byte * trial->mean_size;
	double measured = ncoords > 0 ? Min(trial->passing[ncoords], visited) : visited;
	double pages = Min(measured, visited * trial->mean_size / BLCKSZ);

	if (ncoords == 0)
		return measured * measure + pages * COST_PAGE;
	return visited * (COST_SIEVE_ROW + ncoords * COST_SIEVE_COORDINATE) +
		   measured * (measure + COST_SCATTERED_OBJECT * (1 - measured / visited)) +
		   pages * COST_PAGE + ncoords * measure / rows;
}

int
omni_paying_coordinates(const OmniSpace *space, const OmniEmbeddingRoutine *routine,
						const OmniEmbedding *embedding, const OmniSample *sample)
{
	Trial trial = {.space = space, .embedding = embedding};
	double rows = sample->population;
	int nqueries;
	int neighbour;
	int cut_dimensions;
	double visited;
	int best = 0;

	/* The metric cannot tell us the radius of such a query. */
	if (space->routine->metric_is_unrelated)
		return embedding->ncoords;

	embed_sample(&trial, routine, sample);
	nqueries = Min(trial.count / 64, TRIAL_QUERIES);
	neighbour = (int) Max(Min(TRIAL_NEIGHBOURS * trial.count / rows, TRIAL_NEIGHBOURS), 1);
	for (int i = 0; i < nqueries; i++)
		run_query(&trial, i, neighbour_radius(&trial, i, neighbour), 1.0 / nqueries / trial.count);

	/* Boxes prune about as well as one coordinate for every two cuts. */
	cut_dimensions = (int) Min(Max(log2(rows / 256) / 2, 1), embedding->ncoords);
	visited = Min(trial.passing[cut_dimensions] + 512 / rows, 1);

	for (int m = 8; nqueries > 0 && m < embedding->ncoords + 8; m += 8)
		if (price(&trial, Min(m, embedding->ncoords), visited, rows) <
			price(&trial, best, visited, rows))
			best = Min(m, embedding->ncoords);

	pfree(trial.objects);
	pfree(trial.coords);
	pfree(trial.slacks);
	return best;
}
