/*
 * topk.h
 *	  The least few of the ranks seen so far.
 */
#ifndef OMNI_LEAST_H
#define OMNI_LEAST_H

#include "search/rank.h"

/*
 * A heap with the greatest on top, filled out with OMNI_RANK_END.  PostgreSQL's
 * binaryheap would call a comparator for every step, and a Datum may not hold a
 * rank.
 */
typedef struct OmniLeast
{
	OmniRank *heap;
	int count;
} OmniLeast;

static inline void
omni_least_begin(OmniLeast *least, int count)
{
	least->heap = palloc(count * sizeof(OmniRank));
	least->count = count;
	for (int i = 0; i < count; i++)
		least->heap[i] = OMNI_RANK_END;
}

/* OMNI_RANK_END until "count" ranks have been added. */
static inline OmniRank
omni_least_bound(const OmniLeast *least)
{
	return least->heap[0];
}

static inline void
omni_least_add(OmniLeast *least, OmniRank rank)
{
	OmniRank *heap = least->heap;
	int hole = 0;

	if (rank >= heap[0])
		return;
	for (int child = 1; child < least->count; child = 2 * hole + 1)
	{
		child += child + 1 < least->count && heap[child + 1] > heap[child];
		if (heap[child] <= rank)
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = rank;
}

#endif
