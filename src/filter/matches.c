/*
 * matches.c
 *	  Finding the posting lists of a set of terms, and reading them by ranges of rows.
 *
 * The set and the run's terms both ascend, so one cursor goes through the terms once, and
 * the lists are then read in the order of their pages.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "port/pg_bswap.h"

#include "cost/times.h"
#include "filter/matches.h"

/* From one row in so many on, clearing a bit for every row of the run is faster than a sort. */
#define MIN_DENSITY 512

/* So many terms of a long range are checked to estimate its rows. */
#define SAMPLED_TERMS 64

#define NUMBERS_AT_ONCE 512

typedef enum StretchKind
{
	STRETCH_NUMBERS, /* "count" rows from the offset "start" on */
	STRETCH_BITMAP,	 /* the same */
	STRETCH_TERMS	 /* "count" terms from the one numbered "start" on */
} StretchKind;

struct OmniStretch
{
	StretchKind kind;
	uint64 start;
	uint64 count;
};

static void
add_stretch(OmniMatches *matches, OmniStretch stretch)
{
	if (matches->nstretches == matches->capacity)
	{
		Size size = (matches->capacity = Max(2 * matches->capacity, 4)) * sizeof(OmniStretch);

		matches->stretches =
			matches->stretches != NULL ? repalloc_huge(matches->stretches, size) : palloc(size);
	}
	matches->stretches[matches->nstretches++] = stretch;
}

void
omni_matches_add(OmniMatches *matches, const OmniReader *reader, OmniPostingList list)
{
	uint64 run_rows = reader->run->rows;
	OmniStretch *last =
		matches->nstretches > 0 ? &matches->stretches[matches->nstretches - 1] : NULL;

	matches->count += list.rows;
	if (omni_posting_is_bitmap(list.rows, run_rows))
	{
		add_stretch(matches, (OmniStretch){STRETCH_BITMAP, list.offset, list.rows});
		matches->nbitmaps++;
		matches->bitmap_rows += list.rows;
	}
	else if (last != NULL && last->kind == STRETCH_NUMBERS &&
			 last->start + last->count * omni_posting_width(run_rows) == list.offset)
		last->count += list.rows;
	else if (list.rows > 0)
		add_stretch(matches, (OmniStretch){STRETCH_NUMBERS, list.offset, list.rows});
}

/* About which share of the rows of some terms has one that passes its checks. */
static double
accepted_share(const OmniMatches *matches, OmniTermCursor *cursor, OmniStretch terms)
{
	uint64 n = Min(terms.count, SAMPLED_TERMS);
	double accepted = 0;
	double sampled = 0;

	for (uint64 i = 0;
		 i < n && omni_term_cursor_move(cursor, terms.start + (2 * i + 1) * terms.count / (2 * n));
		 i++)
	{
		sampled += (double) cursor->list.rows;
		if (omni_set_accepts(matches->unchecked, matches->column, cursor->term))
			accepted += (double) cursor->list.rows;
	}
	omni_term_cursor_move(cursor, terms.start + terms.count);

	/* A sample in which all fail or all pass does not show that all terms do. */
	return (accepted / Max(sampled, 1) * (double) n + 0.5) / (double) (n + 1);
}

/* The running counts give the rows of a long range without our going through its terms. */
static void
add_range(OmniMatches *matches, OmniTermCursor *cursor, const OmniTermSet *set,
		  const OmniRange *range)
{
	OmniStretch terms = {STRETCH_TERMS};
	uint64 first_row;
	uint64 rows;

	for (int i = 0; i < OMNI_GROUP_TERMS; i++, omni_term_cursor_next(cursor))
	{
		if (!cursor->valid || !omni_is_not_above(range, cursor->term))
			return;
		if (omni_set_accepts(set, matches->column, cursor->term))
			omni_matches_add(matches, cursor->reader, cursor->list);
	}

	terms.start = cursor->number;
	first_row = cursor->rows_before;
	omni_term_cursor_seek(cursor, omni_is_not_above, range);
	if (cursor->number <= terms.start)
		return;
	terms.count = cursor->number - terms.start;
	rows = cursor->rows_before - first_row;
	add_stretch(matches, terms);
	matches->unread_terms += terms.count;
	matches->count += rows;
	if (omni_set_has_checks(set))
	{
		matches->unchecked = set;
		matches->surplus += (double) rows * (1 - accepted_share(matches, cursor, terms));
	}
}

