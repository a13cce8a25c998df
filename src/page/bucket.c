/*
 * bucket.c
 *	  Writing and reading the table of Omni-buckets.
 */
#include "postgres.h"

#include "page/bucket.h"

static uint64
bytes_written(const OmniWriter *writer)
{
	const uint64 *sizes = writer->header.stream_size;

	return sizes[OMNI_BLOCKS] + sizes[OMNI_OBJECTS] + sizes[OMNI_ATTRIBUTES] + sizes[OMNI_TIDS];
}

/* Note where a bucket starts, before its blocks are written. */
OmniBucket
omni_bucket_begin(const OmniWriter *writer, OmniPlacement placement)
{
	return (OmniBucket){.first_row = writer->part.rows,
						.nblocks = writer->header.nblocks,
						.bytes = bytes_written(writer),
						.placement = placement};
}

/*
 * Write a bucket, after its blocks. counts[f * OMNI_CODES + c] is the number of its rows that
 * have code c in filter column f.
 */
void
omni_bucket_write(OmniWriter *writer, OmniBucket bucket, const OmniRing *rings,
				  const uint32 *counts)
{
	const OmniGeometry *geometry = &writer->header.geometry;
	int ncodes = geometry->nfilters * OMNI_CODES;

	bucket.rows = writer->part.rows - bucket.first_row;
	bucket.nblocks = writer->header.nblocks - bucket.nblocks;
	bucket.bytes = bytes_written(writer) - bucket.bytes;
	for (int i = 0; i < ncodes; i++)
		bucket.ncounts += counts[i] > 0;

	omni_write(writer, OMNI_BUCKETS, &bucket, sizeof(bucket));
	omni_write(writer, OMNI_BUCKETS, rings, geometry->npivots * sizeof(OmniRing));
	for (int i = 0; i < ncodes; i++)
		if (counts[i] > 0)
		{
			OmniCount count = {i / OMNI_CODES, i % OMNI_CODES, counts[i]};

			omni_write(writer, OMNI_BUCKETS, &count, sizeof(count));
		}
	writer->header.nbuckets++;
	writer->header.bucket_table_size = writer->header.stream_size[OMNI_BUCKETS];
}

/*
 * Read the bucket at *offset, which starts at 0, and step over it.  NULL at the
 * end, or if stale.
 */
const OmniBucket *
omni_bucket_read(OmniReader *reader, uint64 *offset)
{
	const OmniRunHeader *header = reader->run->header;
	const OmniBucket *bucket;
	uint64 start = *offset;

	if (start >= header->bucket_table_size)
		return NULL;
	bucket = (const OmniBucket *) omni_read(reader, OMNI_BUCKETS, start, sizeof(OmniBucket));
	if (bucket == NULL)
		return NULL;
	if (bucket->ncounts > (uint32) header->geometry.nfilters * OMNI_CODES)
		omni_corrupt(reader->index,
					 "Run " UINT64_FORMAT " has no valid bucket at offset " UINT64_FORMAT ".",
					 reader->run->id, start);

	*offset += omni_bucket_size(&header->geometry, bucket);
	return (const OmniBucket *) omni_read(reader, OMNI_BUCKETS, start, *offset - start);
}
