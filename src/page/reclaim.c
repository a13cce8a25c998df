/*
 * reclaim.c
 *	  Freeing the pages of parts that are no longer needed.
 *
 * Taking a part off the metapage frees all its pages at once.  The rest is
 * telling the free space map, which VACUUM repeats for whatever was missed.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"

#include "interrupts.h"
#include "page/allocate.h"
#include "page/reclaim.h"
#include "page/run.h"
#include "page/tail.h"

/* The part->pages blocks of a part that cannot be freed meanwhile. */
BlockNumber *
omni_part_blocks(Relation index, const OmniPart *part)
{
	if (part->pages == 0 || part->kind == OMNI_TAIL)
		return omni_tail_blocks(index, part);
	return omni_run_blocks(omni_run_load(index, part), part);
}

/*
 * Has every scan finished with a retired part?  New views leave it out, so once nobody pins
 * its first page, nobody ever will.
 */
static bool
is_unread(Relation index, const OmniPart *part)
{
	Buffer buffer;

	if (part->pages == 0)
		return true;

	buffer = ReadBuffer(index, part->head);
	if (!ConditionalLockBufferForCleanup(buffer))
	{
		ReleaseBuffer(buffer);
		return false;
	}
	UnlockReleaseBuffer(buffer);
	return true;
}

static void
set_pages_leaked(Relation index, OmniMetaChange *change, bool leaked)
{
	OmniMergeLog log = omni_meta_trailer(index, change->page).log;

	log.pages_leaked = leaked;
	omni_meta_set_log(index, change, &log);
}

static void
free_part(Relation index, const OmniPart *part)
{
	BlockNumber *blocks = omni_part_blocks(index, part);
	uint32 pages = part->pages;
	BlockNumber low = MaxBlockNumber;
	BlockNumber high = 0;
	OmniMetaChange change;

	omni_meta_begin(index, &change);
	if (part->state == OMNI_WRITING)
		set_pages_leaked(index, &change, true);
	omni_meta_remove(change.meta, omni_meta_find(change.meta, part->id));
	omni_meta_commit(&change);

	for (uint32 i = 0; i < pages; i++)
	{
		omni_check_interrupts();
		RecordFreeIndexPage(index, blocks[i]);
		low = Min(low, blocks[i]);
		high = Max(high, blocks[i] + 1);
	}
	FreeSpaceMapVacuumRange(index, low, high);
	pfree(blocks);
}

/*
 * Free retired parts that no scan reads, and the output of merges that failed.
 * It waits for nobody.
 */
void
omni_reclaim_parts(Relation index)
{
	OmniMeta before;

	omni_meta_read(index, &before);
	for (uint32 i = 0; i < before.nparts; i++)
	{
		uint64 id = before.parts[i].id;
		const OmniPart *part;
		OmniMeta now;

		if (omni_part_is_live(&before.parts[i]) || !omni_part_claim(index, id, false))
			continue;

		omni_meta_read(index, &now);
		part = omni_meta_find(&now, id);
		if (part != NULL && !omni_part_is_live(part) && is_unread(index, part))
			free_part(index, part);
		omni_part_release(index, id);
	}
}

/*
 * Offer every free page to the free space map, and return their number.  The
 * pages of sealed runs are known to be in use, and are not read.
 */
BlockNumber
omni_reclaim_pages(Relation index, BufferAccessStrategy strategy)
{
	BlockNumber total = RelationGetNumberOfBlocks(index);
	uint8 *used = palloc0(total / 8 + 1);
	BlockNumber free_pages = 0;
	OmniMeta meta;
	OmniRun *runs[OMNI_MAX_PARTS] = {0};
	Buffer buffer;

	if (omni_meta_read_log(index).pages_leaked)
	{
		OmniMetaChange change;

		omni_meta_begin(index, &change);
		set_pages_leaked(index, &change, false);
		omni_meta_commit(&change);
	}

	buffer = omni_meta_lock(index, BUFFER_LOCK_SHARE, &meta);

	for (uint32 i = 0; i < meta.nparts; i++)
		if (meta.parts[i].kind == OMNI_RUN && meta.parts[i].state == OMNI_SEALED)
			runs[i] = omni_run_load_listed(index, &meta.parts[i]);
	UnlockReleaseBuffer(buffer);

	for (uint32 i = 0; i < meta.nparts; i++)
		if (runs[i] != NULL)
		{
			BlockNumber *blocks = omni_run_blocks(runs[i], &meta.parts[i]);

			for (uint32 j = 0; j < meta.parts[i].pages; j++)
				if (blocks[j] < total)
					used[blocks[j] / 8] |= 1 << (blocks[j] % 8);
			pfree(blocks);
		}

	for (BlockNumber block = OMNI_META_BLOCK + 1; block < total; block++)
	{
		bool is_free;

		if (used[block / 8] & (1 << (block % 8)))
			continue;

		omni_delay_point();
		omni_check_interrupts();
		buffer = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
		LockBuffer(buffer, BUFFER_LOCK_SHARE);
		is_free = omni_page_is_free(BufferGetPage(buffer), &meta);
		UnlockReleaseBuffer(buffer);

		if (is_free)
		{
			RecordFreeIndexPage(index, block);
			free_pages++;
		}
	}
	IndexFreeSpaceMapVacuum(index);
	pfree(used);
	return free_pages;
}
