/*
 * sparse.h
 *	  What the spaces of sparse vectors store.
 *
 * An object is the vector's norm as a double (L1 in that space, else L2), a Bloom
 * filter of its nonzero dimensions in 64-bit words, their numbers in ascending
 * order as int32s, and its elements there as floats.
 */
#ifndef OMNI_FORMAT_SPARSE_H
#define OMNI_FORMAT_SPARSE_H

#include "format/object.h"

/* The filter has a word for so many dimensions, rounded up. */
#define OMNI_DIMENSIONS_PER_WORD 4

/* A coordinate is the norm of a group of dimensions. */
typedef struct OmniSparseMapping
{
	OmniMapping header;
	double radius; /* under inner product, the length that rows are lifted to; else 0 */
} OmniSparseMapping;

OMNI_STORED_OFFSET(OmniSparseMapping, radius, 24);
OMNI_STORED_SIZE(OmniSparseMapping, 32);

/* Times the number of groups or of words, over 2^32, gives a dimension's. */
static inline uint32
omni_sparse_hash(int32 dimension)
{
	return (uint32) dimension * 0x9E3779B1U;
}

/* The bits, up to four, that a dimension sets in its word. */
static inline uint64
omni_sparse_bits(int32 dimension)
{
	uint64 mixed = (uint64) dimension * UINT64CONST(0xFF51AFD7ED558CCD);
	uint64 bits = 0;

	for (int shift = 40; shift < 64; shift += 6)
		bits |= UINT64CONST(1) << ((mixed >> shift) & 63);
	return bits;
}

#endif
