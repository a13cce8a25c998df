/*
 * topk.h
 *	  The k least of the ranks seen so far.
 */
#ifndef OMNI_TOPK_H
#define OMNI_TOPK_H

#include "score/rank.h"

/*
 * The ranks are a plain list until there are k, and then a heap with the greatest on top.
 * PostgreSQL's binaryheap would call a comparator for every step, and a Datum may be too small
 * for a rank.
 */
typedef struct OmniTopK
{
	OmniRank *ranks;
	int count;
	int k;
	OmniRank bound;
} OmniTopK;

static inline void
omni_topk_begin(OmniTopK *top, int k)
{
	*top = (OmniTopK){.ranks = palloc(k * sizeof(OmniRank)), .k = k, .bound = OMNI_RANK_END};
}

/* The k-th least rank, or OMNI_RANK_END while there are fewer. */
static inline OmniRank
omni_topk_bound(const OmniTopK *top)
{
	return top->bound;
}

/* Put a rank at "hole", or as far below it as it belongs. */
static inline void
omni_topk_sift(OmniRank *heap, size_t size, size_t hole, OmniRank rank)
{
	for (size_t child = 2 * hole + 1; child < size; child = 2 * hole + 1)
	{
		child += child + 1 < size && heap[child + 1] > heap[child];
		if (heap[child] <= rank)
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = rank;
}

static inline void
omni_topk_add(OmniTopK *top, OmniRank rank)
{
	if (rank >= top->bound)
		return;
	if (top->count == top->k)
		omni_topk_sift(top->ranks, top->k, 0, rank);
	else
	{
		top->ranks[top->count++] = rank;
		if (top->count < top->k)
			return;
		for (int parent = top->k / 2 - 1; parent >= 0; parent--)
			omni_topk_sift(top->ranks, top->k, parent, top->ranks[parent]);
	}
	top->bound = top->ranks[0];
}

/* Replace a rank that has been added by a lower one.  "old" is OMNI_RANK_END if there was none. */
static inline void
omni_topk_lower(OmniTopK *top, OmniRank old, OmniRank rank)
{
	int at = old < top->bound || (old == top->bound && old < OMNI_RANK_END) ? 0 : top->count;

	while (at < top->count && top->ranks[at] != old)
		at++;
	if (at == top->count)
		omni_topk_add(top, rank);
	else if (top->count < top->k)
		top->ranks[at] = rank;
	else
	{
		omni_topk_sift(top->ranks, top->k, at, rank);
		top->bound = top->ranks[0];
	}
}

#endif
