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
 * Three things here look into buffer descriptors, which are not a supported interface:
 * is_hot(), omni_recent_is_cached(), and the prefetching of a descriptor.  All are hints, and
 * are left out for versions of PostgreSQL that we have not read.  Without them, as built
 * with EXTRA_CFLAGS=-DOMNI_NO_BUFFER_INTERNALS, a query takes a fifth to a half longer.
 */
#include "postgres.h"

#include "pgstat.h"

#include "page/hints.h"
#include "page/read_ahead.h"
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
				BlockNumber block, BufferAccessStrategy strategy)
{
	uint32 slot = slot_of(run, stream, number);
	Buffer buffer = buffer_in(slot);
	bool was_read;

	if (RelationUsesLocalBuffers(index))
		return ReadBuffer(index, block);
	if (BufferIsValid(buffer) && is_hot(buffer) &&
		ReadRecentBuffer(omni_relation_locator(index), MAIN_FORKNUM, block, buffer))
	{
		pgstat_count_buffer_read(index);
		pgstat_count_buffer_hit(index);
		return buffer;
	}

	buffer = omni_read_buffer(index, block, strategy, &was_read);
	if (buffer_in(slot) != buffer)
		omni_hints.buffers[slot] = buffer;

	/* If the page was read from disk it needs a new check, even in the same buffer as before. */
	if (was_read)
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
 * Have a page checked again when it is next used.  Call this before the page may be read from disk
 * by other means than omni_recent_pin(), which would then find it in a buffer and trust the proof.
 */
void
omni_recent_forget(const OmniRun *run, OmniSegment stream, uint32 number)
{
	omni_hints.proofs[slot_of(run, stream, number)] = 0;
}

/* Is a page probably still in the buffer in which it was last seen?  Takes no pin. */
bool
omni_recent_is_cached(const OmniRun *run, OmniSegment stream, uint32 number)
{
#ifdef USE_BUFFER_INTERNALS
	Buffer buffer = buffer_in(slot_of(run, stream, number));

	return BufferIsValid(buffer) &&
		   GetBufferDescriptor(buffer - 1)->tag.blockNum == omni_run_block(run, stream, number);
#else
	return false;
#endif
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
