/*
 * recall.c
 *	  Learning how many rows a search must read for a recall.
 *
 * While a run is written, some of its own objects find their true nearest rows,
 * like the pivots of a nearest-neighbour histogram.  Afterwards we know for each
 * neighbour how many rows a search would read before it, going by the cells'
 * centres.  A budget is a quantile of these counts, raised for the chance that
 * the trials were easier than other queries.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/recall.h"
#include "space/norm.h"

#define TRIALS 128

/* Trials are run in groups of this size, whose coordinates fit the processor's first cache. */
#define TRIAL_GROUP 16

/* Neighbours kept for a trial: the 100 of the last rung, and room for itself and near-copies. */
#define NEIGHBOURS 112

/* A row this much nearer than the last neighbour is a near-copy, which other queries may lack. */
#define NEAR_COPY 0.3

/* How many standard errors the trials' recall must exceed the one asked for. */
#define STANDARD_ERRORS 2

/* The values of k that get budgets.  A smaller k uses those of 10, which are large enough. */
static const int rungs[OMNI_RECALL_RUNGS] = {10, 30, 100};

typedef struct Neighbour
{
	double metric;
	uint32 cell;
} Neighbour;

struct OmniRecallTrials
{
	const OmniSpace *space;
	int ncoords;
	double scale; /* of the model's frame */
	OmniObject objects[TRIALS];
	float limits[TRIALS]; /* the squared gap beyond which no row is a neighbour */
	Neighbour neighbours[TRIALS][NEIGHBOURS]; /* nearest first */
	float points[FLEXIBLE_ARRAY_MEMBER];
};

/* One trial's neighbour, and the share of the rows that is read until it is found. */
typedef struct Finding
{
	double share; /* first, for omni_compare_doubles() */
	int trial;
	int rank;
} Finding;

OmniRecallTrials *
omni_recall_begin(const OmniSpace *space, const OmniSample *sample, const OmniModel *model)
{
	size_t ncoords = omni_model_width(model);
	OmniRecallTrials *trials =
		palloc(offsetof(OmniRecallTrials, points) + sizeof(float) * TRIALS * ncoords);
	int count = 0;

	trials->space = space;
	trials->ncoords = (int) ncoords;
	trials->scale = model->scale;

	/* From the end of the sample: the mapping was fitted to its start. */
	for (int i = sample->count - 1; i >= 0 && count < TRIALS; i--)
	{
		OmniObject object = sample->objects[i];
		float slack;

		if (!omni_model_locate(model, space, object, &trials->points[count * ncoords], &slack))
			continue;
		object.data = memcpy(palloc(object.size), object.data, object.size);
		trials->objects[count] = object;
		trials->limits[count] = HUGE_VALF;
		for (int rank = 0; rank < NEIGHBOURS; rank++)
			trials->neighbours[count][rank] = (Neighbour){.metric = HUGE_VAL};
		count++;
	}
	return count == TRIALS ? trials : NULL;
}

const float *
omni_recall_points(const OmniRecallTrials *trials, int *n)
{
	*n = TRIALS;
	return trials->points;
}

static void
consider(OmniRecallTrials *trials, int trial, uint32 cell, OmniObject object)
{
	const OmniSpace *space = trials->space;
	Neighbour *neighbours = trials->neighbours[trial];
	Neighbour found = {space->routine->metric(space, trials->objects[trial], object), cell};
	int rank = NEIGHBOURS - 1;

	if (!(found.metric < neighbours[rank].metric))
		return;
	for (; rank > 0 && neighbours[rank - 1].metric > found.metric; rank--)
		neighbours[rank] = neighbours[rank - 1];
	neighbours[rank] = found;
	trials->limits[trial] = (float) pow(neighbours[NEIGHBOURS - 1].metric * trials->scale, 2);
}

void
omni_recall_add(OmniRecallTrials *trials, uint32 cell, const OmniObject *objects,
				const float *const *points, int n)
{
	for (int first = 0; first < TRIALS; first += TRIAL_GROUP)
	{
		omni_check_interrupts();
		for (int row = 0; row < n; row++)
		{
			float squares[TRIAL_GROUP];

			omni_kernel->float_sums(OMNI_SUM_L2, points[row],
									&trials->points[(size_t) first * trials->ncoords],
									trials->ncoords, TRIAL_GROUP, squares);
			for (int t = 0; t < TRIAL_GROUP; t++)
				if (squares[t] < trials->limits[first + t])
					consider(trials, first + t, cell, objects[row]);
		}
	}
}

static int
compare_keys(const void *left, const void *right)
{
	OmniCellKey a = *(const OmniCellKey *) left;
	OmniCellKey b = *(const OmniCellKey *) right;

	return (a > b) - (a < b);
}

