/*
 * matches.h
 *	  The rows of a run that have any term of a set, by their posting lists.
 */
#ifndef OMNI_FILTER_MATCHES_H
#define OMNI_FILTER_MATCHES_H

#include "filter/condition.h"
#include "page/mask.h"
#include "relation/postings.h"

/*
 * One piece of the work of loading.  It is a series of adjacent posting lists of row numbers, or
 * one posting list that is a bitmap, or a range of terms whose lists have yet to be looked up.
 */
typedef struct OmniStretch OmniStretch;

/*
 * A union of posting lists.  It is first counted, which is cheap, and then perhaps loaded.
 * All functions take a reader that is on its run.  The struct starts zeroed, and lives in the
 * current memory context.
 */
typedef struct OmniMatches
{
	uint64 count; /* of rows in all lists, of which some may be the same */

	/* Until it is loaded, the count takes in some terms that are yet to be checked. */
	const OmniTermSet *unchecked; /* their set, or NULL if there are none */
	double surplus;				  /* about how many rows their checks will take from the count */

	/* What loading has to read. */
	const OmniColumn *column;
	const OmniPostings *postings;
	OmniStretch *stretches;
	int nstretches;
	int capacity;
	uint64 unread_terms;
	uint64 nbitmaps;
	uint64 bitmap_rows;

	/* Once loaded, the rows are in one of three forms. */
	uint64 *rows; /* ascending, if they are few */
	uint64 nrows;
	uint8 *bits;			  /* one for each row of the run */
	OmniPostingList on_pages; /* a single bitmap, which is read as it is needed */
} OmniMatches;

/* Count one list, or the lists of the terms in a condition's set. */
extern void omni_matches_add(OmniMatches *matches, const OmniReader *reader, OmniPostingList list);
extern void omni_matches_find(OmniMatches *matches, OmniReader *reader,
							  const OmniCondition *condition, const OmniPostings *postings);

/* What loading would take, in nanoseconds and in bytes. */
extern double omni_matches_time(const OmniMatches *matches, const OmniReader *reader);
extern uint64 omni_matches_size(const OmniMatches *matches, const OmniReader *reader);

/* Returns how many rows it has read. */
extern uint64 omni_matches_load(OmniMatches *matches, OmniReader *reader);

/* The rest is for loaded matches.  May they have any of some consecutive rows? */
extern bool omni_matches_overlap(const OmniMatches *matches, OmniReader *reader, uint64 first_row,
								 uint64 rows);

/*
 * The first row from "row" on that the matches may have, or PG_UINT64_MAX.  They have none of the
 * rows in between.
 */
extern uint64 omni_matches_skip(const OmniMatches *matches, uint64 row);

/*
 * Set the bits in a mask for those of "n" consecutive rows that the matches have.  Bits beyond the
 * first "n" may be set too.
 */
extern void omni_matches_mask(const OmniMatches *matches, OmniReader *reader, uint64 first_row,
							  int n, OmniRowMask *mask);

/*
 * If the lists were loaded into a bitmap, append its rows, of which there are matches->count at
 * most, and raise *count from 0.  Otherwise return false.
 */
extern bool omni_matches_list(const OmniMatches *matches, uint64 run_rows, uint64 *rows,
							  uint64 *count);

#endif
