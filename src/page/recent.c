/*
 * recent.c
 *	  Where in shared buffers this backend last saw a run's pages.
 *
 * A search reads a little of many pages, so most of its time would go to
 * cache misses: in the buffer table, then the descriptor, then the page.
 * Remembering the buffer spares the first, and lets the processor fetch the
 * others ahead of time.  It is only a guess, which the buffer manager checks.
 *
 * Two things here look into buffer descriptors, which are not a supported
 * interface: is_hot(), and the prefetching of a descriptor.  Both are hints, and
 * are left out for versions of PostgreSQL that we have not read.  To see what they
 * earn, build with EXTRA_CFLAGS=-DOMNI_NO_BUFFER_INTERNALS.
 */
#include "postgres.h"

#include "pgstat.h"

#include "page/recent.h"

#if PG_VERSION_NUM < 190000 && !defined(OMNI_NO_BUFFER_INTERNALS)
#include "storage/buf_internals.h"
#define USE_BUFFER_INTERNALS
#endif

/* Enough for a gigabyte of pages.  Only the slots in use take memory. */
#define SLOTS (128 * 1024)

#define CACHE_LINE 64

static Buffer recent[SLOTS];

static inline Buffer *
slot_of(const OmniRun *run, OmniSegment stream, uint32 number)
{
	return &recent[(run->first_slot[stream] + number) % SLOTS];
}

/* ReadRecentBuffer() may not count a use, so we take it only when that would change nothing. */
static inline bool
is_hot(Buffer buffer)
{
#ifdef USE_BUFFER_INTERNALS
	BufferDesc *descriptor = GetBufferDescriptor(buffer - 1);

	return BUF_STATE_GET_USAGECOUNT(pg_atomic_read_u32(&descriptor->state)) == BM_MAX_USAGE_COUNT;
#else
	return false;
#endif
}

/*
 * As ReadBufferExtended(), for a page that is within its stream: pinned, not
 * locked, not checked.
 */
Buffer
omni_recent_pin(Relation index, const OmniRun *run, OmniSegment stream, uint32 number,
				BufferAccessStrategy strategy)
{
	BlockNumber block = omni_run_block(run, stream, number);
	Buffer *slot = slot_of(run, stream, number);
	Buffer buffer = *slot;

	if (RelationUsesLocalBuffers(index))
		return ReadBuffer(index, block);
	if (BufferIsValid(buffer) && is_hot(buffer) &&
		ReadRecentBuffer(omni_relation_locator(index), MAIN_FORKNUM, block, buffer))
	{
		pgstat_count_buffer_read(index);
		pgstat_count_buffer_hit(index);
		return buffer;
	}

	return *slot = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
}

/*
 * Have the kernel start to read those pages of some bytes of a stream that this
 * backend has never seen, unless they are in shared buffers.  Takes no pin.
 */
void
omni_read_ahead(Relation index, const OmniRun *run, OmniSegment stream, uint64 offset, uint64 size)
{
	uint64 end = Min(offset + size, run->header->stream_size[stream]);

	if (effective_io_concurrency == 0 || RelationUsesLocalBuffers(index))
		return;
	for (uint64 number = offset / OMNI_PAGE_CAPACITY; number * OMNI_PAGE_CAPACITY < end; number++)
	{
		Buffer *slot = slot_of(run, stream, number);

		if (!BufferIsValid(*slot))
			*slot = PrefetchBuffer(index, MAIN_FORKNUM, omni_run_block(run, stream, number))
						.recent_buffer;
	}
}

/*
 * Where a byte of a stream probably is, or NULL.  The address is good only for
 * prefetching.  What pinning its page will touch is prefetched here.
 */
static inline const char *
probable_address(const OmniRun *run, OmniSegment stream, uint64 offset)
{
	Buffer buffer = *slot_of(run, stream, offset / OMNI_PAGE_CAPACITY);
	Page page;

	if (!BufferIsValid(buffer))
		return NULL;
	page = BufferGetPage(buffer);
#ifdef USE_BUFFER_INTERNALS
	__builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
#endif
	__builtin_prefetch(page);
	return omni_page_data(page) + offset % OMNI_PAGE_CAPACITY;
}

/* An address that is good only for prefetching, up to the end of the byte's page; or NULL. */
const char *
omni_recent_address(const OmniRun *run, OmniSegment stream, uint64 offset)
{
	return probable_address(run, stream, offset);
}

/* Start to bring bytes of a stream into the processor's cache.  That needs no pin. */
void
omni_prefetch(const OmniRun *run, OmniSegment stream, uint64 offset, uint32 size)
{
	uint64 end = offset + size;

	for (offset -= offset % CACHE_LINE; offset < end;)
	{
		const char *bytes = probable_address(run, stream, offset);
		uint32 piece = Min(end - offset, OMNI_PAGE_CAPACITY - offset % OMNI_PAGE_CAPACITY);

		for (uint32 at = 0; bytes != NULL && at < piece; at += CACHE_LINE)
			__builtin_prefetch(bytes + at);
		offset += piece;
	}
}
