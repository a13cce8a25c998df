/*
 * sparse.h
 *	  pgvector's sparsevec under L1, L2, cosine and inner product.
 */
#ifndef OMNI_SPARSE_H
#define OMNI_SPARSE_H

#include "format/sparse.h"
#include "space/value.h"

/* One operator class.  OmniSpace.routine points to one of these. */
typedef struct OmniSparseClass
{
	OmniSpaceRoutine routine;
	OmniSum sum;
} OmniSparseClass;

/* Points into an object. */
typedef struct OmniSparse
{
	double norm;
	int count;
	uint32 nwords;
	const uint64 *filter;
	const int32 *dimensions;
	const float *elements;
} OmniSparse;

static inline OmniSum
omni_sparse_sum(const OmniSpace *space)
{
	return ((const OmniSparseClass *) space->routine)->sum;
}

static inline OmniSparse
omni_sparse_view(const OmniSpace *space, OmniObject object)
{
	uint32 units = object.size / sizeof(uint64) - 1; /* a word or a dimension each */
	OmniSparse vector;

	omni_check_object(space, object, object.size > 0 && object.size % sizeof(double) == 0);
	memcpy(&vector.norm, object.data, sizeof(double));
	vector.count = (int) (units * OMNI_DIMENSIONS_PER_WORD / (OMNI_DIMENSIONS_PER_WORD + 1));
	vector.nwords = units - vector.count;
	vector.filter = (const uint64 *) (object.data + sizeof(double));
	vector.dimensions = (const int32 *) (vector.filter + vector.nwords);
	vector.elements = (const float *) (vector.dimensions + vector.count);
	return vector;
}

/* An object as a sparsevec, in the current memory context.  The space must know its shape. */
extern Datum omni_sparse_value(const OmniSpace *space, OmniObject object);

/* Is this one of the four spaces? */
extern bool omni_is_sparse(const OmniSpace *space);

/* sparse_groups.c */
extern const OmniMappingRoutine omni_sparse_mapping;

/* Under inner product, the length to which a mapping brings all rows and queries. */
extern double omni_sparse_radius(const OmniMapping *mapping);

#endif