/* For each cell, the share of the rows that a trial reads up to and with its first row. */
static void
rank_cells(const float *point, OmniCellTile *const *tiles, const OmniCell *list,
		   const OmniCells *cells, double *shares)
{
	OmniCellKey *keys = palloc(cells->count * sizeof(OmniCellKey));
	const OmniCell *last = &list[cells->count - 1];
	int16 snapped[OMNI_MAX_COORDINATES];
	double rows = 0;

	omni_cells_snap(cells, point, snapped);
	for (uint32 t = 0; t < omni_cell_tiles(cells); t++)
		omni_cell_keys(cells, tiles[t], t, snapped, keys);
	qsort(keys, cells->count, sizeof(OmniCellKey), compare_keys);
	for (uint32 i = 0; i < cells->count; i++)
	{
		shares[omni_cell_number(keys[i])] = (rows + 1) / (double) (last->first_row + last->rows);
		rows += list[omni_cell_number(keys[i])].rows;
	}
	pfree(keys);
}

static double
level_miss(double level)
{
	return exp2(-1 - level / 2);
}

/*
 * The share of neighbours that other queries may miss, given the trials' own.  One
 * whole miss is added, since a few trials without any prove little.
 */
static double
likely_miss(const int *missed, const int *wanted)
{
	double sum = 0;
	double squares = 0;
	int neighbours = 0;
	int count = 0;

	for (int t = 0; t < TRIALS; t++)
	{
		if (wanted[t] == 0)
			continue;
		sum += (double) missed[t] / wanted[t];
		squares += pow((double) missed[t] / wanted[t], 2);
		neighbours += wanted[t];
		count++;
	}
	if (count < TRIALS / 2)
		return 1;
	return (sum + STANDARD_ERRORS * sqrt(Max(squares - sum * sum / count, 0))) / count +
		   1.0 / neighbours;
}

/* Find the budget of each level of recall for one k, from findings sorted by their share. */
static void
find_budgets(const Finding *findings, int n, int k, float *budgets)
{
	int wanted[TRIALS] = {0};
	int missed[TRIALS];
	int level = 0;

	for (int i = 0; i < n; i++)
		wanted[findings[i].trial] += findings[i].rank < k;
	memcpy(missed, wanted, sizeof(missed));

	for (int i = 0; i < n; i++)
	{
		if (findings[i].rank >= k)
			continue;
		missed[findings[i].trial]--;
		while (level < OMNI_RECALL_LEVELS && likely_miss(missed, wanted) <= level_miss(level))
			budgets[level++] = (float) findings[i].share;
	}
	while (level < OMNI_RECALL_LEVELS)
		budgets[level++] = 1;
}

void
omni_recall_finish(const OmniRecallTrials *trials, OmniCellTile *const *tiles, const OmniCell *list,
				   OmniCells *cells)
{
	Finding *findings = palloc(sizeof(Finding) * TRIALS * NEIGHBOURS);
	double *shares = palloc(cells->count * sizeof(double));
	int n = 0;

	for (int t = 0; t < TRIALS; t++)
	{
		const Neighbour *neighbours = trials->neighbours[t];
		int rank = 0;

		omni_check_interrupts();
		rank_cells(&trials->points[(size_t) t * trials->ncoords], tiles, list, cells, shares);
		for (int i = 0; i < NEIGHBOURS; i++)
			if (neighbours[i].metric > NEAR_COPY * neighbours[NEIGHBOURS - 1].metric)
				findings[n++] = (Finding){shares[neighbours[i].cell], t, rank++};
	}
	qsort(findings, n, sizeof(Finding), omni_compare_doubles);
	for (int rung = 0; rung < OMNI_RECALL_RUNGS; rung++)
		find_budgets(findings, n, rungs[rung], cells->budgets[rung]);
	pfree(findings);
	pfree(shares);
}

/* Interpolate on a log-log plot. */
static double
between(double from, double to, double t)
{
	return from * pow(to / from, t);
}

static double
rung_budget(const OmniCells *cells, int rung, double level)
{
	int below = (int) level;

	return between(cells->budgets[rung][below], cells->budgets[rung][below + 1], level - below);
}

/* Beyond the last rung, a budget is taken to grow as k does.  It really grows more slowly. */
double
omni_recall_budget(const OmniCells *cells, double recall, int k)
{
	double level = Max(-2 * (log2(1 - recall) + 1), 0);
	int rung = 0;

	if (!(level < OMNI_RECALL_LEVELS - 1))
		return 1;
	while (rung < OMNI_RECALL_RUNGS && rungs[rung] < k)
		rung++;
	if (rung == 0)
		return rung_budget(cells, 0, level);
	if (rung == OMNI_RECALL_RUNGS)
		return Min(rung_budget(cells, rung - 1, level) * k / rungs[rung - 1], 1);
	return between(rung_budget(cells, rung - 1, level), rung_budget(cells, rung, level),
				   log((double) k / rungs[rung - 1]) / log((double) rungs[rung] / rungs[rung - 1]));
}
