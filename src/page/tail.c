/*
 * tail.c
 *	  Appending to a tail, reading it and marking its rows dead.
 *
 * A tail is a stream of OmniRows that ignores page boundaries.  Its length is
 * on the metapage, and whatever lies beyond that length does not exist.  So a
 * row of any size is added atomically, by the record that changes the length.
 */
#include "postgres.h"

#include "interrupts.h"
#include "page/allocate.h"
#include "page/tail.h"

/*
 * No tail is sealed once the metapage's list of parts has only this many places left.  They
 * are kept for the output of merges, without which the list could never get shorter.
 */
#define SLOTS_FOR_MERGES (OMNI_MAX_PARTS / 8)

/* If a full tail could not be sealed, one insert in this many tries to free retired parts. */
#define ROWS_BETWEEN_RETRIES 64

/*
 * A new tail's id must be on the metapage before a page is stamped with it, or
 * a crash could have the id used twice.
 */
static OmniPart *
open_tail(Relation index, OmniMetaChange *change)
{
	if (omni_meta_open_tail(change->meta) == NULL)
	{
		omni_meta_add(index, change, OMNI_TAIL, OMNI_OPEN);
		omni_meta_commit_and_chain(index, change);
	}
	return omni_meta_open_tail(change->meta);
}

/*
 * omni_meta_begin(), to add a row.  If that needs a new page, we let go of the
 * metapage to read or add one: all writers would wait for that I/O.
 */
void
omni_tail_begin(Relation index, OmniMetaChange *change, const OmniRow *row)
{
	const OmniPart *tail;

	omni_meta_begin(index, change);
	tail = omni_meta_open_tail(change->meta);
	if ((tail != NULL && omni_pages_for(tail->bytes + omni_row_size(row)) == tail->pages) ||
		omni_page_has_spare(index))
		return;
	omni_meta_abort(change);
	omni_page_set_aside(index);
	omni_meta_begin(index, change);
}

/*
 * Seal the open tail, if there is one.  Returns false also while the list of parts is nearly
 * full, as when old cursors keep many retired parts in it.  The tail then grows instead.
 */
static bool
seal_tail(OmniMeta *meta)
{
	OmniPart *tail = omni_meta_open_tail(meta);

	if (tail == NULL || meta->nparts >= OMNI_MAX_PARTS - SLOTS_FOR_MERGES)
		return false;
	tail->state = OMNI_SEALED;
	return true;
}

/* Add a row and commit "change".  Returns whether it is time to reclaim and merge parts. */
bool
omni_tail_append(Relation index, OmniMetaChange *change, const OmniRow *row)
{
	OmniPart *tail = open_tail(index, change);
	BlockNumber last = tail->last;
	uint32 last_number = tail->pages - 1;
	uint64 size = omni_row_size(row);
	uint32 room = (uint64) tail->pages * OMNI_PAGE_CAPACITY - tail->bytes;
	uint32 fitting = Min(size, room);
	BlockNumber next = InvalidBlockNumber;
	Buffer buffer = InvalidBuffer;
	bool tidy;

	if (size > fitting)
	{
		OmniStamp stamp = {.part = tail->id, .segment = OMNI_TAIL_ROWS, .number = tail->pages};

		next = omni_chain_write(index, change->meta, stamp, (const char *) row + fitting,
								size - fitting, &tail->last);
		tail->pages += omni_pages_for(size - fitting);
	}

	if (last == InvalidBlockNumber)
		tail->head = next;
	else
	{
		Page page;

		buffer = ReadBuffer(index, last);
		LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
		page = GenericXLogRegisterBuffer(change->record, buffer, 0);
		if (!omni_page_is(page, tail->id, OMNI_TAIL_ROWS, last_number) ||
			omni_page_used(page) != OMNI_PAGE_CAPACITY - room)
			omni_page_unexpected(index, last, tail->id, NULL);

		omni_page_append(page, row, fitting);
		if (next != InvalidBlockNumber)
		{
			omni_page_check(index, last, page);
			omni_page_stamp(page)->next = next;
			omni_page_seal(page, OMNI_PAGE_CAPACITY);
		}
	}

	tail->rows++;
	tail->bytes += size;
	tidy = (tail->rows >= OMNI_TAIL_MAX_ROWS || tail->bytes >= OMNI_TAIL_MAX_BYTES) &&
		   (seal_tail(change->meta) || tail->rows % ROWS_BETWEEN_RETRIES == 0);

	omni_meta_commit(change);
	if (BufferIsValid(buffer))
		UnlockReleaseBuffer(buffer);
	return tidy;
}

/* Seal the open tail before it is full, so that it can be merged. */
void
omni_tail_seal_now(Relation index)
{
	OmniMetaChange change;

	omni_meta_begin(index, &change);
	if (seal_tail(change.meta))
		omni_meta_commit(&change);
	else
		omni_meta_abort(&change);
}

/* The reader sees the rows that "part" counts, and none added since. */
void
omni_tail_open(OmniTailReader *reader, Relation index, const OmniPart *part)
{
	*reader = (OmniTailReader){.index = index, .part = part, .page = palloc(BLCKSZ)};
	initStringInfo(&reader->assembled);
}

