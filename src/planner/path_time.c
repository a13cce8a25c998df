/*
 * path_time.c
 *	  How long a plan takes.
 *
 * The planner's cost units are no fixed amount of time.  With the table in memory, a unit of a
 * B-tree plan passes some thirty times faster than one of a sequential scan, and detoasting is free
 * in both.  To compare a search with another plan, we therefore work out that plan's time from its
 * shape and its row counts.
 *
 * Where we must guess, we guess low.  An ordered plan gives way once it has used up a share of its
 * fallback's time, so too low a figure loses only some of what the index could have gained.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "cost/times.h"
#include "planner/cost.h"
#include "planner/path_time.h"
#include "planner/path_tree.h"

/* A walker that adds up the time of an expression. */
static bool
add_expression_time(Node *node, void *context)
{
	double *time = context;

	if (node == NULL)
		return false;
	if (IsA(node, AlternativeSubPlan) || IsA(node, SubPlan))
	{
		bool hashed = !IsA(node, SubPlan) || ((SubPlan *) node)->useHashTable;

		*time += hashed ? OMNI_TIME_JOINED_ROW : OMNI_TIME_DESCENT;
		return false;
	}
	if (IsA(node, OpExpr) || IsA(node, FuncExpr) || IsA(node, ScalarArrayOpExpr) ||
		IsA(node, CoerceViaIO))
		*time += OMNI_TIME_OPERATOR;
	if (IsA(node, Var) && get_typlen(((Var *) node)->vartype) < 0)
		*time += OMNI_TIME_LONG_OPERAND;
	return expression_tree_walker(node, add_expression_time, context);
}

double
omni_conditions_time(const List *conditions)
{
	double time = 0;
	ListCell *lc;

	foreach (lc, conditions)
		add_expression_time((Node *) lfirst_node(RestrictInfo, lc)->clause, &time);
	return time;
}

static double
heap_page_time(const RelOptInfo *table, bool sequential)
{
	return OMNI_TIME_HEAP_PAGE + omni_miss_time(table->pages, sequential);
}

/* The pages that hold so many rows, if those are spread at random. */
static double
scattered_pages(const RelOptInfo *table, double rows)
{
	double pages = Max(table->pages, 1);

	return Min(2 * pages * rows / (2 * pages + rows), pages);
}

double
omni_fetch_time(const RelOptInfo *table, double rows, bool in_table_order)
{
	double pages = scattered_pages(table, rows);

	if (in_table_order)
		return rows * OMNI_TIME_FETCHED_ROW +
			   pages * heap_page_time(table, 2 * pages > table->pages);
	return rows * (OMNI_TIME_FETCHED_ROW + heap_page_time(table, false));
}

/* The time of an index, or of a combination of indexes, for a bitmap or a plain scan. */
static double
index_time(const Path *path)
{
	const IndexPath *scan = (const IndexPath *) path;
	double time = 0;
	ListCell *lc;

	if (omni_is_search(path))
		return omni_search_info(scan)->whole_time;
	if (IsA(path, IndexPath))
		return OMNI_TIME_DESCENT +
			   scan->indexselectivity * path->parent->tuples * OMNI_TIME_INDEX_ROW;
	foreach (lc, IsA(path, BitmapAndPath) ? ((const BitmapAndPath *) path)->bitmapquals
										  : ((const BitmapOrPath *) path)->bitmapquals)
		time += index_time(lfirst(lc));
	return time;
}

double
omni_fetched_rows(const Path *scan)
{
	Selectivity selectivity = 1;
	Cost unused;

	if (IsA(scan, IndexPath))
		selectivity = ((const IndexPath *) scan)->indexselectivity;
	else if (IsA(scan, BitmapHeapPath))
		cost_bitmap_tree_node(((const BitmapHeapPath *) scan)->bitmapqual, &unused, &selectivity);
	return clamp_row_est(selectivity * scan->parent->tuples);
}

/*
 * A scan through an index.  The planner knows whether its rows lie together in the table, and pays
 * for each page, so its cost bounds the pages.  The few pages of one of a join's scans are dearer.
 */
