/*
 * outer.h
 *	  When the outer rows of a join may be read ahead.
 */
#ifndef OMNI_JOIN_OUTER_H
#define OMNI_JOIN_OUTER_H

#include "nodes/execnodes.h"

/* Will "child" be read to its end, if it is read at all?  "drained" says so of its parent. */
extern bool omni_is_drained(const PlanState *parent, const PlanState *child, bool drained);

/*
 * May rows be taken from a node before the query asks for them, with no effect that a user could
 * see?  "drained" says that the query will ask for all of them.
 */
extern bool omni_may_read_ahead(PlanState *node, bool drained);

#endif
