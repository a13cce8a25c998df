/*
 * filters.h
 *	  Recognising the conditions that an index's filter columns can answer.
 */
#ifndef OMNI_FILTERS_H
#define OMNI_FILTERS_H

#include "nodes/pathnodes.h"

/* The IndexClauses for all that the table's restrictions and joins say besides distances. */
extern List *omni_match_filters(PlannerInfo *root, IndexOptInfo *index);

/* Does one of those IndexClauses stand for "rinfo"?  If that is a policy, it stands for all of it.
 */
extern bool omni_is_enforced(const List *conditions, const RestrictInfo *rinfo);

/* Is a boolean filter column tested, which PostgreSQL 15 does not notice? */
extern bool omni_has_boolean_test(PlannerInfo *root, IndexOptInfo *index);

/* Is there a filter that the planner's own ordered path may lack? */
extern bool omni_has_derived_filter(PlannerInfo *root, IndexOptInfo *index);

/* Hide from the planner the distances of columns that serve as filters. */
extern void omni_withdraw_filter_distances(IndexOptInfo *index);

#endif
