/*
 * recall.c
 *	  Learning the effort that a search needs for each recall.
 *
 * We know the true nearest rows of some trials, and the order in which each would read the cells.
 * So we can replay their searches, and note for each neighbour the effort (see stopping.c) by which
 * it is found, and whether its coordinates would have had it dropped.  The effort for a recall is a
 * quantile of these, raised for the chance that the trials were easier than other queries.
 *
 * A row of the run may be a much easier query than a new one.  If it is a chunk of a long document,
 * all its neighbours are in its own cell.  So each trial is replayed a second time without the rows
 * of that cell, and the recall must hold in both kinds of replay.
 */
#include "postgres.h"

#include <float.h>

#include "interrupts.h"
#include "model/recall.h"
#include "model/stopping.h"
#include "space/norm.h"

#define TRIALS OMNI_RECALL_TRIALS
#define NEIGHBOURS OMNI_TRIAL_NEIGHBOURS

/* The replays look for so many rows.  The same efforts serve any k, since its radius differs. */
#define WANTED 10

/* The shortfall is at most this share of the usual radius, and a radius of twice that is small. */
#define MAX_SHORTFALL 0.25

/* How many standard errors the trials' recall must exceed the one asked for. */
#define STANDARD_ERRORS 2.5

/* What a trial knows once it has ranked the cells. */
typedef struct Ranked
{
	const OmniNeighbourhood *around;
	OmniOutlook outlook;
	double energies[OMNI_MAX_STAGES];
	struct Sighting *own_cell; /* one for each neighbour */
	struct Sighting *other_cells;
} Ranked;

/* A neighbour, and how a search meets it. */
typedef struct Sighting
{
	double radius;
	double share; /* of the rows, that is read up to and with the first of its cell */
	double cell_square;
	double square;					 /* its gap over all coordinates that rows keep */
	double squares[OMNI_MAX_STAGES]; /* its gap at the end of each stage, as a sieve sees it */
} Sighting;

/* One of the rows that a replay wants. */
typedef struct Finding
{
	double effort;	   /* a search finds it unless it stops at less; first, for sorting */
	double deviations; /* it is dropped if a search allows fewer */
	int trial;
} Finding;

typedef struct Replays
{
	Finding findings[TRIALS * WANTED];
	int count;
	OmniFinds finds[TRIALS]; /* in the end */
} Replays;

/* When a trial's search comes to a cell. */
typedef struct Turn
{
	double share; /* of the rows, that is read up to and with the cell's first */
	uint32 square;
} Turn;

static const OmniCellTile *
read_centres(void *state, uint64 offset, uint32 size)
{
	const OmniCentres *centres = state;

	return (const OmniCellTile *) (centres->bytes + (offset - centres->cells->offset));
}

/* Take all cells from a trial's queue, and return the turn of each. */
static Turn *
order_cells(OmniCellQueue *queue, const OmniCentres *centres)
{
	const OmniCells *cells = centres->cells;
	const OmniCell *list =
		(const OmniCell *) (centres->bytes + (omni_cell_offset(cells, 0) - cells->offset));
	double total = (double) (list[cells->count - 1].first_row + list[cells->count - 1].rows);
	Turn *turns = palloc(cells->count * sizeof(Turn));
	double rows = 0;
	OmniCellKey key;

	while (omni_cell_queue_take(queue, &key))
	{
		turns[omni_cell_number(key)] = (Turn){(rows + 1) / total, omni_cell_square(key)};
		rows += list[omni_cell_number(key)].rows;
	}
	return turns;
}

/* "tables" is NULL unless the model has slices. */
static void
sum_stages(const OmniModel *model, const OmniSliceTables *tables, const OmniNeighbour *neighbour,
		   double *squares)
{
	int sum = 0;

	squares[0] = neighbour->square;
	for (OmniStage stage = omni_model_stage(model, 0); tables != NULL && stage.first < stage.end;
		 stage = omni_model_stage(model, stage.end))
	{
		for (int c = stage.first; c < Min(stage.end, model->ncoords); c++)
			sum += tables->weights[c / OMNI_SLICE_GROUP] *
				   tables->bytes[OMNI_SLICE_TABLE(c) + neighbour->slices[c]];
		*squares++ = sum / pow(tables->inverse_step, 2);
	}
}

static Sighting *
sight(const OmniNeighbour *list, const OmniModel *model, const OmniSliceTables *tables,
	  const Turn *turns)
{
	Sighting *sightings = palloc0(NEIGHBOURS * sizeof(Sighting));

	for (int i = 0; i < NEIGHBOURS; i++)
	{
		if (isinf(sightings[i].radius = list[i].radius))
			continue;
		sightings[i].share = turns[list[i].cell].share;
		sightings[i].cell_square = turns[list[i].cell].square;
		sightings[i].square = list[i].square;
		sum_stages(model, tables, &list[i], sightings[i].squares);
	}
	return sightings;
}

