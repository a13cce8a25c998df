/*
 * postings.h
 *	  Reading a run's posting lists.
 */
#ifndef OMNI_RELATION_POSTINGS_H
#define OMNI_RELATION_POSTINGS_H

#include "port/pg_bitutils.h"

#include "page/reader.h"
#include "relation/terms.h"

static inline bool
omni_run_has_aliases(const OmniRun *run)
{
	return run->header->format >= OMNI_FIRST_FORMAT_WITH_ALIASES;
}

/* The bytes of a row's number in a run of so many rows. */
static inline int
omni_posting_width(uint64 run_rows)
{
	return pg_leftmost_one_pos64(run_rows) / 8 + 1;
}

static inline uint64
omni_bitmap_size(uint64 run_rows)
{
	return (run_rows + 7) / 8;
}

static inline bool
omni_posting_is_bitmap(uint64 rows, uint64 run_rows)
{
	return rows * omni_posting_width(run_rows) > omni_bitmap_size(run_rows);
}

/* A value that has a code to itself gets a posting list only if it has at most so many rows. */
static inline uint64
omni_few_rows(uint64 run_rows)
{
	return Max(run_rows / 50, Min(run_rows / 16, 512));
}

/* Sort numbers of rows, drop repetitions, and return how many are left. */
extern uint64 omni_sort_rows(uint64 *rows, uint64 n, uint64 run_rows);

/* A cursor copies so many OmniTermGroups at a time. */
#define OMNI_GROUPS_COPIED 64

/*
 * Goes through the terms of one column in ascending order.  Everything here reads the
 * stream OMNI_BUCKETS of the reader's run, and finds nothing if the reader is stale.
 */
typedef struct OmniTermCursor
{
	/* The current term.  After the last, "number" and "rows_before" are the totals. */
	bool valid;
	uint64 number; /* of the terms before it */
	Datum term;
	OmniPostingList list;
	uint64 rows_before; /* in the lists of earlier terms */

	OmniReader *reader;
	const OmniTermType *type;
	const OmniPostings *postings;

	/* The group that has been unpacked.  The last two arrays have an entry beyond its end. */
	uint64 group;
	int nterms; /* 0 if there is no such group */
	StringInfoData bytes;
	Datum terms[OMNI_GROUP_TERMS];
	uint64 lists[OMNI_GROUP_TERMS + 1];
	uint64 totals[OMNI_GROUP_TERMS + 1];

	/* A piece of the table of groups, which is on other pages than their terms. */
	uint64 first_copied;
	OmniTermGroup copied[OMNI_GROUPS_COPIED];
} OmniTermCursor;

/* Is a term before those that are sought?  It must hold for a prefix of the terms. */
typedef bool (*OmniTermPrecedes)(const void *sought, Datum term);

/* The cursor has no current term yet, and the next is the first. */
extern void omni_term_cursor_begin(OmniTermCursor *cursor, OmniReader *reader,
								   const OmniColumn *column, const OmniPostings *postings);
extern void omni_term_cursor_end(OmniTermCursor *cursor);

/* The three functions that move a cursor are false if they pass the last term. */
extern bool omni_term_cursor_next(OmniTermCursor *cursor);
extern bool omni_term_cursor_move(OmniTermCursor *cursor, uint64 number);

/*
 * Go forward to the first term that does not precede what is sought, which may be the current
 * one.  The time grows with the logarithm of the distance, so that seeking each of many
 * ascending values takes no longer than one pass over the terms.
 */
extern bool omni_term_cursor_seek(OmniTermCursor *cursor, OmniTermPrecedes precedes,
								  const void *sought);

/*
 * The lists of all terms of a group as one, found without unpacking the terms.  False for the last
 * group, and if there are so many rows that some list may be a bitmap.
 */
extern bool omni_term_group_lists(OmniTermCursor *cursor, uint64 number, OmniPostingList *lists);

/*
 * Store "n" numbers of rows that lie end to end from "offset" on, in one list or in several that
 * are no bitmaps.  Returns "n", unless the reader is stale.  All are in the run.
 */
extern uint64 omni_numbers_read(OmniReader *reader, uint64 offset, uint64 n, uint64 *rows);

/*
 * Store the numbers of a list's rows in ascending order.  Returns how many there are, which is at
 * most list.rows.  Every number is that of a row in the run.
 */
extern uint64 omni_posting_read(OmniReader *reader, OmniPostingList list, uint64 *rows);

/* Set bit i % 8 of bits[i / 8] for each row i of a bitmap. */
extern void omni_bitmap_union(OmniReader *reader, OmniPostingList list, uint8 *bits);

extern bool omni_posting_has(OmniReader *reader, OmniPostingList list, uint64 row);

/* For a bitmap: does it have any of "n" rows? */
extern bool omni_bitmap_has_any(OmniReader *reader, OmniPostingList list, uint64 first_row,
								uint64 n);

/*
 * Set bit i % 16 of words[i / 16] if a bitmap has row first_row + i.  This is done for each i
 * below "n", and perhaps for a few more.
 */
extern void omni_bitmap_read(OmniReader *reader, OmniPostingList list, uint64 first_row, int n,
							 uint16 *words);

/*
 * Like omni_bitmap_has_any() and omni_bitmap_read(), for a bitmap in memory that starts at bit
 * "first" of its first byte.
 */
extern bool omni_bits_have_any(const uint8 *bits, int first, uint64 n);
extern void omni_bits_copy(const uint8 *bits, int first, int n, uint16 *words);

#endif
