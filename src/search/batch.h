/*
 * batch.h
 *	  The rows that one round of a search has found.
 */
#ifndef OMNI_SEARCH_BATCH_H
#define OMNI_SEARCH_BATCH_H

#include "lib/binaryheap.h"
#include "storage/itemptr.h"

#include "search/topk.h"

typedef struct OmniCandidate
{
	OmniRank lower; /* bounds on its distance; equal if that is known */
	OmniRank upper;
	uint64 row;			 /* within its part */
	ItemPointerData tid; /* invalid if it is dead, or has not been looked up */
	uint8 part;			 /* within the view */
	bool unsure;		 /* it may lie outside a ball */
} OmniCandidate;

/* Makes a candidate's bounds equal. */
typedef void (*OmniRefine)(void *state, OmniCandidate *candidate);

typedef struct OmniBatch
{
	OmniRefine refine;
	void *state;

	OmniCandidate *candidates;
	int count;
	int capacity;
	int max_capacity;

	/* Every row nearer than this is a candidate, or was returned in an earlier round. */
	OmniRank radius;
	int wanted;		 /* 0 if rows are not ordered */
	OmniTopK uppers; /* the least "wanted" upper bounds */

	/* While rows are being taken. */
	int next;
	binaryheap *refined; /* of candidates before "next"; NULL until needed */
} OmniBatch;

/* Is an ordered search still short of the rows it wants? */
static inline bool
omni_batch_is_short(const OmniBatch *batch)
{
	return batch->wanted > 0 && omni_topk_bound(&batch->uppers) == OMNI_RANK_END;
}

/*
 * The caller has set the first two fields.  If rows are ordered, "capacity" is at
 * least twice "wanted".  All calls allocate in one memory context, the current one.
 */
extern void omni_batch_begin(OmniBatch *batch, int wanted, int capacity, int max_capacity,
							 OmniRank radius);

/* May shrink the radius.  Without an order, the caller stays within the capacity. */
extern void omni_batch_add(OmniBatch *batch, const OmniCandidate *candidate);
extern void omni_batch_finish(OmniBatch *batch);

/* Then the candidates within the radius, in the order of their true distances; NULL at the end. */
extern const OmniCandidate *omni_batch_take(OmniBatch *batch);

#endif
