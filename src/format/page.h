/*
 * page.h
 *	  What every page starts with.
 */
#ifndef OMNI_FORMAT_PAGE_H
#define OMNI_FORMAT_PAGE_H

#include "storage/block.h"

#include "format/stored.h"

#define OMNI_PAGE_MAGIC 0x4F48

/* What a page holds. */
typedef enum OmniSegment
{
	/* the byte streams of a run */
	OMNI_DIRECTORY = 0,
	OMNI_BLOCKS = 1,
	OMNI_OBJECTS = 2,
	OMNI_ATTRIBUTES = 3,
	OMNI_TIDS = 4,
	OMNI_BUCKETS = 5,

	/* chains of pages */
	OMNI_RUN_HEADER = 16,
	OMNI_TAIL_ROWS = 17,

	OMNI_META = 18
} OmniSegment;

#define OMNI_STREAMS 6

/* Follows the page header, on the same cache line. */
typedef struct OmniStamp
{
	uint64 part;	  /* never used twice in one index */
	uint32 number;	  /* position within the segment */
	BlockNumber next; /* in a chain */
	uint16 segment;
	uint16 magic;
	uint32 checksum; /* of the fields above and the data */
} OmniStamp;

OMNI_STORED_OFFSET(OmniStamp, number, 8);
OMNI_STORED_OFFSET(OmniStamp, next, 12);
OMNI_STORED_OFFSET(OmniStamp, segment, 16);
OMNI_STORED_OFFSET(OmniStamp, magic, 18);
OMNI_STORED_OFFSET(OmniStamp, checksum, 20);
OMNI_STORED_SIZE(OmniStamp, 24);

/* Data starts on the second cache line and ends at pd_lower. */
#define OMNI_DATA_OFFSET 64

#define OMNI_PAGE_CAPACITY (BLCKSZ - OMNI_DATA_OFFSET)

#endif
