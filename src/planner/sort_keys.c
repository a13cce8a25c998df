/*
 * sort_keys.c
 *	  Sparing the executor a sort key that nothing reads.
 *
 * A sort key that the query does not select is still computed for each row, as
 * a resjunk column, even if an index provides the order.  For a wide vector that
 * means detoasting it, which can take longer than finding it did.  Where only a
 * Limit lies between our ordered scan and the end of a query or subquery, a NULL
 * takes the key's place.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "optimizer/tlist.h"

#include "planner/cost.h"
#include "planner/sort_keys.h"

static create_upper_paths_hook_type next_hook;

static bool
is_ordered_scan(const Path *path)
{
	const IndexPath *scan;

	if (IsA(path, ProjectionPath))
		path = ((const ProjectionPath *) path)->subpath;
	scan = (const IndexPath *) path;
	return IsA(path, IndexPath) && scan->indexorderbys != NIL &&
		   scan->indexinfo->amcostestimate == omni_cost_estimate;
}

/* A copy of a query's final target with NULLs for its unselected sort keys, or NULL if none. */
static PathTarget *
without_sort_keys(const PlannerInfo *root, PathTarget *target)
{
	PathTarget *copy = copy_pathtarget(target);
	bool changed = false;
	ListCell *column;
	ListCell *cell;

	forboth (column, copy->exprs, cell, root->processed_tlist)
	{
		const TargetEntry *entry = lfirst(cell);
		Node *key = lfirst(column);

		if (!entry->resjunk || contain_volatile_functions(key) ||
			get_sortgroupref_clause_noerr(entry->ressortgroupref, root->parse->sortClause) == NULL)
			continue;
		lfirst(column) = makeNullConst(exprType(key), exprTypmod(key), exprCollation(key));
		changed = true;
	}
	return changed ? copy : NULL;
}

/* Paths may be shared, so they are replaced and not changed.  Their costs stay as they are. */
static Path *
skip_sort_keys(PlannerInfo *root, Path *path)
{
	LimitPath *limit = IsA(path, LimitPath) ? (LimitPath *) path : NULL;
	Path *scan = limit != NULL ? limit->subpath : path;
	PathTarget *target;
	Path *projection;

	if (!is_ordered_scan(scan) || (limit != NULL && limit->limitOption == LIMIT_OPTION_WITH_TIES) ||
		(target = without_sort_keys(root, scan->pathtarget)) == NULL)
		return path;

	projection = (Path *) create_projection_path(root, scan->parent, scan, target);
	projection->startup_cost = scan->startup_cost;
	projection->total_cost = scan->total_cost;
	if (limit == NULL)
		return projection;

	limit = memcpy(palloc(sizeof(LimitPath)), limit, sizeof(LimitPath));
	limit->subpath = projection;
	limit->path.pathtarget = target;
	return &limit->path;
}

static void
finish_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			 void *extra)
{
	ListCell *cell;

	if (stage == UPPERREL_FINAL)
		foreach (cell, output->pathlist)
			lfirst(cell) = skip_sort_keys(root, lfirst(cell));

	if (next_hook != NULL)
		next_hook(root, stage, input, output, extra);
}

void
omni_install_sort_key_hook(void)
{
	next_hook = create_upper_paths_hook;
	create_upper_paths_hook = finish_paths;
}
