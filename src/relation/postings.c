/*
 * postings.c
 *	  Finding a term in a run, and reading its rows.
 *
 * A run never changes, so its terms are a sorted array on pages, in groups, and
 * a term is found by bisection.  A backend keeps none of it in memory.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "relation/postings.h"

/* Long lists are read in pieces of so many rows or bytes. */
#define PIECE 1024

#define ST_SORT sort_numbers
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* A bitmap sorts faster than comparisons if it has no more than so many words for each row. */
#define WORDS_PER_ROW 16

static uint64
sort_by_bitmap(uint64 *rows, uint64 n, uint64 run_rows)
{
	uint64 *words =
		palloc_extended((run_rows / 64 + 1) * sizeof(uint64), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	uint64 count = 0;

	for (uint64 i = 0; i < n; i++)
		words[rows[i] / 64] |= UINT64CONST(1) << rows[i] % 64;
	for (uint64 w = 0; w <= run_rows / 64; w++)
		for (uint64 bits = words[w]; bits != 0; bits &= bits - 1)
			rows[count++] = w * 64 + pg_rightmost_one_pos64(bits);
	pfree(words);
	return count;
}

uint64
omni_sort_rows(uint64 *rows, uint64 n, uint64 run_rows)
{
	uint64 count = Min(n, 1);

	while (count < n && rows[count - 1] < rows[count])
		count++;
	if (count == n)
		return n;
	if (run_rows / 64 <= n * WORDS_PER_ROW)
		return sort_by_bitmap(rows, n, run_rows);

	sort_numbers(rows, n);
	count = 1;
	for (uint64 i = 1; i < n; i++)
		if (rows[i] != rows[count - 1])
			rows[count++] = rows[i];
	return count;
}

void
omni_term_cursor_begin(OmniTermCursor *cursor, OmniReader *reader, const OmniColumn *column,
					   const OmniPostings *postings)
{
	cursor->reader = reader;
	cursor->postings = postings;
	cursor->group = 0;
	initStringInfo(&cursor->bytes);
	cursor->valid = false;
	cursor->terms.index = reader->index;
	cursor->terms.type = &column->term;
	cursor->terms.next = cursor->terms.end = NULL;
	cursor->terms.single = false;
	cursor->list = (OmniPostingList){0};
	cursor->rows_before = 0;
}

/* Copy as much of the next group as holds its first "most" bytes of terms. */
static bool
read_group(OmniTermCursor *cursor, uint64 most)
{
	const char *bytes = NULL;
	OmniTermGroup group;

	if (cursor->group < cursor->postings->ngroups)
		bytes =
			omni_read(cursor->reader, OMNI_BUCKETS,
					  cursor->postings->groups + cursor->group++ * sizeof(group), sizeof(group));
	if (bytes == NULL)
		return false;
	memcpy(&group, bytes, sizeof(group));
	group.size = Min(group.size, most);
	if ((bytes = omni_read(cursor->reader, OMNI_BUCKETS, group.offset, group.size)) == NULL)
		return false;

	resetStringInfo(&cursor->bytes);
	appendBinaryStringInfo(&cursor->bytes, bytes, (int) group.size);
	cursor->terms.next = cursor->bytes.data;
	cursor->terms.end = cursor->bytes.data + group.size;
	cursor->list = (OmniPostingList){.offset = group.lists};
	cursor->rows_before = group.rows_before;
	return true;
}

static uint64
read_count(OmniTermCursor *cursor)
{
	uint64 count = 0;

	for (int shift = 0; cursor->terms.next < cursor->terms.end && shift < 64; shift += 7)
	{
		uint8 digit = *cursor->terms.next++;

		count |= (uint64) (digit & 0x7F) << shift;
		if (digit < 0x80 && count <= cursor->reader->run->rows)
			return count;
	}
	omni_corrupt(cursor->reader->index, "A term of run " UINT64_FORMAT " has no valid count.",
				 cursor->reader->run->id);
}

bool
omni_term_cursor_next(OmniTermCursor *cursor)
{
	uint64 run_rows = cursor->reader->run->rows;
	OmniPostingList *list = &cursor->list;

	cursor->rows_before += list->rows;
	list->offset += omni_posting_is_bitmap(list->rows, run_rows)
						? omni_bitmap_size(run_rows)
						: list->rows * omni_posting_width(run_rows);
	list->rows = 0;
	cursor->valid = (cursor->terms.next < cursor->terms.end ||
					 read_group(cursor, (uint64) OMNI_GROUP_TERMS * 2 * OMNI_MAX_TERM_SIZE)) &&
					omni_next_term(&cursor->terms);
	if (cursor->valid)
		list->rows = read_count(cursor);
	return cursor->valid;
}

bool
omni_term_cursor_seek(OmniTermCursor *cursor, OmniTermPrecedes precedes, const void *sought)
{
	int16 length = cursor->terms.type->length;
	uint64 first = 0;

	/* Find the last group whose first term precedes. */
	for (uint64 n = cursor->postings->ngroups; n > 1; n -= n / 2)
	{
		cursor->group = first + n / 2;
		if (read_group(cursor, length > 0 ? length : OMNI_MAX_TERM_SIZE) &&
			omni_next_term(&cursor->terms) && precedes(sought, cursor->terms.term))
			first += n / 2;
	}
	cursor->group = first;
	cursor->terms.next = cursor->terms.end;
	while (omni_term_cursor_next(cursor) && precedes(sought, cursor->terms.term))
		;
	return cursor->valid;
}

static uint64
row_number(const uint8 *bytes, int width)
{
	uint64 row = 0;

	for (int i = 0; i < width; i++)
		row |= (uint64) bytes[i] << (8 * i);
	return row;
}

static uint64
read_bitmap(OmniReader *reader, OmniPostingList list, uint64 *rows)
{
	uint64 size = omni_bitmap_size(reader->run->rows);
	uint64 count = 0;

	for (uint64 done = 0; done < size; done += PIECE)
	{
		uint32 n = Min(size - done, PIECE);
		const uint8 *bytes = (const uint8 *) omni_read(reader, OMNI_BUCKETS, list.offset + done, n);

		for (uint32 i = 0; bytes != NULL && i < n; i++)
			for (uint32 bits = bytes[i]; bits != 0 && count < list.rows; bits &= bits - 1)
				rows[count++] =
					Min((done + i) * 8 + pg_rightmost_one_pos32(bits), reader->run->rows - 1);
	}
	return count;
}

uint64
omni_posting_read(OmniReader *reader, OmniPostingList list, uint64 *rows)
{
	int width = omni_posting_width(reader->run->rows);

	CHECK_FOR_INTERRUPTS();
	if (omni_posting_is_bitmap(list.rows, reader->run->rows))
		return read_bitmap(reader, list, rows);
	for (uint64 done = 0; done < list.rows; done += PIECE)
	{
		uint32 n = Min(list.rows - done, PIECE);
		const uint8 *bytes =
			(const uint8 *) omni_read(reader, OMNI_BUCKETS, list.offset + done * width, n * width);

		if (bytes == NULL)
			return done;
		for (uint32 i = 0; i < n; i++)
			rows[done + i] =
				Min(row_number(bytes + (size_t) i * width, width), reader->run->rows - 1);
	}
	return list.rows;
}

bool
omni_posting_has(OmniReader *reader, OmniPostingList list, uint64 row)
{
	int width = omni_posting_width(reader->run->rows);
	uint64 low = 0;
	uint64 high = list.rows;

	if (omni_posting_is_bitmap(list.rows, reader->run->rows))
		return omni_bitmap_has_any(reader, list, row, 1);
	while (low < high)
	{
		uint64 middle = (low + high) / 2;
		const uint8 *bytes =
			(const uint8 *) omni_read(reader, OMNI_BUCKETS, list.offset + middle * width, width);

		if (bytes == NULL || row_number(bytes, width) == row)
			return bytes != NULL;
		if (row_number(bytes, width) < row)
			low = middle + 1;
		else
			high = middle;
	}
	return false;
}

bool
omni_bitmap_has_any(OmniReader *reader, OmniPostingList list, uint64 first_row, uint64 n)
{
	uint64 last_row = first_row + n - 1;
	uint32 last = last_row / 8 - first_row / 8;
	const uint8 *bytes =
		(const uint8 *) omni_read(reader, OMNI_BUCKETS, list.offset + first_row / 8, last + 1);

	for (uint32 i = 0; bytes != NULL && i <= last; i++)
		if (bytes[i] & (i == 0 ? 0xFF << first_row % 8 : 0xFF) &
			(i == last ? 0xFF >> (7 - last_row % 8) : 0xFF))
			return true;
	return false;
}

void
omni_bitmap_read(OmniReader *reader, OmniPostingList list, uint64 first_row, int n, uint16 *words)
{
	int shift = (int) (first_row % 8);
	int size = (shift + n + 7) / 8;
	const uint8 *bytes =
		(const uint8 *) omni_read(reader, OMNI_BUCKETS, list.offset + first_row / 8, size);

	for (int i = 0; bytes != NULL && 16 * i < n; i++)
		words[i] |= row_number(bytes + (size_t) 2 * i, Min(size - 2 * i, 3)) >> shift;
}
