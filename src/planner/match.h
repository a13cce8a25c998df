/*
 * match.h
 *	  Recognising the distances in a query.
 */
#ifndef OMNI_MATCH_H
#define OMNI_MATCH_H

#include "nodes/pathnodes.h"

/* The ordering operator for the query's first sort key, with the column on the left, or NULL. */
extern OpExpr *omni_match_order(PlannerInfo *root, IndexOptInfo *index, bool *is_function);

/* If a clause bounds a distance: its index condition, which knows its selectivity.  Else NULL. */
extern IndexClause *omni_match_ball(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo);

#endif
