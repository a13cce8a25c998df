/*
 * run.h
 *	  A run's header, and what its streams hold.
 */
#ifndef OMNI_FORMAT_RUN_H
#define OMNI_FORMAT_RUN_H

#include "format/page.h"
#include "format/row.h"
#include "format/stored.h"
#include "kernel/kernel.h"

/* How the rows of an Omni-bucket are grouped into blocks. */
typedef enum OmniLayout
{
	OMNI_LAYOUT_TREE,	/* by closeness */
	OMNI_LAYOUT_SORTED, /* by the first coordinate */
	OMNI_LAYOUT_HEAP,	/* as they lie in the table */
	OMNI_LAYOUT_GROUPED /* by the code of the first filter column, and then by closeness */
} OmniLayout;

/* What the header keeps for the layers above, which storage does not look into. */
typedef enum OmniSection
{
	OMNI_SECTION_MODEL = 0,
	OMNI_SECTION_DICTIONARIES = 1,
	OMNI_SECTION_SYNOPSES = 2,
	OMNI_SECTION_HISTOGRAMS = 3, /* see histograms.h; empty in format 1 */
	OMNI_SECTION_COPIES = 4,	 /* OmniCopyGroups; empty in format 1 */
	OMNI_SECTION_CELLS = 5		 /* see cells.h; may be empty, and is in format 1 */
} OmniSection;

#define OMNI_SECTIONS 6

/* The format of the runs that are written now. */
#define OMNI_RUN_FORMAT 3

/* The numbers that decide the layout of directory nodes, blocks and buckets. */
typedef struct OmniGeometry
{
	uint8 norm;		 /* an OmniNorm */
	uint8 sliced;	 /* do rows keep slices, in four bits, or bytes on their block's grid? */
	uint16 nbox;	 /* coordinates in the directory's boxes */
	uint16 ncoords;	 /* coordinates kept for each row */
	uint16 npivots;	 /* that define the Omni-buckets */
	uint16 nfilters; /* filter columns */
	uint8 box_norm;
	uint8 first; /* of the coordinates that rows keep; the boxes' start at 0 */

	/* Options that the run was written with, for the record. */
	uint8 layout;
	uint8 attribute_histogram;
	uint16 attribute_buckets;
} OmniGeometry;

OMNI_STORED_OFFSET(OmniGeometry, sliced, 1);
OMNI_STORED_OFFSET(OmniGeometry, nbox, 2);
OMNI_STORED_OFFSET(OmniGeometry, ncoords, 4);
OMNI_STORED_OFFSET(OmniGeometry, npivots, 6);
OMNI_STORED_OFFSET(OmniGeometry, nfilters, 8);
OMNI_STORED_OFFSET(OmniGeometry, box_norm, 10);
OMNI_STORED_OFFSET(OmniGeometry, first, 11);
OMNI_STORED_OFFSET(OmniGeometry, layout, 12);
OMNI_STORED_OFFSET(OmniGeometry, attribute_histogram, 13);
OMNI_STORED_OFFSET(OmniGeometry, attribute_buckets, 14);
OMNI_STORED_SIZE(OmniGeometry, 16);

/*
 * Where a directory node, or the head of a block, is in its stream.  VACUUM sets
 * the sign bit of the slack once all rows below it are dead.
 */
typedef struct OmniLink
{
	uint64 offset;
	uint64 rows; /* below it; 0 if there is none */
	uint32 size;
	float slack; /* the most of any row below it */
} OmniLink;

OMNI_STORED_OFFSET(OmniLink, rows, 8);
OMNI_STORED_OFFSET(OmniLink, size, 16);
OMNI_STORED_OFFSET(OmniLink, slack, 20);
OMNI_STORED_SIZE(OmniLink, 24);

/* A stream's pages from "number" on are consecutive from "block" on. */
typedef struct OmniExtent
{
	uint32 number;
	BlockNumber block;
} OmniExtent;

OMNI_STORED_OFFSET(OmniExtent, block, 4);
OMNI_STORED_SIZE(OmniExtent, 8);

/* Followed by each stream's extents, then by the sections, each padded to 8. */
typedef struct OmniRunHeader
{
	OmniGeometry geometry;
	uint64 nblocks;
	uint64 nbuckets;
	OmniLink roots[OMNI_PLACEMENTS]; /* each placement has a directory of its own */
	uint64 format;					 /* see run_format1.h */
	uint64 bucket_table_size;		 /* the bytes of OmniBuckets with which their stream starts */
	uint64 object_size; /* if row i has its object, unless that is NULL, at i times this; else 0 */
	uint64 stream_size[OMNI_STREAMS];
	uint32 nextents[OMNI_STREAMS];
	uint32 section_size[OMNI_SECTIONS];
} OmniRunHeader;

