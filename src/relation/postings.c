/*
 * postings.c
 *	  Finding a term in a run, and reading its rows.
 *
 * A run never changes, so its terms are a sorted array on pages, in groups, and
 * a term is found by bisection.  A backend keeps none of it in memory.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "page/read_ahead.h"
#include "relation/postings.h"

/* Long lists are read in pieces of so many rows or bytes. */
#define PIECE 1024

#define NO_GROUP PG_UINT64_MAX

/* No term and its count take more than twice the limit for the term. */
#define MAX_GROUP_SIZE ((uint64) OMNI_GROUP_TERMS * 2 * OMNI_MAX_TERM_SIZE)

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
	cursor->valid = false;
	cursor->number = cursor->rows_before = 0;
	cursor->reader = reader;
	cursor->type = &column->term;
	cursor->postings = postings;
	cursor->group = cursor->first_copied = NO_GROUP;
	cursor->nterms = 0;
	initStringInfo(&cursor->bytes);
}

void
omni_term_cursor_end(OmniTermCursor *cursor)
{
	pfree(cursor->bytes.data);
}

/* NULL if the reader is stale. */
static const OmniTermGroup *
find_group(OmniTermCursor *cursor, uint64 number)
{
	uint64 first = number - number % OMNI_GROUPS_COPIED;

	if (first != cursor->first_copied)
	{
		Size size =
			Min(cursor->postings->ngroups - first, OMNI_GROUPS_COPIED) * sizeof(OmniTermGroup);
		const char *bytes =
			omni_read(cursor->reader, OMNI_BUCKETS,
					  cursor->postings->groups + first * sizeof(OmniTermGroup), size);

		if (bytes == NULL)
			return NULL;
		memcpy(cursor->copied, bytes, size);
		cursor->first_copied = first;
	}
	return &cursor->copied[number - first];
}

bool
omni_term_group_lists(OmniTermCursor *cursor, uint64 number, OmniPostingList *lists)
{
	const OmniTermGroup *group;

	if (number + 1 >= cursor->postings->ngroups || (group = find_group(cursor, number)) == NULL)
		return false;
	*lists = (OmniPostingList){group->lists, group->rows_before};
	if ((group = find_group(cursor, number + 1)) == NULL)
		return false;
	lists->rows = group->rows_before - lists->rows;
	return lists->rows <= cursor->reader->run->rows &&
		   !omni_posting_is_bitmap(lists->rows, cursor->reader->run->rows);
}

static uint64
read_count(const OmniReader *reader, const char **next, const char *end)
{
	uint64 count = 0;

	for (int shift = 0; *next < end && shift < 64; shift += 7)
	{
		uint8 digit = *(*next)++;

		count |= (uint64) (digit & 0x7F) << shift;
		if (digit < 0x80 && count <= reader->run->rows)
			return count;
	}
	omni_corrupt(reader->index, "A term of run " UINT64_FORMAT " has no valid count.",
				 reader->run->id);
}

static void
unpack_group(OmniTermCursor *cursor, uint64 number)
{
	OmniReader *reader = cursor->reader;
	uint64 run_rows = reader->run->rows;
	const OmniTermGroup *group = find_group(cursor, number);
	uint32 size = group != NULL ? Min(group->size, MAX_GROUP_SIZE) : 0;
	const char *next = group != NULL ? omni_read(reader, OMNI_BUCKETS, group->offset, size) : NULL;
	const char *end;
	char *aligned;
	int n = 0;

	CHECK_FOR_INTERRUPTS();
	cursor->group = number;
	cursor->nterms = 0;
	if (next == NULL)
		return;

	enlargeStringInfo(&cursor->bytes, (int) size + OMNI_GROUP_TERMS * (VARHDRSZ + MAXIMUM_ALIGNOF));
	aligned = cursor->bytes.data;
	cursor->lists[0] = group->lists;
	cursor->totals[0] = group->rows_before;
	for (end = next + size; next < end && n < OMNI_GROUP_TERMS; n++)
	{
		const char *packed = next;
		uint64 rows;

		cursor->terms[n] = omni_unpack_term(reader->index, cursor->type, &next, end, aligned);
		aligned += MAXALIGN(next - packed + VARHDRSZ);
		rows = read_count(reader, &next, end);
		cursor->totals[n + 1] = cursor->totals[n] + rows;
		cursor->lists[n + 1] = cursor->lists[n] + (omni_posting_is_bitmap(rows, run_rows)
													   ? omni_bitmap_size(run_rows)
													   : rows * omni_posting_width(run_rows));
	}

	/* Terms are numbered on the understanding that only the last group is short. */
	if (next < end || (n < OMNI_GROUP_TERMS && (n == 0 || number + 1 < cursor->postings->ngroups)))
		omni_corrupt(reader->index, "A group of terms of run " UINT64_FORMAT " has a wrong size.",
					 reader->run->id);
	cursor->nterms = n;
}

