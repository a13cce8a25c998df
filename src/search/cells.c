/*
 * cells.c
 *	  A run's blocks in the order of their centres, for as long as that pays.
 *
 * An exact search takes the first few.  They give it a tight radius at once, and
 * it visits the other blocks through the directory.  Under omnihist.recall a search
 * takes as many as the run's trials needed, and leaves the rest out.
 *
 * The budget counts only rows that the query could get.  Those that pass a filter
 * are a smaller set than the run, whose nearest take no more of its rows to find.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "model/recall.h"
#include "page/recent.h"
#include "search/cells.h"
#include "search/topk.h"

/* An exact search takes the cells for this recall, but no more than this share of the rows. */
#define FIRST_RECALL 0.8
#define FIRST_SHARE 0.05

/* Under a sharper filter, a search spends its time on objects, which no radius spares it. */
#define MIN_MATCHING_SHARE 0.03

/* The nearest cells are the dearest to sieve, so leaving out the rest would then save little. */
#define MAX_APPROXIMATE_SHARE 0.6

/* So many more cells are taken at a time than those of the mean size would fill the budget. */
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

OmniCellOrder *
omni_cells_rank(OmniReader *reader, const float *coords, int k, double share, double recall)
{
	const OmniCells *cells = omni_run_cells(reader->run);
	OmniCellOrder *order;
	double budget;

	if (cells == NULL)
		return NULL;
	budget = omni_recall_budget(cells, recall, k);
	if (budget > MAX_APPROXIMATE_SHARE * share && share < MIN_MATCHING_SHARE)
		return NULL;

	order = palloc(sizeof(OmniCellOrder));
	*order = (OmniCellOrder){.cells = cells,
							 .approximate = budget <= MAX_APPROXIMATE_SHARE * share,
							 .share = share,
							 .keys = palloc(cells->count * sizeof(OmniCellKey)),
							 .taken = palloc(cells->count * sizeof(OmniCell))};
	if (!order->approximate)
		budget = Min(omni_recall_budget(cells, FIRST_RECALL, k), FIRST_SHARE) * share;
	order->budget = budget * (double) reader->run->header->roots[OMNI_PLACED].rows;
	return compute_keys(order, reader, coords) ? order : NULL;
}

static int
compare_keys(const void *left, const void *right)
{
	OmniCellKey a = *(const OmniCellKey *) left;
	OmniCellKey b = *(const OmniCellKey *) right;

	return (a > b) - (a < b);
}

/* Cells that share a row are equal. */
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
	qsort(top.heap, count, sizeof(OmniCellKey), compare_keys);
	return top.heap;
}

/*
 * How many more rows to read, matching or not.  As many again are read while rows are
 * lacking, and a tenth more at least, so that the cells are gone through only a few times.
 */
static double
rows_due(const OmniCellOrder *order, double mean_rows, bool lacking)
{
	double usable = (double) (order->accepted + 1) / (double) (order->checked + 1);
	double missing = order->budget / usable - (double) order->matching;

	if (order->ntaken == 0)
		return order->budget / order->share;
	if (!order->approximate)
		return 0;
	if (lacking)
		return order->ntaken * mean_rows;
	return missing > 0 ? Max(missing / order->share, order->ntaken * mean_rows / 10) : 0;
}

int
omni_cells_take(OmniCellOrder *order, OmniReader *reader, bool lacking, OmniCell **result)
{
	const OmniCells *cells = order->cells;
	double mean_rows = (double) reader->run->header->roots[OMNI_PLACED].rows / cells->count;
	double due = rows_due(order, mean_rows, lacking);
	int most = (int) Min(due / mean_rows + SPARE_CELLS, omni_cells_left(order));
	OmniCellKey *keys;
	int n = 0;

	if (!(due > 0) || most == 0)
		return 0;
	keys = next_keys(order, most);
	*result = palloc(most * sizeof(OmniCell));
	for (; n < most && due > 0; n++)
	{
		const OmniCell *cell = (const OmniCell *) omni_read(
			reader, OMNI_BUCKETS, omni_cell_offset(cells, omni_cell_number(keys[n])),
			sizeof(OmniCell));

		if (cell == NULL)
			break;
		(*result)[n] = *cell;
		due -= cell->rows;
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
