/*
 * repeatable.h
 *	  Whether a part of a query gives the same rows each time that it is run.
 */
#ifndef OMNI_PLANNER_REPEATABLE_H
#define OMNI_PLANNER_REPEATABLE_H

#include "nodes/pathnodes.h"

/* Both take it that the query has no volatile function; see omni_may_rerun(). */
extern bool omni_relation_is_repeatable(PlannerInfo *root, const RelOptInfo *rel);
extern bool omni_subplan_is_repeatable(PlannerInfo *root, const SubPlan *subplan);

#endif