/* The cursor and the set take turns to catch up with each other. */
void
omni_matches_find(OmniMatches *matches, OmniReader *reader, const OmniCondition *condition,
				  const OmniPostings *postings)
{
	const OmniTermSet *set = &condition->set;
	OmniTermCursor cursor;

	if (set->aliases != NULL && set->checks == NIL && omni_run_has_aliases(reader->run))
		set = set->aliases;
	matches->column = condition->column;
	matches->postings = postings;
	omni_term_cursor_begin(&cursor, reader, condition->column, postings);
	for (int i = 0; i < set->count;)
	{
		OmniRange range = omni_set_range(set, i++);

		CHECK_FOR_INTERRUPTS();
		if (!omni_term_cursor_seek(&cursor, omni_is_below, &range))
			break;
		if (omni_is_not_above(&range, cursor.term))
			add_range(matches, &cursor, set, &range);
		else
			i = omni_set_seek(set, i, cursor.term);
	}
	omni_term_cursor_end(&cursor);
}

static bool
stays_on_pages(const OmniMatches *matches)
{
	return matches->nstretches == 1 && matches->nbitmaps == 1;
}

static bool
is_dense(const OmniMatches *matches, const OmniReader *reader)
{
	return matches->count >= reader->run->rows / MIN_DENSITY;
}

double
omni_matches_time(const OmniMatches *matches, const OmniReader *reader)
{
	if (stays_on_pages(matches))
		return 0;
	return (double) matches->unread_terms *
			   (matches->unchecked ? OMNI_TIME_CHECKED_TERM : OMNI_TIME_TERM) +
		   ((double) (matches->count - matches->bitmap_rows) - matches->surplus) *
			   OMNI_TIME_POSTING +
		   (double) (matches->nbitmaps * omni_bitmap_size(reader->run->rows)) *
			   OMNI_TIME_BITMAP_BYTE;
}

uint64
omni_matches_size(const OmniMatches *matches, const OmniReader *reader)
{
	if (stays_on_pages(matches) || matches->count == 0)
		return 0;
	return is_dense(matches, reader) ? omni_bitmap_size(reader->run->rows)
									 : matches->count * sizeof(uint64);
}

/* Add the lists of a stretch of terms.  Those that need no check are taken a group at a time. */
static void
add_lists_of_terms(OmniMatches *lists, const OmniMatches *matches, OmniTermCursor *cursor,
				   OmniStretch terms)
{
	uint64 end = terms.start + terms.count;

	for (uint64 t = terms.start; t < end;)
	{
		OmniPostingList group;

		if (matches->unchecked == NULL && t % OMNI_GROUP_TERMS == 0 &&
			end - t >= OMNI_GROUP_TERMS &&
			omni_term_group_lists(cursor, t / OMNI_GROUP_TERMS, &group))
		{
			omni_matches_add(lists, cursor->reader, group);
			t += OMNI_GROUP_TERMS;
		}
		else if (!omni_term_cursor_move(cursor, t++))
			return;
		else if (matches->unchecked == NULL ||
				 omni_set_accepts(matches->unchecked, matches->column, cursor->term))
			omni_matches_add(lists, cursor->reader, cursor->list);
	}
}

/* Replace the stretches of terms with those of their lists. */
static void
read_terms(OmniMatches *matches, OmniReader *reader)
{
	OmniMatches lists = {0};
	OmniTermCursor cursor;

	omni_term_cursor_begin(&cursor, reader, matches->column, matches->postings);
	for (int i = 0; i < matches->nstretches; i++)
	{
		OmniStretch stretch = matches->stretches[i];

		if (stretch.kind == STRETCH_TERMS)
			add_lists_of_terms(&lists, matches, &cursor, stretch);
		else
		{
			add_stretch(&lists, stretch);
			lists.count += stretch.count;
		}
	}
	omni_term_cursor_end(&cursor);
	*matches = lists;
}

