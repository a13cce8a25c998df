/*
 * search.h
 *	  One search of a view, from one set of keys.
 */
#ifndef OMNI_SEARCH_SEARCH_H
#define OMNI_SEARCH_SEARCH_H

#include "page/reader.h"
#include "page/view.h"
#include "search/batch.h"
#include "search/head_start.h"
#include "search/keys.h"
#include "search/stats.h"
#include "search/table.h"
#include "search/team.h"

/* All of it outlives the search. */
typedef struct OmniSearchInput
{
	OmniKeys *keys; /* searchable ones */
	const OmniView *view;
	OmniReader *reader; /* both are left with pins, which the caller drops in the end */
	OmniReader *tid_reader;
	OmniTable *table;
	OmniScanStats *stats;
	int wanted;	   /* rows in the first round; only a hint */
	double recall; /* below 1 only if the query gets all rows that pass the table's conditions */
	const OmniHeadStart *head_start; /* for the same scan keys, or NULL */
} OmniSearchInput;

typedef struct OmniSearch OmniSearch;

typedef enum OmniRoundResult
{
	OMNI_ROUND_MORE, /* another round may find further rows */
	OMNI_ROUND_LAST,
	OMNI_ROUND_STALE /* a standby has reused the view's pages, and the search is void */
} OmniRoundResult;

/* The search lives in the current memory context, and ends with it.  This reads nothing yet. */
extern OmniSearch *omni_search_create(const OmniSearchInput *input);

/*
 * Share the first round of an ordered search with a team, which its owner then ends.  An
 * assistant's round has no rows, and must be its last.
 */
extern void omni_search_share(OmniSearch *search, OmniTeam *team, bool assists);

/* Find the next rows, of which there may be none, once all of the last round are taken. */
extern OmniRoundResult omni_search_round(OmniSearch *search);

/* The round's next row in exact order, or NULL.  It may be invisible.  Valid until the next call.
 */
extern const OmniCandidate *omni_search_take(OmniSearch *search);

/* False once a round has left rows out, which only a recall below 1 allows. */
extern bool omni_search_is_exact(const OmniSearch *search);

#endif
