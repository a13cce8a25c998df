/*
 * cells.c
 *	  A run's blocks in the order of their centres.
 *
 * An exact search takes the first few.  They give it a tight radius at once, and it visits the
 * other blocks through the directory.  An approximate search takes as many as recall.c asks for.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "model/stopping.h"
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

static bool
compute_keys(OmniCellOrder *order, OmniReader *reader, const float *coords)
{
	const OmniCells *cells = order->cells;
	uint32 size = omni_cell_tile_size(cells);

	omni_cell_query_begin(&order->query, cells, coords);
	omni_read_ahead(reader->index, reader->run, OMNI_BUCKETS, cells->offset,
					omni_cell_offset(cells, cells->count) - cells->offset);
	for (uint32 t = 0; t < omni_cell_tiles(cells); t++)
	{
		const char *tile = omni_read(reader, OMNI_BUCKETS, omni_cell_tile_offset(cells, t), size);

		CHECK_FOR_INTERRUPTS();
		if (tile == NULL)
			return false;
		omni_cell_keys(cells, (const OmniCellTile *) tile, t, &order->query, order->left);
	}

	/* The heap has its greatest member on top. */
	for (uint32 i = 0; i < cells->count; i++)
		order->left[i] = ~order->left[i];
	for (uint32 parent = cells->count / 2; parent-- > 0;)
		omni_topk_sift(order->left, cells->count, parent, order->left[parent]);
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
							 .first_rows = first_rows,
							 .left = palloc(cells->count * sizeof(OmniCellKey)),
							 .taken = palloc(cells->count * sizeof(OmniTakenCell))};
	return compute_keys(order, reader, coords) ? order : NULL;
}

OmniCellOrder *
omni_cells_rank_for_radius(OmniReader *reader, const float *coords, int k, double share)
{
	double needed;

	if (share < MIN_MATCHING_SHARE)
		return NULL;
	needed = omni_usual_share(omni_run_cells(reader->run), FIRST_RECALL, k);
	return omni_cells_rank(reader, coords, Min(needed, FIRST_SHARE) * placed_rows(reader->run));
}

bool
omni_cells_take(OmniCellOrder *order, OmniReader *reader, OmniCell *cell)
{
	uint32 left = order->cells->count - order->ntaken;
	OmniCellKey key = ~order->left[0];
	const char *stored;

	if (left == 0 || (stored = omni_read(reader, OMNI_BUCKETS,
										 omni_cell_offset(order->cells, omni_cell_number(key)),
										 sizeof(OmniCell))) == NULL)
		return false;
	memcpy(cell, stored, sizeof(OmniCell));
	omni_topk_sift(order->left, left - 1, 0, order->left[left - 1]);
	order->taken[order->ntaken++] =
		(OmniTakenCell){cell->first_row, cell->rows, omni_cell_square(key)};
	order->rows_taken += cell->rows;
	return true;
}

/* Cells that have a row in common are equal. */
static int
compare_cells(const void *left, const void *right)
{
	const OmniTakenCell *a = left;
	const OmniTakenCell *b = right;

	return (a->first_row >= b->first_row + b->rows) - (b->first_row >= a->first_row + a->rows);
}

bool
omni_cells_have_taken(OmniCellOrder *order, uint64 row)
{
	OmniTakenCell key = {.first_row = row, .rows = 1};

	if (order->nsorted < order->ntaken)
		qsort(order->taken, order->ntaken, sizeof(OmniTakenCell), compare_cells);
	order->nsorted = order->ntaken;
	return bsearch(&key, order->taken, order->ntaken, sizeof(OmniTakenCell), compare_cells) != NULL;
}
