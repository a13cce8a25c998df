/*
 * run.c
 *	  Loading a run's header, and finding its pages.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "format/run_format1.h"
#include "page/run.h"

static char *
read_header_pages(Relation index, const OmniPart *part, bool listed, OmniRun *run)
{
	char *bytes = palloc(part->header_size);
	BlockNumber block = part->head;

	run->header_pages = omni_pages_for(part->header_size);
	run->header_blocks = palloc(run->header_pages * sizeof(BlockNumber));

	for (uint32 number = 0; number < run->header_pages; number++)
	{
		uint32 offset = number * OMNI_PAGE_CAPACITY;
		Buffer buffer;
		Page page;

		if (block == InvalidBlockNumber)
			omni_corrupt(index, "The header of run " UINT64_FORMAT " ends after %u pages.",
						 part->id, number);
		buffer = ReadBuffer(index, block);
		page = BufferGetPage(buffer);

		LockBuffer(buffer, BUFFER_LOCK_SHARE);
		if (!omni_page_is(page, part->id, OMNI_RUN_HEADER, number))
		{
			if (listed)
				omni_page_misplaced(index, block, part->id);
			omni_page_unexpected(index, block, part->id, NULL);
		}
		omni_page_check(index, block, page);
		memcpy(bytes + offset, omni_page_data(page),
			   Min(part->header_size - offset, OMNI_PAGE_CAPACITY));

		run->header_blocks[number] = block;
		block = omni_page_stamp(page)->next;
		UnlockReleaseBuffer(buffer);
	}
	return bytes;
}

/* Convert a header of format 1.  The streams need no conversion: later formats only add to them. */
static const OmniRunHeader *
convert_format1(const OmniRunHeader1 *old)
{
	OmniRunHeader *header = palloc0(sizeof(OmniRunHeader));

	memcpy(header, old, offsetof(OmniRunHeader1, stream_size));
	header->format = 1;
	header->bucket_table_size = old->stream_size[OMNI_BUCKETS];
	memcpy(header->stream_size, old->stream_size, sizeof(old->stream_size));
	memcpy(header->nextents, old->nextents, sizeof(old->nextents));
	memcpy(header->section_size, old->section_size, sizeof(old->section_size));
	return header;
}

static OmniRun *
load_run(Relation index, const OmniPart *part, bool listed)
{
	OmniRun *run = palloc0(sizeof(OmniRun));
	const char *bytes = read_header_pages(index, part, listed, run);
	const OmniRunHeader *header = (const OmniRunHeader *) bytes;
	uint64 offset = sizeof(OmniRunHeader);
	uint32 slot = murmurhash32(murmurhash32(murmurhash32(MyDatabaseId) + RelationGetRelid(index)) +
							   (uint32) part->id);

	if (header->format >= OMNI_FORMAT1_MIN_DIRECTORY)
	{
		header = convert_format1((const OmniRunHeader1 *) bytes);
		offset = sizeof(OmniRunHeader1);
	}
	run->id = part->id;
	run->rows = part->rows;
	run->header = header;

	for (int i = 0; i < OMNI_STREAMS; i++)
	{
		run->extents[i] = (const OmniExtent *) (bytes + offset);
		run->checked[i] = palloc0(omni_pages_for(header->stream_size[i]) / 8 + 1);
		run->first_slot[i] = slot;
		slot += omni_pages_for(header->stream_size[i]);
		offset += header->nextents[i] * sizeof(OmniExtent);
	}
	for (int i = 0; i < OMNI_SECTIONS; i++)
	{
		run->sections[i] = (OmniObject){bytes + offset, header->section_size[i]};
		offset += OMNI_ALIGN(header->section_size[i]);
	}

	if (offset != part->header_size)
		omni_corrupt(index, "The header in page %u has the wrong size.", part->head);
	return run;
}

/* The caller keeps the part from being freed, by a claim or a pin. */
OmniRun *
omni_run_load(Relation index, const OmniPart *part)
{
	return load_run(index, part, false);
}

/* The same under a lock on the metapage, which holds back even a standby's replay. */
OmniRun *
omni_run_load_listed(Relation index, const OmniPart *part)
{
	return load_run(index, part, true);
}

/* The extent that has a page which is within its stream.  Sets *pages to its length. */
OmniExtent
omni_run_extent(const OmniRun *run, OmniSegment stream, uint32 number, uint32 *pages)
{
	const OmniExtent *extent = run->extents[stream];
	const OmniExtent *end = extent + run->header->nextents[stream];

	for (uint32 n = run->header->nextents[stream]; n > 1; n -= n / 2)
		extent += extent[n / 2].number <= number ? n / 2 : 0;
	*pages =
		(extent + 1 < end ? extent[1].number : omni_pages_for(run->header->stream_size[stream])) -
		extent->number;
	return *extent;
}

/* The block of such a page. */
BlockNumber
omni_run_block(const OmniRun *run, OmniSegment stream, uint32 number)
{
	uint32 pages;
	OmniExtent extent = omni_run_extent(run, stream, number, &pages);

	return extent.block + (number - extent.number);
}

/* All part->pages blocks of a run. */
BlockNumber *
omni_run_blocks(const OmniRun *run, const OmniPart *part)
{
	BlockNumber *blocks = palloc_extended(part->pages * sizeof(BlockNumber), MCXT_ALLOC_HUGE);
	uint32 n = run->header_pages;

	memcpy(blocks, run->header_blocks, n * sizeof(BlockNumber));
	for (int stream = 0; stream < OMNI_STREAMS; stream++)
		for (uint32 i = 0; i < omni_pages_for(run->header->stream_size[stream]); i++)
			blocks[n++] = omni_run_block(run, stream, i);
	Assert(n == part->pages);
	return blocks;
}

int
omni_run_find_copies(const OmniRun *run, uint64 first_row, uint64 rows)
{
	const OmniCopyGroup *groups = omni_run_copies(run);
	int i = 0;

	for (int n = omni_run_copy_groups(run); n > 1; n -= n / 2)
		i += groups[i + n / 2].first_row <= first_row ? n / 2 : 0;
	if (i == omni_run_copy_groups(run) || first_row < groups[i].first_row ||
		first_row + rows > groups[i].first_row + groups[i].rows)
		return -1;
	return i;
}
