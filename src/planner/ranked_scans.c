/*
 * ranked_scans.c
 *	  The paths that read one table for a ranking.
 *
 * We take one of the planner's own paths for the table as a pattern, since it has the partitions
 * that remain and the columns that each must give.  We replace each of its scans by a ranked scan.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "planner/cost.h"
#include "planner/match.h"
#include "planner/path_time.h"
#include "planner/path_tree.h"
#include "planner/paths.h"
#include "planner/ranked_scans.h"
#include "planner/security.h"
#include "score/sum.h"
#include "search/cutoff.h"

typedef struct Maker
{
	PlannerInfo *root;
	RelOptInfo *table;
	const OmniGoal *goal;
	const List *groups;
	OmniRankedScans made;
	Relids outer; /* the tables that the centres name */
} Maker;

/* An expression of the table that the query names, in the terms of one of its partitions. */
static Node *
for_partition(PlannerInfo *root, Node *expression, Index relid)
{
	AppendRelInfo *link = root->append_rel_array != NULL ? root->append_rel_array[relid] : NULL;

	if (link == NULL)
		return expression;
	return adjust_appendrel_attrs(root, for_partition(root, expression, link->parent_relid), 1,
								  &link);
}

/*
 * Is a far row worse than a near one, if all columns and all unknown operands have this value?  The
 * real values may tell otherwise, in which case the search node will give way.
 */
static bool
favours_near_rows(const OmniGoal *goal, const OmniScoreMatch *match, const OmniSpaceRoutine *space,
				  double guess)
{
	OmniBounds near[OMNI_MAX_CENTRES];
	OmniBounds far[OMNI_MAX_CENTRES];
	OmniBounds columns[INDEX_MAX_KEYS];
	bool is_known;
	OmniScore score = omni_foresee_score(&match->score, guess, &is_known);
	OmniWeightedSum sum;

	if (space->combine != NULL && omni_find_weighted_sum(&score, &sum))
		score = omni_replace_sum(&score, &sum, omni_sum_sign(&sum), 0, 0, 0);
	for (int i = 0; i < OMNI_MAX_CENTRES; i++)
	{
		near[i] = omni_just(Max(omni_least_distance(space), -1));
		far[i] = (OmniBounds){OMNI_FAR_DISTANCE, HUGE_VAL};
	}
	for (int i = 0; i < INDEX_MAX_KEYS; i++)
		columns[i] = omni_just(guess);
	return omni_best_rank(omni_score_bounds(&score, far, columns), goal->descending,
						  goal->nulls_first) >
		   omni_best_rank(omni_score_bounds(&score, near, columns), goal->descending,
						  goal->nulls_first);
}

/*
 * Does the score favour near rows?  We guess its unknown values twice, since a factor such as ln(x)
 * is positive only above 1, and one such as 1 - x only below 1.
 */
static bool
is_bounded(const OmniGoal *goal, const IndexOptInfo *index, const OmniScoreMatch *match)
{
	const OmniSpaceRoutine *space = omni_index_space(index);

	return favours_near_rows(goal, match, space, 0.5) || favours_near_rows(goal, match, space, 3);
}

static const char *
explain_unbounded(PlannerInfo *root, const IndexOptInfo *index, const OmniScoreMatch *match)
{
	List *columns =
		pull_var_clause(match->unknown, PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
											PVC_RECURSE_PLACEHOLDERS);
	const Var *column = columns != NIL ? linitial(columns) : NULL;
	const char *name;

	if (match->unknown == NULL)
		return "A far row may have as good a score as a near one.";
	if (column == NULL)
		return "The score calls a function whose results the index cannot bound.";
	name = get_rte_attribute_name(planner_rt_fetch(column->varno, root), column->varattno);
	if (IsA(match->unknown, Var))
		return psprintf("Column \"%s\" is no filter column of index \"%s\".", name,
						get_rel_name(index->indexoid));
	return psprintf("Index \"%s\" cannot bound the expression that the score has of column \"%s\".",
					get_rel_name(index->indexoid), name);
}

/* The index keeps only the terms of an array or a document, and its class then has no "<". */
static bool
keeps_whole_values(const IndexOptInfo *index, int column)
{
	return OidIsValid(get_opfamily_member(index->opfamily[column], index->opcintype[column],
										  index->opcintype[column], BTLessStrategyNumber));
}

/*
 * The number of the filter column by which the query groups, or -1 if there is none.  The scan
 * compares the values of rows that no policy has passed yet, so that must leak nothing.
 */
static int
find_group_filter(const Maker *maker, IndexOptInfo *index)
{
	const SortGroupClause *clause;
	Node *key;

	if (list_length(maker->groups) != 1 || list_length(maker->goal->groups) != 1)
		return -1;
	clause = linitial(maker->goal->groups);
	if (omni_has_hidden_rows(maker->root, index->rel) &&
		!get_func_leakproof(get_opcode(clause->sortop)))
		return -1;
	key = for_partition(maker->root, linitial(maker->groups), index->rel->relid);
	for (int column = 1; column < index->nkeycolumns; column++)
		if (match_index_to_operand(key, column, index) && keeps_whole_values(index, column))
			return column - 1;
	return -1;
}

/*
 * The planner wants a path key for each distance of a scan, from which to take a sort operator that
 * the executor never calls.  A constant's will do, and tells no later step of any order.
 */
