/*
 * estimate.c
 *	  The selectivity of a range search.
 */
#include "postgres.h"

#include "planner/estimate.h"

/* People ask for small balls. */
#define DEFAULT_BALL_SELECTIVITY 0.005

Selectivity
omni_ball_selectivity(PlannerInfo *root, IndexOptInfo *index, Node *centre, Node *radius,
					  bool closed)
{
	return DEFAULT_BALL_SELECTIVITY;
}
