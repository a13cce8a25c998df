/*
 * rank.h
 *	  Distances as integers that sort as ORDER BY sorts them.
 *
 * Numbers come first, then NaN, then NULL.  Neighbouring doubles have neighbouring ranks, so
 * "nearer than r" is "at most r - 1".  A ranking turns its scores into ranks too, of which the
 * least is the best.  Unlike SQL's rank(), such a rank does not depend on any other row.
 */
#ifndef OMNI_RANK_H
#define OMNI_RANK_H

#include <math.h>

typedef uint64 OmniRank;

#define OMNI_RANK_ZERO UINT64CONST(0x8000000000000000)
#define OMNI_RANK_MIN (OMNI_RANK_ZERO - UINT64CONST(0x7FF0000000000000)) /* -infinity */
#define OMNI_RANK_NAN (OMNI_RANK_ZERO + UINT64CONST(0x7FF0000000000001))
#define OMNI_RANK_NULL (OMNI_RANK_NAN + 1)
#define OMNI_RANK_END (OMNI_RANK_NULL + 1) /* beyond every row */

static inline OmniRank
omni_rank(double distance)
{
	uint64 bits;

	if (unlikely(isnan(distance)))
		return OMNI_RANK_NAN;
	memcpy(&bits, &distance, sizeof(bits));
	return bits < OMNI_RANK_ZERO ? OMNI_RANK_ZERO + bits : OMNI_RANK_ZERO - (bits - OMNI_RANK_ZERO);
}

/* NaN for NULL and beyond. */
static inline double
omni_unrank(OmniRank rank)
{
	uint64 bits = rank >= OMNI_RANK_ZERO
					  ? rank - OMNI_RANK_ZERO
					  : OMNI_RANK_ZERO + (OMNI_RANK_ZERO - Max(rank, OMNI_RANK_MIN));
	double distance;

	memcpy(&distance, &bits, sizeof(distance));
	return rank < OMNI_RANK_NAN ? distance : NAN;
}

#endif