static List *
path_keys_for(PlannerInfo *root, const List *distances)
{
	Const *zero = makeConst(FLOAT8OID, -1, InvalidOid, sizeof(double), Float8GetDatum(0), false,
							FLOAT8PASSBYVAL);
	List *keys = NIL;

	while (list_length(keys) < list_length(distances))
		keys = list_concat(keys, omni_expression_pathkey(root, (Expr *) zero, Float8LessOperator));
	return keys;
}

/* An ordered scan serves a query that just sorts by such a score. */
static bool
is_ordered_by_one_distance(const Maker *maker, const OmniScoreMatch *match, double least)
{
	bool is_known;
	OmniScore score = omni_foresee_score(&match->score, 1, &is_known);

	return maker->goal->is_sort_key && omni_is_of_one_distance(match) &&
		   !contain_var_clause(lsecond(linitial_node(OpExpr, match->distances)->args)) &&
		   omni_score_trend(&score, least) != OMNI_IRREGULAR;
}

/* NULL if the index cannot serve the goal. */
static IndexPath *
scan_index(Maker *maker, IndexOptInfo *index)
{
	PlannerInfo *root = maker->root;
	const OmniGoal *goal = maker->goal;
	Node *score = for_partition(root, (Node *) goal->score, index->rel->relid);
	int group_filter;
	OmniScoreMatch match;
	IndexClause *ranking;
	Relids outer;

	if (!omni_is_searchable_index(index) || !omni_may_measure(root, index) ||
		!omni_match_score(root, index, score, false, &match))
		return NULL;
	if (!is_bounded(goal, index, &match))
	{
		maker->made.refusal = explain_unbounded(root, index, &match);
		return NULL;
	}
	outer = bms_del_member(pull_varnos(root, (Node *) match.distances), (int) index->rel->relid);
	if (is_ordered_by_one_distance(maker, &match, omni_least_distance(omni_index_space(index))) ||
		!bms_is_subset(outer, root->all_baserels) ||
		(maker->made.scans != NIL && !bms_equal(outer, maker->outer)))
		return NULL;

	group_filter = find_group_filter(maker, index);
	ranking = omni_tell_scan(
		root, index, linitial(match.distances),
		omni_make_ranking(&match.score, goal->descending, goal->nulls_first, group_filter));
	if (ranking == NULL)
		return NULL;
	maker->outer = bms_is_empty(outer) ? NULL : outer;
	maker->made.ncentres = list_length(match.distances);
	maker->made.knows_groups = group_filter >= 0;
	return omni_create_ranked_search(root, index, ranking, match.distances,
									 path_keys_for(root, match.distances), maker->outer);
}

/* Of several indexes, the one with the fastest search. */
static Path *
replace_scan(Maker *maker, Path *pattern)
{
	const List *indexes = pattern->parent->indexlist;
	IndexPath *best = NULL;
	ListCell *lc;

	if (indexes != NIL &&
		planner_rt_fetch(pattern->parent->relid, maker->root)->tablesample != NULL)
		indexes = NIL;
	foreach (lc, indexes)
	{
		IndexPath *scan = scan_index(maker, lfirst(lc));

		if (scan != NULL && (best == NULL || omni_search_info(scan)->first_time <
												 omni_search_info(best)->first_time))
			best = scan;
	}

	/* A partition without an index is read whole, and not in the shares of parallel workers. */
	if (best == NULL)
		return pattern->parallel_workers > 0 && IS_OTHER_REL(pattern->parent)
				   ? pattern->parent->cheapest_total_path
				   : pattern;
	best->path.pathtarget = pattern->pathtarget;
	maker->made.scans = lappend(maker->made.scans, best);
	return &best->path;
}

/* NULL if the partitions cannot all be given the same parameters. */
static Path *
replace_scans(Maker *maker, Path *pattern)
{
	List *inputs = NIL;
	AppendPath *append;
	ListCell *lc;

	check_stack_depth();
	if (IsA(pattern, SortPath) || IsA(pattern, IncrementalSortPath) ||
		IsA(pattern, ProjectionPath) || IsA(pattern, GatherPath) || IsA(pattern, GatherMergePath))
	{
		Path *input = replace_scans(maker, linitial(omni_main_inputs(pattern)));

		return input == NULL || input->pathtarget == pattern->pathtarget
				   ? input
				   : (Path *) omni_project(maker->root, input, pattern->pathtarget);
	}
	if (!IsA(pattern, AppendPath) && !IsA(pattern, MergeAppendPath))
		return replace_scan(maker, pattern);

	foreach (lc, omni_main_inputs(pattern))
		inputs = lappend(inputs, replace_scans(maker, lfirst(lc)));
	foreach (lc, inputs)
		if (lfirst(lc) == NULL ||
			(!bms_equal(PATH_REQ_OUTER((Path *) lfirst(lc)), maker->outer) &&
			 (lfirst(lc) = reparameterize_path(maker->root, lfirst(lc), maker->outer, 1)) == NULL))
			return NULL;
	append = create_append_path(maker->root, pattern->parent, inputs, NIL, NIL, maker->outer, 0,
								false, -1);
	append->path.pathtarget = pattern->pathtarget;
	append->path.pathkeys = NIL;
	return &append->path;
}

OmniRankedScans
omni_make_ranked_scans(PlannerInfo *root, Path *pattern, const OmniGoal *goal, const List *groups)
{
	Maker maker = {root, pattern != NULL ? pattern->parent : NULL, goal, groups};

	if (pattern != NULL)
		pattern = replace_scans(&maker, pattern);
	maker.made.path = maker.made.scans != NIL ? pattern : NULL;
	return maker.made;
}
