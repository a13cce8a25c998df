/*
 * top_k.h
 *	  Putting a search node above each plan that has its order from our indexes.
 */
#ifndef OMNI_PLANNER_TOP_K_H
#define OMNI_PLANNER_TOP_K_H

#include "nodes/pathnodes.h"

/* For the relation of a query's ordered rows, once the planner has made its paths. */
extern void omni_own_searches(PlannerInfo *root, RelOptInfo *ordered);

/* For that of its aggregates, where min() and max() may have become searches for one row. */
extern void omni_own_extremes(RelOptInfo *grouped);

#endif
