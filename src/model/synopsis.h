/*
 * synopsis.h
 *	  Synopses of a run's distances: how many rows lie within a radius.
 *
 * They speak of the operator's distance, not of the metric, and of shares of
 * the run's placed rows.  Each summarises the pairwise distance distribution or
 * some pivot-based ones (Stockpile, Definitions 2.1 and 2.2) of the sample.
 */
#ifndef OMNI_SYNOPSIS_H
#define OMNI_SYNOPSIS_H

#include <math.h>

#include "format/synopsis.h"
#include "space/space.h"

/* A synopsis as seen from one centre. */
typedef struct OmniViewpoint
{
	const OmniSynopsis *synopsis;
	double weights[OMNI_SYNOPSIS_PIVOTS];
} OmniViewpoint;

/* synopsis_train.c */
extern OmniObject omni_synopsis_train(const OmniSpace *space, const OmniSample *sample,
									  OmniSynopsisKind kind);

/* synopsis.c */
extern OmniViewpoint omni_synopsis_viewpoint(const OmniSynopsis *synopsis, OmniQuery *centre);
extern double omni_synopsis_share(const OmniViewpoint *viewpoint, double radius);

/* One figure for a distance.  The upper bound may be no number. */
static inline double
omni_likely_distance(OmniInterval bounds)
{
	return bounds.upper < HUGE_VAL ? bounds.lower / 2 + bounds.upper / 2 : bounds.lower;
}

#endif
