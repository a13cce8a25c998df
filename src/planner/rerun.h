/*
 * rerun.h
 *	  Whether a query may have several plans, and run them in part.
 */
#ifndef OMNI_PLANNER_RERUN_H
#define OMNI_PLANNER_RERUN_H

#include "nodes/pathnodes.h"

/*
 * May the tables of a query be read, and "target" be computed, more than once with no effect that
 * a user could see?  If so, "hashed" gets the plan_id of each hashed subplan that this involves.
 */
extern bool omni_may_rerun(PlannerInfo *root, const PathTarget *target, List **hashed);

/* Can the planner make a second plan from the paths of a query's relations? */
extern bool omni_may_plan_twice(const PlannerInfo *root);

#endif