bool
omni_term_cursor_move(OmniTermCursor *cursor, uint64 number)
{
	uint64 ngroups = cursor->postings->ngroups;
	uint64 group = Min(number / OMNI_GROUP_TERMS, ngroups - 1);
	int i;

	if (ngroups > 0 && group != cursor->group)
		unpack_group(cursor, group);
	if (cursor->nterms == 0)
		return cursor->valid = false;

	i = (int) Min(number - group * OMNI_GROUP_TERMS, (uint64) cursor->nterms);
	cursor->number = group * OMNI_GROUP_TERMS + i;
	cursor->rows_before = cursor->totals[i];
	cursor->valid = i < cursor->nterms;
	if (cursor->valid)
	{
		cursor->term = cursor->terms[i];
		cursor->list =
			(OmniPostingList){cursor->lists[i], cursor->totals[i + 1] - cursor->totals[i]};
	}
	return cursor->valid;
}

bool
omni_term_cursor_next(OmniTermCursor *cursor)
{
	return omni_term_cursor_move(cursor, cursor->number + cursor->valid);
}

/* Does the first term of a group precede what is sought? */
static bool
group_precedes(OmniTermCursor *cursor, uint64 number, OmniTermPrecedes precedes, const void *sought)
{
	pg_attribute_aligned(8) char aligned[OMNI_MAX_TERM_SIZE];
	const OmniTermGroup *group = find_group(cursor, number);
	const OmniTermType *type = cursor->type;
	const char *next;
	uint32 size;

	if (group == NULL)
		return false;
	size = Min(Max(group->size, 1), type->length > 0 ? (uint32) type->length : OMNI_MAX_TERM_SIZE);
	next = omni_read(cursor->reader, OMNI_BUCKETS, group->offset, size);
	return next != NULL && precedes(sought, omni_unpack_term(cursor->reader->index, type, &next,
															 next + size, aligned));
}

/*
 * The last group, from "first" on, that starts with a term that precedes, or else "first".
 * A cursor that is under way probably has not far to go, so its steps start small and double.
 */
static uint64
seek_group(OmniTermCursor *cursor, uint64 first, OmniTermPrecedes precedes, const void *sought)
{
	uint64 end = cursor->postings->ngroups;

	for (uint64 step = 1; cursor->valid && first + step < end; step *= 2)
	{
		if (group_precedes(cursor, first + step, precedes, sought))
			first += step;
		else
			end = first + step;
	}
	for (uint64 n = end - first; n > 1; n -= n / 2)
		if (group_precedes(cursor, first + n / 2, precedes, sought))
			first += n / 2;
	return first;
}

bool
omni_term_cursor_seek(OmniTermCursor *cursor, OmniTermPrecedes precedes, const void *sought)
{
	uint64 ngroups = cursor->postings->ngroups;
	int low;
	int high;

	if (cursor->valid ? !precedes(sought, cursor->term) : cursor->group != NO_GROUP || ngroups == 0)
		return cursor->valid;

	if (!cursor->valid ||
		(cursor->group + 1 < ngroups && precedes(sought, cursor->terms[cursor->nterms - 1])))
	{
		uint64 group = seek_group(cursor, cursor->valid ? cursor->group + 1 : 0, precedes, sought);

		if (!omni_term_cursor_move(cursor, group * OMNI_GROUP_TERMS))
			return false;
	}

	low = (int) (cursor->number % OMNI_GROUP_TERMS);
	for (high = cursor->nterms; low < high;)
	{
		int middle = (low + high) / 2;

		if (precedes(sought, cursor->terms[middle]))
			low = middle + 1;
		else
			high = middle;
	}
	return omni_term_cursor_move(cursor, cursor->group * OMNI_GROUP_TERMS + low);
}

static uint64
row_number(const uint8 *bytes, int width)
{
	uint64 row = 0;

	for (int i = 0; i < width; i++)
		row |= (uint64) bytes[i] << (8 * i);
	return row;
}

/* A list that is shorter than a page is read at once. */
static inline void
request_list(const OmniReader *reader, uint64 offset, uint64 size)
{
	if (size > OMNI_PAGE_CAPACITY)
		omni_read_ahead(reader->index, reader->run, OMNI_BUCKETS, offset, size);
}

