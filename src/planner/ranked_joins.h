/*
 * ranked_joins.h
 *	  Joining the scans of a ranking to the query's other relations.
 */
#ifndef OMNI_PLANNER_RANKED_JOINS_H
#define OMNI_PLANNER_RANKED_JOINS_H

#include "nodes/pathnodes.h"

/*
 * A path for all of the query's relations, in which each row of "scan" is joined as soon as it is
 * read.  NULL if there is none.  Sets "loops" to the number of times that the scan is run.
 */
extern Path *omni_join_ranked_scan(PlannerInfo *root, Path *scan, double *loops);

#endif
