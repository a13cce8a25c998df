/*
 * head_start.h
 *	  What a join has found for an ordered search before it starts.
 */
#ifndef OMNI_SEARCH_HEAD_START_H
#define OMNI_SEARCH_HEAD_START_H

#include "nodes/bitmapset.h"

#include "page/view.h"
#include "search/batch.h"

/*
 * Of the placed rows of some runs, every one that passes the keys and is nearer
 * than the radius is a candidate.  The first round need not look at those rows.
 */
typedef struct OmniHeadStart
{
	const OmniView *view; /* it is void for any other */
	Bitmapset *parts;	  /* the runs, by their numbers in the view */
	OmniRank radius;
	int count;
	OmniCandidate candidates[FLEXIBLE_ARRAY_MEMBER];
} OmniHeadStart;

#endif