static void
rank_cells(Ranked *ranked, const OmniModel *model, OmniCentres *centres, double heights)
{
	const OmniNeighbourhood *around = ranked->around;
	const OmniSlices *slices = omni_model_slices(model);
	OmniSliceTables tables;
	OmniCellQueue queue;
	Turn *turns;

	omni_cell_queue_begin(&queue, centres->cells, true, around->coords,
						  (OmniCentreSource){.read = read_centres, .state = centres});
	turns = order_cells(&queue, centres);
	ranked->outlook = omni_outlook(&queue, heights);
	omni_cell_queue_end(&queue);

	if (slices != NULL)
		omni_slices_tabulate(
			&tables, slices, model->ncoords, omni_slices_want_stages(model->ncoords), OMNI_NORM_L2,
			omni_model_grain(model), around->coords, around->other_cells[WANTED - 1].radius);
	ranked->own_cell = sight(around->own_cell, model, slices != NULL ? &tables : NULL, turns);
	ranked->other_cells = sight(around->other_cells, model, slices != NULL ? &tables : NULL, turns);
	pfree(turns);
}

/* Compare the gaps to the neighbours' slices with those to their exact coordinates. */
static void
measure_shortfall(const Ranked *trials, int nstages, OmniStopping *stopping)
{
	double radii = 0;
	double exact = 0;
	double sliced = 0;
	int count = 0;

	stopping->small_radius = 1;
	for (const Ranked *trial = trials; nstages > 0 && trial < trials + TRIALS; trial++)
		for (int i = 0; i < NEIGHBOURS && isfinite(trial->other_cells[i].radius); i++)
		{
			radii += trial->other_cells[i].radius;
			exact += sqrt(trial->other_cells[i].square);
			sliced += sqrt(trial->other_cells[i].squares[nstages - 1]);
			count++;
		}
	if (count == 0 || !(exact > 0 && (float) (radii / count) >= FLT_MIN))
		return;
	stopping->shortfall = (float) (radii / count * Min(1 - sliced / exact, MAX_SHORTFALL));
	stopping->small_radius = (float) (radii / count * 2 * MAX_SHORTFALL);
}

/*
 * Find out how much of a neighbour's distance a stage has seen.  Without any, nothing is dropped.
 */
static OmniStageShare
measure_stage(const Ranked *trials, const OmniStopping *stopping, int s)
{
	OmniStageShare stage = {.mean = 1};
	double sum = 0;
	double squares = 0;
	int count = 0;

	for (int t = 0; t < TRIALS; t++)
		stage.energy += (float) (trials[t].energies[s] / TRIALS);
	for (int t = 0; t < TRIALS; t++)
		stage.usual +=
			(float) (omni_stage_weight(&stage, &trials[t].outlook, trials[t].energies[s]) / TRIALS);
	for (const Ranked *trial = trials; trial < trials + TRIALS; trial++)
		for (const Sighting *row = trial->other_cells; row < trial->other_cells + NEIGHBOURS; row++)
		{
			double share = row->squares[s] / pow(omni_short_radius(stopping, row->radius), 2) /
						   omni_stage_factor(&stage, &trial->outlook, trial->energies[s]);

			if (!isfinite(share) || isinf(row->radius))
				continue;
			sum += share;
			squares += share * share;
			count++;
		}
	if (count > 0)
	{
		stage.mean = (float) (sum / count);
		stage.deviation = (float) sqrt(Max(squares / count - pow(sum / count, 2), 0));
	}
	return stage;
}

/* What a search has found among the first so many neighbours, before it comes to that of "next". */
static OmniFinds
finds_before(const Sighting *const *neighbours, int n, double next_share, double next_square)
{
	OmniFinds finds = {.radius = neighbours[n - 1]->radius, .last_square = next_square};

	for (int i = 0; i < n && finds.count < WANTED; i++)
		if (neighbours[i]->share < next_share)
		{
			finds.cell_squares += neighbours[i]->cell_square;
			if (++finds.count == WANTED)
				finds.radius = neighbours[i]->radius;
		}
	return finds;
}

/* The nearest of a trial's neighbours, with or without those in its own cell.  Returns how many. */
static int
list_neighbours(const Ranked *trial, bool with_own_cell, const Sighting **neighbours)
{
	const Sighting *own = trial->own_cell;
	const Sighting *other = trial->other_cells;
	int n = 0;

	for (; n < NEIGHBOURS; n++)
	{
		neighbours[n] = with_own_cell && own->radius < other->radius ? own++ : other++;
		if (isinf(neighbours[n]->radius))
			break;
	}
	return n;
}

static double
deviations_of(const Sighting *row, double radius, const Ranked *trial, const OmniStopping *stopping,
			  int nstages)
{
	double most = 0;

	for (int s = 0; s < nstages; s++)
	{
		const OmniStageShare *stage = &stopping->stages[s];
		double share = row->squares[s] / pow(omni_short_radius(stopping, radius), 2) /
					   omni_stage_factor(stage, &trial->outlook, trial->energies[s]);
		double deviations = (share - stage->mean) / stage->deviation;

		/* With fmax() here, GCC 12 for 64-bit ARM stops with an internal error. */
		if (deviations > most)
			most = deviations;
	}
	return most;
}

