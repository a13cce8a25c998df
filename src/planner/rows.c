/*
 * rows.c
 *	  Correcting the planner's row estimates for range searches.
 *
 * "distance <= radius" is a comparison of two numbers, which the planner takes
 * to hold for a third of the rows.  Our hook runs after a table has been sized,
 * but before any join or Append is, so the estimate can still be put right.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"

#include "planner/rows.h"

/* The partitioned table, inheritance parent or UNION ALL that a table is part of, or NULL. */
static RelOptInfo *
parent_of(PlannerInfo *root, const RelOptInfo *table)
{
	if (table->reloptkind != RELOPT_OTHER_MEMBER_REL)
		return NULL;
	return find_base_rel(root, (int) root->append_rel_array[table->relid]->parent_relid);
}

/* For these joins, a selectivity is the share of the outer rows that have a partner. */
static bool
is_in_semijoin(const PlannerInfo *root, const RestrictInfo *rinfo)
{
	ListCell *lc;

	foreach (lc, root->join_info_list)
	{
		SpecialJoinInfo *join = lfirst(lc);

		if ((join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI) &&
			bms_overlap(rinfo->clause_relids, join->syn_lefthand) &&
			bms_overlap(rinfo->clause_relids, join->syn_righthand))
			return true;
	}
	return false;
}

static int
position_in(const List *list, const void *member)
{
	ListCell *lc;

	foreach (lc, list)
		if (lfirst(lc) == member)
			return foreach_current_index(lc);
	return -1;
}

void
omni_adopt_selectivity(PlannerInfo *root, RelOptInfo *table, const IndexClause *ball)
{
	Selectivity selectivity = linitial_node(RestrictInfo, ball->indexquals)->norm_selec;
	RestrictInfo *rinfo = ball->rinfo;
	int position = position_in(table->joininfo, rinfo);

	if (ball->lossy)
		return;

	for (;;)
	{
		RelOptInfo *parent = parent_of(root, table);

		rinfo->norm_selec = selectivity;
		if (position >= 0 && !is_in_semijoin(root, rinfo))
			rinfo->outer_selec = selectivity;

		/* A child's join clauses are copies of its parent's, for which the last child speaks. */
		if (position < 0 || parent == NULL || table->tuples <= 0 ||
			list_length(parent->joininfo) != list_length(table->joininfo))
			return;
		table = parent;
		rinfo = list_nth(table->joininfo, position);
	}
}

/* The planner ignores a join clause's cached selectivity here, but not its index condition's. */
void
omni_correct_parameterised_rows(PlannerInfo *root, RelOptInfo *table, const List *balls,
								ParamPathInfo *parameters)
{
	List *clauses = list_copy(parameters->ppi_clauses);
	ListCell *lc;

	foreach (lc, balls)
	{
		IndexClause *ball = lfirst(lc);
		int position = position_in(clauses, ball->rinfo);

		if (position >= 0)
			lfirst(list_nth_cell(clauses, position)) = linitial(ball->indexquals);
	}
	parameters->ppi_rows = get_parameterized_baserel_size(root, table, clauses);
}

void
omni_correct_rows(PlannerInfo *root, RelOptInfo *table, const List *balls)
{
	double before = table->rows;
	ListCell *lc;

	table->rows = clamp_row_est(
		table->tuples * clauselist_selectivity(root, table->baserestrictinfo, 0, JOIN_INNER, NULL));
	for (RelOptInfo *parent = parent_of(root, table); parent; parent = parent_of(root, parent))
		parent->rows = clamp_row_est(parent->rows + table->rows - before);

	foreach (lc, table->ppilist)
		omni_correct_parameterised_rows(root, table, balls, lfirst(lc));
	foreach (lc, table->pathlist)
	{
		Path *path = lfirst(lc);

		path->rows = path->param_info != NULL ? path->param_info->ppi_rows : table->rows;
	}
	foreach (lc, table->partial_pathlist)
	{
		Path *path = lfirst(lc);

		path->rows = clamp_row_est(path->rows * table->rows / before);
	}
}
