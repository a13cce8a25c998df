/*
 * insert.c
 *	  Adding a row to the open tail.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "am/am.h"
#include "page/tail.h"
#include "relation/index.h"
#include "write/pace.h"

/* Kept for the length of a statement. */
typedef struct Inserter
{
	OmniIndex index;
	MemoryContext row_context;
	OmniPace pace;
} Inserter;

static Inserter *
get_inserter(Relation relation, IndexInfo *info)
{
	if (info->ii_AmCache == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(info->ii_Context);
		Inserter *inserter = palloc0(sizeof(Inserter));

		omni_index_open(&inserter->index, relation);
		inserter->row_context =
			AllocSetContextCreate(info->ii_Context, "omnihist insert", ALLOCSET_DEFAULT_SIZES);

		/* Shapes are compared under the lock on the metapage. */
		inserter->index.space.shape = 0;
		info->ii_AmCache = inserter;
		MemoryContextSwitchTo(caller);
	}
	return info->ii_AmCache;
}

/* aminsert.  It locks the metapage for one WAL record, and may then merge or sleep a little. */
bool
omni_insert(Relation relation, Datum *values, bool *nulls, ItemPointer tid, Relation heap,
			IndexUniqueCheck unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = get_inserter(relation, info);
	MemoryContext caller = MemoryContextSwitchTo(inserter->row_context);
	OmniMetaChange change;
	StringInfoData row;
	uint32 shape;
	uint32 nparts;

	initStringInfo(&row);
	shape = omni_row_form(&inserter->index, tid, values, nulls, &row);

	omni_tail_begin(relation, &change, (const OmniRow *) row.data);
	omni_check_shape(&inserter->index, shape, change.meta->shape);
	if (shape != 0)
		change.meta->shape = shape;
	nparts = change.meta->nparts;
	if (omni_tail_append(relation, &change, (const OmniRow *) row.data))
		omni_merge_after_insert(&inserter->pace, heap, relation);
	omni_pace_row(&inserter->pace, relation, (const OmniRow *) row.data, nparts);

	MemoryContextSwitchTo(caller);
	MemoryContextReset(inserter->row_context);
	return false;
}