static void
load_bits(OmniMatches *matches, OmniReader *reader)
{
	int width = omni_posting_width(reader->run->rows);
	uint8 *bits =
		palloc_extended(omni_bitmap_size(reader->run->rows), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);

	for (const OmniStretch *stretch = matches->stretches;
		 stretch < matches->stretches + matches->nstretches; stretch++)
	{
		if (stretch->kind == STRETCH_BITMAP)
			omni_bitmap_union(reader, (OmniPostingList){stretch->start, stretch->count}, bits);
		else
			for (uint64 done = 0; done < stretch->count; done += NUMBERS_AT_ONCE)
			{
				uint64 rows[NUMBERS_AT_ONCE];
				uint64 n = omni_numbers_read(reader, stretch->start + done * width,
											 Min(stretch->count - done, NUMBERS_AT_ONCE), rows);

				for (uint64 i = 0; i < n; i++)
					bits[rows[i] / 8] |= 1 << (rows[i] % 8);
			}
	}
	matches->bits = bits;
}

/* So few rows have no bitmap among their lists. */
static void
load_rows(OmniMatches *matches, OmniReader *reader)
{
	matches->rows = palloc_extended(matches->count * sizeof(uint64), MCXT_ALLOC_HUGE);
	for (int i = 0; i < matches->nstretches; i++)
		matches->nrows +=
			omni_numbers_read(reader, matches->stretches[i].start, matches->stretches[i].count,
							  matches->rows + matches->nrows);
	matches->nrows = omni_sort_rows(matches->rows, matches->nrows, reader->run->rows);
}

uint64
omni_matches_load(OmniMatches *matches, OmniReader *reader)
{
	if (stays_on_pages(matches))
	{
		matches->on_pages = (OmniPostingList){matches->stretches->start, matches->stretches->count};
		return 0;
	}
	if (matches->unread_terms > 0)
		read_terms(matches, reader);
	if (matches->count == 0)
		return 0;
	if (is_dense(matches, reader))
		load_bits(matches, reader);
	else
		load_rows(matches, reader);
	pfree(matches->stretches);
	return matches->count;
}

/* How many of the ascending rows are before a row. */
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

uint64
omni_matches_skip(const OmniMatches *matches, uint64 row)
{
	uint64 i = rows_before(matches, row);

	if (matches->bits != NULL || matches->on_pages.rows > 0)
		return row;
	return i < matches->nrows ? matches->rows[i] : PG_UINT64_MAX;
}

/* Pages are read for a block, but not for a node, which would mean reading them again and again. */
bool
omni_matches_overlap(const OmniMatches *matches, OmniReader *reader, uint64 first_row, uint64 rows)
{
	if (rows == 0 || first_row + rows > reader->run->rows)
		return rows > 0;
	if (matches->bits != NULL)
		return omni_bits_have_any(matches->bits + first_row / 8, (int) (first_row % 8), rows);
	if (matches->on_pages.rows > 0)
		return rows > OMNI_BLOCK_ROWS ||
			   omni_bitmap_has_any(reader, matches->on_pages, first_row, rows);
	return omni_matches_skip(matches, first_row) < first_row + rows;
}

void
omni_matches_mask(const OmniMatches *matches, OmniReader *reader, uint64 first_row, int n,
				  OmniRowMask *mask)
{
	if (first_row > reader->run->rows || (uint64) n > reader->run->rows - first_row)
		omni_corrupt(reader->index, "Run " UINT64_FORMAT " has no row " UINT64_FORMAT ".",
					 reader->run->id, first_row + n - 1);
	if (matches->bits != NULL)
		omni_bits_copy(matches->bits + first_row / 8, (int) (first_row % 8), n, mask->tiles);
	else if (matches->on_pages.rows > 0)
		omni_bitmap_read(reader, matches->on_pages, first_row, n, mask->tiles);
	else
		for (uint64 i = rows_before(matches, first_row);
			 i < matches->nrows && matches->rows[i] - first_row < (uint64) n; i++)
			omni_mask_add(mask, (int) (matches->rows[i] - first_row));
}

bool
omni_matches_list(const OmniMatches *matches, uint64 run_rows, uint64 *rows, uint64 *count)
{
	uint64 size = omni_bitmap_size(run_rows);

	if (matches->bits == NULL)
		return false;
	for (uint64 at = 0; at < size; at += sizeof(uint64))
	{
		uint64 word = 0;

		if (likely(at + sizeof(word) <= size))
			memcpy(&word, matches->bits + at, sizeof(word));
		else
			memcpy(&word, matches->bits + at, size - at);
#ifdef WORDS_BIGENDIAN
		word = pg_bswap64(word);
#endif
		for (; word != 0 && *count < matches->count; word &= word - 1)
			if ((rows[*count] = at * 8 + pg_rightmost_one_pos64(word)) < run_rows)
				++*count;
	}
	return true;
}
