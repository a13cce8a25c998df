/*
 * object.h
 *	  The objects and mappings that spaces store, where they have a structure.
 */
#ifndef OMNI_FORMAT_OBJECT_H
#define OMNI_FORMAT_OBJECT_H

#include "format/stored.h"
#include "kernel/kernel.h"

/*
 * A vector in one byte a dimension: element i stands for offset + step *
 * code[i].  Followed by the codes, padded with zeros to a multiple of 4.
 */
typedef struct OmniSketchHeader
{
	uint32 offset[2];	  /* a double, which need not be aligned */
	uint32 step;		  /* the upper half of a double: all its range in four bytes */
	uint32 squares;		  /* of the codes */
	uint32 sum_and_error; /* the codes' sum, above OMNI_SKETCH_ERROR_BITS bits of error */
} OmniSketchHeader;

OMNI_STORED_OFFSET(OmniSketchHeader, step, 8);
OMNI_STORED_OFFSET(OmniSketchHeader, squares, 12);
OMNI_STORED_OFFSET(OmniSketchHeader, sum_and_error, 16);
OMNI_STORED_SIZE(OmniSketchHeader, 20);

#define OMNI_SKETCH_HEADER_SIZE ((int) sizeof(OmniSketchHeader))
#define OMNI_SKETCH_CODES(n) (((n) + 3) & ~3)
#define OMNI_SKETCH_SIZE(n) ((uint32) (OMNI_SKETCH_HEADER_SIZE + OMNI_SKETCH_CODES(n)))

/*
 * Rounding moves an element by at most half a step.  The error is stored as what
 * every element would have to move, in 1/2000ths of a step, rounded up.
 */
#define OMNI_SKETCH_ERROR_BITS 10
#define OMNI_SKETCH_ERRORS_PER_STEP 2000
#define OMNI_SKETCH_ERROR_UNKNOWN ((1 << OMNI_SKETCH_ERROR_BITS) - 1)

/* What every mapping starts with.  None has pointers or uninitialised bytes. */
typedef struct OmniMapping
{
	uint32 size;	/* in bytes, header included; a multiple of 8 */
	uint16 norm;	/* an OmniNorm */
	uint16 ncoords; /* up to OMNI_MAX_COORDINATES, the most telling first */
	uint32 nbox;	/* how many of the first are worth a block's box; up to 40 */
	uint32
		equal_lengths; /* for inner product: rows are about as long as "radius", and not lifted */
	double grain;	   /* a power of two that divides every coordinate, or 0 */
} OmniMapping;

OMNI_STORED_OFFSET(OmniMapping, norm, 4);
OMNI_STORED_OFFSET(OmniMapping, ncoords, 6);
OMNI_STORED_OFFSET(OmniMapping, nbox, 8);
OMNI_STORED_OFFSET(OmniMapping, equal_lengths, 12);
OMNI_STORED_OFFSET(OmniMapping, grain, 16);
OMNI_STORED_SIZE(OmniMapping, 24);

/* For any metric, an OmniMapping is followed by one of these for each coordinate. */
typedef struct OmniTrianglePivot
{
	uint64 size;
	char data[FLEXIBLE_ARRAY_MEMBER]; /* padded with zeros to a multiple of 8 */
} OmniTrianglePivot;

OMNI_STORED_OFFSET(OmniTrianglePivot, data, 8);
OMNI_STORED_SIZE(OmniTrianglePivot, 8);

/*
 * For L2, cosine and inner product in n dimensions.  The coordinates are the
 * height above the axes unless naxes is n, the lift if any, and the axes.
 */
typedef struct OmniProjection
{
	OmniMapping header;
	uint32 naxes;
	uint32 unused;
	double scale;  /* the integer axes times this stretch no vector */
	double radius; /* for inner product, of a sphere that holds all rows; else 0 */
	double centre[FLEXIBLE_ARRAY_MEMBER];
	/* followed by the axes, each of OMNI_PADDED_WORDS(n) words */
} OmniProjection;

OMNI_STORED_OFFSET(OmniProjection, naxes, 24);
OMNI_STORED_OFFSET(OmniProjection, unused, 28);
OMNI_STORED_OFFSET(OmniProjection, scale, 32);
OMNI_STORED_OFFSET(OmniProjection, radius, 40);
OMNI_STORED_OFFSET(OmniProjection, centre, 48);
OMNI_STORED_SIZE(OmniProjection, 48);

#define OMNI_MAX_GROUP_COORDINATES 256

/* For L1 and Linf.  A coordinate is the sum of a group of dimensions. */
typedef struct OmniGroups
{
	OmniMapping header;
	uint16 successor[OMNI_MAX_GROUP_COORDINATES]; /* the earlier one that a trimmed one joins */
	uint16 coordinate[FLEXIBLE_ARRAY_MEMBER];	  /* of each dimension */
} OmniGroups;

OMNI_STORED_OFFSET(OmniGroups, successor, 24);
OMNI_STORED_OFFSET(OmniGroups, coordinate, 536);
OMNI_STORED_SIZE(OmniGroups, 536);

/* In place of a coordinate: the dimension is left out. */
#define OMNI_NO_GROUP PG_UINT16_MAX

/* A space sorts its features into this many bins, which training puts in classes. */
#define OMNI_BINS 1024

/* For strings and sets.  A coordinate counts the features of one class. */
typedef struct OmniCountsMapping
{
	OmniMapping header;
	uint16 class_of[OMNI_BINS];
} OmniCountsMapping;

OMNI_STORED_OFFSET(OmniCountsMapping, class_of, 24);
OMNI_STORED_SIZE(OmniCountsMapping, 2072);

#endif
