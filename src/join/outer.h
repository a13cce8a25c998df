/*
 * outer.h
 *	  When the outer rows of a join may be read before their time.
 */
#ifndef OMNI_JOIN_OUTER_H
#define OMNI_JOIN_OUTER_H

#include "nodes/execnodes.h"

/* Will "child" be read to its end, if it is read at all?  "drained" says so of its parent. */
extern bool omni_is_drained(const PlanState *parent, const PlanState *child, bool drained);

/* Can nobody tell if rows are taken from a node early?  "drained" if all will be asked for. */
extern bool omni_may_read_ahead(PlanState *node, bool drained);

#endif
