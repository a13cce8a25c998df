/*
 * nearest.c
 *	  Finding the true nearest rows of some trials, while a run is written.
 *
 * The trials are like the pivots of a nearest-neighbour histogram.  Every row passes by once, with
 * its coordinates at hand, and those spare most rows their distance.
 */
#include "postgres.h"

#include "interrupts.h"
#include "model/nearest.h"

/* Trials are run in groups of this size, whose coordinates fit the processor's first cache. */
#define TRIAL_GROUP 16

#define LAST (OMNI_TRIAL_NEIGHBOURS - 1)

/* The rows of a cell, and their squared gaps from the trials of one group. */
typedef struct Cell
{
	uint32 number;
	const OmniObject *objects;
	const float *const *points;
	int rows;
	float (*squares)[TRIAL_GROUP];
} Cell;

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
	return count == OMNI_RECALL_TRIALS ? trials : NULL;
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

/* The first row of a cell that has the trial's object and may be near it, or -1. */
static int
find_own_row(const OmniNeighbourhood *around, const Cell *cell, int place)
{
	OmniObject object = around->trial.object;
	double limit = pow(around->other_cells[LAST].radius, 2);

	for (int row = 0; row < cell->rows; row++)
		if (cell->squares[row][place] <= limit && cell->objects[row].size == object.size &&
			memcmp(cell->objects[row].data, object.data, object.size) == 0)
			return row;
	return -1;
}

/* "place" is that of the trial in its group. */
static void
search_cell(OmniNeighbourhood *around, const OmniSpace *space, const OmniModel *model,
			const Cell *cell, int place)
{
	int own_row = find_own_row(around, cell, place);
	OmniNeighbour *list = own_row >= 0 ? around->own_cell : around->other_cells;

	for (int row = 0; row < cell->rows; row++)
	{
		OmniNeighbour found = {.cell = cell->number};

		if (!(cell->squares[row][place] < list[LAST].radius * list[LAST].radius) || row == own_row)
			continue;
		found.radius = omni_trial_radius(&around->trial, space, model, cell->objects[row]);
		if (found.radius < list[LAST].radius)
			insert(list, found, model, around->coords, cell->points[row]);
	}
}

void
omni_nearest_add(OmniRecallTrials *trials, const OmniModel *model, uint32 number,
				 const OmniObject *objects, const float *const *points, int n)
{
	int width = omni_model_width(model);
	Cell cell = {number, objects, points, n, palloc(n * sizeof(*cell.squares))};

	for (int first = 0; first < OMNI_RECALL_TRIALS; first += TRIAL_GROUP)
	{
		omni_check_interrupts();
		for (int row = 0; row < n; row++)
			omni_kernel->float_sums(OMNI_SUM_L2, points[row],
									&trials->queries[(size_t) first * width], width, TRIAL_GROUP,
									cell.squares[row]);
		for (int place = 0; place < TRIAL_GROUP; place++)
			search_cell(&trials->trials[first + place], trials->space, model, &cell, place);
	}
	pfree(cell.squares);
}
