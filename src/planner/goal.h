/*
 * goal.h
 *	  Recognising a query whose answer depends only on the best rows by some score.
 */
#ifndef OMNI_PLANNER_GOAL_H
#define OMNI_PLANNER_GOAL_H

#include "nodes/pathnodes.h"

/* Rows that are worse than the best k rows, or than those of the best k groups, change nothing. */
typedef struct OmniGoal
{
	Expr *score;
	bool descending;
	bool nulls_first;
	List *limit; /* expressions of type bigint, whose sum is k */

	bool grouped;
	bool aggregated; /* by min() or max(), rather than by DISTINCT ON */
	List *groups;	 /* SortGroupClauses */

	/* A row that is left out is merely missing, and the user wrote the LIMIT. */
	bool may_approximate;

	bool is_sort_key;	 /* the query just sorts by the score, which an ordered scan might do */
	const char *refusal; /* NULL, or a sentence on why worse rows may matter after all */
} OmniGoal;

/* False if the query is of no such form.  "path" is one of its final paths. */
extern bool omni_find_goal(PlannerInfo *root, const Path *path, OmniGoal *goal);

/* Has a query no step between its joins and its ORDER BY: no grouping, window or DISTINCT? */
extern bool omni_is_plain_query(const Query *query);

/* A query's LIMIT and OFFSET, or NIL if it has none that may be evaluated once more. */
extern List *omni_limit_expressions(const Query *query);

#endif
