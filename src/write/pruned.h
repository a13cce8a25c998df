/*
 * pruned.h
 *	  The rows of a merge that the table has already pruned.
 */
#ifndef OMNI_WRITE_PRUNED_H
#define OMNI_WRITE_PRUNED_H

#include "write/merge.h"

/* Sorted TIDs.  All zeros is the empty set. */
typedef struct OmniPruned
{
	ItemPointerData *tids;
	size_t count;
} OmniPruned;

extern OmniPruned omni_find_pruned(const OmniMerge *merge, int memory);
extern bool omni_is_pruned(const OmniPruned *pruned, ItemPointerData tid);

#endif
