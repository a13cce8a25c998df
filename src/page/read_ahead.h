/*
 * read_ahead.h
 *	  Asking the disk for pages before a search needs them.
 */
#ifndef OMNI_READ_AHEAD_H
#define OMNI_READ_AHEAD_H

#include "page/run.h"

/* For how many more searches pages are requested, counting the present one. */
extern int omni_searches_from_disk;

/* If not, requests have no effect, and a caller need not work out what it would ask for. */
static inline bool
omni_reads_ahead(void)
{
	return omni_searches_from_disk > 0;
}

/* Call this once for each search, before it reads. */
extern void omni_read_ahead_begin(void);

/* ReadBufferExtended(), which notes whether it had to wait for the disk.  Sets *was_read. */
extern Buffer omni_read_buffer(Relation index, BlockNumber block, BufferAccessStrategy strategy,
							   bool *was_read);

/* Pages are sent for whenever so many have been named. */
#define OMNI_MAX_LISTED_PAGES 1024

/* Pages of one relation that will be read soon. */
typedef struct OmniPageList
{
	Relation relation;
	int count;
	BlockNumber blocks[OMNI_MAX_LISTED_PAGES];
} OmniPageList;

static inline void
omni_pages_begin(OmniPageList *pages, Relation relation)
{
	pages->relation = relation;
	pages->count = 0;
}

/* Name a page, or those that hold some bytes of a run's stream.  A reader must have been opened. */
extern void omni_pages_add_block(OmniPageList *pages, BlockNumber block);
extern void omni_pages_add(OmniPageList *pages, const OmniRun *run, OmniSegment stream,
						   uint64 offset, uint64 size);

/* Ask the disk for the pages that have been named.  No pin remains. */
extern void omni_pages_request(OmniPageList *pages);

/* All three steps, for one range of bytes. */
extern void omni_read_ahead(Relation index, const OmniRun *run, OmniSegment stream, uint64 offset,
							uint64 size);

#endif
