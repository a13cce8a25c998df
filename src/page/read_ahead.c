/*
 * read_ahead.c
 *	  Asking the disk for pages before a search needs them.
 *
 * A disk delivers a hundred pages that are requested together in about a tenth of the time that it
 * takes for them one after another.  So each step of a search names its pages before it reads the
 * first: the centres, the cells, the sketches, the TIDs and the rows of the table.
 *
 * A request for a page that the kernel has in its cache is a wasted system call, and PostgreSQL
 * cannot tell us which those are.  The time of a read does.  A backend makes requests only in a
 * search in which it has waited for the disk, in the one after that, and in its very first.
 * Requests change neither what a search reads nor what it finds.
 *
 * A request is advice to the kernel, which returns at once.  A read stream was no faster than that,
 * so one is used only where the server bypasses the kernel's cache.
 */
#include "postgres.h"

#include "executor/instrument.h"
#include "lib/qunique.h"
#include "storage/fd.h"

#include "page/read_ahead.h"
#include "page/recent.h"
#include "space/norm.h"

/* A copy from the kernel's cache takes a few microseconds, and a solid-state disk fifty or more. */
#define SLOW_READ_MICROSECONDS 30

#define SEARCHES_AFTER_SLOW_READ 2

int omni_searches_from_disk = SEARCHES_AFTER_SLOW_READ;

void
omni_read_ahead_begin(void)
{
	omni_searches_from_disk = Max(omni_searches_from_disk - 1, 0);
}

Buffer
omni_read_buffer(Relation index, BlockNumber block, BufferAccessStrategy strategy, bool *was_read)
{
	int64 reads = pgBufferUsage.shared_blks_read;
	instr_time start;
	instr_time time;
	Buffer buffer;

	INSTR_TIME_SET_CURRENT(start);
	buffer = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
	*was_read = pgBufferUsage.shared_blks_read != reads;
	if (!*was_read)
		return buffer;

	INSTR_TIME_SET_CURRENT(time);
	INSTR_TIME_SUBTRACT(time, start);
	if (INSTR_TIME_GET_MICROSEC(time) >= SLOW_READ_MICROSECONDS)
		omni_searches_from_disk = SEARCHES_AFTER_SLOW_READ;
	return buffer;
}

#ifdef OMNI_READ_STREAM_FLAGS
typedef struct Blocks
{
	const BlockNumber *next;
	const BlockNumber *end;
} Blocks;

static BlockNumber
next_block(ReadStream *stream, void *argument, void *unused)
{
	Blocks *blocks = argument;

	return blocks->next < blocks->end ? *blocks->next++ : InvalidBlockNumber;
}

/* Bring pages into shared buffers, with as many reads under way as the server allows. */
static void
stream_blocks(Relation relation, const BlockNumber *list, int count)
{
	Blocks blocks = {list, list + count};
	ReadStream *stream = read_stream_begin_relation(OMNI_READ_STREAM_FLAGS, NULL, relation,
													MAIN_FORKNUM, next_block, &blocks, 0);
	Buffer buffer;
	int64 reads = pgBufferUsage.shared_blks_read;

	while (BufferIsValid(buffer = read_stream_next_buffer(stream, NULL)))
		ReleaseBuffer(buffer);
	read_stream_end(stream);
	if (pgBufferUsage.shared_blks_read != reads)
		omni_searches_from_disk = SEARCHES_AFTER_SLOW_READ;
}
#endif

/* In the order of the file, pages that follow each other can be read as one. */
void
omni_pages_request(OmniPageList *pages)
{
	BlockNumber *blocks = pages->blocks;
	int count = pages->count;

	pages->count = 0;
	if (count == 0 || effective_io_concurrency == 0 || RelationUsesLocalBuffers(pages->relation))
		return;
	qsort(blocks, count, sizeof(BlockNumber), omni_compare_uint32);
	count = (int) qunique(blocks, count, sizeof(BlockNumber), omni_compare_uint32);
#ifdef OMNI_READ_STREAM_FLAGS
	if (io_direct_flags & IO_DIRECT_DATA)
	{
		stream_blocks(pages->relation, blocks, count);
		return;
	}
#endif
	for (int i = 0; i < count; i++)
		PrefetchBuffer(pages->relation, MAIN_FORKNUM, blocks[i]);
}

void
omni_pages_add_block(OmniPageList *pages, BlockNumber block)
{
	if (pages->count == OMNI_MAX_LISTED_PAGES)
		omni_pages_request(pages);
	pages->blocks[pages->count++] = block;
}

void
omni_pages_add(OmniPageList *pages, const OmniRun *run, OmniSegment stream, uint64 offset,
			   uint64 size)
{
	uint64 end = Min(offset + size, run->header->stream_size[stream]);

	if (!omni_reads_ahead() || size == 0)
		return;
	for (uint64 number = offset / OMNI_PAGE_CAPACITY; number * OMNI_PAGE_CAPACITY < end; number++)
		if (!omni_recent_is_cached(run, stream, number))
		{
			omni_recent_forget(run, stream, number);
			omni_pages_add_block(pages, omni_run_block(run, stream, number));
		}
}

void
omni_read_ahead(Relation index, const OmniRun *run, OmniSegment stream, uint64 offset, uint64 size)
{
	OmniPageList pages;

	omni_pages_begin(&pages, index);
	omni_pages_add(&pages, run, stream, offset, size);
	omni_pages_request(&pages);
}
