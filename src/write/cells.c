/*
 * cells.c
 *	  Writing the centres of a run's blocks.
 *
 * They are kept in memory until the end, at about a byte for each row, since the
 * trials of recall.c must rank them all.
 */
#include "postgres.h"

#include "nodes/pg_list.h"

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
		*writer = (OmniCellsWriter){
			.context = context,
			.trials = trials,
			.cells = omni_cells_create(trials->rows, OMNI_RECALL_TRIALS, omni_model_width(model))};
		initStringInfo(&writer->list);
	}
	MemoryContextSwitchTo(caller);
	return writer;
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
	const float *points[OMNI_BLOCK_ROWS];
	OmniObject objects[OMNI_BLOCK_ROWS];

	for (int i = 0; i < n; i++)
	{
		points[i] = members[i].coords;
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

OmniObject
omni_cells_finish(OmniCellsWriter *cells, const OmniModel *model, OmniWriter *writer)
{
	OmniCells *section = cells->cells;
	OmniCellTile **tiles = palloc(omni_cell_tiles(section) * sizeof(OmniCellTile *));

	if (section->count == 0)
		return (OmniObject){0};
	section->offset = omni_write_padding(writer, OMNI_BUCKETS, 64);
	for (int t = 0; t < list_length(cells->tiles); t++)
	{
		tiles[t] = list_nth(cells->tiles, t);
		omni_write(writer, OMNI_BUCKETS, tiles[t], omni_cell_tile_size(section));
	}
	omni_write(writer, OMNI_BUCKETS, cells->list.data, cells->list.len);
	omni_recall_calibrate(cells->trials, model, tiles, (const OmniCell *) cells->list.data,
						  section);
	return (OmniObject){(const char *) section,
						omni_cells_size((int) section->ncoords) + sizeof(OmniStopping)};
}
