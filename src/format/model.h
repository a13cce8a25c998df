/*
 * model.h
 *	  The section of a run's header that holds its pivots and its mapping.
 */
#ifndef OMNI_FORMAT_MODEL_H
#define OMNI_FORMAT_MODEL_H

#include "format/stored.h"
#include "kernel/kernel.h"

/* The kernels define the norms, since they cannot include this folder. */
StaticAssertDecl(OMNI_NORM_L1 == 0 && OMNI_NORM_L2 == 1 && OMNI_NORM_LINF == 2,
				 "stored enum OmniNorm has been renumbered");

/* How a histogram is cut into buckets: the "partition constraint" of the papers. */
typedef enum OmniConstraint
{
	OMNI_EQUI_WIDTH = 0,
	OMNI_EQUI_DEPTH = 1,
	OMNI_V_OPTIMAL = 2,
	OMNI_CURVE_FITTING = 3,
	OMNI_COMPACT_DISTANCE = 4
} OmniConstraint;

typedef enum OmniPivotSelection
{
	OMNI_PIVOTS_HULL = 0,
	OMNI_PIVOTS_INCREMENTAL = 1,
	OMNI_PIVOTS_PCA = 2, /* needs the space's principal_pivots() */
	OMNI_PIVOTS_MAX_VARIANCE = 3,
	OMNI_PIVOTS_KMEANS = 4,
	OMNI_PIVOTS_RANDOM = 5
} OmniPivotSelection;

/* A pivot and its histogram.  Offsets count from the start of the model. */
typedef struct OmniPivot
{
	uint32 object_offset;
	uint32 object_size;
	uint32 edges_offset; /* nrings + 1 doubles; the outer two are the sample's extremes */
	uint32 nrings;		 /* the buckets of its histogram */
} OmniPivot;

OMNI_STORED_OFFSET(OmniPivot, object_size, 4);
OMNI_STORED_OFFSET(OmniPivot, edges_offset, 8);
OMNI_STORED_OFFSET(OmniPivot, nrings, 12);
OMNI_STORED_SIZE(OmniPivot, 16);

/*
 * Followed by all that its offsets point to, each piece padded to 8.
 *
 * Blocks and boxes keep coordinates as floats.  So that data of any magnitude
 * fits, they are kept in the model's "frame": (coordinate - centre) * scale.
 */
typedef struct OmniModel
{
	uint32 size;
	uint32 mapping_offset; /* 0 if there is no mapping */
	uint32 centre_offset;  /* a double for each coordinate of the mapping */
	uint16 ncoords;		   /* how many of the mapping's are kept for each row */
	uint8 triangle;		   /* are they distances to pivots, or the space's own? */
	uint8 selection;	   /* an OmniPivotSelection */
	uint16 histogram;	   /* an OmniConstraint */
	uint16 npivots;
	uint32 slices_offset;	 /* 0 if rows keep a byte for each coordinate */
	uint32 landmarks_offset; /* for each, a float for each coordinate of the mapping */
	uint16 nlandmarks;		 /* the distances to them come before the mapping's coordinates */
	uint16 large_blocks;	 /* a query will visit most rows, however small the blocks */
	double dimension;		 /* intrinsic */
	double scale;			 /* a power of two */
	OmniPivot pivots[FLEXIBLE_ARRAY_MEMBER];
} OmniModel;

OMNI_STORED_OFFSET(OmniModel, mapping_offset, 4);
OMNI_STORED_OFFSET(OmniModel, centre_offset, 8);
OMNI_STORED_OFFSET(OmniModel, ncoords, 12);
OMNI_STORED_OFFSET(OmniModel, triangle, 14);
OMNI_STORED_OFFSET(OmniModel, selection, 15);
OMNI_STORED_OFFSET(OmniModel, histogram, 16);
OMNI_STORED_OFFSET(OmniModel, npivots, 18);
OMNI_STORED_OFFSET(OmniModel, slices_offset, 20);
OMNI_STORED_OFFSET(OmniModel, landmarks_offset, 24);
OMNI_STORED_OFFSET(OmniModel, nlandmarks, 28);
OMNI_STORED_OFFSET(OmniModel, large_blocks, 30);
OMNI_STORED_OFFSET(OmniModel, dimension, 32);
OMNI_STORED_OFFSET(OmniModel, scale, 40);
OMNI_STORED_OFFSET(OmniModel, pivots, 48);
OMNI_STORED_SIZE(OmniModel, 48);

/* The ranges that one coordinate is cut into, which hold any value a row can have. */
typedef struct OmniSlices
{
	float low[OMNI_SLICES]; /* never falling, from minus infinity */
	float high[OMNI_SLICES];
} OmniSlices;

OMNI_STORED_OFFSET(OmniSlices, high, 64);
OMNI_STORED_SIZE(OmniSlices, 128);

#endif
