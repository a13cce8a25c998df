/*
 * cells.c
 *	  A run's blocks in the order of their centres.
 *
 * An exact search takes the first few.  They give it a tight radius at once, and it visits the
 * other blocks through the directory.  An approximate search takes as many as recall.c asks for.
 */
#include "postgres.h"

#include "model/stopping.h"
#include "page/read_ahead.h"
#include "search/cells.h"

/* An exact search takes the cells that this recall needs, but at most this share of the rows. */
#define FIRST_RECALL 0.8
#define FIRST_SHARE 0.05

/*
 * It takes none if less than this share of the rows match.  Its time then goes to the objects of
 * those rows, most of which it measures whatever its radius.
 */
#define MIN_MATCHING_SHARE 0.03

#define FIRST_CAPACITY 64

static const OmniCellTile *
read_centres(void *reader, uint64 offset, uint32 size)
{
	return (const OmniCellTile *) omni_read(reader, OMNI_BUCKETS, offset, size);
}

/* Request the centres of some groups, and the entries that say where their cells are. */
static void
request_groups(void *state, const uint32 *groups, uint32 count)
{
	const OmniReader *reader = state;
	const OmniCells *cells = omni_run_cells(reader->run);
	OmniPageList pages;

	omni_pages_begin(&pages, reader->index);
	for (uint32 i = 0; i < count && omni_reads_ahead(); i++)
	{
		omni_pages_add(&pages, reader->run, OMNI_BUCKETS, omni_cell_tile_offset(cells, groups[i]),
					   omni_cell_tile_size(cells));
		omni_pages_add(&pages, reader->run, OMNI_BUCKETS,
					   omni_cell_offset(cells, groups[i] * OMNI_TILE_ROWS),
					   OMNI_TILE_ROWS * sizeof(OmniCell));
	}
	omni_pages_request(&pages);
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
	bool grouped = reader->run->header->format >= 3;

	*order = (OmniCellOrder){.first_rows = first_rows,
							 .taken = palloc(FIRST_CAPACITY * sizeof(OmniTakenCell)),
							 .capacity = FIRST_CAPACITY};
	if (grouped)
		omni_read_ahead(reader->index, reader->run, OMNI_BUCKETS, omni_group_tile_offset(cells, 0),
						(uint64) omni_group_tiles(cells) * omni_cell_tile_size(cells));
	return omni_cell_queue_begin(&order->queue, cells, grouped, coords,
								 (OmniCentreSource){read_centres, request_groups, reader})
			   ? order
			   : NULL;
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
	OmniCellKey key;
	const char *stored;

	order->queue.source.state = reader;
	if (!omni_cell_queue_take(&order->queue, &key) ||
		(stored = omni_read(reader, OMNI_BUCKETS,
							omni_cell_offset(order->queue.cells, omni_cell_number(key)),
							sizeof(OmniCell))) == NULL)
		return false;
	memcpy(cell, stored, sizeof(OmniCell));
	if (order->ntaken == order->capacity)
		order->taken = repalloc(order->taken, (order->capacity *= 2) * sizeof(OmniTakenCell));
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
