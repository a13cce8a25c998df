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

/* Is this an omnihist index, and does it hold every row that the query can want? */
extern bool omni_is_searchable_index(const IndexOptInfo *index);

/*
 * A scan for a ranking, with all conditions that the index can take.  The path is not added to any
 * relation.
 */
extern IndexPath *omni_create_ranked_search(PlannerInfo *root, IndexOptInfo *index,
											IndexClause *ranking, List *distances, List *pathkeys,
											Relids outer);

#endif
