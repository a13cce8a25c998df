/*
 * truncate.c
 *	  Giving the free pages at the end of the file back to the operating system.
 *
 * That takes an exclusive lock on the index, as it does for a table: nobody is
 * then between finding a free page and using it, and a standby's queries end
 * before replay removes pages that they may be reading.
 */
#include "postgres.h"

#include "catalog/storage.h"
#include "miscadmin.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "utils/wait_event.h"

#include "page/reclaim.h"
#include "page/truncate.h"

/* The lock is worth taking for this share of the file, or this many pages, as for a table. */
#define ENOUGH_SHARE 16
#define ENOUGH_PAGES 1000

/* Fewer pages than this will soon be needed again. */
#define MIN_PAGES 32

#define RETRY_MS 10

/*
 * Only a hint, unless the index is locked exclusively: a merge under way has
 * pages that the metapage does not know of.
 */
OmniFileUse
omni_file_use(Relation index)
{
	OmniFileUse use = {.used = 1, .end = OMNI_META_BLOCK + 1};
	Buffer pins[OMNI_MAX_PARTS] = {0};
	OmniMeta meta;
	Buffer buffer = omni_meta_lock(index, BUFFER_LOCK_SHARE, &meta);

	/* A pin keeps a live part.  A retired one may be past the test for pins, so it needs a claim.
	 */
	for (uint32 i = 0; i < meta.nparts; i++)
		if (omni_part_is_live(&meta.parts[i]) && meta.parts[i].pages > 0)
			pins[i] = ReadBuffer(index, meta.parts[i].head);
	UnlockReleaseBuffer(buffer);

	for (uint32 i = 0; i < meta.nparts; i++)
	{
		const OmniPart *part = &meta.parts[i];
		BlockNumber *blocks = NULL;

		if (BufferIsValid(pins[i]))
		{
			blocks = omni_part_blocks(index, part);
			ReleaseBuffer(pins[i]);
		}
		else if (part->state == OMNI_RETIRED && omni_part_claim(index, part->id, true))
		{
			OmniMeta now;

			omni_meta_read(index, &now);
			if (omni_meta_find(&now, part->id) != NULL)
				blocks = omni_part_blocks(index, part);
			omni_part_release(index, part->id);
		}
		if (blocks == NULL)
			continue;

		use.used += part->pages;
		for (uint32 j = 0; j < part->pages; j++)
			if (blocks[j] >= use.end)
			{
				use.end = blocks[j] + 1;
				use.last = *part;
			}
		pfree(blocks);
	}
	return use;
}

/* The length that the file should have, or InvalidBlockNumber to leave it. */
static BlockNumber
wanted_length(Relation index)
{
	BlockNumber end = omni_file_use(index).end;
	BlockNumber length = RelationGetNumberOfBlocks(index);
	BlockNumber enough = Max(Min(length / ENOUGH_SHARE, ENOUGH_PAGES), MIN_PAGES);

	return end < length && length - end >= enough ? end : InvalidBlockNumber;
}

/*
 * Cut off the free pages at the end, if there are enough and nobody else uses
 * the index at some moment within "wait_ms".  We never queue for the lock, so
 * nobody queues behind us.  The caller holds no claim, and no view.
 */
void
omni_truncate(Relation index, int wait_ms)
{
	BlockNumber length = wanted_length(index);

	if (length == InvalidBlockNumber)
		return;
	for (int waited = 0; !ConditionalLockRelation(index, AccessExclusiveLock); waited += RETRY_MS)
	{
		if (waited >= wait_ms)
			return;
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, RETRY_MS,
						 WAIT_EVENT_VACUUM_TRUNCATE);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}

	length = wanted_length(index);
	if (length != InvalidBlockNumber)
		RelationTruncate(index, length);
	UnlockRelation(index, AccessExclusiveLock);
}
