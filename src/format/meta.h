/*
 * meta.h
 *	  The metapage.
 *
 *	  | page header, stamp | OmniMeta | free | histograms | OmniMetaTrailer |
 *							   pd_lower^	  ^pd_upper	   ^pd_special
 *
 * The list of parts grows towards the histograms, so neither moves when the
 * other changes.  The histograms are dropped if the list needs their room.
 */
#ifndef OMNI_FORMAT_META_H
#define OMNI_FORMAT_META_H

#include "format/page.h"
#include "format/stored.h"

#define OMNI_META_BLOCK 0

#define OMNI_FORMAT_VERSION 3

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
	uint8 provisional; /* a run whose model came from a reduced sample, or from another run */
	uint8 judged;	   /* the choice for or against sketches has been made with its rows */
	uint8 unused[4];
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
OMNI_STORED_OFFSET(OmniPart, provisional, 58);
OMNI_STORED_OFFSET(OmniPart, judged, 59);
OMNI_STORED_OFFSET(OmniPart, unused, 60);
OMNI_STORED_SIZE(OmniPart, 64);

/* Who runs a merge. */
typedef enum OmniMerger
{
	OMNI_BY_INSERT = 0,
	OMNI_BY_WORKER = 1,
	OMNI_BY_VACUUM = 2
} OmniMerger;

/* How merges have fared.  It decides when the next is tried, and never an answer. */
typedef struct OmniMergeLog
{
	int64 failed_at;	 /* a TimestampTz; 0 if no merge has ever failed */
	uint32 failed_tails; /* the size of that merge, in full tails */
	int32 sqlstate;		 /* of its error */
	uint32 failures;	 /* since a merge of about that size last succeeded */
	uint32
		tail_microseconds; /* of CPU time that an insert took to merge a full tail; 0 if unknown */
	uint8 failed_by;	   /* an OmniMerger */
	uint8 autovacuum_merging; /* an autovacuum has begun a merge and not ended it */
	uint8 pages_leaked;		  /* unfinished output was dropped, and the free space map not told */
	uint8 unused[5];
	char message[208]; /* of the error, in the database's encoding */
} OmniMergeLog;

OMNI_STORED_OFFSET(OmniMergeLog, failed_tails, 8);
OMNI_STORED_OFFSET(OmniMergeLog, sqlstate, 12);
OMNI_STORED_OFFSET(OmniMergeLog, failures, 16);
OMNI_STORED_OFFSET(OmniMergeLog, tail_microseconds, 20);
OMNI_STORED_OFFSET(OmniMergeLog, failed_by, 24);
OMNI_STORED_OFFSET(OmniMergeLog, autovacuum_merging, 25);
OMNI_STORED_OFFSET(OmniMergeLog, pages_leaked, 26);
OMNI_STORED_OFFSET(OmniMergeLog, unused, 27);
OMNI_STORED_OFFSET(OmniMergeLog, message, 32);
OMNI_STORED_SIZE(OmniMergeLog, 240);

/* The special space, from format 2 on.  Inserts neither read nor change it. */
typedef struct OmniMetaTrailer
{
	uint64 histograms_run;	/* the largest live run, or 0 */
	uint32 histograms_size; /* of its section, which precedes this struct if there is room */
	uint32 checksum;		/* of the page from pd_upper on, with 0 in this place */
	OmniMergeLog log;
} OmniMetaTrailer;

OMNI_STORED_OFFSET(OmniMetaTrailer, histograms_size, 8);
OMNI_STORED_OFFSET(OmniMetaTrailer, checksum, 12);
OMNI_STORED_OFFSET(OmniMetaTrailer, log, 16);
OMNI_STORED_SIZE(OmniMetaTrailer, 256);

#define OMNI_MAX_PARTS                                                                             \
	Min(120, (OMNI_PAGE_CAPACITY - 64 - (int) sizeof(OmniMetaTrailer)) / (int) sizeof(OmniPart))

typedef struct OmniMeta
{
	uint32 version; /* stays first in every format */
	uint32 shape;	/* the length that all objects share, or 0 */
	uint64 next_id;
	uint32 nparts;
	uint32 sketches; /* whether new rows keep wide vectors as sketches */
	OmniPart parts[OMNI_MAX_PARTS];
} OmniMeta;

OMNI_STORED_OFFSET(OmniMeta, shape, 4);
OMNI_STORED_OFFSET(OmniMeta, next_id, 8);
OMNI_STORED_OFFSET(OmniMeta, nparts, 16);
OMNI_STORED_OFFSET(OmniMeta, sketches, 20);
OMNI_STORED_OFFSET(OmniMeta, parts, 24);

#endif
