/*
 * cells.c
 *	  Writing the centres of a run's blocks.
 *
 * They are kept in memory until the end, at about a byte for each row, since the
 * trials of recall.c must rank them all.
 */
#include "postgres.h"

#include "nodes/pg_list.h"

#include "interrupts.h"
#include "model/recall.h"
#include "write/cells.h"

struct OmniCellsWriter
{
	MemoryContext context;
	OmniRecallTrials *trials;
	OmniCells *cells;
	List *tiles;
	StringInfoData list; /* of OmniCell */
	uint64 rows;
};

OmniCellsWriter *
omni_cells_begin(const OmniSpace *space, const OmniSample *sample, const OmniModel *model,
				 MemoryContext context)
{
	OmniCellsWriter *writer = NULL;
	OmniRecallTrials *trials;
	MemoryContext caller;

	if (!omni_model_suits_cells(model, sample))
		return NULL;

	caller = MemoryContextSwitchTo(context);
	if ((trials = omni_nearest_begin(space, sample, model)) != NULL)
	{
		writer = palloc(sizeof(OmniCellsWriter));
		*writer = (OmniCellsWriter){.context = context, .trials = trials, .cells = trials->cells};
		initStringInfo(&writer->list);
	}
	MemoryContextSwitchTo(caller);
	return writer;
}

const OmniCells *
omni_cells_section(const OmniCellsWriter *writer)
{
	return writer->cells;
}

/* Add the cell of a block.  Placed rows come first in a run, so our count of rows numbers them. */
void
omni_cells_add(OmniCellsWriter *writer, const OmniModel *model, OmniLink link,
			   const OmniMember *members)
{
	MemoryContext caller = MemoryContextSwitchTo(writer->context);
	OmniCells *cells = writer->cells;
	OmniCell cell = {link.offset, writer->rows, link.size, (uint32) link.rows};
	int place = (int) (cells->count % OMNI_TILE_ROWS);
	int n = (int) link.rows;
	const uint8 *points[OMNI_BLOCK_ROWS];
	OmniObject objects[OMNI_BLOCK_ROWS];

	for (int i = 0; i < n; i++)
	{
		points[i] = members[i].point;
		objects[i] = omni_row_object(members[i].row);
	}
	if (place == 0)
		writer->tiles = lappend(writer->tiles, palloc0(omni_cell_tile_size(cells)));
	omni_cell_encode(cells, points, n, llast(writer->tiles), place);
	appendBinaryStringInfo(&writer->list, (char *) &cell, sizeof(cell));
	omni_nearest_add(writer->trials, model, cells->count++, objects, points, n);
	writer->rows += n;
	MemoryContextSwitchTo(caller);
}

/* Lay out the tiles, the list and the groups as they will be stored, and set the mean spread. */
static char *
assemble(OmniCellsWriter *writer, Size size)
{
	OmniCells *cells = writer->cells;
	char *bytes = palloc_extended(size, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	double spreads = 0;

	for (uint32 t = 0; t < omni_cell_tiles(cells); t++)
	{
		OmniCellTile *tile = list_nth(writer->tiles, (int) t);
		int count = (int) Min(cells->count - t * OMNI_TILE_ROWS, OMNI_TILE_ROWS);
		uint64 group = omni_group_tile_offset(cells, t / OMNI_TILE_ROWS) - cells->offset;

		omni_check_interrupts();
		memcpy(bytes + (omni_cell_tile_offset(cells, t) - cells->offset), tile,
			   omni_cell_tile_size(cells));
		omni_group_encode(cells, tile, count, (OmniCellTile *) (bytes + group),
						  (int) (t % OMNI_TILE_ROWS));
		for (int i = 0; i < count; i++)
			spreads += (double) tile->spreads[i] / count;
		pfree(tile);
	}
	memcpy(bytes + (omni_cell_offset(cells, 0) - cells->offset), writer->list.data,
		   writer->list.len);
	cells->spread = (float) (spreads / omni_cell_tiles(cells));
	return bytes;
}

OmniObject
omni_cells_finish(OmniCellsWriter *cells, const OmniModel *model, OmniWriter *writer)
{
	OmniCells *section = cells->cells;
	OmniCentres centres = {section};
	Size size;

	if (section->count == 0)
		return (OmniObject){0};
	section->offset = omni_write_padding(writer, OMNI_BUCKETS, 64);
	size = omni_group_tile_offset(section, omni_group_tiles(section)) - section->offset;
	centres.bytes = assemble(cells, size);
	for (Size done = 0; done < size; done += BLCKSZ)
		omni_write(writer, OMNI_BUCKETS, centres.bytes + done, Min(size - done, BLCKSZ));
	omni_recall_calibrate(cells->trials, model, &centres);
	return (OmniObject){(const char *) section,
						omni_cells_size((int) section->ncoords) + sizeof(OmniStopping)};
}
