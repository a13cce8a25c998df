/*
 * synopsis.h
 *	  The section of a run's header that estimates are drawn from.
 */
#ifndef OMNI_FORMAT_SYNOPSIS_H
#define OMNI_FORMAT_SYNOPSIS_H

#include "format/stored.h"

/* Entry i of a profile is for a radius that holds one row in 4^i. */
#define OMNI_PROFILE_RADII 16

/* What a search has to read, in shares of the placed rows. */
typedef struct OmniPruning
{
	double visited;	 /* in blocks whose boxes are within the radius */
	double measured; /* whose coordinates are, too */
} OmniPruning;

OMNI_STORED_OFFSET(OmniPruning, measured, 8);
OMNI_STORED_SIZE(OmniPruning, 16);

typedef struct OmniPruningProfile
{
	OmniPruning rungs[OMNI_PROFILE_RADII];
} OmniPruningProfile;

OMNI_STORED_SIZE(OmniPruningProfile, 256);

/* Starts the section.  Offsets count from there, and are 0 for what the run lacks. */
typedef struct OmniSynopses
{
	OmniPruningProfile profile;
	uint32 synopsis_offset;
	uint32 neighbours_offset;
} OmniSynopses;

OMNI_STORED_OFFSET(OmniSynopses, synopsis_offset, 256);
OMNI_STORED_OFFSET(OmniSynopses, neighbours_offset, 260);
OMNI_STORED_SIZE(OmniSynopses, 264);

/* All but the first are Stockpile's. */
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

OMNI_STORED_OFFSET(OmniKnot, share, 8);
OMNI_STORED_OFFSET(OmniKnot, tilt, 16);
OMNI_STORED_SIZE(OmniKnot, 24);

/* Offsets count from the start of the synopsis. */
typedef struct OmniDistribution
{
	uint32 knots_offset;
	uint32 nknots;
	uint32 pivot_offset; /* unused if it is pairwise */
	uint32 pivot_size;
} OmniDistribution;

OMNI_STORED_OFFSET(OmniDistribution, nknots, 4);
OMNI_STORED_OFFSET(OmniDistribution, pivot_offset, 8);
OMNI_STORED_OFFSET(OmniDistribution, pivot_size, 12);
OMNI_STORED_SIZE(OmniDistribution, 16);

/* Followed by the knots and pivots of its distributions. */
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

OMNI_STORED_OFFSET(OmniSynopsis, npivots, 2);
OMNI_STORED_OFFSET(OmniSynopsis, unused, 4);
OMNI_STORED_OFFSET(OmniSynopsis, greatest, 8);
OMNI_STORED_OFFSET(OmniSynopsis, mean, 16);
OMNI_STORED_OFFSET(OmniSynopsis, deviation, 24);
OMNI_STORED_OFFSET(OmniSynopsis, intercept, 32);
OMNI_STORED_OFFSET(OmniSynopsis, exponent, 40);
OMNI_STORED_OFFSET(OmniSynopsis, pairwise, 48);
OMNI_STORED_OFFSET(OmniSynopsis, local, 64);
OMNI_STORED_SIZE(OmniSynopsis, 144);

#define OMNI_NEIGHBOUR_RADII 10

/* The offset counts from the start of the histogram. */
typedef struct OmniNeighbourPivot
{
	uint32 object_offset;
	uint32 object_size;
	double radii[OMNI_NEIGHBOUR_RADII]; /* the metric within which 1, 2, 4, ... rows lie */
} OmniNeighbourPivot;

OMNI_STORED_OFFSET(OmniNeighbourPivot, object_size, 4);
OMNI_STORED_OFFSET(OmniNeighbourPivot, radii, 8);
OMNI_STORED_SIZE(OmniNeighbourPivot, 88);

/* A nearest-neighbour histogram.  Followed by the objects of its pivots. */
typedef struct OmniNeighbours
{
	uint32 npivots;
	uint32 unused;
	OmniNeighbourPivot pivots[FLEXIBLE_ARRAY_MEMBER];
} OmniNeighbours;

OMNI_STORED_OFFSET(OmniNeighbours, unused, 4);
OMNI_STORED_OFFSET(OmniNeighbours, pivots, 8);
OMNI_STORED_SIZE(OmniNeighbours, 8);

#endif
