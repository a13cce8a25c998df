/*
 * page.c
 *	  Stamping, checksumming and logging pages, and reporting damaged ones.
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "access/xact.h"
#include "access/xloginsert.h"
#include "miscadmin.h"
#include "port/pg_crc32c.h"

#include "page/page.h"

static uint32
page_checksum(Page page)
{
	pg_crc32c crc;

	INIT_CRC32C(crc);
	COMP_CRC32C(crc, omni_page_stamp(page), offsetof(OmniStamp, checksum));
	COMP_CRC32C(crc, omni_page_data(page), omni_page_used(page));
	FIN_CRC32C(crc);
	return crc;
}

/* Start an empty page in local memory.  It is valid once sealed. */
void
omni_page_init(Page page, uint64 part, OmniSegment segment, uint32 number)
{
	OmniStamp *stamp = omni_page_stamp(page);

	PageInit(page, BLCKSZ, 0);
	stamp->part = part;
	stamp->number = number;
	stamp->next = InvalidBlockNumber;
	stamp->segment = segment;
	stamp->magic = OMNI_PAGE_MAGIC;
}

/*
 * Seal a page: set its length and checksum.  This must follow every change to it.  Bytes
 * beyond "used" are not logged.
 */
void
omni_page_seal(Page page, uint32 used)
{
	Assert(used <= OMNI_PAGE_CAPACITY);
	((PageHeader) page)->pd_lower = OMNI_DATA_OFFSET + used;
	omni_page_stamp(page)->checksum = page_checksum(page);
}

/*
 * Add to the data of a sealed page, which need not have been checked: the
 * checksum is carried on, so one that was wrong stays wrong.
 */
void
omni_page_append(Page page, const void *data, uint32 size)
{
	pg_crc32c crc = omni_page_stamp(page)->checksum;

	Assert(omni_page_used(page) + size <= OMNI_PAGE_CAPACITY);
	memcpy(omni_page_data(page) + omni_page_used(page), data, size);
	((PageHeader) page)->pd_lower += size;

	/* Resume the stored checksum.  FIN_CRC32C only inverts the bits, so it undoes itself. */
	FIN_CRC32C(crc);
	COMP_CRC32C(crc, data, size);
	FIN_CRC32C(crc);
	omni_page_stamp(page)->checksum = crc;
}

/*
 * We keep a checksum of our own because most clusters have none, and a flipped
 * bit in a bound would silently lose rows.
 */
void
omni_page_check(Relation index, BlockNumber block, Page page)
{
	if (omni_page_used(page) > OMNI_PAGE_CAPACITY ||
		omni_page_stamp(page)->checksum != page_checksum(page))
		omni_corrupt(index, "Page %u does not match its checksum.", block);
}

/* Overwrite an exclusively locked buffer with a sealed page, and release it. */
void
omni_page_install(Relation index, Buffer buffer, Page image)
{
	RelFileLocator locator;
	ForkNumber fork;
	BlockNumber block;

	BufferGetTag(buffer, &locator, &fork, &block);

	START_CRIT_SECTION();
	memcpy(BufferGetPage(buffer), image, BLCKSZ);
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(index) || fork == INIT_FORKNUM)
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();

	UnlockReleaseBuffer(buffer);
}

/* Invalidate the TIDs at these offsets in the data of a page that the caller has checked. */
void
omni_page_kill_tids(Relation index, BlockNumber block, const uint32 *offsets, int n)
{
	Buffer buffer = ReadBuffer(index, block);
	GenericXLogState *record;
	Page page;

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	record = GenericXLogStart(index);
	page = GenericXLogRegisterBuffer(record, buffer, 0);
	for (int i = 0; i < n; i++)
		ItemPointerSetOffsetNumber((ItemPointer) (omni_page_data(page) + offsets[i]),
								   InvalidOffsetNumber);
	omni_page_seal(page, omni_page_used(page));
	GenericXLogFinish(record);
	UnlockReleaseBuffer(buffer);
}

/*
 * A reader has found another stamp than it expected.  On a primary its pin keeps the part from
 * being freed, so the page is damaged.  On a standby replay ignores pins, so the page may have
 * been reused.  We then set *stale, if the caller can start again.
 */
void
omni_page_unexpected(Relation index, BlockNumber block, uint64 part, bool *stale)
{
	if (!TransactionStartedDuringRecovery())
		omni_page_misplaced(index, block, part);
	if (stale == NULL)
		omni_overtaken(index);
	*stale = true;
}

/* Report damage: a page that cannot have been reused has another stamp. */
void
omni_page_misplaced(Relation index, BlockNumber block, uint64 part)
{
	omni_corrupt(index, "Page %u is not the expected page of part " UINT64_FORMAT ".", block, part);
}

/* Fail a standby's query, as any conflict with recovery does. */
void
omni_overtaken(Relation index)
{
	ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
					errmsg("canceling statement due to conflict with recovery"),
					errdetail("The primary has reused pages of index \"%s\" that were being read.",
							  RelationGetRelationName(index)),
					errhint("Run the statement again.")));
}

/* Raise the error for a damaged index.  "detail" is a full sentence. */
void
omni_corrupt(Relation index, const char *detail, ...)
{
	char text[256];
	va_list arguments;

	va_start(arguments, detail);
	vsnprintf(text, sizeof(text), detail, arguments);
	va_end(arguments);

	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is damaged", RelationGetRelationName(index)),
					errdetail_internal("%s", text), errhint("Please REINDEX it.")));
}
