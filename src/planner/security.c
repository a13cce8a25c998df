/*
 * security.c
 *	  Keeping a user's metric away from rows that a query may not see.
 *
 * A search measures the distance to pivots, which are copies of arbitrary rows,
 * and to rows that no policy has passed yet.  A built-in space reveals nothing
 * by that.  A user's function may, in a notice or an error, unless it is
 * leakproof.
 *
 * The index loses its ordering before any path is made, since a path that is
 * removed later may already have displaced the others.
 */
#include "postgres.h"

#include "optimizer/plancat.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "opclass/catalog.h"
#include "planner/cost.h"
#include "planner/filters.h"
#include "planner/security.h"

static get_relation_info_hook_type next_hook;

bool
omni_has_hidden_rows(PlannerInfo *root, const RelOptInfo *table)
{
	Index relid = table->relid;

	while (planner_rt_fetch(relid, root)->securityQuals == NIL)
	{
		if (root->append_rel_array == NULL || root->append_rel_array[relid] == NULL)
			return false;
		relid = root->append_rel_array[relid]->parent_relid;
	}
	return true;
}

static bool
may_leak(const IndexOptInfo *index)
{
	Oid family = index->opfamily[0];
	Oid type = index->opcintype[0];

	return !OidIsValid(get_opfamily_proc(family, type, type, OMNI_PROC_SPACE)) &&
		   !get_func_leakproof(get_opfamily_proc(family, type, type, OMNI_PROC_METRIC));
}

static void
withdraw_leaky_distances(PlannerInfo *root, Oid relation, bool is_parent, RelOptInfo *table)
{
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(root, relation, is_parent, table);

	foreach (cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (index->amcostestimate != omni_cost_estimate)
			continue;
		omni_withdraw_filter_distances(index);
		if (omni_has_hidden_rows(root, table) && may_leak(index))
			index->amcanorderbyop = false;
	}
}

void
omni_install_security_hook(void)
{
	next_hook = get_relation_info_hook;
	get_relation_info_hook = withdraw_leaky_distances;
}
