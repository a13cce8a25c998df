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
	collector.index.amcanorderbyop = collector.index.amhasgetbitmap = false;
	collector.index.amcostestimate = collect_clauses;

	create_index_paths(root, &table);
	return collector.clauses;
}

bool
omni_is_enforced(const List *conditions, const RestrictInfo *rinfo)
{
	ListCell *cell;

	foreach (cell, conditions)
	{
		const IndexClause *condition = lfirst(cell);

		if (condition->rinfo == rinfo)
			return true;
	}
	return false;
}

/* The share of the runs' rows that pass a tree, by the counts of its terms.  Negative if they do
 * not tell. */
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
	tree = (const Const *) estimate_expression_value(root, (Node *) match->tree);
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

	clause->lossy = true;
	linitial_node(RestrictInfo, clause->indexquals)->norm_selec =
		clause_selectivity(root, (Node *) rinfo, (int) info->rel->relid, JOIN_INNER, NULL);
	return clause;
}

/* Add a tree for each clause that "filters" do not enforce. */
static List *
add_trees(PlannerInfo *root, IndexOptInfo *info, List *filters)
{
	Relation relation = NULL;
	OmniIndex index;
	ListCell *cell;

	foreach (cell, list_concat_copy(info->indrestrictinfo, info->rel->joininfo))
	{
		RestrictInfo *rinfo = lfirst(cell);
		OmniTreeMatch match;

		if (omni_is_enforced(filters, rinfo) ||
			(foreach_current_index(cell) >= list_length(info->indrestrictinfo) &&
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
		filters = lappend(filters, make_tree_clause(root, info, &index, rinfo, &match));
	}
	if (relation != NULL)
		index_close(relation, NoLock);
	return filters;
}

List *
omni_match_filters(PlannerInfo *root, IndexOptInfo *index)
{
	List *filters = match_native(root, index);
	ListCell *cell;

	foreach (cell, index->indrestrictinfo)
	{
		IndexClause *flag = match_boolean(root, index, lfirst(cell));

		if (flag != NULL && !omni_is_enforced(filters, flag->rinfo))
			filters = lappend(filters, flag);
	}
	return index->nkeycolumns > 1 && !index->hypothetical ? add_trees(root, index, filters)
														  : filters;
}

bool
omni_has_boolean_test(PlannerInfo *root, IndexOptInfo *index)
{
	ListCell *cell;

	foreach (cell, index->indrestrictinfo)
		if (match_boolean(root, index, lfirst(cell)) != NULL)
			return true;
	return false;
}

/* The planner matches "column operator value" by itself, which is the commonest filter by far. */
static bool
is_plain_comparison(IndexOptInfo *index, RestrictInfo *rinfo)
{
	const OpExpr *comparison = (const OpExpr *) rinfo->clause;

	for (int column = 1; IsA(comparison, OpExpr) && column < index->nkeycolumns; column++)
		if (match_index_to_operand(linitial(comparison->args), column, index) &&
			op_in_opfamily(comparison->opno, index->opfamily[column]))
			return restriction_is_securely_promotable(rinfo, index->rel);
	return false;
}

bool
omni_has_derived_filter(PlannerInfo *root, IndexOptInfo *index)
{
	ListCell *cell;

	foreach (cell, index->nkeycolumns > 1 ? index->indrestrictinfo : NIL)
		if (!is_plain_comparison(index, lfirst(cell)))
			return true;
	return false;
}

/* An array of floats has the class of vectors, by whose operator the planner would order any
 * column. */
void
omni_withdraw_filter_distances(IndexOptInfo *index)
{
	for (int i = 1; i < index->nkeycolumns; i++)
		if ((index->opcintype[i] == FLOAT4ARRAYOID || index->opcintype[i] == FLOAT8ARRAYOID) &&
			OidIsValid(get_opfamily_proc(index->opfamily[i], index->opcintype[i],
										 index->opcintype[i], OMNI_PROC_SPACE)))
			index->opfamily[i] = InvalidOid;
}