/* Free the reader's memory.  It holds no pin. */
void
omni_tail_close(OmniTailReader *reader)
{
	pfree(reader->page);
	pfree(reader->assembled.data);
}

static bool
read_next_page(OmniTailReader *reader)
{
	const OmniPart *part = reader->part;
	uint32 number = reader->pages++;
	uint64 expected = Min(part->bytes - (uint64) number * OMNI_PAGE_CAPACITY, OMNI_PAGE_CAPACITY);
	BlockNumber block = number == 0 ? part->head : omni_page_stamp(reader->page)->next;
	Buffer buffer;

	omni_check_interrupts();
	if (block == InvalidBlockNumber)
		omni_corrupt(reader->index, "Tail " UINT64_FORMAT " ends after %u pages.", part->id,
					 number);

	buffer = ReadBuffer(reader->index, block);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	memcpy(reader->page, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
	reader->block = block;

	if (!omni_page_is(reader->page, part->id, OMNI_TAIL_ROWS, number) ||
		omni_page_used(reader->page) < expected)
	{
		omni_page_unexpected(reader->index, block, part->id, reader->stale);
		return false;
	}
	if (reader->checked_pages == NULL || number >= *reader->checked_pages)
	{
		omni_page_check(reader->index, block, reader->page);
		if (reader->checked_pages != NULL && expected == OMNI_PAGE_CAPACITY)
			*reader->checked_pages = number + 1;
	}
	return true;
}

/* Copy the next bytes to the row being assembled. */
static bool
assemble(OmniTailReader *reader, uint64 size)
{
	if (size > reader->part->bytes - reader->position)
		omni_corrupt(reader->index, "A row in page %u overruns its tail.", reader->block);

	while (size > 0)
	{
		uint32 offset = reader->position % OMNI_PAGE_CAPACITY;
		uint32 piece = Min(size, OMNI_PAGE_CAPACITY - offset);

		if (offset == 0 && !read_next_page(reader))
			return false;
		appendBinaryStringInfo(&reader->assembled, omni_page_data(reader->page) + offset,
							   (int) piece);
		reader->position += piece;
		size -= piece;
	}
	return true;
}

/* The next row, dead or alive, valid until the next call.  NULL at the end, or if stale. */
const OmniRow *
omni_tail_next(OmniTailReader *reader)
{
	uint32 offset = reader->position % OMNI_PAGE_CAPACITY;
	uint64 available = Min(OMNI_PAGE_CAPACITY - offset, reader->part->bytes - reader->position);
	const OmniRow *row = (const OmniRow *) (omni_page_data(reader->page) + offset);

	if (available == 0)
		return NULL;
	if (offset > 0 && available >= sizeof(OmniRow) && available >= omni_row_size(row))
	{
		reader->position += omni_row_size(row);
		return row;
	}

	resetStringInfo(&reader->assembled);
	if (!assemble(reader, sizeof(OmniRow)) ||
		!assemble(reader, omni_row_size((OmniRow *) reader->assembled.data) - sizeof(OmniRow)))
		return NULL;
	return (const OmniRow *) reader->assembled.data;
}

/* The part->pages blocks of a tail, in order. */
BlockNumber *
omni_tail_blocks(Relation index, const OmniPart *part)
{
	BlockNumber *blocks = palloc(part->pages * sizeof(BlockNumber));
	OmniTailReader reader;

	omni_tail_open(&reader, index, part);
	for (uint32 i = 0; i < part->pages; i++)
	{
		read_next_page(&reader);
		blocks[i] = reader.block;
	}
	omni_tail_close(&reader);
	return blocks;
}

/*
 * Mark the rows that "is_dead" names, adding their number to *removed, and
 * return how many are now dead.  Rows start on multiples of 8, so no TID spans
 * two pages.
 */
uint64
omni_tail_vacuum(Relation index, const OmniPart *part, IndexBulkDeleteCallback is_dead, void *state,
				 uint64 *removed)
{
	BlockNumber *blocks = omni_tail_blocks(index, part);
	uint32 offsets[OMNI_PAGE_CAPACITY / sizeof(OmniRow) + 1];
	int found = 0;
	OmniTailReader reader;
	const OmniRow *row;
	uint64 dead = 0;

	omni_tail_open(&reader, index, part);
	for (uint64 start = 0; (row = omni_tail_next(&reader)) != NULL; start = reader.position)
	{
		uint32 number = start / OMNI_PAGE_CAPACITY;
		ItemPointerData tid = row->tid;

		if (!ItemPointerIsValid(&tid))
			dead++;
		else if (is_dead(&tid, state))
			offsets[found++] = start % OMNI_PAGE_CAPACITY;

		/* One WAL record a page, after the last row that starts on it. */
		if (found > 0 &&
			(reader.position / OMNI_PAGE_CAPACITY > number || reader.position == part->bytes))
		{
			omni_page_kill_tids(index, blocks[number], offsets, found);
			dead += found;
			*removed += found;
			found = 0;
		}
	}
	omni_tail_close(&reader);
	pfree(blocks);
	return dead;
}
