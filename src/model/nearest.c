/*
 * nearest.c
 *	  Finding the true nearest rows of some trials, while a run is written.
 *
 * The trials are like the pivots of a nearest-neighbour histogram.  Every row passes by once, with
 * its point at hand, and the gaps between points spare most rows their distance.
 */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "interrupts.h"
#include "model/nearest.h"

#define LAST (OMNI_TRIAL_NEIGHBOURS - 1)
#define TILES (OMNI_RECALL_TRIALS / OMNI_TILE_ROWS)

/* A row of a cell that may be among a trial's neighbours. */
typedef struct Encounter
{
	uint16 trial;
	uint16 row;
	int32 square; /* of the gap between their points */
} Encounter;

typedef struct Cell
{
	uint32 number;
	const OmniObject *objects;
	float **coords; /* of each row, once it has been a neighbour */
	bool is_own[OMNI_RECALL_TRIALS];
} Cell;

static size_t
tile_size(const OmniCells *cells)
{
	return (size_t) omni_point_size(cells) * OMNI_TILE_ROWS;
}

static void
put_on_grid(OmniRecallTrials *trials, int width)
{
	OmniCells *cells = trials->cells = omni_cells_create(trials->rows, OMNI_RECALL_TRIALS, width);

	trials->tiles = palloc0(TILES * tile_size(cells));
	for (int t = 0; t < OMNI_RECALL_TRIALS; t++)
	{
		uint8 *tile = trials->tiles + t / OMNI_TILE_ROWS * tile_size(cells);
		uint8 point[OMNI_MAX_COORDINATES];

		omni_cells_point(cells, trials->trials[t].coords, point);
		for (int c = 0; c < width; c++)
			tile[OMNI_TILE_INDEX(t % OMNI_TILE_ROWS, c)] = point[c];
	}
}

static void
empty_list(OmniNeighbour *list, const OmniModel *model)
{
	size_t size = omni_model_slices(model) != NULL ? model->ncoords : 0;
	uint8 *slices = palloc(OMNI_TRIAL_NEIGHBOURS * size);

	for (int i = 0; i < OMNI_TRIAL_NEIGHBOURS; i++)
		list[i] = (OmniNeighbour){.radius = HUGE_VAL, .slices = slices + i * size};
}

OmniRecallTrials *
omni_nearest_begin(const OmniSpace *space, const OmniSample *sample, const OmniModel *model)
{
	size_t width = omni_model_width(model);
	OmniRecallTrials *trials = palloc(sizeof(OmniRecallTrials));
	int count = 0;

	trials->space = space;
	trials->queries = palloc(sizeof(float) * OMNI_RECALL_TRIALS * width);
	trials->rows = palloc(sizeof(float) * OMNI_RECALL_TRIALS * width);

	/* From the end of the sample: the mapping was fitted to its start. */
	for (int i = sample->count - 1; i >= 0 && count < OMNI_RECALL_TRIALS; i--)
	{
		OmniNeighbourhood *around = &trials->trials[count];
		OmniObject object = sample->objects[i];
		float *coords = &trials->queries[count * width];
		float slack;

		if (!omni_model_locate(model, space, object, &trials->rows[count * width], &slack) ||
			!omni_trial_begin(&around->trial, space, model, object, coords, &slack))
			continue;
		around->trial.object.data = memcpy(palloc(object.size), object.data, object.size);
		around->coords = coords;
		empty_list(around->own_cell, model);
		empty_list(around->other_cells, model);
		count++;
	}
	if (count < OMNI_RECALL_TRIALS)
		return NULL;
	put_on_grid(trials, (int) width);
	return trials;
}

/* The new neighbour takes over the memory of the one that it pushes out. */
static void
insert(OmniNeighbour *list, OmniNeighbour found, const OmniModel *model, const float *trial,
	   const float *row)
{
	const OmniSlices *slices = omni_model_slices(model);
	int rank = LAST;

	found.slices = list[LAST].slices;
	for (int c = 0; slices != NULL && c < model->ncoords; c++)
		found.slices[c] = omni_slice_of(&slices[c], row[c]);
	if (model->ncoords > 0)
		omni_kernel->float_sums(OMNI_SUM_L2, trial, row, model->ncoords, 1, &found.square);

	for (; rank > 0 && list[rank - 1].radius > found.radius; rank--)
		list[rank] = list[rank - 1];
	list[rank] = found;
}

