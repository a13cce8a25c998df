/*
 * writer.h
 *	  Writing the streams and the header of a new run.
 */
#ifndef OMNI_WRITER_H
#define OMNI_WRITER_H

#include "page/run.h"

typedef struct OmniStreamWriter
{
	StringInfoData pending; /* bytes not yet on pages */
	StringInfoData extents;
	uint32 pages;
	BlockNumber last;
} OmniStreamWriter;

typedef struct OmniWriter
{
	Relation index;
	OmniPart part;		  /* complete after omni_writer_finish() */
	OmniRunHeader header; /* the writer itself fills in only the sizes */
	OmniStreamWriter streams[OMNI_STREAMS];
	uint32 pages;				   /* of all streams so far */
	BufferAccessStrategy strategy; /* NULL until the run has grown large */
	MemoryContext context;
} OmniWriter;

extern void omni_writer_begin(OmniWriter *writer, Relation index, uint64 id);
extern uint64 omni_write(OmniWriter *writer, OmniSegment stream, const void *data, uint32 size);
extern uint64 omni_write_padding(OmniWriter *writer, OmniSegment stream, uint32 alignment);
extern void omni_writer_finish(OmniWriter *writer, const OmniObject *sections);

#endif
