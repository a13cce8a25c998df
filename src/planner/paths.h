/*
 * paths.h
 *	  The paths that search a table by distance.
 */
#ifndef OMNI_PLANNER_PATHS_H
#define OMNI_PLANNER_PATHS_H

#include "nodes/pathnodes.h"

/* Call before the planner makes paths for a table, so that it orders by none of our indexes. */
extern void omni_withdraw_ordering(RelOptInfo *table);

/* Call after it has, to add the searches that those indexes offer. */
extern void omni_add_search_paths(PlannerInfo *root, RelOptInfo *table, const RangeTblEntry *entry);

#endif
