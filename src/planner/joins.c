/*
 * joins.c
 *	  Letting kNN joins search for their outer rows in batches.
 *
 * A nested loop with one of our ordered scans on its inner side gets the batch node of join/node.c
 * on its outer side.  That node costs next to nothing, and decides at run time whether batches
 * pay.  So we leave the paths' costs as they are, and the planner chooses as it would without it.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "join/node.h"
#include "planner/cost.h"
#include "planner/joins.h"
#include "planner/path_tree.h"
#include "relation/settings.h"

/* Does a path take its rows from one of our ordered scans, under a LIMIT? */
static bool
finds_neighbours(const Path *path, bool limited)
{
	ListCell *lc;

	check_stack_depth();
	if (omni_is_ordered_search(path))
		return limited;
	foreach (lc, omni_main_inputs(path))
		if (finds_neighbours(lfirst(lc), limited || IsA(path, LimitPath)))
			return true;
	return false;
}

/* "clauses" can be ignored, since the child's plan already tests them. */
static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->scan.plan.targetlist = targets;
	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(((Plan *) linitial(children))->targetlist);
	plan->methods = &omni_batch_node_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {"omnihist batch", make_plan};

static Path *
read_in_batches(Path *outer)
{
	CustomPath *path = makeNode(CustomPath);

	path->path = *outer;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.parallel_aware = false;
	path->custom_paths = list_make1(outer);
	path->methods = &path_methods;
	return &path->path;
}

bool
omni_is_batch_path(const Path *path)
{
	return IsA(path, CustomPath) && ((const CustomPath *) path)->methods == &path_methods;
}

/*
 * Nothing refers to a join's paths yet, so they may be changed.  No partial path qualifies, as a
 * subquery with a LIMIT is not parallel safe.
 */
void
omni_batch_knn_joins(const PlannerInfo *root, RelOptInfo *rel)
{
	ListCell *lc;

	foreach (lc, omni_batch_joins != OMNI_BATCH_OFF && root->hasLateralRTEs ? rel->pathlist : NIL)
	{
		JoinPath *join = lfirst(lc);

		if (IsA(join, NestPath) &&
			bms_overlap(PATH_REQ_OUTER(join->innerjoinpath), join->outerjoinpath->parent->relids) &&
			!omni_is_batch_path(join->outerjoinpath) &&
			finds_neighbours(join->innerjoinpath, false) &&
			omni_can_explain(join->outerjoinpath->pathtarget))
			join->outerjoinpath = read_in_batches(join->outerjoinpath);
	}
}
