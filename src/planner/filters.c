/*
 * filters.c
 *	  Recognising the conditions that an index's filter columns can answer.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "filter/run_filter.h"
#include "opclass/catalog.h"
#include "opclass/tree.h"
#include "page/view.h"
#include "planner/clauses.h"
#include "planner/estimate.h"
#include "planner/filter_tree.h"
#include "planner/filters.h"
#include "planner/rows.h"

/* The planner has turned "flag = true" into "flag", and PostgreSQL 15 cannot turn it back. */
static IndexClause *
match_boolean(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo)
{
	Expr *flag = rinfo->clause;
	bool value = true;

	if (is_notclause(flag))
	{
		flag = get_notclausearg(flag);
		value = false;
	}
	else if (IsA(flag, BooleanTest))
	{
		BoolTestType test = ((BooleanTest *) flag)->booltesttype;

		if (test != IS_TRUE && test != IS_FALSE)
			return NULL;
		flag = ((BooleanTest *) flag)->arg;
		value = test == IS_TRUE;
	}

	for (int column = 1; column < index->nkeycolumns; column++)
		if (index->opcintype[column] == BOOLOID &&
			match_index_to_operand((Node *) flag, column, index) &&
			op_in_opfamily(BooleanEqualOperator, index->opfamily[column]) &&
			restriction_is_securely_promotable(rinfo, index->rel))
			return omni_derive_clause(root, rinfo, column,
									  omni_make_operation(BooleanEqualOperator, BOOLOID, flag,
														  (Expr *) makeBoolConst(value, false),
														  InvalidOid));
	return NULL;
}

typedef struct ClauseCollector
{
	IndexOptInfo index;
	List *clauses;
} ClauseCollector;

static void
collect_clauses(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
				Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	ClauseCollector *collector = (ClauseCollector *) path->indexinfo;

	collector->clauses = list_concat_unique_ptr(collector->clauses, path->indexclauses);
	*startup_cost = *total_cost = *selectivity = *correlation = *pages = 0;
}

/*
 * The planner's own matching knows of collations, security, support functions
 * and equivalence classes, but is not exported.  So we have it make paths for a
 * scratch copy of the table, and note the clauses of those it asks the cost of.
 * Without bitmap scans, none of them comes from one arm of an OR.
 */
static List *
match_native(PlannerInfo *root, IndexOptInfo *index)
{
	RelOptInfo table = *index->rel;
	ClauseCollector collector = {.index = *index};

	table.indexlist = list_make1(&collector.index);
	table.pathlist = table.partial_pathlist = table.ppilist = NIL;
	collector.index.rel = &table;
	collector.index.amhasgetbitmap = false;
	collector.index.amcostestimate = collect_clauses;

	create_index_paths(root, &table);
	return collector.clauses;
}

/* The one of some IndexClauses that stands for "rinfo", or NULL. */
static const IndexClause *
find_condition(const List *conditions, const RestrictInfo *rinfo)
{
	ListCell *lc;

	foreach (lc, conditions)
		if (lfirst_node(IndexClause, lc)->rinfo == rinfo)
			return lfirst(lc);
	return NULL;
}

/* Every tree is marked as lossy, so that the executor tests its clause.  But many are exact. */
bool
omni_is_enforced(PlannerInfo *root, IndexOptInfo *info, const List *conditions, RestrictInfo *rinfo)
{
	const IndexClause *condition = find_condition(conditions, rinfo);
	OmniTreeMatch match;
	OmniIndex index;
	Relation relation;
	bool exact;

	if (condition == NULL || !condition->lossy)
		return condition != NULL;
	relation = index_open(info->indexoid, NoLock);
	omni_index_describe(&index, relation, 0, false);
	exact = omni_match_tree(root, info, &index, rinfo, &match) && match.exact;
	index_close(relation, NoLock);
	return exact;
}

/*
 * The share of the runs' rows that pass a tree of filters, by the counts of its terms.  Negative if
 * the counts do not tell.
 */
