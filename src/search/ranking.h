/*
 * ranking.h
 *	  Which rows can still be among the best by a score.
 */
#ifndef OMNI_SEARCH_RANKING_H
#define OMNI_SEARCH_RANKING_H

#include "page/mask.h"
#include "search/column_bounds.h"
#include "search/cutoff.h"
#include "search/keys.h"

/* A filter column of the score, in one run. */
typedef struct OmniRankedColumn
{
	int filter;
	OmniColumnBounds bounds;
	OmniCodeSet ordinary;  /* the codes for which the reach holds */
	OmniCodeSet outlying;  /* all others */
	OmniCodeSet promising; /* the codes that have a chance in this round */
	int first_promising;   /* the same as a range, without that of NULL */
	int last_promising;
} OmniRankedColumn;

typedef struct OmniRankedRun
{
	OmniRankedColumn *columns;
	bool has_outliers; /* may a row have an outlying code? */
	OmniRank radius;   /* for which the promising codes were found */
} OmniRankedRun;

typedef struct OmniRanking
{
	OmniKeys *keys;
	const OmniScoreOrder *order;
	OmniCutoff *cutoff;
	uint64 round; /* by the cutoff's count */

	int ncolumns;
	OmniRankedRun *runs;				   /* one for each part of the view */
	OmniBounds ordinary[OMNI_MAX_FILTERS]; /* the values of the ordinary codes of all runs */
	OmniRank hopeless;					   /* a distance at which no ordinary row has a chance */
	OmniValues row;						   /* for unpacking attributes */
} OmniRanking;

/* The ranking lives in the current memory context.  This may turn the reader to any run. */
extern OmniRanking *omni_ranking_create(OmniKeys *keys, OmniCutoff *cutoff, const OmniView *view,
										OmniReader *reader);

extern void omni_ranking_begin_round(OmniRanking *ranking, int nparts);

/* The best rank that a row can have, with a bound for each of the keys' centres and each column. */
static inline OmniRank
omni_ranking_best(const OmniRanking *ranking, const OmniBounds *distances,
				  const OmniBounds *columns)
{
	const OmniScoreOrder *order = ranking->order;

	return omni_best_rank(omni_score_bounds(&order->score, distances, columns), order->descending,
						  order->nulls_first);
}

/* An ordinary row that is farther than this from every centre ranks at the radius or beyond. */
extern OmniRank omni_ranking_reach(OmniRanking *ranking, OmniRank radius);

/* Can any row of a placement rank below the radius? */
extern bool omni_ranking_wants(const OmniRanking *ranking, OmniPlacement placement,
							   OmniRank radius);

/*
 * The next two are for rows whose distances are all finite.  Of some children of a node, return
 * those that have a promising row, and set "outlying" to those that may have a row that is not
 * ordinary.
 */
extern uint32 omni_ranking_children(OmniRanking *ranking, int part, OmniRank radius,
									const OmniNode *node, uint32 children, uint32 *outlying);

/* The same for the rows of a block: clear the others in "alive", and set "outlying". */
extern void omni_ranking_rows(OmniRanking *ranking, int part, OmniRank radius,
							  const OmniGeometry *geometry, const OmniBlock *head,
							  OmniRowMask *alive, OmniRowMask *outlying);

#endif
