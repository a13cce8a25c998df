/*
 * joins.h
 *	  Letting kNN joins search for their outer rows in batches.
 */
#ifndef OMNI_PLANNER_JOINS_H
#define OMNI_PLANNER_JOINS_H

#include "nodes/pathnodes.h"

/* For a join relation, whenever the planner has added paths to it. */
extern void omni_batch_knn_joins(const PlannerInfo *root, RelOptInfo *rel);

extern bool omni_is_batch_path(const Path *path);

#endif
