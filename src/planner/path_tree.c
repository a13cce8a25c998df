/*
 * path_tree.c
 *	  Looking through a tree of paths, and making changed copies of it.
 *
 * PostgreSQL has walkers for expressions and for plans, but none for paths.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"

#include "planner/cost.h"
#include "planner/joins.h"
#include "planner/path_tree.h"
#include "planner/node_path.h"

typedef enum InputKind
{
	NO_INPUT,
	ONE_INPUT,
	LIST_OF_INPUTS
} InputKind;

/* Where a kind of path keeps its main inputs. */
typedef struct Layout
{
	NodeTag tag;
	InputKind kind;
	Size size;
	Size offset;
} Layout;

/* clang-format off */
#define LEAF(type) {T_##type, NO_INPUT, sizeof(type), 0}
#define UNARY(type, field) {T_##type, ONE_INPUT, sizeof(type), offsetof(type, field)}
#define N_ARY(type, field) {T_##type, LIST_OF_INPUTS, sizeof(type), offsetof(type, field)}

static const Layout layouts[] = {
	LEAF(Path), LEAF(IndexPath), LEAF(BitmapHeapPath), LEAF(TidPath), LEAF(TidRangePath),
	UNARY(ProjectionPath, subpath), UNARY(SortPath, subpath), UNARY(LimitPath, subpath),
	UNARY(NestPath, jpath.outerjoinpath), UNARY(MergePath, jpath.outerjoinpath),
	UNARY(HashPath, jpath.outerjoinpath), UNARY(IncrementalSortPath, spath.subpath),
	N_ARY(AppendPath, subpaths), N_ARY(MergeAppendPath, subpaths), N_ARY(CustomPath, custom_paths),
	UNARY(AggPath, subpath), UNARY(GroupPath, subpath), UNARY(WindowAggPath, subpath),
	UNARY(UniquePath, subpath), UNARY(UpperUniquePath, subpath), UNARY(ProjectSetPath, subpath),
	UNARY(MaterialPath, subpath), UNARY(MemoizePath, subpath), UNARY(LockRowsPath, subpath),
	UNARY(GatherPath, subpath), UNARY(GatherMergePath, subpath), UNARY(SubqueryScanPath, subpath),
};
/* clang-format on */

/* NULL for other kinds.  Another extension's CustomPath may be part of a larger struct. */
static const Layout *
layout_of(const Path *path)
{
	if (IsA(path, CustomPath) && !omni_is_search_node_path(path) && !omni_is_batch_path(path))
		return NULL;
	for (const Layout *layout = layouts; layout < layouts + lengthof(layouts); layout++)
		if (layout->tag == nodeTag(path))
			return layout;
	return NULL;
}

List *
omni_main_inputs(const Path *path)
{
	const Layout *layout = layout_of(path);
	const void *field;

	if (layout == NULL || layout->kind == NO_INPUT)
		return NIL;
	field = (const char *) path + layout->offset;
	if (layout->kind == ONE_INPUT)
		return list_make1(*(Path *const *) field);

	/* The first child of a search node is its ordered plan, and the others only stand by. */
	return IsA(path, CustomPath) ? list_make1(linitial(*(List *const *) field))
								 : *(List *const *) field;
}

Path *
omni_replace_inputs(const Path *path, OmniPathMutator replace, void *context)
{
	const Layout *layout = layout_of(path);
	Path *copy;
	void *field;
	ListCell *lc;

	check_stack_depth();
	if (layout == NULL || omni_is_search_node_path(path))
		return NULL;
	copy = memcpy(palloc(layout->size), path, layout->size);
	field = (char *) copy + layout->offset;
	if (layout->kind == ONE_INPUT &&
		(*(Path **) field = replace(*(Path **) field, context)) == NULL)
		return NULL;
	if (layout->kind == LIST_OF_INPUTS)
	{
		*(List **) field = list_copy(*(List **) field);
		foreach (lc, *(List **) field)
			if ((lfirst(lc) = replace(lfirst(lc), context)) == NULL)
				return NULL;
	}
	return copy;
}

/* A subquery has a search node of its own. */
List *
omni_ordered_scans(const Path *path)
{
	List *scans = NIL;
	ListCell *lc;

	check_stack_depth();
	if (omni_is_ordered_search(path))
		return list_make1((Path *) path);
	if (path->pathkeys == NIL || IsA(path, SortPath) || IsA(path, SubqueryScanPath) ||
		(IsA(path, MergePath) && ((const MergePath *) path)->outersortkeys != NIL))
		return NIL;
	foreach (lc, omni_main_inputs(path))
		scans = list_concat(scans, omni_ordered_scans(lfirst(lc)));
	return scans;
}

bool
omni_only_passes_order_on(const Path *path)
{
	if (IsA(path, ProjectionPath))
		return omni_is_ordered_search(((const ProjectionPath *) path)->subpath) ||
			   omni_only_passes_order_on(((const ProjectionPath *) path)->subpath);
	return IsA(path, NestPath) || IsA(path, MergeAppendPath) || IsA(path, AppendPath);
}

AppendPath *
omni_create_append(PlannerInfo *root, const MergeAppendPath *merge)
{
	AppendPath *append = create_append_path(root, merge->path.parent, merge->subpaths, NIL, NIL,
											PATH_REQ_OUTER(&merge->path), 0, false, -1);

	append->path.pathtarget = merge->path.pathtarget;
	return append;
}

ProjectionPath *
omni_project(PlannerInfo *root, Path *path, PathTarget *target)
{
	ProjectionPath *projection = create_projection_path(root, path->parent, path, target);

	projection->path.param_info = path->param_info;
	return projection;
}

/*
 * To name the fields of an anonymous record, or the row identity of a partitioned table that is
 * being changed, EXPLAIN follows the column down the plan.  It cannot do so through a CustomScan.
 */
static bool
needs_plan_below(Node *node, void *unused)
{
	const Var *column = (const Var *) node;

	if (node != NULL && IsA(node, Var))
		return column->varno == ROWID_VAR ||
			   (column->vartype == RECORDOID && column->varattno != InvalidAttrNumber);
	return node != NULL && expression_tree_walker(node, needs_plan_below, NULL);
}

bool
omni_can_explain(const PathTarget *target)
{
	return !needs_plan_below((Node *) target->exprs, NULL);
}
