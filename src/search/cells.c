/*
 * cells.c
 *	  A run's blocks in the order of their centres.
 *
 * An exact search takes the first few.  They give it a tight radius at once, and it visits the
 * other blocks through the directory.  An approximate search takes as many as recall.c asks for.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "model/recall.h"
#include "page/recent.h"
#include "search/cells.h"
#include "search/topk.h"

/* An exact search takes the cells that this recall needs, but at most this share of the rows. */
#define FIRST_RECALL 0.8
#define FIRST_SHARE 0.05

/*
 * It takes none if less than this share of the rows match.  Its time then goes to the objects of
 * those rows, most of which it measures whatever its radius.
 */
#define MIN_MATCHING_SHARE 0.03

/* Cells vary in size, so we sort this many more than the rows asked for would need on average. */
#define SPARE_CELLS 4

static bool
compute_keys(OmniCellOrder *order, OmniReader *reader, const float *coords)
{
	const OmniCells *cells = order->cells;
	uint32 size = omni_cell_tile_size(cells);
	int16 snapped[OMNI_MAX_COORDINATES];

	omni_cells_snap(cells, coords, snapped);
	omni_read_ahead(reader->index, reader->run, OMNI_BUCKETS, cells->offset,
					omni_cell_offset(cells, cells->count) - cells->offset);
	for (uint32 t = 0; t < omni_cell_tiles(cells); t++)
	{
		const char *tile = omni_read(reader, OMNI_BUCKETS, omni_cell_tile_offset(cells, t), size);

		CHECK_FOR_INTERRUPTS();
		if (tile == NULL)
			return false;
		omni_cell_keys(cells, (const OmniCellTile *) tile, t, snapped, order->keys);
	}
	return true;
}

static double
placed_rows(const OmniRun *run)
{
	return (double) run->header->roots[OMNI_PLACED].rows;
}

OmniCellOrder *
omni_cells_rank(OmniReader *reader, const float *coords, double first_rows)
{
	const OmniCells *cells = omni_run_cells(reader->run);
	OmniCellOrder *order = palloc(sizeof(OmniCellOrder));

	*order = (OmniCellOrder){.cells = cells,
							 .mean_rows = placed_rows(reader->run) / cells->count,
							 .first_rows = first_rows,
							 .keys = palloc(cells->count * sizeof(OmniCellKey)),
							 .taken = palloc(cells->count * sizeof(OmniCell))};
	return compute_keys(order, reader, coords) ? order : NULL;
}

OmniCellOrder *
omni_cells_rank_for_radius(OmniReader *reader, const float *coords, int k, double share)
{
	double needed;

	if (share < MIN_MATCHING_SHARE)
		return NULL;
	needed = omni_recall_budget(omni_run_cells(reader->run), FIRST_RECALL, k);
	return omni_cells_rank(reader, coords, Min(needed, FIRST_SHARE) * placed_rows(reader->run));
}

static int
compare_keys(const void *left, const void *right)
{
	OmniCellKey a = *(const OmniCellKey *) left;
	OmniCellKey b = *(const OmniCellKey *) right;

	return (a > b) - (a < b);
}

/* Cells that have a row in common are equal. */
static int
compare_cells(const void *left, const void *right)
{
	const OmniCell *a = left;
	const OmniCell *b = right;

	return (a->first_row >= b->first_row + b->rows) - (b->first_row >= a->first_row + a->rows);
}

/* The keys of the next "count" cells, ascending. */
static OmniCellKey *
next_keys(const OmniCellOrder *order, int count)
{
	OmniTopK top;

	omni_topk_begin(&top, count);
	for (uint32 i = 0; i < order->cells->count; i++)
		if (order->keys[i] >= order->next_key)
			omni_topk_add(&top, order->keys[i]);
	qsort(top.ranks, count, sizeof(OmniCellKey), compare_keys);
	return top.ranks;
}

int
omni_cells_take(OmniCellOrder *order, OmniReader *reader, double rows, OmniCell **result)
{
	const OmniCells *cells = order->cells;
	int most = (int) Min(rows / order->mean_rows + SPARE_CELLS, omni_cells_left(order));
	OmniCellKey *keys;
	int n = 0;

	if (!(rows > 0) || most == 0)
		return 0;
	keys = next_keys(order, most);
	*result = palloc(most * sizeof(OmniCell));
	for (; n < most && rows > 0; n++)
	{
		const OmniCell *cell = (const OmniCell *) omni_read(
			reader, OMNI_BUCKETS, omni_cell_offset(cells, omni_cell_number(keys[n])),
			sizeof(OmniCell));

		if (cell == NULL)
			break;
		(*result)[n] = *cell;
		rows -= cell->rows;
		order->next_key = keys[n] + 1;
		order->taken[order->ntaken++] = *cell;
	}
	pfree(keys);
	qsort(order->taken, order->ntaken, sizeof(OmniCell), compare_cells);
	return n;
}

bool
omni_cells_have_taken(const OmniCellOrder *order, uint64 row)
{
	OmniCell key = {.first_row = row, .rows = 1};

	return bsearch(&key, order->taken, order->ntaken, sizeof(OmniCell), compare_cells) != NULL;
}
