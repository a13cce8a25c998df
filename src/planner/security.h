/*
 * security.h
 *	  What a search may do on behalf of the querying user.
 */
#ifndef OMNI_SECURITY_H
#define OMNI_SECURITY_H

#include "nodes/pathnodes.h"

/* Does a policy or a security barrier hide rows of a table, or of the parent it is read through? */
extern bool omni_has_hidden_rows(PlannerInfo *root, const RelOptInfo *table);

/* Is the index's distance a user's function, and not that of a built-in space? */
extern bool omni_has_user_metric(const IndexOptInfo *index);

/* May the index compute distances for this query?  If not, it gets neither an order nor a ball. */
extern bool omni_may_measure(PlannerInfo *root, const IndexOptInfo *index);

/* May the query's user call a function that we would put into the plan? */
extern bool omni_may_call(PlannerInfo *root, Oid function);

#endif
