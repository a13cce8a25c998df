/*
 * key_sources.c
 *	  Finding the relations whose keys decide which of a table's rows a query keeps.
 *
 * A join, an IN or an EXISTS keeps the rows whose column has one of some other relation's keys. For
 * each of these we plan a "key source", which lists those keys, and write the condition as
 *
 *		column = ANY ($keys)
 *
 * If the column is a filter column, a scan can apply that once the search node has read all keys.
 * It only spares the scan rows that the query would reject.  The join or the subplan stays in the
 * plan as it was, and with it SQL's rules for duplicates and the order of policies and conditions.
 *
 * A key source is thus a second plan for the other relation, which the search node runs by itself;
 * see node/key_source.c.  Only a node with a fallback has any.  A "key" in this file is a value
 * that the join compares, and never a scan key or a sort key.
 *
 * This file finds the keys of joins, and key_subplans.c those of subplans.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "cost/times.h"
#include "planner/cost.h"
#include "planner/key_finder.h"
#include "planner/key_subplans.h"
#include "planner/path_time.h"
#include "planner/repeatable.h"

/* In choosing a source, each key counts as this many rows that the search has to measure. */
#define ROWS_PER_KEY 10

/*
 * A relation's path for reading its first keys, which need not be the best for reading all.  NULL
 * if it can give none.
 */
static Path *
path_for_keys(const OmniKeyFinder *finder, const RelOptInfo *rel)
{
	double affordable = finder->forecast->first_time / OMNI_TIME_KEY;
	Path *best = NULL;
	ListCell *lc;

	if (!omni_relation_is_repeatable(finder->root, rel))
		return NULL;
	foreach (lc, rel->pathlist)
	{
		Path *path = lfirst(lc);

		if (path->param_info == NULL &&
			(best == NULL || compare_fractional_path_costs(path, best, affordable / rel->rows) < 0))
			best = path;
	}
	return best;
}

static OmniPlannedSource *
source_from_path(const OmniKeyFinder *finder, Path *path, Expr *key, Node *column,
				 const RelOptInfo *table)
{
	OmniPlannedSource *source = omni_new_key_source(finder, path, (Node *) key, column, table);
	PathTarget *target = create_empty_pathtarget();

	if (source == NULL)
		return NULL;
	add_column_to_pathtarget(target, key, 0);
	source->path = (Path *) create_projection_path(finder->root, path->parent, path, target);
	return source;
}

static bool
has_placeholder(Node *node, void *unused)
{
	return node != NULL &&
		   (IsA(node, PlaceHolderVar) || expression_tree_walker(node, has_placeholder, NULL));
}

/* The best way found so far to list the values of an equivalence class. */
typedef struct KeyChoice
{
	const EquivalenceMember *member;
	Path *path;
	double time;
} KeyChoice;

static void
consider_relation(const OmniKeyFinder *finder, const EquivalenceMember *member,
				  const RelOptInfo *rel, KeyChoice *best)
{
	const OmniSearchInfo *info = omni_search_info(linitial(finder->scans));
	Path *path;
	double time;

	if (rel == NULL || IS_OTHER_REL(rel) || !bms_is_subset(member->em_relids, rel->relids) ||
		bms_overlap(rel->relids, finder->searched) || (path = path_for_keys(finder, rel)) == NULL)
		return;
	time = omni_total_time(path) + path->rows * ROWS_PER_KEY * info->listed_time;
	if (best->path == NULL || time < best->time)
		*best = (KeyChoice){member, path, time};
}

/*
 * Every row of the result has one value in all members of a class.  So any relation that has a
 * member lists all keys that can matter, and so does any join of it that leaves our table out.
 */
