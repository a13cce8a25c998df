/*
 * bucket.h
 *	  The table of a run's Omni-buckets, with their attribute histograms.
 *
 * Rows that are not placed form one bucket for each placement, with no rings.
 */
#ifndef OMNI_BUCKET_H
#define OMNI_BUCKET_H

#include "format/run.h"
#include "page/codes.h"
#include "page/reader.h"
#include "page/writer.h"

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
