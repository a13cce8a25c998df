/*
 * papers_pivots.h
 *	  Sieving with only the pivots nearest the query, as OSEQ* does.
 */
#ifndef OMNI_SEARCH_PAPERS_PIVOTS_H
#define OMNI_SEARCH_PAPERS_PIVOTS_H

#include "model/model.h"

/* The coordinates that a query uses. */
typedef struct OmniNearest
{
	int count;
	int columns[FLEXIBLE_ARRAY_MEMBER];
} OmniNearest;

extern const OmniNearest *omni_nearest_pivots(const OmniModel *model, const float *coords,
											  int wanted);
extern uint32 omni_nearest_sieve(const OmniNearest *nearest, const uint8 *tile, const int16 *query,
								 int32 limit, uint32 mask, int32 *sums);

#endif
