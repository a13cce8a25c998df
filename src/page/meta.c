/*
 * meta.c
 *	  Reading and changing the metapage, and claiming the parts that it lists.
 *
 * The metapage is locked before any other page.
 */
#include "postgres.h"

#include "port/pg_crc32c.h"
#include "storage/lock.h"
#include "utils/wait_event.h"

#include "interrupts.h"
#include "page/format1.h"
#include "page/meta.h"

#define CLAIM_RETRY_MS 10

static uint32
meta_size(const OmniMeta *meta)
{
	return offsetof(OmniMeta, parts) + meta->nparts * sizeof(OmniPart);
}

static OmniMetaTrailer *
trailer_of(Page page)
{
	return (OmniMetaTrailer *) (page + BLCKSZ - sizeof(OmniMetaTrailer));
}

/* The size of the histograms that are on the page. */
static uint32
histograms_present(Page page)
{
	return ((PageHeader) page)->pd_special - ((PageHeader) page)->pd_upper;
}

static uint32
trailer_checksum(Page page)
{
	OmniMetaTrailer trailer = *trailer_of(page);
	pg_crc32c crc;

	trailer.checksum = 0;
	INIT_CRC32C(crc);
	COMP_CRC32C(crc, page + ((PageHeader) page)->pd_upper, histograms_present(page));
	COMP_CRC32C(crc, &trailer, sizeof(trailer));
	FIN_CRC32C(crc);
	return crc;
}

/* Store a trailer, after "size" bytes of histograms that are in place. */
static void
put_trailer(Page page, const OmniMetaTrailer *trailer, uint32 size)
{
	PageHeader header = (PageHeader) page;

	header->pd_special = BLCKSZ - sizeof(OmniMetaTrailer);
	header->pd_upper = header->pd_special - size;
	*trailer_of(page) = *trailer;
	trailer_of(page)->checksum = trailer_checksum(page);
}

/* A checked copy of the trailer of a metapage that is locked, or registered in a change. */
OmniMetaTrailer
omni_meta_trailer(Relation index, Page page)
{
	PageHeader header = (PageHeader) page;

	if (omni_format1_is_metapage(page))
		return omni_format1_trailer();
	if (header->pd_special != BLCKSZ - sizeof(OmniMetaTrailer) ||
		header->pd_upper > header->pd_special ||
		trailer_of(page)->checksum != trailer_checksum(page))
		omni_corrupt(index, "Page %u does not match its checksum.", OMNI_META_BLOCK);
	return *trailer_of(page);
}

/*
 * The copy of a run's histograms on a locked metapage, valid while the lock is
 * held.  NULL unless it is the largest run and there was room.
 */
const char *
omni_meta_histograms(Relation index, Page page, uint64 run, uint32 *size)
{
	OmniMetaTrailer trailer = omni_meta_trailer(index, page);

	*size = trailer.histograms_size;
	if (trailer.histograms_run != run || histograms_present(page) < Max(*size, 1))
		return NULL;
	return page + ((PageHeader) page)->pd_upper;
}

/* Could histograms of this size stay on the page, even if a few more parts were added? */
static bool
histograms_fit(const OmniMeta *meta, uint32 size)
{
	return (uint64) meta_size(meta) + 4 * sizeof(OmniPart) + size + sizeof(OmniMetaTrailer) <=
		   OMNI_PAGE_CAPACITY;
}

/* Would omni_meta_set_histograms() for this run, which may be 0, change the page? */
bool
omni_meta_lacks_histograms(Relation index, const OmniMetaChange *change, uint64 run)
{
	OmniMetaTrailer trailer = omni_meta_trailer(index, change->page);

	return trailer.histograms_run != run ||
		   (histograms_present(change->page) < trailer.histograms_size &&
			histograms_fit(change->meta, trailer.histograms_size));
}

/* Name the largest run, and copy its histograms if they fit. */
void
omni_meta_set_histograms(Relation index, OmniMetaChange *change, uint64 run, const char *data,
						 uint32 size)
{
	OmniMetaTrailer trailer = omni_meta_trailer(index, change->page);
	uint32 room = histograms_fit(change->meta, size) ? TYPEALIGN(8, size) : 0;
	char *start = (char *) trailer_of(change->page) - room;

	if (room > 0)
		memcpy(memset(start, 0, room), data, size);
	trailer.histograms_run = run;
	trailer.histograms_size = size;
	put_trailer(change->page, &trailer, room);
}

