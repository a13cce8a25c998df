/*
 * run.h
 *	  A run: a header, and byte streams that the header maps to pages.
 */
#ifndef OMNI_RUN_H
#define OMNI_RUN_H

#include "page/meta.h"
#include "page/row.h"

/* What the header keeps for the layers above, which storage does not look into.  Stored. */
typedef enum OmniSection
{
	OMNI_SECTION_MODEL = 0,
	OMNI_SECTION_DICTIONARIES = 1,
	OMNI_SECTION_SYNOPSES = 2
} OmniSection;

#define OMNI_SECTIONS 4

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

/* How many of a row's coordinates are used, by boxes or by the row itself. */
static inline int
omni_geometry_width(const OmniGeometry *geometry)
{
	return Max(geometry->nbox, geometry->first + geometry->ncoords);
}

/* Where a directory node, or the head of a block, is in its stream. */
typedef struct OmniLink
{
	uint64 offset;
	uint64 rows; /* below it; 0 if there is none */
	uint32 size;
	float slack; /* the most of any row below it */
} OmniLink;

/* A stream's pages from "number" on are consecutive from "block" on. */
typedef struct OmniExtent
{
	uint32 number;
	BlockNumber block;
} OmniExtent;

/* Followed by each stream's extents, then by the sections, each padded to 8. */
typedef struct OmniRunHeader
{
	OmniGeometry geometry;
	uint64 nblocks;
	uint64 nbuckets;
	OmniLink roots[OMNI_PLACEMENTS]; /* each placement has a directory of its own */
	uint64 stream_size[OMNI_STREAMS];
	uint32 nextents[OMNI_STREAMS];
	uint32 section_size[OMNI_SECTIONS];
} OmniRunHeader;

/* A run's header in local memory. */
typedef struct OmniRun
{
	uint64 id;
	uint64 rows;
	const OmniRunHeader *header;
	const OmniExtent *extents[OMNI_STREAMS];
	OmniObject sections[OMNI_SECTIONS];
	BlockNumber *header_blocks;
	uint32 header_pages;
	uint8 *checked[OMNI_STREAMS];	 /* a bit for each page that has passed its checksum */
	uint32 first_slot[OMNI_STREAMS]; /* see recent.c */
} OmniRun;

extern OmniRun *omni_run_load(Relation index, const OmniPart *part);
extern OmniRun *omni_run_load_listed(Relation index, const OmniPart *part);
extern BlockNumber omni_run_block(const OmniRun *run, OmniSegment stream, uint32 number);
extern BlockNumber *omni_run_blocks(const OmniRun *run, const OmniPart *part);

#endif
