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
#include "cost/stats.h"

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
	Bitmapset *visited;		 /* Omni-buckets */
	uint8 placements;		 /* the rows to search; a pass and its head start divide them */

	/* For this round. */
	OmniCellOrder *cells;	   /* NULL if the directory alone leads to the blocks */
	struct OmniBudget *budget; /* NULL unless only cells are searched; see recall.c */

	/* What may rule rows out.  Only papers.c turns off one that is there. */
	bool uses_histograms;
	bool uses_boxes;
	bool uses_coordinates;
} OmniSearchPart;

#define OMNI_ROWS_PER_PIECE 4096

#define OMNI_PLACEMENT_BIT(placement) (1 << (placement))
#define OMNI_ALL_PLACEMENTS (OMNI_PLACEMENT_BIT(OMNI_PLACEMENTS) - 1)

/*
 * Choose how to search parts[number] for "wanted" rows.  Those before it have been begun, or are
 * zeroed.  What this allocates lives in the current memory context.  It may turn the reader to any
 * run.
 */
extern void omni_part_begin(OmniSearchPart *parts, const OmniView *view, int number, OmniKeys *keys,
							int wanted, OmniReader *reader, OmniScanStats *stats);

/* About which share of a run's rows is live and passes the filter.  Turns the reader to the run. */
extern double omni_part_matching_share(const OmniSearchPart *part, OmniReader *reader);

/* Clear the rows of a block that earlier rounds have returned, and count those that are left. */
extern int omni_part_remove_returned(const OmniSearchPart *part, const OmniBlock *block,
									 OmniRowMask *rows);

extern void omni_part_mark_returned(OmniSearchPart *part, uint64 row);

/* Count a block of an Omni-bucket as visited. */
extern void omni_part_count_visit(OmniSearchPart *part, uint64 bucket, OmniScanStats *stats);

static inline bool
omni_part_covers(const OmniSearchPart *part, OmniPlacement placement)
{
	return (part->placements & OMNI_PLACEMENT_BIT(placement)) != 0;
}

/* For a run in an ordered search: can its cells say where to look first? */
static inline bool
omni_part_has_cells(const OmniSearchPart *part)
{
	return omni_part_covers(part, OMNI_PLACED) && part->uses_boxes &&
		   part->positions[0].coords != NULL && omni_run_cells(part->run) != NULL;
}

/* Do coordinates bound the distances from the first so many probes?  Those are then all finite. */
static inline bool
omni_part_bounds_distances(const OmniSearchPart *part, OmniPlacement placement, int nprobes)
{
	for (int p = 0; p < nprobes; p++)
		if (part->positions[p].coords == NULL)
			return false;
	return placement == OMNI_PLACED;
}

static inline bool
omni_part_has_returned(const OmniSearchPart *part, uint64 row)
{
	const uint8 *piece = part->returned != NULL ? part->returned[row / OMNI_ROWS_PER_PIECE] : NULL;

	return piece != NULL && (piece[row % OMNI_ROWS_PER_PIECE / 8] >> (row % 8)) & 1;
}

/* The common bound of some consecutive rows, if they are all copies of one value, or NULL. */
static inline OmniCopyBound *
omni_part_copies(const OmniSearchPart *part, uint64 first_row, uint64 rows)
{
	int group = part->copies != NULL ? omni_run_find_copies(part->run, first_row, rows) : -1;

	return group >= 0 ? &part->copies[group] : NULL;
}

#endif
