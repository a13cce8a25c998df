/*
 * match.h
 *	  Recognising what an index can do for a query.
 */
#ifndef OMNI_MATCH_H
#define OMNI_MATCH_H

#include "nodes/pathnodes.h"

/* The ordering operator for the query's first sort key, with the column on the left, or NULL. */
extern OpExpr *omni_match_order(PlannerInfo *root, IndexOptInfo *index, bool *is_function);

/* If a clause bounds a distance: its index condition, which knows its selectivity.  Else NULL. */
extern IndexClause *omni_match_ball(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo);

/* The same for "flag", "NOT flag" and "flag IS TRUE" or "IS FALSE". */
extern IndexClause *omni_match_flag(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo);

/* Every other IndexClause, from the table's restrictions and from its joins. */
extern List *omni_match_conditions(PlannerInfo *root, IndexOptInfo *index);

#endif
