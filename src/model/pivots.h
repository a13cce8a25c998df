/*
 * pivots.h
 *	  Choosing pivots from a sample.
 */
#ifndef OMNI_PIVOTS_H
#define OMNI_PIVOTS_H

#include "format/model.h"
#include "space/space.h"

/*
 * Choose up to "n" distinct pivots, the preferential one first, and return how
 * many: at least one unless the sample is empty.  They may point into the
 * sample.  The result depends on the arguments alone.
 */
extern int omni_select_pivots(const OmniSpace *space, const OmniSample *sample,
							  OmniPivotSelection selection, int n, OmniObject *pivots);

#endif
