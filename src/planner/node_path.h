/*
 * node_path.h
 *	  The path of a search node, and making a plan of it.
 */
#ifndef OMNI_PLANNER_NODE_PATH_H
#define OMNI_PLANNER_NODE_PATH_H

#include "nodes/pathnodes.h"

#include "node/plan.h"
#include "planner/key_sources.h"

typedef struct OmniNodePath
{
	CustomPath base; /* its children are as node/plan.h says */
	OmniSearchPlan plan;
	List *limit;  /* as in OMNI_PRIVATE_LIMIT */
	List *hashed; /* as in OMNI_PRIVATE_HASHED */
	OmniKeySources keys;
	bool skips_sort_keys; /* those that the query does not select are not computed */
} OmniNodePath;

/* A node with only an ordered child, whose target, order and costs it takes over. */
extern OmniNodePath *omni_create_node_path(RelOptInfo *rel, Path *ordered);

/* Give a node with a forecast its other children.  "scans" are the IndexPaths that it owns. */
extern void omni_add_fallback(PlannerInfo *root, OmniNodePath *node, const List *scans,
							  Path *fallback);

extern bool omni_is_search_node_path(const Path *path);

#endif
