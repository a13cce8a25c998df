/*
 * joins.c
 *	  Letting kNN joins search for their outer rows in batches.
 *
 * A nested loop over one of our ordered scans gets the node of join/node.c on its outer
 * side.  That costs next to nothing, and decides at run time whether batches pay.  So
 * the paths keep their costs, and the planner its choices.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"

#include "join/node.h"
#include "planner/cost.h"
#include "planner/joins.h"
#include "relation/settings.h"

static set_join_pathlist_hook_type next_hook;

static List *
main_inputs(const Path *path)
{
	switch (nodeTag(path))
	{
		case T_AppendPath:
			return ((const AppendPath *) path)->subpaths;
		case T_MergeAppendPath:
			return ((const MergeAppendPath *) path)->subpaths;
		case T_AggPath:
			return list_make1(((const AggPath *) path)->subpath);
		case T_HashPath:
		case T_MergePath:
		case T_NestPath:
			return list_make1(((const JoinPath *) path)->outerjoinpath);
		case T_IncrementalSortPath:
		case T_SortPath:
			return list_make1(((const SortPath *) path)->subpath);
		case T_LimitPath:
			return list_make1(((const LimitPath *) path)->subpath);
		case T_LockRowsPath:
			return list_make1(((const LockRowsPath *) path)->subpath);
		case T_ProjectionPath:
			return list_make1(((const ProjectionPath *) path)->subpath);
		case T_SubqueryScanPath:
			return list_make1(((const SubqueryScanPath *) path)->subpath);
		case T_WindowAggPath:
			return list_make1(((const WindowAggPath *) path)->subpath);
		default:
			return NIL;
	}
}

/* Does a path take its rows from one of our ordered scans, under a LIMIT? */
static bool
finds_neighbours(const Path *path, bool limited)
{
	const IndexPath *scan = (const IndexPath *) path;
	ListCell *cell;

	check_stack_depth();
	if (IsA(path, IndexPath))
		return limited && scan->indexorderbys != NIL &&
			   scan->indexinfo->amcostestimate == omni_cost_estimate;
	foreach (cell, main_inputs(path))
		if (finds_neighbours(lfirst(cell), limited || IsA(path, LimitPath)))
			return true;
	return false;
}

/* The child tests the clauses. */
static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->scan.plan.targetlist = targets;
	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(((Plan *) linitial(children))->targetlist);
	plan->methods = &omni_join_node_methods;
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

/*
 * Does a path return a column of an anonymous record type?  EXPLAIN looks for the names of
 * its fields in the plan that made it, and cannot see through a custom scan.
 */
static bool
returns_record(const Path *path)
{
	ListCell *cell;

	foreach (cell, path->pathtarget->exprs)
	{
		const Node *column = lfirst(cell);

		if (exprType(column) == RECORDOID &&
			!(IsA(column, Var) && ((const Var *) column)->varattno == InvalidAttrNumber))
			return true;
	}
	return false;
}

/* Nothing refers to a join's paths yet, so they may be changed. */
static void
batch_loops(const List *paths)
{
	ListCell *cell;

	foreach (cell, paths)
	{
		JoinPath *join = lfirst(cell);

		if (IsA(join, NestPath) &&
			bms_overlap(PATH_REQ_OUTER(join->innerjoinpath), join->outerjoinpath->parent->relids) &&
			!(IsA(join->outerjoinpath, CustomPath) &&
			  ((CustomPath *) join->outerjoinpath)->methods == &path_methods) &&
			finds_neighbours(join->innerjoinpath, false) && !returns_record(join->outerjoinpath))
			join->outerjoinpath = read_in_batches(join->outerjoinpath);
	}
}

static void
finish_join(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
			JoinType type, JoinPathExtraData *extra)
{
	if (next_hook != NULL)
		next_hook(root, join, outer, inner, type, extra);

	/* There are no such partial paths, as a subquery with a LIMIT is not parallel safe. */
	if (omni_batch_joins != OMNI_BATCH_OFF && root->hasLateralRTEs)
		batch_loops(join->pathlist);
}

void
omni_install_join_hook(void)
{
	next_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = finish_join;
}