static double
index_scan_time(const Path *path, Path *index)
{
	const RelOptInfo *table = path->parent;
	double rows = omni_fetched_rows(path);
	double page_cost = path->param_info != NULL ? random_page_cost : seq_page_cost;
	double pages;

	if (omni_is_search(path))
		return rows * omni_search_info((const IndexPath *) path)->row_time +
			   (omni_is_ordered_search(path) ? 0 : index_time(index));
	if (path->pathtype == T_IndexOnlyScan)
		return index_time(index);
	pages = Min(scattered_pages(table, rows), omni_enabled_cost(path) / Max(page_cost, 1e-3));
	return index_time(index) + pages * heap_page_time(table, false) +
		   rows * (OMNI_TIME_FETCHED_ROW + omni_conditions_time(table->baserestrictinfo));
}

static double
sequential_scan_time(const RelOptInfo *table)
{
	return table->pages * heap_page_time(table, true) +
		   table->tuples * (OMNI_TIME_SCANNED_ROW + omni_conditions_time(table->baserestrictinfo));
}

static void
add_time(OmniPathTime *time, OmniPathTime more)
{
	time->fixed += more.fixed;
	time->variable += more.variable;
}

/* What a join adds to the time of its outer side. */
static OmniPathTime
join_time(const JoinPath *join)
{
	const Path *inner = join->innerjoinpath;
	double outer_rows = join->outerjoinpath->rows;
	double pair_time = OMNI_TIME_JOINED_ROW + omni_conditions_time(join->joinrestrictinfo);
	OmniPathTime time = omni_path_time(inner);

	if (!IsA(join, NestPath))
	{
		time.fixed += (outer_rows + inner->rows) * OMNI_TIME_JOINED_ROW;
		return time;
	}
	if (IsA(inner, MaterialPath))
		return (OmniPathTime){time.fixed + time.variable, outer_rows * inner->rows * pair_time};
	return (OmniPathTime){0, outer_rows * (time.fixed + time.variable + inner->rows * pair_time)};
}

double
omni_path_processes(const Path *path)
{
	double most = 1 + path->parallel_workers;
	ListCell *lc;

	foreach (lc, omni_main_inputs(path))
		most = Max(most, omni_path_processes(lfirst(lc)));
	return most;
}

static OmniPathTime
leaf_time(const Path *path)
{
	double processes = path->parallel_aware ? 1 + path->parallel_workers : 1;

	if (path->pathtype == T_SeqScan)
		return (OmniPathTime){sequential_scan_time(path->parent) / processes, 0};
	if (IsA(path, IndexPath))
		return (OmniPathTime){0, index_scan_time(path, (Path *) path) / processes};
	if (IsA(path, BitmapHeapPath))
		return (OmniPathTime){
			0, index_scan_time(path, ((const BitmapHeapPath *) path)->bitmapqual) / processes};
	return (OmniPathTime){omni_enabled_cost(path) * OMNI_TIME_HEAP_PAGE, 0};
}

OmniPathTime
omni_path_time(const Path *path)
{
	List *inputs = omni_main_inputs(path);
	OmniPathTime time = {0};
	ListCell *lc;

	/* A subquery's Limit does not take all the rows of its input. */
	check_stack_depth();
	if (inputs == NIL || IsA(path, LimitPath))
		return leaf_time(path);
	foreach (lc, inputs)
		add_time(&time, omni_path_time(lfirst(lc)));

	switch (nodeTag(path))
	{
		case T_HashPath:
		case T_MergePath:
		case T_NestPath:
			add_time(&time, join_time((const JoinPath *) path));
			break;
		case T_GatherMergePath:
		case T_GatherPath:
			time.fixed += OMNI_TIME_PARALLEL_SETUP;
			break;
		case T_AggPath:
		case T_SortPath:
		case T_UniquePath:
		case T_WindowAggPath:
			time.variable += ((const Path *) linitial(inputs))->rows * OMNI_TIME_SORTED_ROW;
			break;
		default:
			break;
	}
	return time;
}
