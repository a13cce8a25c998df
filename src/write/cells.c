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

/* A run of fewer rows gets no cells.  Its exact search is so quick that they would save nothing. */
#define MIN_ROWS 16000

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

	if (!model->large_blocks || model->ncoords == 0 || sample->population < MIN_ROWS ||
		omni_model_mapping(model)->norm != OMNI_NORM_L2)
		return NULL;

	caller = MemoryContextSwitchTo(context);
	if ((trials = omni_recall_begin(space, sample, model)) != NULL)
	{
		int n;
		const float *points = omni_recall_points(trials, &n);

		writer = palloc(sizeof(OmniCellsWriter));
		*writer = (OmniCellsWriter){.context = context,
									.trials = trials,
									.cells = omni_cells_create(points, n, omni_model_width(model))};
		initStringInfo(&writer->list);
	}
	MemoryContextSwitchTo(caller);
	return writer;
}

/* Add the cell of a block.  Placed rows come first in a run, so our count of rows numbers them. */
void
omni_cells_add(OmniCellsWriter *writer, OmniLink link, const OmniMember *members)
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
	omni_recall_add(writer->trials, cells->count++, objects, points, n);
	writer->rows += n;
	MemoryContextSwitchTo(caller);
}

OmniObject
omni_cells_finish(OmniCellsWriter *cells, OmniWriter *writer)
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
	omni_recall_finish(cells->trials, tiles, (const OmniCell *) cells->list.data, section);
	return (OmniObject){(const char *) section, omni_cells_size((int) section->ncoords)};
}
