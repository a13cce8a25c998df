/*
 * meta.h
 *	  The metapage.
 */
#ifndef OMNI_FORMAT_META_H
#define OMNI_FORMAT_META_H

#include "format/page.h"
#include "format/stored.h"

#define OMNI_META_BLOCK 0

#define OMNI_FORMAT_VERSION 1

typedef enum OmniPartKind
{
	OMNI_TAIL = 0, /* rows in the order of their arrival */
	OMNI_RUN = 1   /* rows sorted into Omni-buckets */
} OmniPartKind;

/* Every row of the index is in exactly one open or sealed part. */
typedef enum OmniPartState
{
	OMNI_OPEN = 0,	  /* the tail that takes inserts */
	OMNI_SEALED = 1,  /* changes only to mark rows dead */
	OMNI_WRITING = 2, /* the output of a merge, perhaps of one that failed */
	OMNI_RETIRED = 3  /* merged away, but a scan may still be reading it */
} OmniPartState;

typedef struct OmniPart
{
	uint64 id;
	uint64 oldest; /* the first part that any of its rows was in */
	uint64 rows;   /* dead ones included */
	uint64 dead;   /* as of the last VACUUM */
	uint64 bytes;  /* of its rows as OmniRows */
	BlockNumber head;
	BlockNumber last; /* of a tail */
	uint32 pages;
	uint32 header_size; /* of a run */
	uint8 kind;
	uint8 state;
	uint8 unused[6];
} OmniPart;

OMNI_STORED_OFFSET(OmniPart, oldest, 8);
OMNI_STORED_OFFSET(OmniPart, rows, 16);
OMNI_STORED_OFFSET(OmniPart, dead, 24);
OMNI_STORED_OFFSET(OmniPart, bytes, 32);
OMNI_STORED_OFFSET(OmniPart, head, 40);
OMNI_STORED_OFFSET(OmniPart, last, 44);
OMNI_STORED_OFFSET(OmniPart, pages, 48);
OMNI_STORED_OFFSET(OmniPart, header_size, 52);
OMNI_STORED_OFFSET(OmniPart, kind, 56);
OMNI_STORED_OFFSET(OmniPart, state, 57);
OMNI_STORED_OFFSET(OmniPart, unused, 58);
OMNI_STORED_SIZE(OmniPart, 64);

#define OMNI_MAX_PARTS Min(120, (OMNI_PAGE_CAPACITY - 64) / (int) sizeof(OmniPart))

typedef struct OmniMeta
{
	uint32 version; /* stays first in every format */
	uint32 shape;	/* the length that all objects share, or 0 */
	uint64 next_id;
	uint32 nparts;
	uint32 sketches; /* fixed at build time, since it decides what an object is */
	OmniPart parts[OMNI_MAX_PARTS];
} OmniMeta;

OMNI_STORED_OFFSET(OmniMeta, shape, 4);
OMNI_STORED_OFFSET(OmniMeta, next_id, 8);
OMNI_STORED_OFFSET(OmniMeta, nparts, 16);
OMNI_STORED_OFFSET(OmniMeta, sketches, 20);
OMNI_STORED_OFFSET(OmniMeta, parts, 24);

#endif
