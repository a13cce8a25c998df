/*
 * batch.h
 *	  The rows that one round of a search has found.
 */
#ifndef OMNI_BATCH_H
#define OMNI_BATCH_H

#include "lib/binaryheap.h"
#include "storage/itemptr.h"

#include "index/rank.h"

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

	/* Every row nearer than this is a candidate, or was one in an earlier round. */
	OmniRank radius;

	int wanted;			 /* 0 if rows are not ordered */
	OmniRank *uppers;	 /* the least "wanted" upper bounds */
	binaryheap *highest; /* of indexes into them */
	OmniCandidate spare; /* the nearest one that the radius has left behind */
} OmniBatch;

extern void omni_batch_begin(OmniBatch *batch, int wanted, int capacity, OmniRank radius);
extern void omni_batch_add(OmniBatch *batch, const OmniCandidate *candidate);
extern void omni_batch_finish(OmniBatch *batch);

#endif