OMNI_STORED_OFFSET(OmniRunHeader, nblocks, 16);
OMNI_STORED_OFFSET(OmniRunHeader, nbuckets, 24);
OMNI_STORED_OFFSET(OmniRunHeader, roots, 32);
OMNI_STORED_OFFSET(OmniRunHeader, format, 128);
OMNI_STORED_OFFSET(OmniRunHeader, bucket_table_size, 136);
OMNI_STORED_OFFSET(OmniRunHeader, object_size, 144);
OMNI_STORED_OFFSET(OmniRunHeader, stream_size, 152);
OMNI_STORED_OFFSET(OmniRunHeader, nextents, 200);
OMNI_STORED_OFFSET(OmniRunHeader, section_size, 224);
OMNI_STORED_SIZE(OmniRunHeader, 248);

/* Consecutive rows, in blocks of their own, that all have the same value.  They are sorted. */
typedef struct OmniCopyGroup
{
	uint64 first_row;
	uint64 rows;
} OmniCopyGroup;

OMNI_STORED_OFFSET(OmniCopyGroup, rows, 8);
OMNI_STORED_SIZE(OmniCopyGroup, 16);

#define OMNI_CODES 256

/* As the kernels take it. */
typedef struct OmniCodeSet
{
	uint8 bits[OMNI_CODE_SET_BYTES];
} OmniCodeSet;

OMNI_STORED_SIZE(OmniCodeSet, 32);

#define OMNI_MAX_BOUNDARIES 127

#define OMNI_CODE_NULL 255

/* One for each filter column, end to end.  Values of any type are in the form of fetch_att(). */
typedef struct OmniDictionary
{
	uint32 size;
	uint32 count;
	uint32 offsets[FLEXIBLE_ARRAY_MEMBER];
} OmniDictionary;

OMNI_STORED_OFFSET(OmniDictionary, count, 4);
OMNI_STORED_OFFSET(OmniDictionary, offsets, 8);
OMNI_STORED_SIZE(OmniDictionary, 8);

/* Followed by the links, the lows, the highs and the code sets. */
typedef struct OmniNodeHeader
{
	uint32 level;
	uint32 count;
} OmniNodeHeader;

OMNI_STORED_OFFSET(OmniNodeHeader, count, 4);
OMNI_STORED_SIZE(OmniNodeHeader, 8);

/*
 * A byte string for each row of a block.  If their sizes differ, they follow
 * rows + 1 offsets of type uint32, padded to 8.
 */
typedef struct OmniStrings
{
	uint64 offset;
	uint32 size; /* of each, or OMNI_SIZE_VARIES */
	uint32 unused;
} OmniStrings;

OMNI_STORED_OFFSET(OmniStrings, size, 8);
OMNI_STORED_OFFSET(OmniStrings, unused, 12);
OMNI_STORED_SIZE(OmniStrings, 16);

#define OMNI_SIZE_VARIES PG_UINT32_MAX

/*
 * A row's coordinates are within "slack", in the run's norm, of its slices if the
 * run is sliced, and else of origin[c] + code / inverse_step.
 */
typedef struct OmniBlock
{
	uint64 first_row;
	uint64 bucket;
	uint16 rows;
	uint16 placement;
	uint32 staged; /* see format/stages.h */
	float inverse_step;
	float slack;
	OmniStrings objects;
	OmniStrings attributes;
} OmniBlock;

OMNI_STORED_OFFSET(OmniBlock, bucket, 8);
OMNI_STORED_OFFSET(OmniBlock, rows, 16);
OMNI_STORED_OFFSET(OmniBlock, placement, 18);
OMNI_STORED_OFFSET(OmniBlock, staged, 20);
OMNI_STORED_OFFSET(OmniBlock, inverse_step, 24);
OMNI_STORED_OFFSET(OmniBlock, slack, 28);
OMNI_STORED_OFFSET(OmniBlock, objects, 32);
OMNI_STORED_OFFSET(OmniBlock, attributes, 48);
OMNI_STORED_SIZE(OmniBlock, 64);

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

OMNI_STORED_OFFSET(OmniBucket, rows, 8);
OMNI_STORED_OFFSET(OmniBucket, nblocks, 16);
OMNI_STORED_OFFSET(OmniBucket, bytes, 24);
OMNI_STORED_OFFSET(OmniBucket, placement, 32);
OMNI_STORED_OFFSET(OmniBucket, ncounts, 36);
OMNI_STORED_SIZE(OmniBucket, 40);

/* Where a bucket lies in one pivot's histogram. */
typedef struct OmniRing
{
	double low; /* the least and greatest distance of its rows to the pivot */
	double high;
	uint32 number; /* of the histogram's bucket */
	uint32 unused;
} OmniRing;

OMNI_STORED_OFFSET(OmniRing, high, 8);
OMNI_STORED_OFFSET(OmniRing, number, 16);
OMNI_STORED_OFFSET(OmniRing, unused, 20);
OMNI_STORED_SIZE(OmniRing, 24);

/* A bar of an attribute histogram.  They are sorted, and none is empty. */
typedef struct OmniCount
{
	uint16 filter;
	uint16 code;
	uint32 rows;
} OmniCount;

OMNI_STORED_OFFSET(OmniCount, code, 2);
OMNI_STORED_OFFSET(OmniCount, rows, 4);
OMNI_STORED_SIZE(OmniCount, 8);

#endif
