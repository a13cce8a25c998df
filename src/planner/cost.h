/*
 * cost.h
 *	  What the planner should expect of an index scan.
 */
#ifndef OMNI_COST_H
#define OMNI_COST_H

#include "nodes/pathnodes.h"

extern void omni_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
							   Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
							   double *correlation, double *pages);

/* Nanoseconds for an ordered scan to find the rows that a LIMIT takes, in one round. */
extern double omni_first_round_time(PlannerInfo *root, const IndexPath *path);

#endif
