/*
 * path_tree.h
 *	  Looking through a tree of paths, and making changed copies of it.
 */
#ifndef OMNI_PLANNER_PATH_TREE_H
#define OMNI_PLANNER_PATH_TREE_H

#include "nodes/pathnodes.h"

/* The paths from which a path takes its rows, without the inner side of a join. */
extern List *omni_main_inputs(const Path *path);

/*
 * A copy of a path in which "replace" has replaced each main input.  NULL if that returns NULL for
 * one, or if the path is of a kind that we cannot copy.  Paths are shared, so none may be changed.
 */
typedef Path *(*OmniPathMutator)(Path *input, void *context);

extern Path *omni_replace_inputs(const Path *path, OmniPathMutator replace, void *context);

/* The ordered scans of omnihist indexes, as IndexPaths, from which a path has its order. */
extern List *omni_ordered_scans(const Path *path);

/* Is a path a join or a union of tables that keeps its inputs' order, but does not need it? */
extern bool omni_only_passes_order_on(const Path *path);

/* The same rows as a MergeAppend, in no order. */
extern AppendPath *omni_create_append(PlannerInfo *root, const MergeAppendPath *merge);

/* The rows of a path with other columns.  It needs the same parameters. */
extern ProjectionPath *omni_project(PlannerInfo *root, Path *path, PathTarget *target);

/* Can EXPLAIN show these columns as the output of a CustomScan that stands for a whole subtree? */
extern bool omni_can_explain(const PathTarget *target);

#endif
