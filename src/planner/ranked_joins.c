/*
 * ranked_joins.c
 *	  Joining the scans of a ranking to the query's other relations.
 *
 * A ranked scan has no order that would keep its path alive during the search for joins, so we join
 * it afterwards.  As the genetic optimizer does, we have the planner make fresh join relations for
 * one order of the tables, and then make it forget them.
 */
#include "postgres.h"

#include <math.h>

#include "optimizer/joininfo.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "planner/ranked_joins.h"

/* A join is chosen for about this many rows of each run of the scan. */
#define JOINED_ROWS 100

/*
 * How often a join runs "input", or 0 if it does not take its rows one by one.  A ranked scan
 * leaves rows out, so it must not be on a side whose missing rows give NULLs, nor have its rows
 * cached.
 */
static double
count_loops(const Path *path, const Path *input)
{
	const JoinPath *join = (const JoinPath *) path;

	if (!IsA(path, NestPath) && !IsA(path, HashPath))
		return 0;
	if (join->outerjoinpath == input)
		return join->jointype == JOIN_INNER || join->jointype == JOIN_LEFT ||
			   join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI;
	if (join->innerjoinpath == input && IsA(path, NestPath) && join->jointype == JOIN_INNER)
		return Max(join->outerjoinpath->rows, 1);
	return 0;
}

/* The path of a fresh join relation that is the fastest for the first rows of "input", or NULL. */
static Path *
choose_join(const RelOptInfo *join, const Path *input)
{
	Path *best = NULL;
	Cost least = 0;
	ListCell *lc;

	foreach (lc, join != NULL ? join->pathlist : NIL)
	{
		Path *path = lfirst(lc);
		double loops = count_loops(path, input);
		Cost cost = path->startup_cost + (path->total_cost - path->startup_cost) *
											 Min(loops * JOINED_ROWS / Max(input->rows, 1), 1);

		if (loops > 0 && (best == NULL || cost < least))
		{
			best = path;
			least = cost;
		}
	}
	return best;
}

/*
 * The fresh join of a path's relation with another, as if the first had no other path.  The planner
 * knows a relation by its address, so we change it for the time being rather than copy it.
 */
static RelOptInfo *
join_with_only(PlannerInfo *root, Path *path, RelOptInfo *other)
{
	RelOptInfo *rel = path->parent;
	RelOptInfo saved = *rel;
	RelOptInfo *join;

	rel->pathlist = list_make1(path);
	rel->partial_pathlist = NIL;
	rel->cheapest_unique_path = NULL;
	rel->consider_parallel = rel->consider_partitionwise_join = false;
	rel->part_scheme = NULL;
	set_cheapest(rel);
	root->join_rel_list = NIL;
	root->join_rel_hash = NULL;
	join = make_join_rel(root, rel, other);
	*rel = saved;
	return join;
}

/*
 * Join one more relation: first those from which the scan takes its centres, then those that a
 * clause links with it, and then any.  "others" has the base relations, and after them their joins.
 */
static Path *
join_next(PlannerInfo *root, Path *path, const List *others)
{
	RelOptInfo *rel = path->parent;
	ListCell *lc;

	for (int unlinked = 0; unlinked <= 1; unlinked++)
		foreach (lc, others)
		{
			RelOptInfo *other = lfirst(lc);
			bool is_linked = path->param_info != NULL ||
							 have_relevant_joinclause(root, rel, other) ||
							 have_join_order_restriction(root, rel, other);
			Path *join;

			if (is_linked == unlinked || bms_overlap(other->relids, rel->relids) ||
				!bms_is_subset(PATH_REQ_OUTER(path), other->relids))
				continue;
			join = choose_join(join_with_only(root, path, other), path);
			if (join != NULL && join->param_info == NULL)
				return join;
		}
	return NULL;
}

static List *
all_relations(const PlannerInfo *root)
{
	List *relations = NIL;
	ListCell *lc;

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
		relations = lappend(relations, root->simple_rel_array[relid]);
	foreach (lc, root->join_rel_list)
		if (lfirst_node(RelOptInfo, lc)->reloptkind == RELOPT_JOINREL &&
			lfirst_node(RelOptInfo, lc)->cheapest_total_path != NULL)
			relations = lappend(relations, lfirst(lc));
	return relations;
}

/* The planner keeps the joins that start fast only if it thinks that the query takes few rows. */
Path *
omni_join_ranked_scan(PlannerInfo *root, Path *scan, double *loops)
{
	List *others = all_relations(root);
	List *join_rel_list = root->join_rel_list;
	struct HTAB *join_rel_hash = root->join_rel_hash;
	double tuple_fraction = root->tuple_fraction;
	Path *path = scan;

	*loops = 1;
	root->tuple_fraction = 1;
	while (path != NULL && !bms_is_subset(root->all_baserels, path->parent->relids))
	{
		Path *join = join_next(root, path, others);

		*loops *= join != NULL ? count_loops(join, path) : 0;
		path = join;
	}
	root->tuple_fraction = tuple_fraction;
	root->join_rel_list = join_rel_list;
	root->join_rel_hash = join_rel_hash;
	return path;
}
