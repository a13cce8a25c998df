/*
 * estimate.h
 *	  What an index expects of a search before making it.
 */
#ifndef OMNI_ESTIMATE_H
#define OMNI_ESTIMATE_H

#include "nodes/pathnodes.h"

/*
 * The share of a table's rows that lie within a radius of a centre.  Either may
 * be any expression, but only a radius of type float8 is looked at.  The planner
 * holds the lock on the index.
 */
extern Selectivity omni_ball_selectivity(PlannerInfo *root, IndexOptInfo *index, Node *centre,
										 Node *radius);

/* May estimates for this query be drawn from what the index holds? */
extern bool omni_may_consult_index(PlannerInfo *root, IndexOptInfo *index);

#endif
