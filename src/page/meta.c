/*
 * meta.c
 *	  Reading and changing the metapage, and claiming the parts that it lists.
 *
 * The metapage is locked before any other page.
 */
#include "postgres.h"

#include "storage/lock.h"

#include "page/meta.h"

static uint32
meta_size(const OmniMeta *meta)
{
	return offsetof(OmniMeta, parts) + meta->nparts * sizeof(OmniPart);
}

/* Write the first page of an empty fork, which nobody else can see yet. */
void
omni_meta_create(Relation index, ForkNumber fork, bool sketches)
{
	PGAlignedBlock image;
	OmniMeta *meta = (OmniMeta *) omni_page_data(image.data);
	Buffer buffer = ReadBufferExtended(index, fork, P_NEW, RBM_NORMAL, NULL);

	if (BufferGetBlockNumber(buffer) != OMNI_META_BLOCK)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));

	omni_page_init(image.data, 0, OMNI_META, 0);
	meta->version = OMNI_FORMAT_VERSION;
	meta->next_id = 1;
	meta->sketches = sketches;
	omni_page_seal(image.data, meta_size(meta));

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	omni_page_install(index, buffer, image.data);
}

/* Lock and check the metapage.  "copy" may be NULL. */
Buffer
omni_meta_lock(Relation index, int mode, OmniMeta *copy)
{
	Buffer buffer = ReadBuffer(index, OMNI_META_BLOCK);
	Page page = BufferGetPage(buffer);
	const OmniMeta *meta = (const OmniMeta *) omni_page_data(page);

	LockBuffer(buffer, mode);
	if (!omni_page_is(page, 0, OMNI_META, 0))
		omni_corrupt(index, "Page %u is not a metapage.", OMNI_META_BLOCK);
	if (meta->version != OMNI_FORMAT_VERSION)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" has format version %u, but omnihist reads version %d",
							   RelationGetRelationName(index), meta->version, OMNI_FORMAT_VERSION),
						errhint("Install a newer omnihist, or REINDEX.")));
	omni_page_check(index, OMNI_META_BLOCK, page);
	if (meta->nparts > OMNI_MAX_PARTS || meta_size(meta) != omni_page_used(page))
		omni_corrupt(index, "The metapage lists %u parts.", meta->nparts);

	if (copy != NULL)
		memcpy(copy, meta, meta_size(meta));
	return buffer;
}

void
omni_meta_read(Relation index, OmniMeta *copy)
{
	UnlockReleaseBuffer(omni_meta_lock(index, BUFFER_LOCK_SHARE, copy));
}

static void
start_record(Relation index, OmniMetaChange *change)
{
	change->record = GenericXLogStart(index);
	change->page = GenericXLogRegisterBuffer(change->record, change->buffer, 0);
	change->meta = (OmniMeta *) omni_page_data(change->page);
}

static void
finish_record(OmniMetaChange *change)
{
	omni_page_seal(change->page, meta_size(change->meta));
	GenericXLogFinish(change->record);
}

void
omni_meta_begin(Relation index, OmniMetaChange *change)
{
	change->buffer = omni_meta_lock(index, BUFFER_LOCK_EXCLUSIVE, NULL);
	start_record(index, change);
}

void
omni_meta_commit(OmniMetaChange *change)
{
	finish_record(change);
	UnlockReleaseBuffer(change->buffer);
}

/* Commit, and begin another change without giving up the lock. */
void
omni_meta_commit_and_chain(Relation index, OmniMetaChange *change)
{
	finish_record(change);
	start_record(index, change);
}

void
omni_meta_abort(OmniMetaChange *change)
{
	GenericXLogAbort(change->record);
	UnlockReleaseBuffer(change->buffer);
}

OmniPart *
omni_meta_find(OmniMeta *meta, uint64 id)
{
	for (uint32 i = 0; i < meta->nparts; i++)
		if (meta->parts[i].id == id)
			return &meta->parts[i];
	return NULL;
}

OmniPart *
omni_meta_open_tail(OmniMeta *meta)
{
	for (uint32 i = 0; i < meta->nparts; i++)
		if (meta->parts[i].state == OMNI_OPEN)
			return &meta->parts[i];
	return NULL;
}

OmniPart *
omni_meta_add(OmniMeta *meta, OmniPartKind kind, OmniPartState state)
{
	OmniPart *part;

	if (meta->nparts >= OMNI_MAX_PARTS)
		elog(ERROR, "no room for another part on the metapage");

	part = &meta->parts[meta->nparts++];
	memset(part, 0, sizeof(OmniPart));
	part->id = part->oldest = meta->next_id++;
	part->head = part->last = InvalidBlockNumber;
	part->kind = kind;
	part->state = state;
	return part;
}

void
omni_meta_remove(OmniMeta *meta, OmniPart *part)
{
	OmniPart *end = &meta->parts[--meta->nparts];

	memmove(part, part + 1, (end - part) * sizeof(OmniPart));
}

/* Is no part live?  One whose rows are all dead still is, since scans measure them. */
bool
omni_meta_is_empty(const OmniMeta *meta)
{
	for (uint32 i = 0; i < meta->nparts; i++)
		if (omni_part_is_live(&meta->parts[i]))
			return false;
	return true;
}

uint64
omni_meta_live_rows(const OmniMeta *meta)
{
	uint64 rows = 0;

	for (uint32 i = 0; i < meta->nparts; i++)
		if (omni_part_is_live(&meta->parts[i]))
			rows += meta->parts[i].rows - meta->parts[i].dead;
	return rows;
}

/* Nothing else takes tuple locks on an index, so they can stand for parts. */
static LOCKTAG
claim_tag(Relation index, uint64 id)
{
	LOCKTAG tag;

	SET_LOCKTAG_TUPLE(tag, index->rd_lockInfo.lockRelId.dbId, index->rd_lockInfo.lockRelId.relId,
					  (uint32) id, (uint16) (id >> 32));
	return tag;
}

/*
 * Only the holder of its claim may write, merge, vacuum or free a part.  An
 * error or a crash drops the claim, which is how abandoned output is known.
 * Readers and inserts into the open tail need none.  The part may have changed
 * its state before the claim was granted: read the metapage again.
 */
bool
omni_part_claim(Relation index, uint64 id, bool wait)
{
	LOCKTAG tag = claim_tag(index, id);
	LockAcquireResult result = LockAcquire(&tag, ExclusiveLock, false, !wait);

	/* A user's function that a merge calls could insert, and so start another. */
	if (result != LOCKACQUIRE_OK && result != LOCKACQUIRE_NOT_AVAIL)
		LockRelease(&tag, ExclusiveLock, false);
	return result == LOCKACQUIRE_OK;
}

void
omni_part_release(Relation index, uint64 id)
{
	LOCKTAG tag = claim_tag(index, id);

	LockRelease(&tag, ExclusiveLock, false);
}
