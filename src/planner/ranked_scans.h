/*
 * ranked_scans.h
 *	  The paths that read one table for a ranking.
 */
#ifndef OMNI_PLANNER_RANKED_SCANS_H
#define OMNI_PLANNER_RANKED_SCANS_H

#include "planner/goal.h"

typedef struct OmniRankedScans
{
	Path *path;	 /* of the table, which needs a row of each table that a centre names; or NULL */
	List *scans; /* the IndexPaths in it, one for each partition that has a suitable index */
	int ncentres;
	bool knows_groups; /* the scans have the column by which rows are grouped */

	/* Without a path: why not, if an index serves a distance of the score.  Else NULL. */
	const char *refusal;
} OmniRankedScans;

/*
 * "pattern" is a path of the table, whose scans are replaced in a copy; it may be NULL.  "groups"
 * are the expressions by which rows are grouped.
 */
extern OmniRankedScans omni_make_ranked_scans(PlannerInfo *root, Path *pattern,
											  const OmniGoal *goal, const List *groups);

#endif
