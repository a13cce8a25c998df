/*
 * matches.c
 *	  Finding a condition's posting lists, and reading them by ranges of rows.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "filter/matches.h"

void
omni_matches_add(OmniMatches *matches, OmniPostingList list)
{
	if (list.rows == 0)
		return;
	if (matches->nlists == matches->capacity)
	{
		Size size = (matches->capacity = Max(2 * matches->capacity, 4)) * sizeof(OmniPostingList);

		matches->lists = matches->lists != NULL ? repalloc(matches->lists, size) : palloc(size);
	}
	matches->lists[matches->nlists++] = list;
	matches->count += list.rows;
}

/*
 * Go through a range's terms.  If they are many, the running counts first say
 * whether their rows are too many, without our going through them all.
 */
static void
add_range(OmniMatches *matches, OmniTermCursor *cursor, const OmniRange *range, uint64 most)
{
	uint64 start;
	uint64 end;

	omni_term_cursor_seek(cursor, omni_is_below, range);
	for (int i = 0; i < OMNI_GROUP_TERMS; i++, omni_term_cursor_next(cursor))
	{
		if (!cursor->valid || !omni_is_not_above(range, cursor->terms.term))
			return;
		omni_matches_add(matches, cursor->list);
	}

	start = cursor->rows_before;
	omni_term_cursor_seek(cursor, omni_is_not_above, range);
	end = Max(cursor->rows_before, start);
	if (matches->count + (end - start) > most)
	{
		matches->count += end - start;
		return;
	}
	for (omni_term_cursor_seek(cursor, omni_is_below, range);
		 cursor->valid && cursor->rows_before < end; omni_term_cursor_next(cursor))
		if (cursor->rows_before >= start)
			omni_matches_add(matches, cursor->list);
}

bool
omni_matches_find(OmniMatches *matches, OmniReader *reader, const OmniCondition *condition,
				  const OmniPostings *postings, uint64 most)
{
	OmniTermCursor cursor;

	omni_term_cursor_begin(&cursor, reader, condition->column, postings);
	for (int i = 0; i < condition->nranges && matches->count <= most; i++)
	{
		CHECK_FOR_INTERRUPTS();
		add_range(matches, &cursor, &condition->ranges[i], most);
	}
	pfree(cursor.bytes.data);
	return matches->count <= most;
}

/* In a small run, a bitmap may stand for a handful of rows. */
static bool
stays_on_pages(OmniPostingList list, uint64 run_rows)
{
	return omni_posting_is_bitmap(list.rows, run_rows) && list.rows > omni_few_rows(run_rows);
}

bool
omni_matches_load(OmniMatches *matches, OmniReader *reader, uint64 most)
{
	uint64 run_rows = reader->run->rows;
	uint64 count = 0;
	int nbitmaps = 0;

	for (int i = 0; i < matches->nlists; i++)
		count += stays_on_pages(matches->lists[i], run_rows) ? 0 : matches->lists[i].rows;
	if (count > most)
		return false;

	matches->rows = palloc(count * sizeof(uint64));
	for (int i = 0; i < matches->nlists; i++)
	{
		if (stays_on_pages(matches->lists[i], run_rows))
			matches->lists[nbitmaps++] = matches->lists[i];
		else
			matches->nrows +=
				omni_posting_read(reader, matches->lists[i], matches->rows + matches->nrows);
	}
	if (matches->nlists - nbitmaps > 1)
		matches->nrows = omni_sort_rows(matches->rows, matches->nrows, run_rows);
	matches->nlists = nbitmaps;
	return true;
}

/* How many of the rows in memory are before a row. */
static uint64
rows_before(const OmniMatches *matches, uint64 row)
{
	uint64 i = 0;

	if (matches->nrows == 0)
		return 0;
	for (uint64 n = matches->nrows; n > 1; n -= n / 2)
		i += matches->rows[i + n / 2] < row ? n / 2 : 0;
	return i + (matches->rows[i] < row);
}

/* A bitmap is read for a block, but not for a node, which would mean reading it again and again. */
bool
omni_matches_overlap(const OmniMatches *matches, OmniReader *reader, uint64 first_row, uint64 rows)
{
	uint64 i = rows_before(matches, first_row);
	bool found = i < matches->nrows && matches->rows[i] < first_row + rows;

	for (int b = 0; b < matches->nlists && !found; b++)
		found = rows > OMNI_BLOCK_ROWS ||
				omni_bitmap_has_any(reader, matches->lists[b], first_row, rows);
	return found;
}

void
omni_matches_in_block(const OmniMatches *matches, OmniReader *reader, const OmniBlock *block,
					  OmniRowMask *mask)
{
	memset(mask, 0, sizeof(OmniRowMask));
	for (uint64 i = rows_before(matches, block->first_row);
		 i < matches->nrows && matches->rows[i] - block->first_row < block->rows; i++)
		omni_mask_add(mask, (int) (matches->rows[i] - block->first_row));
	for (int b = 0; b < matches->nlists; b++)
		omni_bitmap_read(reader, matches->lists[b], block->first_row, block->rows, mask->tiles);
}
