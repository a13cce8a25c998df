/*
 * reform.c
 *	  Reading rows from the table again, to turn sketches into whole vectors or back.
 *
 * This is the only merge that needs the table's values.  It sorts the rows that have
 * the wrong form by TID, and reads each of their table pages once, as a build would.
 *
 * The result has exactly the TIDs of the source.  The merge's claims keep VACUUM from
 * freeing those, so each still leads to the row that it was inserted for.  A row that
 * is dead to every snapshot cannot be read any more, and keeps its old form.  It must
 * not be dropped, since a query on a standby may still see it.  Rows also keep their form
 * if the table is locked when a worker comes to them.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tableam.h"
#include "catalog/index.h"
#include "commands/vacuum.h"
#include "port/pg_bswap.h"
#include "storage/buffile.h"
#include "utils/memutils.h"

#include "compat.h"
#include "interrupts.h"
#include "write/reform.h"
#include "write/sort.h"
#include "write/spool.h"
#include "write/yield.h"

/* A row in the sort.  The block number is big-endian, so that items sort by it. */
typedef struct SortedRow
{
	char header[VARHDRSZ];
	uint32 block;
	OmniRow row; /* followed by its object and attributes */
} SortedRow;

typedef struct Reform
{
	const OmniIndex *index;
	uint32 wanted_size; /* of an object in the index's present form */
	IndexInfo *info;
	OmniSort *sort;
	BufFile *output;
	StringInfoData buffer;

	/* The rows of one table page that are yet to be written, by their offset number. */
	MemoryContext page_context;
	OmniRow *pending[MaxOffsetNumber + 1];
	OffsetNumber last_pending;
} Reform;

static void
write_row(Reform *reform, const OmniRow *row)
{
	BufFileWrite(reform->output, unconstify(OmniRow *, row), omni_row_size(row));
}

/* Write a row that has the right form, and put any other into the sort. */
static void
route_row(void *argument, const OmniRow *row)
{
	Reform *reform = argument;
	SortedRow item = {.block = pg_hton32(ItemPointerGetBlockNumber(&row->tid))};

	if (row->isnull || row->object_size == reform->wanted_size)
	{
		write_row(reform, row);
		return;
	}
	resetStringInfo(&reform->buffer);
	appendBinaryStringInfo(&reform->buffer, (char *) &item, offsetof(SortedRow, row));
	appendBinaryStringInfo(&reform->buffer, (const char *) row, (int) omni_row_size(row));
	SET_VARSIZE(reform->buffer.data, reform->buffer.len);
	omni_sort_put(reform->sort, reform->buffer.data);
}

/*
 * The scan's callback.  It may report several versions of a row under one TID, but they have the
 * same indexed values.  A deleted version is left in its old form, since a merge does not keep
 * others from pruning its TOAST chunks.
 */
static void
replace_row(Relation relation, ItemPointer tid, Datum *values, bool *nulls, bool alive,
			void *argument)
{
	Reform *reform = argument;
	OffsetNumber offset = ItemPointerGetOffsetNumber(tid);
	uint32 shape;

	if (!alive || reform->pending[offset] == NULL)
		return;
	shape = omni_row_form(reform->index, tid, values, nulls, &reform->buffer);
	omni_check_shape(reform->index, shape, reform->index->space.shape);
	write_row(reform, (const OmniRow *) reform->buffer.data);
	reform->pending[offset] = NULL;
}

/*
 * Write the pending rows, which are all on this page of the table.  Like BRIN's
 * summarizing, the scan runs beside writers and reports every row that is not dead.
 */
static void
finish_page(Reform *reform, BlockNumber block)
{
	MemoryContext caller = MemoryContextSwitchTo(reform->page_context);
	Relation table;

	omni_delay_point();
	omni_check_interrupts();
	if ((table = omni_borrow_table(reform->index->relation)) != NULL)
	{
		table_index_build_range_scan(table, reform->index->relation, reform->info, false, true,
									 false, block, 1, replace_row, reform, NULL);
		omni_return_table(table);
	}
	for (; reform->last_pending > 0; reform->last_pending--)
		if (reform->pending[reform->last_pending] != NULL)
		{
			write_row(reform, reform->pending[reform->last_pending]);
			reform->pending[reform->last_pending] = NULL;
		}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(reform->page_context);
}

static void
replace_sorted_rows(Reform *reform)
{
	BlockNumber block = InvalidBlockNumber;
	const SortedRow *item;

	while ((item = (const SortedRow *) omni_sort_next(reform->sort)) != NULL)
	{
		OffsetNumber offset = ItemPointerGetOffsetNumber(&item->row.tid);
		Size size = omni_row_size(&item->row);

		if (offset > MaxOffsetNumber)
			omni_corrupt(reform->index->relation, "A row has the offset number %u.", offset);
		if (block != InvalidBlockNumber && block != pg_ntoh32(item->block))
			finish_page(reform, block);
		block = pg_ntoh32(item->block);
		reform->pending[offset] = memcpy(MemoryContextAlloc(reform->page_context, size),
										 (const char *) item + offsetof(SortedRow, row), size);
		reform->last_pending = Max(reform->last_pending, offset);
	}
	if (block != InvalidBlockNumber)
		finish_page(reform, block);
}

/*
 * Copy the source's rows into a temporary file, in the index's present form, and
 * return that as a source.  The caller has claimed the rows' parts, and runs as the
 * owner, since the index's expressions are evaluated.
 */
OmniSource
omni_reform_rows(const OmniIndex *index, const OmniSource *source)
{
	Reform *reform = palloc0(sizeof(Reform));
	OmniSpool *spool = palloc0(sizeof(OmniSpool));
	OmniSource result = *source;

	reform->index = index;
	reform->wanted_size = index->space.routine->object_size(&index->space);
	reform->info = BuildIndexInfo(index->relation);
	reform->sort = omni_sort_begin(source->memory / 2);
	reform->output = BufFileCreateTemp(false);
	reform->page_context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist page", ALLOCSET_DEFAULT_SIZES);
	initStringInfo(&reform->buffer);

	source->visit(source->source, route_row, reform);
	omni_sort_perform(reform->sort);
	replace_sorted_rows(reform);

	omni_sort_end(reform->sort);
	MemoryContextDelete(reform->page_context);

	spool->files = list_make1(reform->output);
	result.visit = omni_spool_visit;
	result.source = spool;
	return result;
}

/* Remove the file behind a source that omni_reform_rows() has returned. */
void
omni_reform_end(const OmniSource *reformed)
{
	omni_spool_end(reformed->source);
}
