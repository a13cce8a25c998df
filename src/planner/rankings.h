/*
 * rankings.h
 *	  Planning a query that wants only the best rows by a score, or those of the best groups.
 */
#ifndef OMNI_PLANNER_RANKINGS_H
#define OMNI_PLANNER_RANKINGS_H

#include "nodes/pathnodes.h"

/* For a query's final relation, once the planner has made its paths. */
extern void omni_add_ranking_path(PlannerInfo *root, RelOptInfo *final);

#endif
