/*
 * hooks.c
 *	  Where omnihist takes part in planning, in the order in which the planner comes by.
 *
 * The planner opens a table's indexes, and so loads this library, before it looks at any of these
 * hooks.  That is why the library needs no preloading.
 *
 * 1. For each table, paths.c first keeps the planner from ordering by our indexes.  Once the
 *	  planner has made its own paths, paths.c adds those that search the table by distance.
 * 2. For each join, joins.c lets a nested loop with such a search on its inner side read its
 *	  outer rows in batches.
 * 3. At ORDER BY, and for min() and max(), top_k.c puts a search node above each path that has its
 *	  order from a search.  key_sources.c finds the joins and subqueries that can filter it.
 * 4. At the end, rankings.c adds a path for an order that no scan can give, such as by a distance
 *	  plus a boost.
 *
 * In this folder a "ball" is a condition that limits a distance, and a "rival" is a plan without
 * our search, against which that is costed.  A rival that the search node can run is a "fallback".
 * A "search" is the path of an index scan by distance, and the "search node" is the CustomScan
 * above such scans.  A condition is "lossy" if the executor still tests the clause behind it.
 */
#include "postgres.h"

#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"

#include "planner/hooks.h"
#include "planner/joins.h"
#include "planner/paths.h"
#include "planner/rankings.h"
#include "planner/top_k.h"

static get_relation_info_hook_type next_relation_hook;
static set_rel_pathlist_hook_type next_table_hook;
static set_join_pathlist_hook_type next_join_hook;
static create_upper_paths_hook_type next_upper_hook;

static void
after_relation_info(PlannerInfo *root, Oid relation, bool is_parent, RelOptInfo *table)
{
	if (next_relation_hook != NULL)
		next_relation_hook(root, relation, is_parent, table);
	omni_withdraw_ordering(table);
}

/* The next hook goes last, so that an extension that enforces hints sees our paths too. */
static void
after_table_paths(PlannerInfo *root, RelOptInfo *table, Index number, RangeTblEntry *entry)
{
	omni_add_search_paths(root, table, entry);
	if (next_table_hook != NULL)
		next_table_hook(root, table, number, entry);
}

static void
after_join_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
				 JoinType type, JoinPathExtraData *extra)
{
	if (next_join_hook != NULL)
		next_join_hook(root, join, outer, inner, type, extra);
	omni_batch_knn_joins(root, join);
}

static void
after_upper_paths(PlannerInfo *root, UpperRelationKind kind, RelOptInfo *input, RelOptInfo *output,
				  void *extra)
{
	if (kind == UPPERREL_GROUP_AGG)
		omni_add_min_max_search_nodes(output);
	else if (kind == UPPERREL_ORDERED)
		omni_add_search_nodes(root, output);
	else if (kind == UPPERREL_FINAL)
		omni_add_ranking_path(root, output);
	if (next_upper_hook != NULL)
		next_upper_hook(root, kind, input, output, extra);
}

void
omni_install_planner_hooks(void)
{
	next_relation_hook = get_relation_info_hook;
	get_relation_info_hook = after_relation_info;
	next_table_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = after_table_paths;
	next_join_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = after_join_paths;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = after_upper_paths;
}
