/*
 * reader.c
 *	  Reading a run's streams.
 *
 * Apart from what dead_rows.c does, a run never changes, and on a primary it is not freed
 * while anybody may read it.  So a pin is enough to use a page in place, even
 * across calls of a user's distance function.  On a standby, replay may
 * overwrite a page at any time, so it is copied under a lock.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/memutils.h"

#include "page/hints.h"
#include "page/reader.h"
#include "page/recent.h"

/*
 * Open a reader.  Once it reads, it keeps up to one pin for each stream, and one more.  The
 * caller keeps every run that it reads from being freed, by a view or a claim.  Buffers for
 * copies are allocated in the current context.
 */
void
omni_reader_open(OmniReader *reader, Relation index)
{
	omni_hints_attach();
	memset(reader, 0, sizeof(OmniReader));
	reader->index = index;
	reader->context = CurrentMemoryContext;
	reader->standby = TransactionStartedDuringRecovery();
}

static void
close_window(OmniWindow *window)
{
	if (BufferIsValid(window->buffer))
		ReleaseBuffer(window->buffer);
	window->buffer = InvalidBuffer;
	window->length = 0;
}

/* Turn to another run.  That drops all pins, and voids all that has been read. */
void
omni_reader_switch(OmniReader *reader, OmniRun *run)
{
	if (reader->run == run)
		return;
	for (int i = 0; i < OMNI_STREAMS; i++)
	{
		close_window(&reader->windows[i]);
		reader->windows[i].extent_pages = 0;
	}
	close_window(&reader->spare);
	reader->spare.extent_pages = 0;
	reader->run = run;
}

/* Drop all pins.  Memory goes with the context in which the reader was opened. */
void
omni_reader_close(OmniReader *reader)
{
	omni_reader_switch(reader, NULL);
}

static void
check_range(OmniReader *reader, OmniSegment stream, uint64 offset, uint64 size)
{
	uint64 end = reader->run->header->stream_size[stream];

	if (offset > end || size > end - offset || !AllocSizeIsValid(size))
		omni_corrupt(reader->index, "A link points beyond stream %d of run " UINT64_FORMAT ".",
					 (int) stream, reader->run->id);
}

static void
pin_page(OmniReader *reader, OmniSegment stream, uint32 number)
{
	OmniWindow *window = &reader->windows[stream];

	close_window(window);
	window->start = (uint64) number * OMNI_PAGE_CAPACITY;
	if (stream == OMNI_BLOCKS && BufferIsValid(reader->spare.buffer) &&
		reader->spare.start == window->start)
	{
		IncrBufferRefCount(reader->spare.buffer);
		window->buffer = reader->spare.buffer;
		return;
	}
	if (number - window->extent.number >= window->extent_pages)
		window->extent = omni_run_extent(reader->run, stream, number, &window->extent_pages);
	window->buffer =
		omni_recent_pin(reader->index, reader->run, stream, number,
						window->extent.block + (number - window->extent.number), reader->strategy);
	reader->pages++;
}

/* A backend looks at the checksum only when it first reads the page. */
static bool
check_page(OmniReader *reader, OmniSegment stream, uint32 number, Page page)
{
	OmniRun *run = reader->run;
	uint8 *checked = &run->checked[stream][number / 8];
	uint8 bit = 1 << (number % 8);

	if (unlikely(!omni_page_is(page, run->id, stream, number)))
	{
		omni_page_unexpected(reader->index, omni_run_block(run, stream, number), run->id,
							 reader->stale);
		return false;
	}
	if (unlikely(!(*checked & bit)))
	{
		omni_recent_check(reader->index, run, stream, number, reader->windows[stream].buffer, page);
		*checked |= bit;
	}
	return true;
}

/* Check a page that VACUUM may be changing.  That needs a lock, or the checksum could be torn. */
static bool
check_changing_page(OmniReader *reader, OmniSegment stream, uint32 number)
{
	Buffer buffer = reader->windows[stream].buffer;
	bool checked = (reader->run->checked[stream][number / 8] >> (number % 8)) & 1;
	bool current;

	if (!checked)
		LockBuffer(buffer, BUFFER_LOCK_SHARE);
	current = check_page(reader, stream, number, BufferGetPage(buffer));
	if (!checked)
		LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return current;
}

