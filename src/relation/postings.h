/*
 * postings.h
 *	  Reading a run's posting lists.
 */
#ifndef OMNI_RELATION_POSTINGS_H
#define OMNI_RELATION_POSTINGS_H

#include "port/pg_bitutils.h"

#include "page/reader.h"
#include "relation/terms.h"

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

/* Up to so many of a run's rows may be found faster by their numbers than by their codes. */
static inline uint64
omni_few_rows(uint64 run_rows)
{
	return Max(run_rows / 50, Min(run_rows / 16, 512));
}

/* Sort numbers of rows, drop repetitions, and return how many are left. */
extern uint64 omni_sort_rows(uint64 *rows, uint64 n, uint64 run_rows);

/*
 * Goes through the terms of one column in ascending order.  Everything here reads the
 * stream OMNI_BUCKETS of the reader's run, and finds nothing if the reader is stale.
 */
typedef struct OmniTermCursor
{
	OmniReader *reader;
	const OmniPostings *postings;
	uint64 group;		  /* the next to be read */
	StringInfoData bytes; /* of the current one */

	bool valid;			  /* is there a current term? */
	OmniTermReader terms; /* has it */
	OmniPostingList list;
	uint64 rows_before; /* in the lists of earlier terms */
} OmniTermCursor;

/* Is a term before those that are sought?  It must hold for a prefix of the terms. */
typedef bool (*OmniTermPrecedes)(const void *sought, Datum term);

/* The cursor has no current term yet; the next is the first.  It allocates in the current context.
 */
extern void omni_term_cursor_begin(OmniTermCursor *cursor, OmniReader *reader,
								   const OmniColumn *column, const OmniPostings *postings);
extern bool omni_term_cursor_next(OmniTermCursor *cursor);

/* Go to the first term that does not precede what is sought.  False if there is none. */
extern bool omni_term_cursor_seek(OmniTermCursor *cursor, OmniTermPrecedes precedes,
								  const void *sought);

/* Store the numbers of a list's rows in ascending order, and return how many: list.rows at most.
 * All are in the run. */
extern uint64 omni_posting_read(OmniReader *reader, OmniPostingList list, uint64 *rows);

extern bool omni_posting_has(OmniReader *reader, OmniPostingList list, uint64 row);

/* For a bitmap: does it have any of "n" rows? */
extern bool omni_bitmap_has_any(OmniReader *reader, OmniPostingList list, uint64 first_row,
								uint64 n);

/* Set bit i % 16 of words[i / 16] if it has row first_row + i, for i below "n" and perhaps a few
 * more. */
extern void omni_bitmap_read(OmniReader *reader, OmniPostingList list, uint64 first_row, int n,
							 uint16 *words);

#endif
