/*
 * match.h
 *	  Recognising the order and the balls that a query asks for.
 */
#ifndef OMNI_MATCH_H
#define OMNI_MATCH_H

#include "planner/score_expr.h"
#include "space/space.h"

/* How an index gives the order of the query's first sort key. */
typedef struct OmniOrdering
{
	OpExpr *distance;	  /* the ordering operator, with the column on the left; NULL if none */
	IndexClause *details; /* tells the scan of a score or a direction; NULL if it need not know */
} OmniOrdering;

extern OmniOrdering omni_match_order(PlannerInfo *root, IndexOptInfo *index);

/* A condition that every row meets, and that hands the scan an order or a ranking.  May be NULL. */
extern IndexClause *omni_tell_scan(PlannerInfo *root, IndexOptInfo *index, const OpExpr *distance,
								   Expr *operand);

/* The space of the index's first column. */
extern const OmniSpaceRoutine *omni_index_space(const IndexOptInfo *index);

/* If a clause bounds a distance: its index condition, which knows its selectivity.  Else NULL. */
extern IndexClause *omni_match_ball(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo);

/* Such a condition in the form that leaves the query's own clause to be tested too. */
extern IndexClause *omni_lossy_ball(PlannerInfo *root, IndexClause *ball);

/* If a clause rejects all rows up to some distance: a condition that skips them.  Else NULL. */
extern IndexClause *omni_match_floor(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo);

#endif
