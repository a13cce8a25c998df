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
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "cost/times.h"
#include "planner/cost.h"
#include "planner/filter_tree.h"
#include "planner/key_sources.h"
#include "planner/path_time.h"

/*
 * The node tries to read all keys before the first search if they let through less than this share
 * of the table's rows, and if reading them takes less time than the search would without them.
 */
#define SHARP_SELECTIVITY 0.5

/*
 * That first reading may take FIRST_TIME_RATIO times the search's time, or ESTIMATE_MARGIN times
 * as long as the planner expects it to take, whichever is more.
 */
#define FIRST_TIME_RATIO 0.25
#define ESTIMATE_MARGIN 2

/*
 * Other keys are read for this fraction of the search's time.  That shows whether there are hardly
 * any after all, in which case the plan without the index would be far faster than even one search.
 */
#define GLANCE_TIME_RATIO 0.04

/* In choosing a source, each key counts as this many rows that the search has to measure. */
#define ROWS_PER_KEY 10

typedef struct Finder
{
	PlannerInfo *root;
	const List *scans;
	const OmniForecast *forecast;
	Relids searched; /* the table that the query names, of which the scans may read partitions */
	OmniKeySources found;
	bool excluding; /* the keys in hand are those that the query rejects */

	/* While a condition is being rewritten. */
	const IndexPath *scan;
	List *needed; /* the numbers of its sources */
} Finder;

static OmniKeyForecast
forecast_keys(const Path *path)
{
	double time = omni_total_time(path);
	double startup = path->total_cost > 0 ? path->startup_cost / path->total_cost : 1;

	return (OmniKeyForecast){Max(path->rows, 1), omni_is_disabled(path) ? 0 : time * startup, time};
}

/* NULL if there are no arrays of the key's type.  "column" is what the keys are compared with. */
static OmniPlannedSource *
new_source(const Finder *finder, const Path *path, Node *key, Node *column, const RelOptInfo *table)
{
	const OmniForecast *forecast = finder->forecast;
	Oid type = getBaseType(exprType(key));
	OmniPlannedSource *source;
	double values;
	double time;

	if (!OidIsValid(get_array_type(type)))
		return NULL;
	source = palloc0(sizeof(OmniPlannedSource));
	source->keys =
		generate_new_exec_param(finder->root, get_array_type(type), -1, exprCollation(key));
	source->plan.parameter = source->keys->paramid;
	source->plan.key_type = type;
	source->plan.forecast = forecast_keys(path);

	values =
		estimate_num_groups(finder->root, list_make1(column), Max(table->tuples, 1), NULL, NULL);
	source->selectivity = Min(source->plan.forecast.keys / values, 1);
	if (finder->excluding)
		source->selectivity = 1 - source->selectivity;
	time = omni_keys_time(&source->plan.forecast, source->plan.forecast.keys);
	if (source->selectivity < SHARP_SELECTIVITY &&
		time < omni_ordered_time(forecast, forecast->first_rows,
								 source->selectivity * forecast->scanned_rows))
		source->plan.first_time =
			Max(FIRST_TIME_RATIO * forecast->first_time, ESTIMATE_MARGIN * time);
	else
		source->plan.first_time = GLANCE_TIME_RATIO * forecast->first_time;
	return source;
}

/* Returns the source's number. */
static int
add_source(Finder *finder, OmniPlannedSource *source)
{
	finder->found.sources = lappend(finder->found.sources, source);
	return list_length(finder->found.sources) - 1;
}

/* "column operator ANY (keys)".  With "or_false" it is false wherever that would be NULL. */
static Expr *
compare_with_keys(Node *column, Oid opno, Oid collation, const OmniPlannedSource *source,
				  bool or_false)
{
	ScalarArrayOpExpr *any = makeNode(ScalarArrayOpExpr);
	BooleanTest *test = makeNode(BooleanTest);

	any->opno = opno;
	any->useOr = true;
	any->inputcollid = collation;
	any->args = list_make2(column, source->keys);
	test->arg = (Expr *) any;
	test->booltesttype = IS_TRUE;
	any->location = test->location = -1;
	return or_false ? (Expr *) test : (Expr *) any;
}

