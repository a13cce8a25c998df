/*
 * allocate.c
 *	  Finding free pages and filling them.
 */
#include "postgres.h"

#include "storage/indexfsm.h"
#include "storage/lmgr.h"
#include "storage/smgr.h"

#include "page/allocate.h"

/*
 * Is the page free, because its part is not on the metapage?  "meta" may be an old copy.  That
 * is safe, since a part that has left the metapage never returns, and one that is newer than
 * the copy counts as present.
 */
bool
omni_page_is_free(Page page, OmniMeta *meta)
{
	const OmniStamp *stamp = omni_page_stamp(page);

	if (PageIsNew(page))
		return true;
	return stamp->magic == OMNI_PAGE_MAGIC && stamp->segment != OMNI_META &&
		   stamp->part < meta->next_id && omni_meta_find(meta, stamp->part) == NULL;
}

static Buffer
extend(Relation index, BufferAccessStrategy strategy)
{
	bool shared = !RELATION_IS_LOCAL(index);
	Buffer buffer;

	if (shared)
		LockRelationForExtension(index, ExclusiveLock);
	buffer = ReadBufferExtended(index, MAIN_FORKNUM, P_NEW, RBM_NORMAL, strategy);
	if (shared)
		UnlockRelationForExtension(index, ExclusiveLock);
	return buffer;
}

/* Pin a page that is likely to be free, and that no other process is likely to be offered. */
static Buffer
find_candidate(Relation index, BufferAccessStrategy strategy)
{
	BlockNumber block = RelationGetTargetBlock(index);

	RelationSetTargetBlock(index, InvalidBlockNumber);
	if (block == InvalidBlockNumber)
		block = GetFreeIndexPage(index);

	/* After a crash, the free space map can list pages that never reached the disk. */
	while (block != InvalidBlockNumber && block >= RelationGetNumberOfBlocks(index))
		block = GetFreeIndexPage(index);
	if (block == InvalidBlockNumber)
		return extend(index, strategy);
	return ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
}

/* Does this process have a page set aside? */
bool
omni_page_has_spare(Relation index)
{
	return RelationGetTargetBlock(index) != InvalidBlockNumber;
}

/*
 * Set a page aside for this process's next write, so that the I/O is done while
 * no lock is held.  It stays free, and if it is never used VACUUM finds it.
 */
void
omni_page_set_aside(Relation index)
{
	Buffer buffer = find_candidate(index, NULL);

	RelationSetTargetBlock(index, BufferGetBlockNumber(buffer));
	ReleaseBuffer(buffer);
}

/*
 * Return a free page, exclusively locked.  It belongs to the caller once the caller has
 * stamped it.  The caller holds other page locks, so we skip a page that is locked.  We may
 * even lose a page that we have just added to the file, if VACUUM offers it to another process
 * that locks it first.
 */
static Buffer
allocate(Relation index, OmniMeta *meta, BufferAccessStrategy strategy)
{
	for (;;)
	{
		Buffer buffer = find_candidate(index, strategy);

		if (ConditionalLockBuffer(buffer))
		{
			if (omni_page_is_free(BufferGetPage(buffer), meta))
				return buffer;
			LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
		}
		ReleaseBuffer(buffer);
	}
}

/*
 * Put data on a free page, write that to the WAL, and return the page's block number.  The stamp's
 * part must be listed on the metapage, or the page would still count as free.  "strategy" may be
 * NULL.
 */
BlockNumber
omni_page_write(Relation index, OmniMeta *meta, OmniStamp stamp, const char *data, uint32 size,
				BufferAccessStrategy strategy)
{
	PGAlignedBlock image;
	Buffer buffer;
	BlockNumber block;

	omni_page_init(image.data, stamp.part, stamp.segment, stamp.number);
	omni_page_stamp(image.data)->next = stamp.next;
	memcpy(omni_page_data(image.data), data, size);
	omni_page_seal(image.data, size);

	buffer = allocate(index, meta, strategy);
	block = BufferGetBlockNumber(buffer);
	omni_page_install(index, buffer, image.data);
	return block;
}

/*
 * Put data on a chain of free pages, back to front so that each knows its
 * successor, and return the first.  "last" may be NULL.
 */
BlockNumber
omni_chain_write(Relation index, OmniMeta *meta, OmniStamp first, const char *data, uint64 size,
				 BlockNumber *last)
{
	OmniStamp stamp = first;

	stamp.next = InvalidBlockNumber;
	for (uint32 i = omni_pages_for(size); i-- > 0;)
	{
		uint64 offset = (uint64) i * OMNI_PAGE_CAPACITY;
		BlockNumber block;

		stamp.number = first.number + i;
		block = omni_page_write(index, meta, stamp, data + offset,
								Min(size - offset, OMNI_PAGE_CAPACITY), NULL);
		if (last != NULL && stamp.next == InvalidBlockNumber)
			*last = block;
		stamp.next = block;
	}
	return stamp.next;
}
