/*
 * cell_queue.c
 *	  The order in which a query prefers a run's cells.
 *
 * The centres of ten million rows fill a thousand pages, too many to read for each query.  So we
 * rank the groups of cells, and open only the nearest of them.  A group's centre tells only roughly
 * how near its best cell is, so several times as many cells are opened as have been taken.
 *
 * Searches and the trials of recall.c both take their cells from here.  What a trial misses for
 * want of an open group is therefore allowed for in a search's budget.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "model/cell_queue.h"
#include "space/norm.h"

/*
 * The mean squared gap to a cell's rows is that to its centre plus its spread.
 * But its nearest row matters, which a wide spread also brings nearer.
 */
#define SPREAD_DIVISOR 2

/* So many cells are open for each that has been taken, and at least so many groups. */
#define OPEN_PER_TAKEN 4
#define MIN_OPEN_GROUPS 64

/* Groups are opened this share of those that are open at a time, so that their reads overlap. */
#define GROWTH 0.25

static void
push(OmniKeyHeap *heap, OmniCellKey key)
{
	uint32 hole = heap->count++;

	for (; hole > 0 && heap->keys[(hole - 1) / 2] > key; hole = (hole - 1) / 2)
		heap->keys[hole] = heap->keys[(hole - 1) / 2];
	heap->keys[hole] = key;
}

static OmniCellKey
pop(OmniKeyHeap *heap)
{
	OmniCellKey *keys = heap->keys;
	OmniCellKey least = keys[0];
	OmniCellKey last = keys[--heap->count];
	uint32 hole = 0;

	for (uint32 child = 1; child < heap->count; child = 2 * hole + 1)
	{
		child += child + 1 < heap->count && keys[child + 1] < keys[child];
		if (keys[child] >= last)
			break;
		keys[hole] = keys[child];
		hole = child;
	}
	keys[hole] = last;
	return least;
}

static void
reserve(OmniKeyHeap *heap, uint32 more)
{
	Size size = ((Size) heap->count + more) * sizeof(OmniCellKey);

	if (heap->count + more <= heap->capacity)
		return;
	heap->keys = heap->keys != NULL ? repalloc(heap->keys, size) : palloc(size);
	heap->capacity = heap->count + more;
}

/*
 * Put the centres of a tile on a heap.  They are numbered from "first", and those from "end" on are
 * padding.  Returns the sum of their mean squared gaps, or a negative number if the source fails.
 */
static double
rank_tile(OmniCellQueue *queue, uint64 offset, uint32 first, uint32 end, OmniKeyHeap *heap)
{
	const OmniCells *cells = queue->cells;
	const OmniCellTile *tile =
		queue->source.read(queue->source.state, offset, omni_cell_tile_size(cells));
	int32 squares[OMNI_TILE_ROWS];
	uint64 sum = 0;

	CHECK_FOR_INTERRUPTS();
	if (tile == NULL)
		return -1;
	omni_kernel->sieve_tile[OMNI_NORM_L2](tile->codes, (int) (cells->ncoords + 1) / 2,
										  queue->snapped, PG_INT32_MAX, PG_UINT16_MAX, squares);
	for (uint32 i = 0; i < Min(end - first, OMNI_TILE_ROWS); i++)
	{
		uint32 key = squares[i] + tile->spreads[i] / SPREAD_DIVISOR;

		push(heap, (OmniCellKey) key << 32 | (first + i));
		sum += (uint64) squares[i] + tile->spreads[i];
	}
	return (double) sum;
}

bool
omni_cell_queue_begin(OmniCellQueue *queue, const OmniCells *cells, bool grouped,
					  const float *coords, OmniCentreSource source)
{
	uint32 ngroups = omni_cell_tiles(cells);

	*queue = (OmniCellQueue){.cells = cells, .source = source, .grouped = grouped};
	omni_cells_snap(cells, coords, queue->snapped);
	reserve(&queue->groups, ngroups);
	for (uint32 group = 0; !grouped && group < ngroups; group++)
		push(&queue->groups, group);
	for (uint32 t = 0; grouped && t < omni_group_tiles(cells); t++)
	{
		double sum = rank_tile(queue, omni_group_tile_offset(cells, t), t * OMNI_TILE_ROWS, ngroups,
							   &queue->groups);

		if (sum < 0)
			return false;
		queue->mean_square += sum / ngroups;
	}
	queue->mean_key = queue->mean_square - cells->spread * (1 - 1.0 / SPREAD_DIVISOR);
	return true;
}

/* Open the nearest groups that are left, in the order of their pages. */
static bool
open_groups(OmniCellQueue *queue, uint32 count)
{
	const OmniCells *cells = queue->cells;
	uint32 *groups = palloc(count * sizeof(uint32));
	bool read = true;

	for (uint32 i = 0; i < count; i++)
		groups[i] = omni_cell_number(pop(&queue->groups));
	qsort(groups, count, sizeof(uint32), omni_compare_uint32);
	if (queue->source.announce != NULL)
		queue->source.announce(queue->source.state, groups, count);

	reserve(&queue->opened, count * OMNI_TILE_ROWS);
	for (uint32 i = 0; i < count && read; i++)
		read = rank_tile(queue, omni_cell_tile_offset(cells, groups[i]), groups[i] * OMNI_TILE_ROWS,
						 cells->count, &queue->opened) >= 0;
	pfree(groups);
	return read;
}

bool
omni_cell_queue_take(OmniCellQueue *queue, OmniCellKey *key)
{
	uint32 left = queue->groups.count;
	uint32 open = omni_cell_tiles(queue->cells) - left;

	if (left > 0 && (uint64) queue->taken * OPEN_PER_TAKEN >= (uint64) open * OMNI_TILE_ROWS)
	{
		uint32 more = open == 0 ? MIN_OPEN_GROUPS : (uint32) (GROWTH * open);

		if (!open_groups(queue, queue->grouped ? Min(more, left) : left))
			return false;
	}
	if (queue->opened.count == 0)
		return false;
	*key = pop(&queue->opened);
	queue->taken++;
	return true;
}

void
omni_cell_queue_end(OmniCellQueue *queue)
{
	pfree(queue->groups.keys);
	if (queue->opened.keys != NULL)
		pfree(queue->opened.keys);
}
