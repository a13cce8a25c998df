/*
 * tail.h
 *	  Tails: chains of pages that take rows as they arrive.
 */
#ifndef OMNI_TAIL_H
#define OMNI_TAIL_H

#include "access/genam.h"

#include "page/meta.h"
#include "page/row.h"

/* Every scan measures every row of a tail, so a tail is sealed at either size. */
#define OMNI_TAIL_MAX_ROWS 1024
#define OMNI_TAIL_MAX_BYTES (256 * 1024)

typedef struct OmniTailReader
{
	Relation index;
	const OmniPart *part;

	/* Optional, to be set after omni_tail_open(). */
	bool *stale;		   /* see omni_page_unexpected() */
	uint32 *checked_pages; /* how many full pages have passed their checksum before */

	uint64 position;   /* in the tail's bytes */
	uint32 pages;	   /* read so far */
	BlockNumber block; /* of which "page" is a copy */
	Page page;
	StringInfoData assembled; /* a row that spans pages */
} OmniTailReader;

extern void omni_tail_begin(Relation index, OmniMetaChange *change, const OmniRow *row);
extern bool omni_tail_append(Relation index, OmniMetaChange *change, const OmniRow *row);
extern void omni_tail_seal_now(Relation index);

extern void omni_tail_open(OmniTailReader *reader, Relation index, const OmniPart *part);
extern const OmniRow *omni_tail_next(OmniTailReader *reader);
extern void omni_tail_close(OmniTailReader *reader);

extern BlockNumber *omni_tail_blocks(Relation index, const OmniPart *part);
extern uint64 omni_tail_vacuum(Relation index, const OmniPart *part,
							   IndexBulkDeleteCallback is_dead, void *state, uint64 *removed);

#endif
