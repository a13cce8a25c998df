/*
 * node_path.c
 *	  The path of a search node, and making a plan of it.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "node/search_node.h"
#include "planner/node_path.h"

/* A scan under a LIMIT is taken to test this many rows for each one that is wanted. */
#define TESTED_ROWS 4

/*
 * A mutator.  The node passes its children's rows on and computes nothing, so its target list
 * serves only to give the columns' types and to be shown.  PostgreSQL 18 can show a window function
 * only in the node that computes it, so we make a plain call of it.
 */
static Node *
hide_windows(Node *node, void *unused)
{
	const WindowFunc *call = (const WindowFunc *) node;

	if (node != NULL && IsA(node, WindowFunc))
		return (Node *) makeFuncExpr(call->winfnoid, call->wintype, copyObject(call->args),
									 call->wincollid, call->inputcollid, COERCE_EXPLICIT_CALL);
	return expression_tree_mutator(node, hide_windows, NULL);
}

/* A walker. */
static bool
contains_expression(Node *node, Node *expression)
{
	return node != NULL && (equal(node, expression) ||
							expression_tree_walker(node, contains_expression, expression));
}

/*
 * Is this column needed only as a sort key?  Not if another column contains its expression, since
 * a column that is computed above the node would take that value from the scan.
 */
static bool
only_sorts(const PlannerInfo *root, const TargetEntry *key)
{
	ListCell *lc;

	if (!key->resjunk || contain_volatile_functions((Node *) key->expr) ||
		get_sortgroupref_clause_noerr(key->ressortgroupref, root->parse->sortClause) == NULL)
		return false;
	foreach (lc, root->processed_tlist)
		if (lfirst(lc) != key && contains_expression(lfirst(lc), (Node *) key->expr))
			return false;
	return true;
}

/*
 * A sort key that the query does not select is still computed for each row, as a resjunk column.
 * For a wide vector that means detoasting it, which can take longer than finding it did.  So a NULL
 * takes its place.
 */
static void
skip_sort_keys(const PlannerInfo *root, Plan *scan)
{
	ListCell *lc;

	foreach (lc, scan->targetlist)
	{
		TargetEntry *column = lfirst(lc);
		Node *key = (Node *) column->expr;

		if (column->ressortgroupref != 0 &&
			only_sorts(root, get_sortgroupref_tle(column->ressortgroupref, root->processed_tlist)))
			column->expr =
				(Expr *) makeNullConst(exprType(key), exprTypmod(key), exprCollation(key));
	}
}

/*
 * A mutator.  An EXISTS may be planned both as a subplan that is run for each row, and as one that
 * is read into a hash table first.  The planner would choose between them as if the whole scan were
 * read, and so list every document that a user may see.  We choose for the rows that will be
 * tested.
 */
static Node *
choose_subplans(Node *node, void *rows)
{
	AlternativeSubPlan *chosen;
	Cost least = 0;
	ListCell *lc;

	if (node == NULL || !IsA(node, AlternativeSubPlan))
		return expression_tree_mutator(node, choose_subplans, rows);
	chosen = makeNode(AlternativeSubPlan);
	foreach (lc, ((AlternativeSubPlan *) node)->subplans)
	{
		SubPlan *subplan = lfirst(lc);
		Cost cost = subplan->startup_cost + *(double *) rows * subplan->per_call_cost;

		if (chosen->subplans == NIL || cost < least)
		{
			chosen->subplans = list_make1(subplan);
			least = cost;
		}
	}
	return (Node *) chosen;
}

static void
choose_subplans_of_scans(Plan *plan, double rows)
{
	ListCell *lc;

	if (plan == NULL || IsA(plan, Sort))
		return;
	plan->qual = (List *) choose_subplans((Node *) plan->qual, &rows);
	foreach (lc, IsA(plan, MergeAppend) ? ((MergeAppend *) plan)->mergeplans : NIL)
		choose_subplans_of_scans(lfirst(lc), rows);
	choose_subplans_of_scans(outerPlan(plan), rows);
}

static List *
private_expressions(const List *expressions)
{
	List *copy = copyObject((List *) expressions);

	fix_opfuncids((Node *) copy);
	return copy;
}

/*
 * Our expressions are private, since the planner would take one that is also in the target list for
 * a column of the node's input.  The Limit and the ordered plan have the same parameters and
 * functions, so the plan's dependencies are complete.
 */
static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *custom, List *targets, List *clauses,
		  List *children)
{
	const OmniNodePath *path = (const OmniNodePath *) custom;
	CustomScan *node = makeNode(CustomScan);
	Plan *ordered = linitial(children);
	List *sources = NIL;
	ListCell *lc;

	if (path->skips_sort_keys && IsA(ordered, IndexScan))
		skip_sort_keys(root, ordered);
	if (root->hasAlternativeSubPlans && path->plan.has_fallback && path->limit != NIL)
		choose_subplans_of_scans(ordered, TESTED_ROWS * path->plan.forecast.first_rows);
	foreach (lc, path->keys.sources)
	{
		const OmniPlannedSource *source = lfirst(lc);

		sources = lappend(sources, list_make2(omni_pack(&source->plan, sizeof(source->plan)),
											  private_expressions(source->guards)));
		if (source->keeper != NULL)
			node->custom_exprs = lappend(node->custom_exprs, source->keeper);
	}

	/*
	 * A Sort above the node returns its old rows after a rescan, unless a parameter below it has
	 * changed.  So the LIMIT's parameters must be visible in the node.
	 */
	if (path->plan.ranks)
		node->custom_exprs = list_concat(node->custom_exprs, copyObject(path->limit));

	if (root->parse->hasWindowFuncs)
		targets = (List *) hide_windows((Node *) targets, NULL);
	node->scan.plan.targetlist = targets;
	node->custom_scan_tlist = copyObject(targets);
	node->custom_plans = children;
	node->custom_private =
		list_make5(omni_pack(&path->plan, sizeof(path->plan)), private_expressions(path->limit),
				   sources, path->keys.filters, path->hashed);
	node->methods = &omni_search_node_methods;
	return &node->scan.plan;
}

static const CustomPathMethods path_methods = {"omnihist search", make_plan};

OmniNodePath *
omni_create_node_path(RelOptInfo *rel, Path *ordered)
{
	OmniNodePath *node = palloc0(sizeof(OmniNodePath));
	Path *path = &node->base.path;

	*path = *ordered;
	path->type = T_CustomPath;
	path->pathtype = T_CustomScan;
	path->parent = rel;
	path->parallel_aware = false;
	node->base.custom_paths = list_make1(ordered);
	node->base.methods = &path_methods;
	return node;
}

void
omni_add_fallback(PlannerInfo *root, OmniNodePath *node, const List *scans, Path *fallback)
{
	ListCell *lc;

	node->plan.has_fallback = true;
	node->base.custom_paths = lappend(node->base.custom_paths, fallback);
	node->base.path.parallel_safe = false;
	node->keys = omni_find_key_sources(root, scans, &node->plan.forecast);
	foreach (lc, node->keys.sources)
		if (((OmniPlannedSource *) lfirst(lc))->path != NULL)
			node->base.custom_paths =
				lappend(node->base.custom_paths, ((OmniPlannedSource *) lfirst(lc))->path);
}

bool
omni_is_search_node_path(const Path *path)
{
	return IsA(path, CustomPath) && ((const CustomPath *) path)->methods == &path_methods;
}