static KeyChoice
choose_keys(const OmniKeyFinder *finder, const EquivalenceClass *class)
{
	KeyChoice best = {0};
	ListCell *member_lc;
	ListCell *lc;

	foreach (member_lc, class->ec_members)
	{
		const EquivalenceMember *member = lfirst(member_lc);
		int relid;

		if (member->em_is_child || bms_overlap(member->em_relids, finder->searched) ||
			has_placeholder((Node *) member->em_expr, NULL) ||
			contain_subplans((Node *) member->em_expr))
			continue;
		if (bms_get_singleton_member(member->em_relids, &relid))
			consider_relation(finder, member, finder->root->simple_rel_array[relid], &best);
		foreach (lc, finder->root->join_rel_list)
			consider_relation(finder, member, lfirst(lc), &best);
	}
	return best;
}

/* The member of a class that is made of one table's columns, or NULL. */
static EquivalenceMember *
member_of(EquivalenceClass *class, const RelOptInfo *table)
{
	EquivalenceMember *member;

	omni_for_each_member(member, class, table->relids)
	{
		if (bms_equal(member->em_relids, table->relids))
			return member;
	}
	return NULL;
}

/*
 * Add a source for an inner join or a semijoin.  It is kept even if no scan can filter by its
 * keys, because their number tells the node how many rows the join lets through.
 */
static void
find_joined_keys(OmniKeyFinder *finder, EquivalenceClass *class)
{
	const RelOptInfo *first = linitial_node(IndexPath, finder->scans)->indexinfo->rel;
	const EquivalenceMember *column = member_of(class, first);
	OmniPlannedSource *source;
	KeyChoice choice;
	List *sources;
	ListCell *lc;

	if (column == NULL || (choice = choose_keys(finder, class)).path == NULL)
		return;
	source = source_from_path(finder, choice.path, choice.member->em_expr, (Node *) column->em_expr,
							  first);
	if (source == NULL)
		return;
	source->plan.joined = true;
	sources = list_make1_int(omni_add_key_source(finder, source));

	foreach (lc, finder->scans)
	{
		const IndexPath *scan = lfirst(lc);
		Oid equality = InvalidOid;

		if ((column = member_of(class, scan->indexinfo->rel)) != NULL)
			equality = get_opfamily_member(linitial_oid(class->ec_opfamilies), column->em_datatype,
										   choice.member->em_datatype, BTEqualStrategyNumber);
		if (omni_may_compare_keys(equality))
			omni_add_key_filter(finder, scan,
								omni_compare_with_keys((Node *) column->em_expr, equality,
													   class->ec_collation, source, false),
								sources);
	}
}

/* The one clause by which a table is joined to a relation, as "column operator key", or NULL. */
static OpExpr *
only_join_clause(const RelOptInfo *table, const RelOptInfo *other)
{
	ListCell *lc;

	if (list_length(other->joininfo) != 1 || other->has_eclass_joins)
		return NULL;
	foreach (lc, table->joininfo)
	{
		const RestrictInfo *rinfo = lfirst(lc);
		OpExpr *clause;

		if (!bms_overlap(rinfo->clause_relids, other->relids) || !rinfo->can_join ||
			rinfo->is_pushed_down || has_placeholder((Node *) rinfo->clause, NULL) ||
			contain_subplans((Node *) rinfo->clause))
			continue;
		clause = copyObject(castNode(OpExpr, rinfo->clause));
		if (bms_equal(rinfo->left_relids, table->relids) &&
			bms_is_subset(rinfo->right_relids, other->relids))
			return clause;
		if (bms_equal(rinfo->right_relids, table->relids) &&
			bms_is_subset(rinfo->left_relids, other->relids) &&
			OidIsValid(get_commutator(clause->opno)))
		{
			CommuteOpExpr(clause);
			return clause;
		}
	}
	return NULL;
}

/*
 * Add a source for an antijoin, as from NOT EXISTS.  The join must have just one clause, since
 * otherwise a row with one of the keys might still be kept.
 */
