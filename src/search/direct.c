/*
 * direct.c
 *	  Measuring the few rows of a run that can pass a filter.
 *
 * Their numbers come from posting lists, and say where their objects are.  So the
 * time follows the number of these rows, whatever the size of the run.
 */
#include "postgres.h"

#include "search/direct.h"
#include "search/measure.h"

#define ROWS_AT_ONCE 128

/* Set where a row's object is.  "block" is the last that was needed, if any.  False if stale. */
static bool
locate_object(OmniReader *reader, OmniBlock *block, OmniListedRow *row)
{
	uint32 size = reader->run->header->object_size;
	const OmniBlock *head;

	if (size != 0)
	{
		row->objects = (OmniStrings){.offset = row->number * size, .size = size};
		return true;
	}
	if (row->number - block->first_row >= block->rows)
	{
		if ((head = omni_block_of_row(reader, row->number)) == NULL)
			return false;
		*block = *head;
	}
	row->objects = block->objects;
	row->position = row->number - block->first_row;
	return true;
}

uint64
omni_measure_direct(OmniSearch *search, const OmniSearchPart *part, uint64 next)
{
	uint64 first_null = part->run->rows - part->run->header->roots[OMNI_ABSENT].rows;
	uint64 end = Min(next + ROWS_AT_ONCE, part->rows.count);
	OmniListedRow rows[ROWS_AT_ONCE];
	OmniBlock block = {0};
	int n = 0;

	/*
	 * A pass that wanted fewer rows may have searched this run by its boxes.  Its head start then
	 * stands for the placed rows, which come first.
	 */
	uint64 first_uncovered =
		omni_part_covers(part, OMNI_PLACED) ? 0 : part->run->header->roots[OMNI_PLACED].rows;

	omni_reader_switch(search->reader, part->run);
	search->unfiltered = !part->rows.exact;
	for (; next < end; next++)
	{
		OmniListedRow row = {.lower = search->ranking != NULL ? 0 : OMNI_RANK_MIN,
							 .number = part->rows.numbers[next],
							 .part = part->number,
							 .outlying = search->ranking != NULL &&
										 search->ranking->runs[part->number].has_outliers};
		OmniCopyBound *copies = omni_part_copies(part, row.number, 1);

		if (row.number < first_uncovered || omni_part_has_returned(part, row.number) ||
			!omni_keys_allow(search->keys, row.number >= first_null))
			continue;
		if (row.number >= first_null || search->keys->nprobes == 0)
			omni_measure_null(search, &row);
		else if (!locate_object(search->reader, &block, &row))
			break;
		else if (copies != NULL)
			omni_measure_copy(search, &row, copies);
		else
			rows[n++] = row;
	}
	omni_measure_listed(search, rows, n);
	search->unfiltered = false;
	return end;
}
