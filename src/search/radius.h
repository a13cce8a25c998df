/*
 * radius.h
 *	  A radius that probably holds the rows wanted, before any has been seen.
 */
#ifndef OMNI_SEARCH_RADIUS_H
#define OMNI_SEARCH_RADIUS_H

#include "search/part.h"

/*
 * For an ordered search for "wanted" rows, from its largest part.  OMNI_RANK_END
 * if there is nothing to go by.  Turns the reader to that run.
 */
extern OmniRank omni_first_radius(const OmniKeys *keys, const OmniSearchPart *part, int wanted,
								  OmniReader *reader, OmniScanStats *stats);

#endif
