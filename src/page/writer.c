/*
 * writer.c
 *	  Writing the streams and the header of a new run.
 *
 * Nobody reads these pages until the metapage lists the run as sealed, so each
 * is written once, whole, in a WAL record of its own.
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "interrupts.h"
#include "page/allocate.h"
#include "page/writer.h"

/*
 * A run's streams are written at the same time.  Each collects this many bytes before it takes
 * pages, so that its pages lie in long stretches.
 */
#define BURST_BYTES (30 * OMNI_PAGE_CAPACITY)

/*
 * Begin writing a run.  The caller has claimed part "id", which the metapage lists as being
 * written.  The writer's buffers are allocated in the current context.
 */
void
omni_writer_begin(OmniWriter *writer, Relation index, uint64 id)
{
	memset(writer, 0, sizeof(OmniWriter));
	writer->index = index;
	writer->context = CurrentMemoryContext;
	writer->header.format = OMNI_RUN_FORMAT;
	writer->part.id = id;
	writer->part.kind = OMNI_RUN;
	writer->part.state = OMNI_SEALED;
	writer->part.last = InvalidBlockNumber;

	for (int i = 0; i < OMNI_STREAMS; i++)
	{
		initStringInfo(&writer->streams[i].pending);
		initStringInfo(&writer->streams[i].extents);
	}
}

/*
 * A new run is best left in shared buffers, for the queries that will read it.  But a large one
 * would push out the pages that queries need until it is finished.  So once it has taken a quarter
 * of the buffers, which is also the limit for a sequential scan, the rest goes through a ring.
 */
static BufferAccessStrategy
strategy_for_next_page(OmniWriter *writer)
{
	if (++writer->pages > (uint32) NBuffers / 4 && writer->strategy == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(writer->context);

		writer->strategy = GetAccessStrategy(BAS_BULKWRITE);
		MemoryContextSwitchTo(caller);
	}
	return writer->strategy;
}

/* Put the first "size" pending bytes on pages. */
static void
flush_stream(OmniWriter *writer, OmniSegment segment, uint32 size)
{
	OmniStreamWriter *stream = &writer->streams[segment];
	StringInfo pending = &stream->pending;
	OmniMeta meta;

	omni_meta_read(writer->index, &meta);
	for (uint32 offset = 0; offset < size; offset += OMNI_PAGE_CAPACITY)
	{
		OmniStamp stamp = {.part = writer->part.id,
						   .segment = segment,
						   .number = stream->pages,
						   .next = InvalidBlockNumber};
		OmniExtent extent = {.number = stream->pages};

		omni_delay_point();
		omni_check_interrupts();
		extent.block =
			omni_page_write(writer->index, &meta, stamp, pending->data + offset,
							Min(size - offset, OMNI_PAGE_CAPACITY), strategy_for_next_page(writer));
		if (stream->pages == 0 || extent.block != stream->last + 1)
			appendBinaryStringInfo(&stream->extents, (char *) &extent, sizeof(extent));
		stream->last = extent.block;
		stream->pages++;
	}

	pending->len -= (int) size;
	memmove(pending->data, pending->data + size, pending->len);
}

/* Append bytes to a stream, and return their offset. */
uint64
omni_write(OmniWriter *writer, OmniSegment stream, const void *data, uint32 size)
{
	StringInfo pending = &writer->streams[stream].pending;
	uint64 offset = writer->header.stream_size[stream];

	appendBinaryStringInfo(pending, data, (int) size);
	writer->header.stream_size[stream] += size;
	if (pending->len >= BURST_BYTES)
		flush_stream(writer, stream, pending->len - pending->len % OMNI_PAGE_CAPACITY);
	return offset;
}

/* Append zeros up to a multiple of "alignment", which must be small, and return that offset. */
uint64
omni_write_padding(OmniWriter *writer, OmniSegment stream, uint32 alignment)
{
	static const char zeros[64];
	uint32 size = (alignment - writer->header.stream_size[stream] % alignment) % alignment;

	Assert(size <= sizeof(zeros));
	return omni_write(writer, stream, zeros, size) + size;
}

/*
 * Write the pending bytes of each stream, and then the header with its OMNI_SECTIONS sections.
 * The caller then puts writer->part on the metapage.
 */
void
omni_writer_finish(OmniWriter *writer, const OmniObject *sections)
{
	OmniPart *part = &writer->part;
	StringInfoData bytes;
	OmniMeta meta;

	for (int i = 0; i < OMNI_STREAMS; i++)
	{
		flush_stream(writer, i, writer->streams[i].pending.len);
		writer->header.nextents[i] = writer->streams[i].extents.len / sizeof(OmniExtent);
		part->pages += writer->streams[i].pages;
	}
	for (int i = 0; i < OMNI_SECTIONS; i++)
		writer->header.section_size[i] = sections[i].size;

	initStringInfo(&bytes);
	appendBinaryStringInfo(&bytes, (char *) &writer->header, sizeof(OmniRunHeader));
	for (int i = 0; i < OMNI_STREAMS; i++)
		appendBinaryStringInfo(&bytes, writer->streams[i].extents.data,
							   writer->streams[i].extents.len);
	for (int i = 0; i < OMNI_SECTIONS; i++)
		if (sections[i].size > 0)
			omni_append_padded(&bytes, sections[i].data, sections[i].size);

	omni_meta_read(writer->index, &meta);
	part->head = omni_chain_write(writer->index, &meta,
								  (OmniStamp){.part = part->id, .segment = OMNI_RUN_HEADER},
								  bytes.data, bytes.len, NULL);
	part->header_size = bytes.len;
	part->pages += omni_pages_for(bytes.len);
}