static Selectivity
count_rows(const OmniIndex *index, Datum tree)
{
	OmniView *view = omni_view_open(index->relation);
	OmniFilter filter;
	OmniReader reader;
	bool stale = false;
	bool known = true;
	double passing = 0;
	double rows = 0;

	omni_filter_init(&filter, index, 1);
	omni_filter_add_tree(&filter, tree);
	omni_reader_open(&reader, index->relation);
	reader.stale = &stale;
	for (const OmniViewPart *part = view->parts;
		 part < view->parts + view->nparts && part->run != NULL && known; part++)
	{
		const OmniRunFilter *counted;

		omni_reader_switch(&reader, part->run);
		counted = omni_run_filter_begin(&filter, &reader, part->histograms);
		known = counted != NULL && omni_run_filter_share(counted) >= 0;
		passing += known ? omni_run_filter_share(counted) * (double) part->part.rows : 0;
		rows += (double) part->part.rows;
	}
	omni_reader_close(&reader);
	omni_view_close(view);
	return known && !stale && rows > 0 ? Max(passing, 0.5) / rows : -1;
}

/*
 * The planner knows nothing of what is inside a jsonb value, and of an array only the
 * commonest elements.  A partial index has seen only some of the rows.
 */
static void
correct_selectivity(PlannerInfo *root, IndexOptInfo *info, const OmniIndex *index,
					RestrictInfo *rinfo, const OmniTreeMatch *match)
{
	const Const *tree;
	Selectivity share;

	if (!match->on_terms || !match->complete || info->indpred != NIL ||
		!list_member_ptr(info->indrestrictinfo, rinfo) || !omni_may_consult_index(root, info))
		return;
	tree = (const Const *) eval_const_expressions(root, (Node *) match->tree);
	if (!IsA(tree, Const) || (share = count_rows(index, tree->constvalue)) < 0)
		return;
	rinfo->norm_selec = share;
	omni_correct_rows(root, info->rel, NIL);
}

static IndexClause *
make_tree_clause(PlannerInfo *root, IndexOptInfo *info, const OmniIndex *index, RestrictInfo *rinfo,
				 const OmniTreeMatch *match)
{
	IndexClause *clause = omni_derive_clause(
		root, rinfo, match->column,
		omni_make_operation(omni_tree_operator(index->relation->rd_opfamily[match->column]),
							BOOLOID, match->key, match->tree,
							info->indexcollations[match->column]));

	if (clause == NULL)
		return NULL;
	clause->lossy = true;
	linitial_node(RestrictInfo, clause->indexquals)->norm_selec =
		clause_selectivity(root, (Node *) rinfo, (int) info->rel->relid, JOIN_INNER, NULL);
	return clause;
}

/*
 * Add a condition "column <<? tree" for each clause that is not among "filters" yet.  A tree holds
 * tests that PostgreSQL cannot make an index condition of, such as an OR; see filter_tree.c.
 */
static List *
add_trees(PlannerInfo *root, IndexOptInfo *info, List *filters)
{
	Relation relation = NULL;
	OmniIndex index;
	ListCell *lc;

	foreach (lc, list_concat_copy(info->indrestrictinfo, info->rel->joininfo))
	{
		RestrictInfo *rinfo = lfirst(lc);
		OmniTreeMatch match;
		IndexClause *clause;

		if (find_condition(filters, rinfo) != NULL ||
			(foreach_current_index(lc) >= list_length(info->indrestrictinfo) &&
			 !join_clause_is_movable_to(rinfo, info->rel)))
			continue;
		if (relation == NULL)
		{
			relation = index_open(info->indexoid, NoLock);
			omni_index_describe(&index, relation, 0, false);
		}
		if (!omni_match_tree(root, info, &index, rinfo, &match))
			continue;
		correct_selectivity(root, info, &index, rinfo, &match);
		if ((clause = make_tree_clause(root, info, &index, rinfo, &match)) != NULL)
			filters = lappend(filters, clause);
	}
	if (relation != NULL)
		index_close(relation, NoLock);
	return filters;
}

List *
omni_match_filters(PlannerInfo *root, IndexOptInfo *index)
{
	List *filters;
	ListCell *lc;

	if (index->indrestrictinfo == NIL && index->rel->joininfo == NIL &&
		!index->rel->has_eclass_joins)
		return NIL;
	filters = match_native(root, index);
	foreach (lc, index->indrestrictinfo)
	{
		IndexClause *flag = match_boolean(root, index, lfirst(lc));

		if (flag != NULL && find_condition(filters, flag->rinfo) == NULL)
			filters = lappend(filters, flag);
	}
	return index->nkeycolumns > 1 && !index->hypothetical ? add_trees(root, index, filters)
														  : filters;
}

bool
omni_has_boolean_test(PlannerInfo *root, IndexOptInfo *index)
{
	ListCell *lc;

	foreach (lc, index->indrestrictinfo)
		if (match_boolean(root, index, lfirst(lc)) != NULL)
			return true;
	return false;
}
