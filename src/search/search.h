/*
 * search.h
 *	  One search of a view, from one set of scan keys.
 */
#ifndef OMNI_SEARCH_H
#define OMNI_SEARCH_H

#include "lib/pairingheap.h"
#include "nodes/bitmapset.h"

#include "model/model.h"
#include "page/blocks.h"
#include "page/tail.h"
#include "page/view.h"
#include "search/batch.h"
#include "filter/filter.h"
#include "search/query_pivots.h"
#include "search/stats.h"

/* A value from which distances are measured: to order by, as a ball's centre, or both. */
typedef struct OmniProbe
{
	OmniQuery *query;
	Datum value;
	Oid type;
	OmniRank within; /* the farthest that its balls let through; OMNI_RANK_NULL if it has none */
	OmniRank reach;	 /* the farthest that matters in this round */
	double cutoff;	 /* the same as a distance */
} OmniProbe;

/* Where a probe is among the coordinates of one run. */
typedef struct OmniPosition
{
	float *coords; /* NULL if they say nothing about it */
	float slack;
	OmniRank reach;				/* for which gap_limit was computed */
	double gap_limit;			/* with the slack */
	const OmniNearest *nearest; /* NULL if all coordinates are used */
} OmniPosition;

/* What a search knows about one part of its view. */
typedef struct OmniSearchPart
{
	const OmniViewPart *view;
	const OmniModel *model; /* NULL for a tail */
	OmniCodeTest *tests;
	int ntests;
	OmniPosition *positions; /* one for each probe */
	OmniSliceTables *tables; /* for the first probe, if made in this round */
	uint8 **done;			 /* rows of earlier rounds, as bits in lazily made pieces */
	Bitmapset *visited;		 /* buckets */
} OmniSearchPart;

#define OMNI_DONE_ROWS 4096 /* in a piece */

/* For a part whose "done" is not NULL. */
static inline bool
omni_is_done(const OmniSearchPart *part, uint64 row)
{
	const uint8 *piece = part->done[row / OMNI_DONE_ROWS];

	return piece != NULL && (piece[row % OMNI_DONE_ROWS / 8] >> (row % 8)) & 1;
}

/* A row that has passed the filters and its coordinates. */
typedef struct OmniListedRow
{
	OmniRank lower; /* by its coordinates, from the first probe */
	uint64 number;	/* within its part */
	OmniStrings objects;
	uint16 position; /* within its block */
	uint8 part;
} OmniListedRow;

typedef struct OmniShortlist
{
	OmniListedRow *rows;
	int count;
	int capacity;
	int nold;			  /* the first rows, which a pass has left for later */
	OmniRank nearest_old; /* their least bound */
	OmniTopK promising;	  /* the least bounds of this round */
} OmniShortlist;

typedef struct OmniSearch
{
	/* Set by the caller before omni_search_begin(). */
	const OmniIndex *index;
	const OmniView *view;
	OmniReader *reader;
	OmniScanStats *stats;
	OmniFilter filter;
	OmniProbe *probes;
	int nprobes;
	bool only_nulls; /* IS NULL, on the first column */
	bool no_nulls;	 /* IS NOT NULL */
	bool unchecked;	 /* a key is left to the executor */
	bool ordered;	 /* by the distance to the first probe */
	OmniRank floor;	 /* no row that is yet to be returned is nearer */
	int wanted;		 /* in the next round */

	/* Results of omni_search_round(). */
	OmniBatch batch;
	bool exhausted;
	bool stale; /* a standby has reused the view's pages; the batch is void */

	MemoryContext context;
	MemoryContext round_context;
	int round;
	OmniSearchPart *parts;
	pairingheap queue;
	uint64 queued;
	uint64 queued_rows;
	OmniShortlist shortlist;

	/* the tail being read */
	int tail_part;
	bool tail_open;
	OmniTailReader tail;
	uint64 tail_row;
} OmniSearch;

/* search.c */
extern void omni_search_begin(OmniSearch *search);
extern void omni_search_round(OmniSearch *search);

/* probe.c */
extern bool omni_search_take_keys(OmniSearch *search, ScanKey keys, int nkeys, ScanKey orderby);
extern void omni_probe_set_reach(OmniProbe *probe, OmniRank reach);
extern double omni_gap_limit(const OmniSearchPart *part, const OmniProbe *probe,
							 OmniPosition *position);
extern OmniRank omni_gap_rank(const OmniSearchPart *part, const OmniProbe *probe,
							  const OmniPosition *position, double gap);

/* measure.c */
extern void omni_measure_row(OmniSearch *search, OmniSearchPart *part, uint64 number,
							 OmniObject object, OmniRank lower);
extern void omni_admit_unmeasured(OmniSearch *search, OmniSearchPart *part, uint64 number);
extern void omni_measure_tail_row(OmniSearch *search, OmniSearchPart *part, uint64 number,
								  const OmniRow *row);

/* shortlist.c */
extern void omni_shortlist_begin(OmniSearch *search);
extern void omni_shortlist_add(OmniSearch *search, const OmniListedRow *row);
extern void omni_shortlist_advance(OmniSearch *search, OmniRank mindist);
extern void omni_shortlist_finish(OmniSearch *search);

/* radius.c */
extern OmniRank omni_first_radius(OmniSearch *search);

#endif
