/*
 * filters.h
 *	  Recognising the conditions that an index's filter columns can answer.
 */
#ifndef OMNI_FILTERS_H
#define OMNI_FILTERS_H

#include "nodes/pathnodes.h"

/* The IndexClauses for all that the table's restrictions and joins say besides distances. */
extern List *omni_match_filters(PlannerInfo *root, IndexOptInfo *index);

/* Does one of those IndexClauses let through no row that "rinfo" rejects? */
extern bool omni_is_enforced(PlannerInfo *root, IndexOptInfo *info, const List *conditions,
							 RestrictInfo *rinfo);

/* Is a boolean filter column tested, which PostgreSQL 15 does not notice? */
extern bool omni_has_boolean_test(PlannerInfo *root, IndexOptInfo *index);

#endif