/* Replace the log of merges, as part of a change. */
void
omni_meta_set_log(Relation index, OmniMetaChange *change, const OmniMergeLog *log)
{
	OmniMetaTrailer trailer = omni_meta_trailer(index, change->page);

	trailer.log = *log;
	put_trailer(change->page, &trailer, histograms_present(change->page));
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
	put_trailer(image.data, &(OmniMetaTrailer){0}, 0);
	omni_page_seal(image.data, meta_size(meta));

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	omni_page_install(index, buffer, image.data);
}

/* Pin, lock and check the metapage.  "copy" may be NULL.  The caller releases the buffer. */
Buffer
omni_meta_lock(Relation index, int mode, OmniMeta *copy)
{
	Buffer buffer = ReadBuffer(index, OMNI_META_BLOCK);
	Page page = BufferGetPage(buffer);
	const OmniMeta *meta = (const OmniMeta *) omni_page_data(page);

	LockBuffer(buffer, mode);
	if (!omni_page_is(page, 0, OMNI_META, 0))
		omni_corrupt(index, "Page %u is not a metapage.", OMNI_META_BLOCK);
	if (meta->version < 1 || meta->version > OMNI_FORMAT_VERSION)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" has format version %u, but omnihist reads 1 to %d",
							   RelationGetRelationName(index), meta->version, OMNI_FORMAT_VERSION),
						errhint("Install a newer omnihist, or REINDEX.")));
	omni_page_check(index, OMNI_META_BLOCK, page);
	if (meta->nparts > OMNI_MAX_PARTS || meta_size(meta) != omni_page_used(page))
		omni_corrupt(index, "The metapage lists %u parts.", meta->nparts);

	if (copy != NULL)
		memcpy(copy, meta, meta_size(meta));
	return buffer;
}

/* Copy the metapage, which may change as soon as this returns. */
void
omni_meta_read(Relation index, OmniMeta *copy)
{
	UnlockReleaseBuffer(omni_meta_lock(index, BUFFER_LOCK_SHARE, copy));
}

/* The same for its log of merges. */
OmniMergeLog
omni_meta_read_log(Relation index)
{
	Buffer buffer = omni_meta_lock(index, BUFFER_LOCK_SHARE, NULL);
	OmniMetaTrailer trailer = omni_meta_trailer(index, BufferGetPage(buffer));

	UnlockReleaseBuffer(buffer);
	return trailer.log;
}

static void
start_record(Relation index, OmniMetaChange *change)
{
	change->record = GenericXLogStart(index);
	change->page = GenericXLogRegisterBuffer(change->record, change->buffer, 0);
	change->meta = (OmniMeta *) omni_page_data(change->page);

	/* Any change brings the page to the present format. */
	if (omni_format1_is_metapage(change->page))
	{
		OmniMetaTrailer trailer = omni_meta_trailer(index, change->page);

		put_trailer(change->page, &trailer, 0);
	}
	change->meta->version = OMNI_FORMAT_VERSION;
}

static void
finish_record(OmniMetaChange *change)
{
	omni_page_seal(change->page, meta_size(change->meta));
	GenericXLogFinish(change->record);
}

/* Lock the metapage exclusively.  change->meta is a copy, which a commit puts in its place. */
void
omni_meta_begin(Relation index, OmniMetaChange *change)
{
	change->buffer = omni_meta_lock(index, BUFFER_LOCK_EXCLUSIVE, NULL);
	start_record(index, change);
}

/* Log and apply a change, with any other pages registered in it, and unlock the metapage. */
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

/* Unlock the metapage, leaving it as it was. */
void
omni_meta_abort(OmniMetaChange *change)
{
	GenericXLogAbort(change->record);
	UnlockReleaseBuffer(change->buffer);
}

/* Find a part by its id, or return NULL.  Removing any part invalidates the pointer. */
OmniPart *
omni_meta_find(OmniMeta *meta, uint64 id)
{
	for (uint32 i = 0; i < meta->nparts; i++)
		if (meta->parts[i].id == id)
			return &meta->parts[i];
	return NULL;
}

