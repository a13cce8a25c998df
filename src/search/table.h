/*
 * table.h
 *	  A scan's own access to the rows of its table.
 */
#ifndef OMNI_SEARCH_TABLE_H
#define OMNI_SEARCH_TABLE_H

#include "access/tableam.h"
#include "nodes/execnodes.h"

/* Nothing is opened until it is needed. */
typedef struct OmniTable
{
	Relation index;
	Snapshot snapshot;
	MemoryContext context;
	ScanState *node; /* whose conditions the executor applies to our rows; NULL if unknown */

	Relation relation;
	TupleTableSlot *slot; /* the current row */
	IndexFetchTableData *fetch;
	MemoryContext row_context;
	IndexInfo *info; /* both are NULL unless the index has expressions or a predicate */
	EState *estate;
	ExprState *predicate;
	ExprState *residual; /* the conditions outside the index */
	ExprState *guard;	 /* what a row must pass before they may see it */
	ExprContext *residual_context;
} OmniTable;

/* The caller has zeroed the struct, and set its first four fields.  May be repeated. */
extern void omni_table_open(OmniTable *table);
extern void omni_table_close(OmniTable *table);

/* Make the visible version of a row the current one.  False if there is none. */
extern bool omni_table_fetch(OmniTable *table, ItemPointerData tid);

/* A context that lasts until this is called again. */
extern MemoryContext omni_table_begin_row(OmniTable *table);

/* These are for the current row. */
extern bool omni_table_in_index(OmniTable *table);
extern void omni_table_index_values(OmniTable *table, Datum *values, bool *nulls);

/* The TID under which the index knows it. */
extern ItemPointerData omni_table_index_tid(OmniTable *table);

/* Are there conditions outside the index that we may evaluate ahead of the executor? */
extern bool omni_table_has_residual(const OmniTable *table);

/* False only if the executor would reject the current row.  Safe for a row that a policy hides. */
extern bool omni_table_passes_residual(OmniTable *table);

/* Can we tell whether the executor will accept a row of an index scan? */
extern bool omni_table_knows_conditions(const OmniTable *table);

/* If so, does it accept the current row?  "recheck" as in xs_recheck. */
extern bool omni_table_accepts(OmniTable *table, bool recheck);

#endif
