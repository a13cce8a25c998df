/*
 * part.h
 *	  What a search knows of one part of its view.
 */
#ifndef OMNI_SEARCH_PART_H
#define OMNI_SEARCH_PART_H

#include "nodes/bitmapset.h"

#include "filter/run_filter.h"
#include "page/view.h"
#include "search/cells.h"
#include "search/keys.h"
#include "search/position.h"
#include "search/stats.h"

/* What is known of the distance from the first probe to all rows of a group of copies. */
typedef struct OmniCopyBound
{
	OmniRank lower;
	bool exact;
} OmniCopyBound;

typedef struct OmniSearchPart
{
	const OmniViewPart *view;
	uint8 number; /* in the view */
	MemoryContext context;
	uint8 **returned; /* a bit for each row of earlier rounds, in pieces; NULL if there is none */

	/* Only for a run. */
	OmniRun *run;
	OmniRunFilter *filter; /* NULL if the search has no filter */
	bool direct; /* so few rows can pass it that they are measured without boxes and coordinates */
	OmniRowList rows;		 /* these */
	OmniPosition *positions; /* one for each probe */
	OmniCopyBound *copies;	 /* one for each group; NULL if there is none, or no probe */
	OmniCellOrder *cells;	 /* in this round; NULL if the directory alone leads to the blocks */
	Bitmapset *visited;		 /* Omni-buckets */
	bool placed_done;		 /* a join has searched the placed rows for this round */
} OmniSearchPart;

#define OMNI_ROWS_PER_PIECE 4096

/* Choose how to search it for "wanted" rows.  It lives in the current memory context.  Leaves the
 * reader on any run. */
extern void omni_part_begin(OmniSearchPart *part, const OmniView *view, int number, OmniKeys *keys,
							int wanted, OmniReader *reader, OmniScanStats *stats);

/* Set part->cells for an ordered round, if that pays.  They live in the current context. */
extern void omni_part_rank_cells(OmniSearchPart *part, int wanted, double recall,
								 OmniReader *reader);

extern void omni_part_mark_returned(OmniSearchPart *part, uint64 row);

/* Count a block of an Omni-bucket as visited. */
extern void omni_part_count_visit(OmniSearchPart *part, uint64 bucket, OmniScanStats *stats);

static inline bool
omni_part_has_returned(const OmniSearchPart *part, uint64 row)
{
	const uint8 *piece = part->returned != NULL ? part->returned[row / OMNI_ROWS_PER_PIECE] : NULL;

	return piece != NULL && (piece[row % OMNI_ROWS_PER_PIECE / 8] >> (row % 8)) & 1;
}

/* The bound that some consecutive rows share, if they are all copies of one value, or NULL. */
static inline OmniCopyBound *
omni_part_copies(const OmniSearchPart *part, uint64 first_row, uint64 rows)
{
	int group = part->copies != NULL ? omni_run_find_copies(part->run, first_row, rows) : -1;

	return group >= 0 ? &part->copies[group] : NULL;
}

#endif