/*
 * A search's effort grows while it reads on, and changes otherwise only when it finds a neighbour.
 * So to get as far as a row, it must not stop just before any neighbour up to that row.
 */
static void
replay(Replays *replays, const Ranked *trials, int t, bool with_own_cell,
	   const OmniStopping *stopping, int nstages)
{
	const Ranked *trial = &trials[t];
	const Sighting *neighbours[NEIGHBOURS];
	int n = list_neighbours(trial, with_own_cell, neighbours);
	double efforts[NEIGHBOURS];

	replays->finds[t] = (OmniFinds){.radius = HUGE_VAL};
	if (n < WANTED)
		return;
	for (int i = 0; i < n; i++)
	{
		OmniFinds finds =
			finds_before(neighbours, n, neighbours[i]->share, neighbours[i]->cell_square);

		efforts[i] = omni_effort(&trial->outlook, &finds, neighbours[i]->share);
	}
	for (int i = 0; i < WANTED; i++)
	{
		Finding *finding = &replays->findings[replays->count++];

		*finding =
			(Finding){.effort = efforts[i],
					  .deviations = deviations_of(neighbours[i], neighbours[WANTED - 1]->radius,
												  trial, stopping, nstages),
					  .trial = t};
		for (int j = 0; j < n; j++)
			if (neighbours[j]->share < neighbours[i]->share)
				finding->effort = Max(finding->effort, efforts[j]);
	}
	replays->finds[t] = finds_before(neighbours, n, HUGE_VAL, neighbours[WANTED - 1]->cell_square);
}

/*
 * The least effort at which other queries will probably miss no more than a share of their
 * neighbours.  One whole miss is added to those of the trials, since a few without any prove
 * little.
 */
static double
find_effort(const Replays *replays, double miss)
{
	double allowed_deviations = omni_dropping_deviations(miss);
	double trials = (double) replays->count / WANTED;
	double missed[TRIALS] = {0};
	double sum = trials;
	double squares = trials;

	for (int i = 0; i < replays->count; i++)
		missed[replays->findings[i].trial] = 1;
	for (int i = 0; i < replays->count && 2 * trials >= TRIALS; i++)
	{
		const Finding *finding = &replays->findings[i];
		double *own = &missed[finding->trial];

		if (finding->deviations > allowed_deviations)
			continue;
		squares -= *own * *own;
		*own -= 1.0 / WANTED;
		squares += *own * *own;
		sum -= 1.0 / WANTED;
		if (sum + STANDARD_ERRORS * sqrt(Max(squares - sum * sum / trials, 0)) + 1.0 / WANTED <=
			miss * trials)
			return finding->effort;
	}
	return HUGE_VAL;
}

static Replays *
replay_all(const Ranked *trials, bool with_own_cell, const OmniStopping *stopping, int nstages)
{
	Replays *replays = palloc0(sizeof(Replays));

	for (int t = 0; t < TRIALS; t++)
		replay(replays, trials, t, with_own_cell, stopping, nstages);
	qsort(replays->findings, replays->count, sizeof(Finding), omni_compare_doubles);
	return replays;
}

/* It is never 0, which would make the search seem free. */
static double
mean_share(const Ranked *trials, const Replays *replays, double effort, uint32 ncells)
{
	double sum = 0;

	for (int t = 0; t < TRIALS; t++)
		sum += fmax(omni_share_due(&trials[t].outlook, &replays->finds[t], effort), 1.0 / ncells);
	return sum / TRIALS;
}

void
omni_recall_calibrate(const OmniRecallTrials *trials, const OmniModel *model, OmniCentres *centres)
{
	OmniCells *cells = centres->cells;
	OmniStopping *stopping = (OmniStopping *) &cells->origin[cells->ncoords];
	Ranked *ranked = palloc(TRIALS * sizeof(Ranked));
	const Replays *easy;
	const Replays *hard;
	double effort = -HUGE_VAL;
	int nstages = 0;

	for (size_t t = 0; t < TRIALS; t++)
		stopping->height +=
			(float) (omni_model_height(model, trials->space, &trials->rows[t * cells->ncoords]) /
					 TRIALS);
	for (int t = 0; t < TRIALS; t++)
	{
		const float *coords = trials->trials[t].coords;

		omni_check_interrupts();
		ranked[t].around = &trials->trials[t];
		rank_cells(&ranked[t], model, centres,
				   stopping->height * omni_model_height(model, trials->space, coords));
		nstages = omni_stage_energies(cells, model, coords, ranked[t].energies);
	}
	measure_shortfall(ranked, nstages, stopping);
	for (int s = 0; s < nstages; s++)
		stopping->stages[s] = measure_stage(ranked, stopping, s);

	easy = replay_all(ranked, true, stopping, nstages);
	hard = replay_all(ranked, false, stopping, nstages);
	for (int level = 0; level < OMNI_RECALL_LEVELS; level++)
	{
		double miss = omni_level_miss(level);

		effort = fmax(effort, fmax(find_effort(easy, miss), find_effort(hard, miss)));
		stopping->efforts[level] = (float) effort;
		cells->shares[level] = (float) mean_share(ranked, easy, effort, cells->count);
	}
}
