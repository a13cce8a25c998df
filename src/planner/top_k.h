/*
 * top_k.h
 *	  Putting a search node above each plan that has its order from our indexes.
 */
#ifndef OMNI_PLANNER_TOP_K_H
#define OMNI_PLANNER_TOP_K_H

#include "nodes/pathnodes.h"

/* Put a search node above each ordered path of "ordered", the relation for the query's ORDER BY. */
extern void omni_add_search_nodes(PlannerInfo *root, RelOptInfo *ordered);

/* Do the same for each min() or max() that the planner has turned into a search for one row. */
extern void omni_add_min_max_search_nodes(RelOptInfo *grouped);

#endif
