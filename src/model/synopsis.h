/*
 * synopsis.h
 *	  Synopses of a run's distances: how many rows lie within a radius.
 *
 * They speak of the operator's distance, not of the metric, and of shares of
 * the run's placed rows.
 */
#ifndef OMNI_SYNOPSIS_H
#define OMNI_SYNOPSIS_H

#include <math.h>

#include "space/space.h"

/* Stored.  All but the first are Stockpile's. */
typedef enum OmniSynopsisKind
{
	OMNI_SYNOPSIS_SAMPLED = 0, /* pairwise quantiles, for when the run itself cannot be sampled */
	OMNI_SYNOPSIS_DISTANCE_EXPONENT = 1,
	OMNI_SYNOPSIS_NORMAL = 2,
	OMNI_SYNOPSIS_V_OPTIMAL = 3,
	OMNI_SYNOPSIS_CDH_LINEAR = 4,
	OMNI_SYNOPSIS_CDH_PAIR = 5
} OmniSynopsisKind;

#define OMNI_SYNOPSIS_PIVOTS 5

/* A point of a cumulative distribution. */
typedef struct OmniKnot
{
	double distance;
	double share;

	/* Up to the next knot, the density falls linearly from 1 + tilt to 1 - tilt times its mean. */
	double tilt;
} OmniKnot;

/* Offsets count from the start of the synopsis. */
typedef struct OmniDistribution
{
	uint32 knots_offset;
	uint32 nknots;
	uint32 pivot_offset; /* unused if it is pairwise */
	uint32 pivot_size;
} OmniDistribution;

/* Flat and stored. */
typedef struct OmniSynopsis
{
	uint16 kind;
	uint16 npivots;
	uint32 unused;
	double greatest; /* distance seen */
	double mean;
	double deviation;

	/* The power law: log(share) = intercept + exponent * log(distance). */
	double intercept;
	double exponent;

	OmniDistribution pairwise;
	OmniDistribution local[OMNI_SYNOPSIS_PIVOTS];
} OmniSynopsis;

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
