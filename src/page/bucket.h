/*
 * bucket.h
 *	  The table of a run's Omni-buckets, with their attribute histograms.
 *
 * Rows that are not placed form one bucket for each placement, with no rings.
 */
#ifndef OMNI_BUCKET_H
#define OMNI_BUCKET_H

#include "page/codes.h"
#include "page/reader.h"
#include "page/writer.h"

/* Followed by an OmniRing for each pivot, then by the OmniCounts. */
typedef struct OmniBucket
{
	uint64 first_row;
	uint64 rows;
	uint64 nblocks;
	uint64 bytes; /* in the streams of blocks, objects, attributes and TIDs */
	uint32 placement;
	uint32 ncounts;
} OmniBucket;

/* Where a bucket lies in one pivot's histogram. */
typedef struct OmniRing
{
	double low; /* the least and greatest distance of its rows to the pivot */
	double high;
	uint32 number; /* of the histogram's bucket */
	uint32 unused;
} OmniRing;

/* A bar of an attribute histogram.  They are sorted, and none is empty. */
typedef struct OmniCount
{
	uint16 filter;
	uint16 code;
	uint32 rows;
} OmniCount;

/* Counts fit 32 bits because a larger bucket is stored as several with the same rings. */
#define OMNI_BUCKET_MAX_ROWS PG_INT32_MAX

static inline const OmniRing *
omni_bucket_rings(const OmniBucket *bucket)
{
	return (const OmniRing *) (bucket + 1);
}

static inline const OmniCount *
omni_bucket_counts(const OmniGeometry *geometry, const OmniBucket *bucket)
{
	return (const OmniCount *) (omni_bucket_rings(bucket) + geometry->npivots);
}

static inline uint64
omni_bucket_size(const OmniGeometry *geometry, const OmniBucket *bucket)
{
	return sizeof(OmniBucket) + geometry->npivots * sizeof(OmniRing) +
		   (uint64) bucket->ncounts * sizeof(OmniCount);
}

extern OmniBucket omni_bucket_begin(const OmniWriter *writer, OmniPlacement placement);
extern void omni_bucket_write(OmniWriter *writer, OmniBucket bucket, const OmniRing *rings,
							  const uint32 *counts);
extern const OmniBucket *omni_bucket_read(OmniReader *reader, uint64 *offset);

#endif
