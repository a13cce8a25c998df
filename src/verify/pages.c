/*
 * pages.c
 *	  Verifying the metapage, and every page's stamp, length and checksum.
 *
 * Nothing here relies on a pin.  A page can change hands only after its part
 * has left the metapage, which tells reuse from damage on a standby too.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "verify/verify.h"

static const char *const segment_names[] = {
	[OMNI_DIRECTORY] = "directory",	  [OMNI_BLOCKS] = "blocks", [OMNI_OBJECTS] = "objects",
	[OMNI_ATTRIBUTES] = "attributes", [OMNI_TIDS] = "TIDs",		[OMNI_BUCKETS] = "buckets",
	[OMNI_RUN_HEADER] = "header",	  [OMNI_TAIL_ROWS] = "rows"};

/* One page after another of a segment. */
typedef struct Walk
{
	uint64 part;
	OmniSegment segment;
	uint64 bytes;
	uint32 number;
	BlockNumber next; /* as the last page had it */
} Walk;

static void
copy_page(OmniVerifier *verifier, BlockNumber block, Page copy)
{
	Buffer buffer;

	CHECK_FOR_INTERRUPTS();
	buffer =
		ReadBufferExtended(verifier->relation, MAIN_FORKNUM, block, RBM_NORMAL, verifier->strategy);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	memcpy(copy, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
}

static bool
is_listed(Relation relation, uint64 part)
{
	OmniMeta meta;

	omni_meta_read(relation, &meta);
	return omni_meta_find(&meta, part) != NULL;
}

/* False if the part has been freed. */
static bool
check_page(OmniVerifier *verifier, Walk *walk, BlockNumber block)
{
	Relation relation = verifier->relation;
	uint32 due = Min(walk->bytes - (uint64) walk->number * OMNI_PAGE_CAPACITY, OMNI_PAGE_CAPACITY);
	const char *fault = NULL;
	PGAlignedBlock page;

	if (block >= verifier->npages && block >= RelationGetNumberOfBlocks(relation))
		fault = "is beyond the end of the file";
	else
	{
		copy_page(verifier, block, page.data);
		if (PageIsNew(page.data))
			fault = "is empty";
		else if (!omni_page_is(page.data, walk->part, walk->segment, walk->number))
			fault = "has another stamp";
		else if (omni_page_used(page.data) < due)
			fault = "is too short";
	}

	if (fault != NULL && !is_listed(relation, walk->part))
		return false;
	if (fault != NULL)
		omni_corrupt(relation,
					 "Page %u %s, but should be number %u of the %s of part " UINT64_FORMAT ".",
					 block, fault, walk->number, segment_names[walk->segment], walk->part);

	omni_page_check(relation, block, page.data);
	if (block < verifier->npages)
		verifier->checked[block / 8] |= 1 << (block % 8);
	walk->next = omni_page_stamp(page.data)->next;
	return true;
}

/* A tail, or the header of a run. */
static void
check_chain(OmniVerifier *verifier, const OmniPart *part)
{
	bool is_tail = part->kind == OMNI_TAIL;
	Walk walk = {.part = part->id,
				 .segment = is_tail ? OMNI_TAIL_ROWS : OMNI_RUN_HEADER,
				 .bytes = is_tail ? part->bytes : part->header_size,
				 .next = part->head};
	BlockNumber last = InvalidBlockNumber;

	for (; walk.number < omni_pages_for(walk.bytes); walk.number++)
	{
		last = walk.next;
		if (!check_page(verifier, &walk, last))
			return;
	}
	if (is_tail && last != part->last)
		omni_corrupt(verifier->relation,
					 "Tail " UINT64_FORMAT " ends in page %u, but the metapage says %u.", part->id,
					 last, part->last);
}

/* What is wrong with an entry of the metapage, or NULL. */
static const char *
part_fault(OmniMeta *meta, const OmniPart *part)
{
	uint64 room = (uint64) part->pages * OMNI_PAGE_CAPACITY;
	bool is_tail = part->kind == OMNI_TAIL;

	if (part->id == 0 || part->id >= meta->next_id || part->oldest > part->id ||
		omni_meta_find(meta, part->id) != part)
		return "number";
	if (part->kind > OMNI_RUN || part->state > OMNI_RETIRED ||
		part->state == (is_tail ? OMNI_WRITING : OMNI_OPEN) ||
		(part->state == OMNI_OPEN && omni_meta_open_tail(meta) != part))
		return "state";
	if (part->dead > part->rows || part->rows > part->bytes / sizeof(OmniRow) ||
		(part->rows == 0) != (part->pages == 0))
		return "count of rows";
	if (is_tail ? part->bytes > room || omni_pages_for(part->bytes) != part->pages
				: part->header_size > room ||
					  (part->pages > 0 && part->header_size < sizeof(OmniRunHeader)))
		return "size";
	return NULL;
}

/* Also the pages that it points to, so that a view can be opened. */
void
omni_verify_metapage(OmniVerifier *verifier)
{
	Relation relation = verifier->relation;
	OmniMeta meta;

	if (RelationGetNumberOfBlocks(relation) == 0)
		omni_corrupt(relation, "Page %u is beyond the end of the file.", OMNI_META_BLOCK);
	omni_meta_read(relation, &meta);
	omni_meta_read_log(relation); /* for its checksum */
	verifier->npages = RelationGetNumberOfBlocks(relation);
	verifier->checked = palloc0(verifier->npages / 8 + 1);

	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
	{
		const char *fault = part_fault(&meta, part);

		if (fault != NULL)
			omni_corrupt(relation, "The metapage gives part " UINT64_FORMAT " an impossible %s.",
						 part->id, fault);
		check_chain(verifier, part);
	}
}

/* Check every page of a run's streams.  The run is in the verifier's view. */
void
omni_verify_streams(OmniVerifier *verifier, const OmniRun *run)
{
	for (int stream = 0; stream < OMNI_STREAMS; stream++)
	{
		Walk walk = {.part = run->id, .segment = stream, .bytes = run->header->stream_size[stream]};

		for (; walk.number < omni_pages_for(walk.bytes); walk.number++)
			if (!check_page(verifier, &walk, omni_run_block(run, stream, walk.number)))
				omni_overtaken(verifier->relation);
	}
}

/* Scans trust the metapage's copy of the largest run's histograms. */
static void
check_histograms_copy(Relation relation)
{
	OmniMeta meta;
	Buffer buffer = omni_meta_lock(relation, BUFFER_LOCK_SHARE, &meta);
	const OmniPart *largest = omni_meta_largest_run(&meta);
	uint32 size;
	const char *copy =
		largest != NULL ? omni_meta_histograms(relation, BufferGetPage(buffer), largest->id, &size)
						: NULL;

	if (copy != NULL)
	{
		OmniObject section =
			omni_run_load_listed(relation, largest)->sections[OMNI_SECTION_HISTOGRAMS];

		if (size != section.size || memcmp(copy, section.data, size) != 0)
			omni_corrupt(relation,
						 "The metapage's histograms are not those of run " UINT64_FORMAT ".",
						 largest->id);
	}
	UnlockReleaseBuffer(buffer);
}

/*
 * What no part accounts for.  Free pages hold no rows, but one with a damaged
 * stamp would never be used again.
 */
void
omni_verify_other_pages(OmniVerifier *verifier)
{
	check_histograms_copy(verifier->relation);
	for (BlockNumber block = OMNI_META_BLOCK + 1; block < verifier->npages; block++)
	{
		PGAlignedBlock page;

		if (verifier->checked[block / 8] & (1 << (block % 8)))
			continue;
		copy_page(verifier, block, page.data);
		if (!PageIsNew(page.data))
			omni_page_check(verifier->relation, block, page.data);
	}
}
