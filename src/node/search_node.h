/*
 * search_node.h
 *	  The plan node that owns a top-k search.
 */
#ifndef OMNI_NODE_SEARCH_NODE_H
#define OMNI_NODE_SEARCH_NODE_H

#include "nodes/extensible.h"

/* For a CustomScan as node/plan.h describes it. */
extern const CustomScanMethods omni_search_node_methods;

extern void omni_register_search_node(void);

/* The ordered plan of a search node, or NULL if the node ranks or is of another kind. */
extern PlanState *omni_ordered_child(PlanState *node);

#endif
