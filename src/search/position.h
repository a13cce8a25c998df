/*
 * position.h
 *	  Where a probe lies among the Omni-coordinates of one run.
 */
#ifndef OMNI_SEARCH_POSITION_H
#define OMNI_SEARCH_POSITION_H

#include "search/probe.h"
#include "search/query_pivots.h"

/* Gaps and slacks are in the model's frame. */
typedef struct OmniPosition
{
	const OmniProbe *probe;
	const OmniModel *model;
	float *coords; /* NULL if they say nothing about the probe */
	float slack;
	const OmniNearest *nearest; /* NULL if all coordinates are used */
	OmniSliceTables *tables;	/* kept here by the sieve; NULL at the start of a round */

	OmniRank reach; /* for which gap_limit was computed */
	double gap_limit;
} OmniPosition;

/* Give the position its coordinates, in the current context.  Returns how many that took. */
extern int omni_position_locate(OmniPosition *position);

/* A row is out of the probe's reach if its gap from it, less the row's slack, exceeds this. */
extern double omni_gap_limit(OmniPosition *position);

/* A lower bound on the distance of a row whose gap, less its slack, is "gap". */
extern OmniRank omni_gap_rank(const OmniPosition *position, double gap);

#endif
