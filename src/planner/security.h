/*
 * security.h
 *	  Keeping a user's metric away from rows that a query may not see.
 */
#ifndef OMNI_SECURITY_H
#define OMNI_SECURITY_H

#include "nodes/pathnodes.h"

/* Does a policy or a security barrier hide rows of a table, or of the parent it is read through? */
extern bool omni_has_hidden_rows(PlannerInfo *root, const RelOptInfo *table);

/*
 * From then on, an omnihist index that must not compute distances for a query
 * has amcanorderbyop unset.  It may then be given neither an order nor a ball.
 */
extern void omni_install_security_hook(void);

#endif