static bool
move_window(OmniReader *reader, OmniSegment stream, uint64 offset)
{
	OmniWindow *window = &reader->windows[stream];
	uint32 number = offset / OMNI_PAGE_CAPACITY;
	Page page;

	if (offset - window->start < window->length)
		return true;

	pin_page(reader, stream, number);
	page = BufferGetPage(window->buffer);
	__builtin_prefetch(omni_page_data(page) + (offset - window->start));

	if (reader->standby)
	{
		if (window->copy == NULL)
			window->copy = MemoryContextAlloc(reader->context, BLCKSZ);
		LockBuffer(window->buffer, BUFFER_LOCK_SHARE);
		page = memcpy(window->copy, page, BLCKSZ);
		LockBuffer(window->buffer, BUFFER_LOCK_UNLOCK);
	}
	if (!(stream == OMNI_DIRECTORY && !reader->standby ? check_changing_page(reader, stream, number)
													   : check_page(reader, stream, number, page)))
		return false;
	window->data = omni_page_data(page);
	window->length =
		Min(reader->run->header->stream_size[stream] - window->start, OMNI_PAGE_CAPACITY);
	return true;
}

/* The part of omni_read() for bytes that are not all in the current page. */
const char *
omni_read_pages(OmniReader *reader, OmniSegment stream, uint64 offset, uint32 size)
{
	static const uint64 nothing = 0;
	OmniWindow *window = &reader->windows[stream];

	check_range(reader, stream, offset, size);
	if (size == 0)
		return (const char *) &nothing;
	if (offset % OMNI_PAGE_CAPACITY + size <= OMNI_PAGE_CAPACITY)
		return move_window(reader, stream, offset) ? window->data + (offset - window->start) : NULL;

	if (window->joined_size < size)
	{
		uint32 larger = Max(size, Min(2 * window->joined_size, MaxAllocSize));

		window->joined = window->joined ? repalloc(window->joined, larger)
										: MemoryContextAlloc(reader->context, larger);
		window->joined_size = larger;
	}
	for (uint32 done = 0; done < size;)
	{
		uint32 within = (offset + done) % OMNI_PAGE_CAPACITY;
		uint32 piece;

		if (!move_window(reader, stream, offset + done))
			return NULL;
		piece = Min(size - done, window->length - within);
		memcpy(window->joined + done, window->data + within, piece);
		done += piece;
	}
	return window->joined;
}

/* Copy the TIDs of consecutive rows; a dead row's is invalid.  False if stale. */
bool
omni_read_tids(OmniReader *reader, uint64 row, int n, ItemPointer tids)
{
	OmniWindow *window = &reader->windows[OMNI_TIDS];
	bool current = true;

	if (row > reader->run->rows || (uint64) n > reader->run->rows - row)
		omni_corrupt(reader->index, "Run " UINT64_FORMAT " has no row " UINT64_FORMAT ".",
					 reader->run->id, row);

	while (n > 0 && current)
	{
		uint32 number = row / OMNI_TIDS_PER_PAGE;
		int first = (int) (row % OMNI_TIDS_PER_PAGE);
		int count = Min(n, OMNI_TIDS_PER_PAGE - first);
		Page page;

		if (!BufferIsValid(window->buffer) || window->start != (uint64) number * OMNI_PAGE_CAPACITY)
			pin_page(reader, OMNI_TIDS, number);
		page = BufferGetPage(window->buffer);

		LockBuffer(window->buffer, BUFFER_LOCK_SHARE);
		current = check_page(reader, OMNI_TIDS, number, page);
		memcpy(tids, (ItemPointer) omni_page_data(page) + first, count * sizeof(ItemPointerData));
		LockBuffer(window->buffer, BUFFER_LOCK_UNLOCK);

		tids += count;
		row += count;
		n -= count;
	}
	return current;
}
