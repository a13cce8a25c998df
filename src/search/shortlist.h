/*
 * shortlist.h
 *	  Rows that have passed their coordinates, and wait to be measured.
 */
#ifndef OMNI_SEARCH_SHORTLIST_H
#define OMNI_SEARCH_SHORTLIST_H

#include "format/run.h"
#include "search/shell.h"

typedef struct OmniListedRow
{
	OmniRank lower; /* by its coordinates, from the first probe */
	uint64 number;	/* within its part */
	OmniStrings objects;
	uint16 position; /* within its block */
	uint8 part;

	/* For a ranked search; see ranking.c. */
	bool outlying; /* it may have a code that is not ordinary */
	bool sieved;   /* it is ordinary and its distances are finite, so the reach holds for it */
} OmniListedRow;

/* Gets rows that have left the list, to measure them. */
typedef void (*OmniListedSink)(void *state, const OmniListedRow *rows, int n);

typedef struct OmniShortlist
{
	OmniListedSink sink;
	void *state;
	const OmniShell *shell; /* rows beyond its reach are dropped; that shrinks as the sink works */
	uint64 *dropped;		/* counts them */

	OmniListedRow *rows;
	int count;
	int capacity;
	int nold;			  /* the first rows, which have been held back before */
	OmniRank nearest_old; /* their least bound */
	OmniTopK promising;	  /* the least bounds of this round */
} OmniShortlist;

/* The caller has set the first four fields.  The shell has begun its round. */
extern void omni_shortlist_begin(OmniShortlist *list);
extern void omni_shortlist_add(OmniShortlist *list, const OmniListedRow *row);

/*
 * Before a visit to a block at "mindist", hand on the rows that are at least as
 * near, and those whose bounds are among the best so far.  A few may be left
 * for next time, unless "urgent".
 */
extern void omni_shortlist_advance(OmniShortlist *list, OmniRank mindist, bool urgent);

/* Hand on all rows, the most promising first if "ordered". */
extern void omni_shortlist_finish(OmniShortlist *list, bool ordered);

#endif