/* A B-tree cannot stand in for a comparison that depends on a setting, such as the time zone. */
static bool
is_immutable(Oid opno)
{
	return OidIsValid(opno) && op_volatile(opno) == PROVOLATILE_IMMUTABLE;
}

/* Have a scan apply a condition once some sources are complete.  False if its index cannot. */
static bool
add_filter(Finder *finder, const IndexPath *scan, Expr *condition, List *sources)
{
	RestrictInfo *rinfo = make_simple_restrictinfo(finder->root, condition);
	IndexOptInfo *info = scan->indexinfo;
	OmniTreeMatch match;
	OmniIndex index;
	Relation relation;
	bool matched;
	ListCell *lc;

	if (info->nkeycolumns == 1 || info->hypothetical)
		return false;

	/* Under a policy, the index may compare hidden rows only by leakproof functions. */
	rinfo->security_level = finder->root->qual_security_level;
	rinfo->leakproof = false;
	relation = index_open(info->indexoid, NoLock);
	omni_index_describe(&index, relation, 0, false);
	matched = omni_match_tree(finder->root, info, &index, rinfo, &match);
	index_close(relation, NoLock);

	/* The node evaluates the tree, and has no row and no subplan to do so with. */
	if (!matched || contain_subplans((Node *) match.tree) ||
		contain_var_clause((Node *) match.tree))
		return false;
	match.tree = copyObject(match.tree);
	fix_opfuncids((Node *) match.tree);
	finder->found.filters = lappend(
		finder->found.filters, list_make3(list_make1_oid(info->indexoid), sources, match.tree));
	foreach (lc, sources)
		((OmniPlannedSource *) list_nth(finder->found.sources, lfirst_int(lc)))->nfilters++;
	return true;
}

