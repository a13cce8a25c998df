/*
 * table.h
 *	  A scan's own access to the rows of its table.
 */
#ifndef OMNI_SEARCH_TABLE_H
#define OMNI_SEARCH_TABLE_H

#include "access/tableam.h"
#include "nodes/execnodes.h"

#include "search/probe.h"

/* The caller zeroes this and sets its first three fields.  Nothing is opened until it is needed. */
typedef struct OmniTable
{
	Relation index;
	Snapshot snapshot;
	MemoryContext context;

	Relation relation;
	TupleTableSlot *slot; /* the current row */
	IndexFetchTableData *fetch;
	MemoryContext row_context;
	EState *estate;		   /* both are NULL unless the first column is an expression */
	ExprState *expression; /* which is this */
} OmniTable;

extern void omni_table_close(OmniTable *table);

/* Ask the disk for the pages of some rows that will be fetched soon. */
extern void omni_table_request(const OmniTable *table, const ItemPointerData *tids, int count);

/* Make the visible version of a row the current one.  False if there is none. */
extern bool omni_table_fetch(OmniTable *table, ItemPointerData tid);

/* The current row's value of the index's first column.  Valid until the next call or row. */
extern NullableDatum omni_table_object(OmniTable *table);

/* The distance from a probe to the current row, as the operator computes it. */
extern OmniRank omni_table_distance(OmniTable *table, OmniProbe *probe);

#endif
