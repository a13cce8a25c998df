/*
 * recent.c
 *	  Where in shared buffers a run's pages were last seen, and checked.
 *
 * A search reads a little of many pages, so most of its time would go to
 * cache misses: in the buffer table, then the descriptor, then the page.
 * Remembering the buffer spares the first, and lets the processor fetch the
 * others ahead of time.  It is only a guess, which the buffer manager checks.
 *
 * All backends share these hints, so a new connection or a parallel worker starts
 * with them.  It is also spared the checksum of a page that another has checked
 * since it was read from disk.  The "proof" of that is made of the page's stored
 * checksum and its buffer, so it fits no other page, version or copy.
 *
 * Two things here look into buffer descriptors, which are not a supported
 * interface: is_hot(), and the prefetching of a descriptor.  Both are hints, and
 * are left out for versions of PostgreSQL that we have not read.  Without them, as built
 * with EXTRA_CFLAGS=-DOMNI_NO_BUFFER_INTERNALS, a query takes a fifth to a half longer.
 */
#include "postgres.h"

#include "executor/instrument.h"
#include "pgstat.h"

#include "page/hints.h"
#include "page/recent.h"

#if PG_VERSION_NUM < 190000 && !defined(OMNI_NO_BUFFER_INTERNALS)
#include "storage/buf_internals.h"
#define USE_BUFFER_INTERNALS
#endif

#define CACHE_LINE 64

static inline uint32
slot_of(const OmniRun *run, OmniSegment stream, uint32 number)
{
	return (run->first_slot[stream] + number) & omni_hints.mask;
}

/* Another backend may change the slot at any time, so it is read once. */
static inline Buffer
buffer_in(uint32 slot)
{
	return ((volatile Buffer *) omni_hints.buffers)[slot];
}

/*
 * Is the buffer's usage count so high that a further use would not raise it?  Only then do we
 * call ReadRecentBuffer(), which may not count the use.
 */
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
	uint32 slot = slot_of(run, stream, number);
	Buffer buffer = buffer_in(slot);
	int64 reads = pgBufferUsage.shared_blks_read;

	if (RelationUsesLocalBuffers(index))
		return ReadBuffer(index, block);
	if (BufferIsValid(buffer) && is_hot(buffer) &&
		ReadRecentBuffer(omni_relation_locator(index), MAIN_FORKNUM, block, buffer))
	{
		pgstat_count_buffer_read(index);
		pgstat_count_buffer_hit(index);
		return buffer;
	}

	buffer = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
	if (buffer_in(slot) != buffer)
		omni_hints.buffers[slot] = buffer;

	/* If the page was read from disk it needs a new check, even in the same buffer as before. */
	if (pgBufferUsage.shared_blks_read != reads)
		omni_hints.proofs[slot] = 0;
	return buffer;
}

/*
 * Check the checksum of a page that omni_recent_pin() has returned, unless another
 * backend has done so since it was read from disk.  "page" is the buffer's, or a
 * copy.  The server's data checksums will not do, as they may postdate the damage.
 */
void
omni_recent_check(Relation index, const OmniRun *run, OmniSegment stream, uint32 number,
				  Buffer buffer, Page page)
{
	uint32 *slot = &omni_hints.proofs[slot_of(run, stream, number)];
	uint32 proof = omni_page_stamp(page)->checksum ^ (uint32) buffer;
	bool shared = !BufferIsLocal(buffer) && proof != 0;

	if (shared && *slot == proof)
		return;
	omni_page_check(index, omni_run_block(run, stream, number), page);
	if (shared)
		*slot = proof;
}

/*
 * Have the kernel start to read those pages of some bytes of a stream that no
 * backend has seen, unless they are in shared buffers.  Takes no pin.
 */
void
omni_read_ahead(Relation index, const OmniRun *run, OmniSegment stream, uint64 offset, uint64 size)
{
	uint64 end = Min(offset + size, run->header->stream_size[stream]);

	if (effective_io_concurrency == 0 || RelationUsesLocalBuffers(index))
		return;
	for (uint64 number = offset / OMNI_PAGE_CAPACITY; number * OMNI_PAGE_CAPACITY < end; number++)
	{
		if (!BufferIsValid(buffer_in(slot_of(run, stream, number))))
			PrefetchBuffer(index, MAIN_FORKNUM, omni_run_block(run, stream, number));
	}
}

/*
 * Where a byte of a stream probably is, or NULL.  The address is good only for
 * prefetching.  What pinning its page will touch is prefetched here.
 */
static inline const char *
probable_address(const OmniRun *run, OmniSegment stream, uint64 offset)
{
	Buffer buffer = buffer_in(slot_of(run, stream, offset / OMNI_PAGE_CAPACITY));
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
