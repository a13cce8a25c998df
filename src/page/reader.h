/*
 * reader.h
 *	  Reading a run's streams.
 */
#ifndef OMNI_READER_H
#define OMNI_READER_H

#include "access/genam.h"

#include "page/run.h"

#define OMNI_TIDS_PER_PAGE (OMNI_PAGE_CAPACITY / (int) sizeof(ItemPointerData))

/* The page of one stream that was last read. */
typedef struct OmniWindow
{
	const char *data;
	uint64 start;
	uint32 length;
	Buffer buffer; /* pinned, or invalid */
	char *copy;	   /* on a standby, of the page */
	char *joined;  /* bytes that span pages */
	uint32 joined_size;
	OmniExtent extent; /* that the page is in */
	uint32 extent_pages;
} OmniWindow;

typedef struct OmniReader
{
	Relation index;
	OmniRun *run;
	MemoryContext context;
	bool standby;
	OmniWindow windows[OMNI_STREAMS];
	OmniWindow spare; /* on the stream of blocks */
	uint64 pages;	  /* read so far */

	/* Optional, to be set after omni_reader_open(). */
	bool *stale; /* see omni_page_unexpected() */
	BufferAccessStrategy strategy;
} OmniReader;

extern void omni_reader_open(OmniReader *reader, Relation index);
extern void omni_reader_switch(OmniReader *reader, OmniRun *run);
extern void omni_reader_close(OmniReader *reader);

extern const char *omni_read_pages(OmniReader *reader, OmniSegment stream, uint64 offset,
								   uint32 size);
extern bool omni_read_tids(OmniReader *reader, uint64 row, int n, ItemPointer tids);
extern uint64 omni_run_vacuum(OmniReader *reader, IndexBulkDeleteCallback is_dead, void *state,
							  uint64 *removed);

/*
 * A search opens the next block before it has finished the last.  So the stream of blocks has
 * two windows, which this exchanges.
 */
static inline void
omni_reader_swap(OmniReader *reader)
{
	OmniWindow window = reader->spare;

	reader->spare = reader->windows[OMNI_BLOCKS];
	reader->windows[OMNI_BLOCKS] = window;
}

/*
 * Bytes of a stream, as aligned as their offset is, up to 8, and valid until
 * the next read of that stream.  NULL only if reader->stale has been set.
 */
static inline const char *
omni_read(OmniReader *reader, OmniSegment stream, uint64 offset, uint32 size)
{
	const OmniWindow *window = &reader->windows[stream];
	uint64 within = offset - window->start;

	if (likely(within < window->length && size <= window->length - within))
		return window->data + within;
	return omni_read_pages(reader, stream, offset, size);
}

/*
 * After a read from "offset" on: how many bytes may be used from where it returned.  0 if it
 * spanned pages, and was copied.
 */
static inline uint32
omni_readable(const OmniReader *reader, OmniSegment stream, uint64 offset)
{
	const OmniWindow *window = &reader->windows[stream];
	uint64 within = offset - window->start;

	return within < window->length ? window->length - (uint32) within : 0;
}

#endif