/* A relation's path for reading its first keys, which need not be the best for reading all. */
static Path *
path_for_keys(const Finder *finder, const RelOptInfo *rel)
{
	double affordable = finder->forecast->first_time / OMNI_TIME_KEY;
	Path *best = NULL;
	ListCell *lc;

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
source_from_path(const Finder *finder, Path *path, Expr *key, Node *column, const RelOptInfo *table)
{
	OmniPlannedSource *source = new_source(finder, path, (Node *) key, column, table);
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
consider_relation(const Finder *finder, const EquivalenceMember *member, const RelOptInfo *rel,
				  KeyChoice *best)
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
choose_keys(const Finder *finder, const EquivalenceClass *class)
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
find_joined_keys(Finder *finder, EquivalenceClass *class)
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
	sources = list_make1_int(add_source(finder, source));

	foreach (lc, finder->scans)
	{
		const IndexPath *scan = lfirst(lc);
		Oid equality = InvalidOid;

		if ((column = member_of(class, scan->indexinfo->rel)) != NULL)
			equality = get_opfamily_member(linitial_oid(class->ec_opfamilies), column->em_datatype,
										   choice.member->em_datatype, BTEqualStrategyNumber);
		if (is_immutable(equality))
			add_filter(finder, scan,
					   compare_with_keys((Node *) column->em_expr, equality, class->ec_collation,
										 source, false),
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
find_excluded_keys(Finder *finder, const SpecialJoinInfo *join)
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

		if (clause == NULL || !is_immutable(clause->opno))
			continue;
		if (source == NULL)
		{
			source = source_from_path(finder, path, lsecond(clause->args), linitial(clause->args),
									  scan->indexinfo->rel);
			if (source == NULL)
				return;
			sources = list_make1_int(add_source(finder, source));
		}
		add_filter(finder, scan,
				   make_notclause(compare_with_keys(linitial(clause->args), clause->opno,
													clause->inputcollid, source, true)),
				   sources);
	}
}

/* The comparison of a subplan that is tested as "column IN (keys)", or NULL. */
static const OpExpr *
subplan_comparison(const SubPlan *subplan)
{
	const OpExpr *test = (const OpExpr *) subplan->testexpr;
	Node *key;

	if (!subplan->useHashTable || !IsA(test, OpExpr) || !is_immutable(test->opno))
		return NULL;
	for (key = lsecond(test->args); IsA(key, RelabelType);)
		key = (Node *) ((RelabelType *) key)->arg;
	return IsA(key, Param) ? test : NULL;
}

/* The number of a subplan's source, which all partitions share.  -1 if it can have none. */
static int
source_of_subplan(Finder *finder, const SubPlan *subplan, const OpExpr *test, bool alternative)
{
	PlannerInfo *subroot = list_nth(finder->root->glob->subroots, subplan->plan_id - 1);
	OmniPlannedSource *source;
	ListCell *lc;

	foreach (lc, finder->found.sources)
		if (((OmniPlannedSource *) lfirst(lc))->plan.subplan == subplan->plan_id)
			return foreach_current_index(lc);

	source = new_source(finder, fetch_upper_rel(subroot, UPPERREL_FINAL, NULL)->cheapest_total_path,
						lsecond(test->args), linitial(test->args), finder->scan->indexinfo->rel);
	if (source == NULL)
		return -1;
	source->plan.subplan = subplan->plan_id;
	if (alternative)
	{
		AlternativeSubPlan *keeper = makeNode(AlternativeSubPlan);

		keeper->subplans = list_make1(copyObject((SubPlan *) subplan));
		linitial_node(SubPlan, keeper->subplans)->testexpr = NULL;
		source->keeper = (Expr *) keeper;
	}
	return add_source(finder, source);
}

/*
 * A mutator that replaces each hashed subplan by a comparison with its keys, which has the same one
 * of SQL's three truth values.  The planner makes such subplans of NOT IN, and of an IN or EXISTS
 * under an OR or in a row policy.  Of the two plans for an EXISTS, the second is the hashed one.
 */
static Node *
replace_subplans(Node *node, Finder *finder)
{
	bool alternative = node != NULL && IsA(node, AlternativeSubPlan);
	const SubPlan *subplan =
		alternative ? llast(((AlternativeSubPlan *) node)->subplans) : (void *) node;
	const OpExpr *test;
	int number;

	if (subplan == NULL || !IsA(subplan, SubPlan))
		return expression_tree_mutator(node, replace_subplans, finder);
	if ((test = subplan_comparison(subplan)) == NULL ||
		!bms_equal(pull_varnos(finder->root, linitial(test->args)),
				   finder->scan->indexinfo->rel->relids) ||
		(number = source_of_subplan(finder, subplan, test, alternative)) < 0)
		return node;
	finder->needed = list_append_unique_int(finder->needed, number);
	return (Node *) compare_with_keys(linitial(test->args), test->opno, test->inputcollid,
									  list_nth(finder->found.sources, number),
									  subplan->unknownEqFalse);
}

static void
find_subplan_keys(Finder *finder, const IndexPath *scan)
{
	ListCell *lc;

	finder->scan = scan;
	foreach (lc, scan->indexinfo->indrestrictinfo)
	{
		Node *condition = (Node *) lfirst_node(RestrictInfo, lc)->clause;

		if (!contain_subplans(condition))
			continue;
		finder->needed = NIL;
		finder->excluding = is_notclause(condition);
		condition = replace_subplans(condition, finder);
		if (finder->needed != NIL)
			add_filter(finder, scan, (Expr *) condition, finder->needed);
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

OmniKeySources
omni_find_key_sources(PlannerInfo *root, const List *scans, const OmniForecast *forecast)
{
	const RelOptInfo *table = linitial_node(IndexPath, scans)->indexinfo->rel;
	Finder finder = {root, scans, forecast,
					 IS_OTHER_REL(table) ? table->top_parent_relids : table->relids};
	ListCell *lc;

	if (!has_distinct_indexes(scans))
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
		find_subplan_keys(&finder, lfirst(lc));
	drop_useless_sources(&finder.found);
	return finder.found;
}
