/*
 * meta.h
 *	  The metapage: the format version and the list of parts.
 */
#ifndef OMNI_META_H
#define OMNI_META_H

#include "access/generic_xlog.h"

#include "page/page.h"

#define OMNI_META_BLOCK 0
#define OMNI_FORMAT_VERSION 1

/* Stored. */
typedef enum OmniPartKind
{
	OMNI_TAIL = 0, /* rows in the order of their arrival */
	OMNI_RUN = 1   /* rows sorted into Omni-buckets */
} OmniPartKind;

/* Stored.  Every row of the index is in exactly one open or sealed part. */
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

/* The metapage, exclusively locked and registered in a WAL record. */
typedef struct OmniMetaChange
{
	Buffer buffer;
	GenericXLogState *record;
	Page page;
	OmniMeta *meta;
} OmniMetaChange;

static inline bool
omni_part_is_live(const OmniPart *part)
{
	return part->state == OMNI_OPEN || part->state == OMNI_SEALED;
}

extern void omni_meta_create(Relation index, ForkNumber fork, bool sketches);
extern Buffer omni_meta_lock(Relation index, int mode, OmniMeta *copy);
extern void omni_meta_read(Relation index, OmniMeta *copy);

extern void omni_meta_begin(Relation index, OmniMetaChange *change);
extern void omni_meta_commit(OmniMetaChange *change);
extern void omni_meta_commit_and_chain(Relation index, OmniMetaChange *change);
extern void omni_meta_abort(OmniMetaChange *change);

extern OmniPart *omni_meta_find(OmniMeta *meta, uint64 id);
extern OmniPart *omni_meta_open_tail(OmniMeta *meta);
extern OmniPart *omni_meta_add(OmniMeta *meta, OmniPartKind kind, OmniPartState state);
extern void omni_meta_remove(OmniMeta *meta, OmniPart *part);
extern bool omni_meta_is_empty(const OmniMeta *meta);
extern uint64 omni_meta_live_rows(const OmniMeta *meta);

extern bool omni_part_claim(Relation index, uint64 id, bool wait);
extern void omni_part_release(Relation index, uint64 id);

#endif