static void
find_excluded_keys(OmniKeyFinder *finder, const SpecialJoinInfo *join)
{
	OmniPlannedSource *source = NULL;
	const RelOptInfo *other;
	List *sources = NIL;
	Path *path;
	ListCell *lc;
	int relid;

	other = bms_get_singleton_member(join->syn_righthand, &relid)
				? finder->root->simple_rel_array[relid]
				: find_join_rel(finder->root, join->syn_righthand);
	if (other == NULL || (path = path_for_keys(finder, other)) == NULL)
		return;
	foreach (lc, finder->scans)
	{
		const IndexPath *scan = lfirst(lc);
		const OpExpr *clause = only_join_clause(scan->indexinfo->rel, other);

		if (clause == NULL || !omni_may_compare_keys(clause->opno))
			continue;
		if (source == NULL)
		{
			source = source_from_path(finder, path, lsecond(clause->args), linitial(clause->args),
									  scan->indexinfo->rel);
			if (source == NULL)
				return;
			sources = list_make1_int(omni_add_key_source(finder, source));
		}
		omni_add_key_filter(
			finder, scan,
			make_notclause(omni_compare_with_keys(linitial(clause->args), clause->opno,
												  clause->inputcollid, source, true)),
			sources);
	}
}

/* Drop the sources that turned out to be of no use, and number the others anew. */
static void
drop_useless_sources(OmniKeySources *found)
{
	int *numbers = palloc(list_length(found->sources) * sizeof(int));
	List *kept = NIL;
	ListCell *filter_lc;
	ListCell *lc;

	foreach (lc, found->sources)
	{
		OmniPlannedSource *source = lfirst(lc);

		numbers[foreach_current_index(lc)] = list_length(kept);
		if (source->plan.joined || source->nfilters > 0)
			kept = lappend(kept, source);
	}
	found->sources = kept;
	foreach (filter_lc, found->filters)
	{
		ListCell *member = list_nth_cell(lfirst(filter_lc), OMNI_FILTER_SOURCES);

		lfirst(member) = list_copy(lfirst(member));
		foreach (lc, (List *) lfirst(member))
			lfirst_int(lc) = numbers[lfirst_int(lc)];
	}
}

/* The node tells its scans apart by their indexes, which a UNION ALL may have twice. */
static bool
has_distinct_indexes(const List *scans)
{
	List *indexes = NIL;
	ListCell *lc;

	foreach (lc, scans)
		indexes = list_append_unique_oid(indexes, lfirst_node(IndexPath, lc)->indexinfo->indexoid);
	return list_length(indexes) == list_length(scans);
}

/*
 * A scan on the inner side of a loop has keys read while the outer side is half way through.  Two
 * plans of one lateral subquery have the same parameters, so a source could overwrite those in use.
 */
static bool
may_share_parameters(const PlannerInfo *root, const List *scans)
{
	return root->hasLateralRTEs && linitial_node(IndexPath, scans)->path.param_info != NULL;
}

OmniKeySources
omni_find_key_sources(PlannerInfo *root, const List *scans, const OmniForecast *forecast)
{
	const RelOptInfo *table = linitial_node(IndexPath, scans)->indexinfo->rel;
	OmniKeyFinder finder = {root, scans, forecast,
							IS_OTHER_REL(table) ? table->top_parent_relids : table->relids};
	ListCell *lc;

	if (!has_distinct_indexes(scans) || may_share_parameters(root, scans))
		return finder.found;
	foreach (lc, root->eq_classes)
	{
		EquivalenceClass *class = lfirst(lc);

		if (!class->ec_has_const && !class->ec_has_volatile && !class->ec_broken &&
			bms_overlap(class->ec_relids, finder.searched) &&
			!bms_is_subset(class->ec_relids, finder.searched))
			find_joined_keys(&finder, class);
	}
	finder.excluding = true;
	foreach (lc, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(lc);

		if (join->jointype == JOIN_ANTI && bms_is_subset(finder.searched, join->syn_lefthand))
			find_excluded_keys(&finder, join);
	}
	foreach (lc, scans)
		omni_find_subplan_keys(&finder, lfirst(lc));
	drop_useless_sources(&finder.found);
	return finder.found;
}
