/*
 * batch.h
 *	  The rows that one round of a search has found.
 */
#ifndef OMNI_BATCH_H
#define OMNI_BATCH_H

#include "storage/itemptr.h"

#include "search/topk.h"

typedef struct OmniCandidate
{
	OmniRank lower; /* bounds on its distance */
	OmniRank upper;
	uint64 row;			 /* within its part */
	ItemPointerData tid; /* for a run's row, looked up when the round ends */
	uint8 part;			 /* within the view */
	bool unsure;		 /* it may lie outside a ball */
} OmniCandidate;

typedef struct OmniBatch
{
	OmniCandidate *candidates;
	int count;
	int capacity;
	int most; /* that the capacity may grow to */

	/* Every row nearer than this is a candidate, or was one in an earlier round. */
	OmniRank radius;

	int wanted;			 /* 0 if rows are not ordered */
	OmniTopK uppers;	 /* the least "wanted" upper bounds */
	OmniCandidate spare; /* the nearest one that the radius has left behind */
} OmniBatch;

/* Is an ordered search still short of the rows it wants? */
static inline bool
omni_batch_is_short(const OmniBatch *batch)
{
	return batch->wanted > 0 && omni_topk_bound(&batch->uppers) == OMNI_RANK_END;
}

extern void omni_batch_begin(OmniBatch *batch, int wanted, int capacity, int most, OmniRank radius);
extern void omni_batch_add(OmniBatch *batch, const OmniCandidate *candidate);
extern void omni_batch_finish(OmniBatch *batch);

#endif