/*
 * The greatest squared gap between the points of a trial and of a row that could enter a list.
 * Rounding has moved each of the two by up to half a step in each coordinate.
 */
static int32
square_limit(const OmniCells *cells, const OmniNeighbour *list)
{
	return (int32) fmin(pow(list[LAST].radius * cells->inverse_step + sqrt(cells->ncoords), 2),
						PG_INT32_MAX);
}

/*
 * Append the encounters of the rows with all trials, in the order of the rows.  A cell is a trial's
 * own if it has the trial's object.  The first such row stands for the trial, and is left out.
 */
static void
find_encounters(const OmniRecallTrials *trials, Cell *cell, const uint8 *const *points, int n,
				StringInfo encounters)
{
	int size = omni_point_size(trials->cells);
	int32 limits[OMNI_RECALL_TRIALS];
	int32 tile_limits[TILES] = {0};

	for (int t = 0; t < OMNI_RECALL_TRIALS; t++)
	{
		limits[t] = square_limit(trials->cells, trials->trials[t].other_cells);
		tile_limits[t / OMNI_TILE_ROWS] = Max(tile_limits[t / OMNI_TILE_ROWS], limits[t]);
	}
	for (int row = 0; row < n; row++)
	{
		OmniObject object = cell->objects[row];
		int16 words[OMNI_MAX_COORDINATES];
		int32 squares[OMNI_TILE_ROWS];

		omni_point_widen(points[row], size, words);
		for (int tile = 0; tile < TILES; tile++)
			for (uint32 near = omni_kernel->sieve_tile[OMNI_NORM_L2](
					 trials->tiles + tile * tile_size(trials->cells), size / 2, words,
					 tile_limits[tile], PG_UINT16_MAX, squares);
				 near != 0; near &= near - 1)
			{
				int place = pg_rightmost_one_pos32(near);
				Encounter found = {tile * OMNI_TILE_ROWS + place, row, squares[place]};
				OmniObject own = trials->trials[found.trial].trial.object;

				if (found.square > limits[found.trial])
					continue;
				if (!cell->is_own[found.trial] && own.size == object.size &&
					memcmp(own.data, object.data, own.size) == 0)
					cell->is_own[found.trial] = true;
				else
					appendBinaryStringInfo(encounters, (char *) &found, sizeof(found));
			}
	}
}

static void
consider(OmniRecallTrials *trials, const OmniModel *model, Cell *cell, const Encounter *encounter)
{
	OmniNeighbourhood *around = &trials->trials[encounter->trial];
	OmniNeighbour *list = cell->is_own[encounter->trial] ? around->own_cell : around->other_cells;
	OmniObject object = cell->objects[encounter->row];
	float **coords = &cell->coords[encounter->row];
	OmniNeighbour found = {.cell = cell->number};
	float slack;

	if (encounter->square > square_limit(trials->cells, list))
		return;
	found.radius = omni_trial_radius(&around->trial, trials->space, model, object);
	if (!(found.radius < list[LAST].radius))
		return;
	if (*coords == NULL)
	{
		*coords = palloc(omni_model_width(model) * sizeof(float));
		omni_model_locate(model, trials->space, object, *coords, &slack);
	}
	insert(list, found, model, around->coords, *coords);
}

void
omni_nearest_add(OmniRecallTrials *trials, const OmniModel *model, uint32 number,
				 const OmniObject *objects, const uint8 *const *points, int n)
{
	Cell cell = {number, objects, palloc0(n * sizeof(float *))};
	StringInfoData encounters;

	initStringInfo(&encounters);
	find_encounters(trials, &cell, points, n, &encounters);
	for (int at = 0; at < encounters.len; at += sizeof(Encounter))
	{
		omni_check_interrupts();
		consider(trials, model, &cell, (const Encounter *) (encounters.data + at));
	}
	for (int row = 0; row < n; row++)
		if (cell.coords[row] != NULL)
			pfree(cell.coords[row]);
	pfree(cell.coords);
	pfree(encounters.data);
}