static uint64
read_bitmap(OmniReader *reader, OmniPostingList list, uint64 *rows)
{
	uint64 size = omni_bitmap_size(reader->run->rows);
	uint64 count = 0;

	request_list(reader, list.offset, size);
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
omni_numbers_read(OmniReader *reader, uint64 offset, uint64 n, uint64 *rows)
{
	uint64 last_row = reader->run->rows - 1;
	int width = omni_posting_width(reader->run->rows);

	CHECK_FOR_INTERRUPTS();
	request_list(reader, offset, n * width);
	for (uint64 done = 0; done < n; done += PIECE)
	{
		uint32 count = Min(n - done, PIECE);
		const uint8 *bytes =
			(const uint8 *) omni_read(reader, OMNI_BUCKETS, offset + done * width, count * width);

		if (bytes == NULL)
			return done;
		for (uint32 i = 0; i < count; i++, bytes += width)
		{
			/* The compiler unrolls the loops for the common widths. */
			uint64 row = width == 2	  ? row_number(bytes, 2)
						 : width == 3 ? row_number(bytes, 3)
									  : row_number(bytes, width);

			rows[done + i] = Min(row, last_row);
		}
	}
	return n;
}

uint64
omni_posting_read(OmniReader *reader, OmniPostingList list, uint64 *rows)
{
	CHECK_FOR_INTERRUPTS();
	return omni_posting_is_bitmap(list.rows, reader->run->rows)
			   ? read_bitmap(reader, list, rows)
			   : omni_numbers_read(reader, list.offset, list.rows, rows);
}

void
omni_bitmap_union(OmniReader *reader, OmniPostingList list, uint8 *bits)
{
	uint64 size = omni_bitmap_size(reader->run->rows);

	CHECK_FOR_INTERRUPTS();
	request_list(reader, list.offset, size);
	for (uint64 done = 0; done < size; done += PIECE)
	{
		uint32 n = Min(size - done, PIECE);
		const uint8 *bytes = (const uint8 *) omni_read(reader, OMNI_BUCKETS, list.offset + done, n);
		uint32 i = 0;

		if (bytes == NULL)
			return;
		for (; i + sizeof(uint64) <= n; i += sizeof(uint64))
		{
			uint64 words[2];

			memcpy(&words[0], bits + done + i, sizeof(uint64));
			memcpy(&words[1], bytes + i, sizeof(uint64));
			words[0] |= words[1];
			memcpy(bits + done + i, &words[0], sizeof(uint64));
		}
		for (; i < n; i++)
			bits[done + i] |= bytes[i];
	}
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
omni_bits_have_any(const uint8 *bits, int first, uint64 n)
{
	uint64 last = (first + n - 1) / 8;

	for (uint64 i = 0; i <= last; i++)
		if (bits[i] & (i == 0 ? 0xFF << first : 0xFF) &
			(i == last ? 0xFF >> (7 - (first + n - 1) % 8) : 0xFF))
			return true;
	return false;
}

void
omni_bits_copy(const uint8 *bits, int first, int n, uint16 *words)
{
	int size = (first + n + 7) / 8;
	int i = 0;

	for (; 16 * i < n && 2 * i + 3 <= size; i++)
		words[i] |= row_number(bits + (size_t) 2 * i, 3) >> first;
	if (16 * i < n)
		words[i] |= row_number(bits + (size_t) 2 * i, size - 2 * i) >> first;
}

/* The bytes of a bitmap that hold "n" rows, or NULL if the reader is stale. */
static const uint8 *
read_bits(OmniReader *reader, OmniPostingList list, uint64 first_row, uint64 n)
{
	return (const uint8 *) omni_read(reader, OMNI_BUCKETS, list.offset + first_row / 8,
									 (first_row % 8 + n + 7) / 8);
}

bool
omni_bitmap_has_any(OmniReader *reader, OmniPostingList list, uint64 first_row, uint64 n)
{
	const uint8 *bits = read_bits(reader, list, first_row, n);

	return bits != NULL && omni_bits_have_any(bits, (int) (first_row % 8), n);
}

void
omni_bitmap_read(OmniReader *reader, OmniPostingList list, uint64 first_row, int n, uint16 *words)
{
	const uint8 *bits = read_bits(reader, list, first_row, n);

	if (bits != NULL)
		omni_bits_copy(bits, (int) (first_row % 8), n, words);
}