/* The tail that inserts append to, or NULL if the next insert must begin one. */
OmniPart *
omni_meta_open_tail(OmniMeta *meta)
{
	for (uint32 i = 0; i < meta->nparts; i++)
		if (meta->parts[i].state == OMNI_OPEN)
			return &meta->parts[i];
	return NULL;
}

/* List an empty part with a new id.  The caller has made sure that the list has room. */
OmniPart *
omni_meta_add(Relation index, OmniMetaChange *change, OmniPartKind kind, OmniPartState state)
{
	OmniMeta *meta = change->meta;
	OmniPart *part;

	if (meta->nparts >= OMNI_MAX_PARTS)
		elog(ERROR, "no room for another part on the metapage");

	if (OMNI_DATA_OFFSET + meta_size(meta) + sizeof(OmniPart) >
		((PageHeader) change->page)->pd_upper)
	{
		OmniMetaTrailer trailer = omni_meta_trailer(index, change->page);

		put_trailer(change->page, &trailer, 0);
	}

	part = &meta->parts[meta->nparts++];
	memset(part, 0, sizeof(OmniPart));
	part->id = part->oldest = meta->next_id++;
	part->head = part->last = InvalidBlockNumber;
	part->kind = kind;
	part->state = state;
	return part;
}

/* Take a part off the list, which frees its pages once the change is committed. */
void
omni_meta_remove(OmniMeta *meta, OmniPart *part)
{
	OmniPart *end = &meta->parts[--meta->nparts];

	memmove(part, part + 1, (end - part) * sizeof(OmniPart));
}

/* The live run with the most rows, dead ones included; the older of equals.  NULL if none. */
const OmniPart *
omni_meta_largest_run(const OmniMeta *meta)
{
	const OmniPart *largest = NULL;

	for (const OmniPart *part = meta->parts; part < meta->parts + meta->nparts; part++)
		if (part->kind == OMNI_RUN && part->state == OMNI_SEALED &&
			(largest == NULL || part->rows > largest->rows))
			largest = part;
	return largest;
}

/* The rows that VACUUM has not found dead. */
uint64
omni_meta_live_rows(const OmniMeta *meta)
{
	uint64 rows = 0;

	for (uint32 i = 0; i < meta->nparts; i++)
		if (omni_part_is_live(&meta->parts[i]))
			rows += meta->parts[i].rows - meta->parts[i].dead;
	return rows;
}

/* The pages that the metapage and the live parts take. */
BlockNumber
omni_meta_live_pages(const OmniMeta *meta)
{
	BlockNumber pages = 1;

	for (uint32 i = 0; i < meta->nparts; i++)
		if (omni_part_is_live(&meta->parts[i]))
			pages += meta->parts[i].pages;
	return pages;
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

	/*
	 * We may hold the claim already, if a user's metric inserts rows and so starts a merge
	 * within a merge.  That counts as not granted.
	 */
	if (result != LOCKACQUIRE_OK && result != LOCKACQUIRE_NOT_AVAIL)
		LockRelease(&tag, ExclusiveLock, false);
	return result == LOCKACQUIRE_OK;
}

/* Give up a claim that omni_part_claim() granted. */
void
omni_part_release(Relation index, uint64 id)
{
	LOCKTAG tag = claim_tag(index, id);

	LockRelease(&tag, ExclusiveLock, false);
}

/* Is another process queued for a claim that we hold? */
bool
omni_part_is_awaited(Relation index, uint64 id)
{
	LOCKTAG tag = claim_tag(index, id);

	return LockWaiterCount(&tag) > 1;
}

/*
 * Wait until no other process has a part's claim.  A merge worker polls, since it could not yield
 * to a lock request while it was blocked.
 */
void
omni_part_await(Relation index, uint64 id)
{
	LOCKTAG tag = claim_tag(index, id);

	while (LockAcquire(&tag, ExclusiveLock, false, omni_has_watcher()) == LOCKACQUIRE_NOT_AVAIL)
		omni_nap(CLAIM_RETRY_MS, omni_wait_event("OmnihistMergeFinish"));
	LockRelease(&tag, ExclusiveLock, false);
}
