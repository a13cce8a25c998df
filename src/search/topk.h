/*
 * topk.h
 *	  The least few of the ranks seen so far.
 */
#ifndef OMNI_TOPK_H
#define OMNI_TOPK_H

#include "search/rank.h"

/*
 * A heap with the greatest on top, filled out with OMNI_RANK_END.  PostgreSQL's
 * binaryheap would call a comparator for every step, and a Datum may not hold a
 * rank.
 */
typedef struct OmniTopK
{
	OmniRank *heap;
	int count;
} OmniTopK;

static inline void
omni_topk_begin(OmniTopK *top, int count)
{
	top->heap = palloc(count * sizeof(OmniRank));
	top->count = count;
	for (int i = 0; i < count; i++)
		top->heap[i] = OMNI_RANK_END;
}

/* OMNI_RANK_END until "count" ranks have been added. */
static inline OmniRank
omni_topk_bound(const OmniTopK *top)
{
	return top->heap[0];
}

static inline void
omni_topk_add(OmniTopK *top, OmniRank rank)
{
	OmniRank *heap = top->heap;
	int hole = 0;

	if (rank >= heap[0])
		return;
	for (int child = 1; child < top->count; child = 2 * hole + 1)
	{
		child += child + 1 < top->count && heap[child + 1] > heap[child];
		if (heap[child] <= rank)
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = rank;
}

#endif
