/*
 * visit.c
 *	  Reading the live rows of parts back, for a merge.
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "interrupts.h"
#include "page/tail.h"
#include "write/merge.h"

static void
visit_tail(const OmniIndex *index, const OmniPart *part, OmniRowVisitor visitor, void *state)
{
	OmniTailReader reader;
	const OmniRow *row;

	omni_tail_open(&reader, index->relation, part);
	while ((row = omni_tail_next(&reader)) != NULL)
		if (ItemPointerIsValid(&row->tid))
			visitor(state, row);
	omni_tail_close(&reader);
}

static void
visit_block(OmniReader *reader, const OmniBlock *block, StringInfo buffer, OmniRowVisitor visitor,
			void *state)
{
	ItemPointerData tids[OMNI_BLOCK_ROWS];

	omni_read_tids(reader, block->first_row, block->rows, tids);
	for (int i = 0; i < block->rows; i++)
	{
		OmniObject object;
		OmniObject attributes;
		OmniRow row;

		if (!ItemPointerIsValid(&tids[i]))
			continue;
		object = omni_block_string(reader, OMNI_OBJECTS, block, i);
		attributes = omni_block_string(reader, OMNI_ATTRIBUTES, block, i);
		row = (OmniRow){tids[i], block->placement == OMNI_ABSENT, object.size, attributes.size};

		resetStringInfo(buffer);
		appendBinaryStringInfo(buffer, (char *) &row, sizeof(row));
		appendBinaryStringInfo(buffer, object.data, (int) object.size);
		omni_append_padded(buffer, attributes.data, attributes.size);
		visitor(state, (const OmniRow *) buffer->data);
	}
}

/*
 * Go through the live rows of a part that the caller has claimed or pinned.  A row is valid only
 * during the call of the visitor.
 */
void
omni_visit_part(const OmniIndex *index, const OmniPart *part, BufferAccessStrategy strategy,
				OmniRowVisitor visitor, void *state)
{
	OmniReader reader;
	StringInfoData buffer;

	if (part->kind == OMNI_TAIL)
	{
		visit_tail(index, part, visitor, state);
		return;
	}

	initStringInfo(&buffer);
	omni_reader_open(&reader, index->relation);
	reader.strategy = strategy;
	omni_reader_switch(&reader, omni_run_load(index->relation, part));
	for (uint64 offset = 0; offset < reader.run->header->stream_size[OMNI_BLOCKS];)
	{
		OmniBlock block = *omni_block_read(&reader, omni_block_link(&reader, offset));

		omni_delay_point();
		omni_check_interrupts();
		visit_block(&reader, &block, &buffer, visitor, state);
		offset += omni_block_size(&reader.run->header->geometry, &block);
	}
	omni_reader_close(&reader);
	pfree(buffer.data);
}

/* How many rows of a claimed run are neither dead nor NULL.  It reads no object. */
uint64
omni_count_live_objects(Relation relation, OmniRun *run, BufferAccessStrategy strategy)
{
	OmniReader reader;
	uint64 count = 0;

	omni_reader_open(&reader, relation);
	reader.strategy = strategy;
	omni_reader_switch(&reader, run);
	for (uint64 offset = 0; offset < run->header->stream_size[OMNI_BLOCKS];)
	{
		OmniBlock block = *omni_block_read(&reader, omni_block_link(&reader, offset));
		ItemPointerData tids[OMNI_BLOCK_ROWS];

		omni_delay_point();
		omni_check_interrupts();
		omni_read_tids(&reader, block.first_row, block.rows, tids);
		for (int i = 0; block.placement != OMNI_ABSENT && i < block.rows; i++)
			count += ItemPointerIsValid(&tids[i]);
		offset += omni_block_size(&run->header->geometry, &block);
	}
	omni_reader_close(&reader);
	return count;
}
