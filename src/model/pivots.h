/*
 * pivots.h
 *	  Choosing pivots from a sample.
 */
#ifndef OMNI_PIVOTS_H
#define OMNI_PIVOTS_H

#include "space/space.h"

/* Stored. */
typedef enum OmniPivotSelection
{
	OMNI_PIVOTS_HULL = 0,
	OMNI_PIVOTS_INCREMENTAL = 1,
	OMNI_PIVOTS_PCA = 2, /* needs the space's principal_pivots() */
	OMNI_PIVOTS_MAX_VARIANCE = 3,
	OMNI_PIVOTS_KMEANS = 4,
	OMNI_PIVOTS_RANDOM = 5
} OmniPivotSelection;

/*
 * Choose up to "n" distinct pivots, the preferential one first, and return how
 * many: at least one unless the sample is empty.  They may point into the
 * sample.  The result depends on the arguments alone.
 */
extern int omni_select_pivots(const OmniSpace *space, const OmniSample *sample,
							  OmniPivotSelection selection, int n, OmniObject *pivots);

#endif
