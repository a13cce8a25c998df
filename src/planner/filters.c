/*
 * filters.c
 *	  Recognising the conditions that an index's filter columns can answer.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "planner/clauses.h"
#include "planner/filters.h"

/* The planner has turned "flag = true" into "flag", and PostgreSQL 15 cannot turn it back. */
static IndexClause *
match_flag(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *rinfo)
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

typedef struct Listener
{
	IndexOptInfo index;
	List *clauses;
} Listener;

static void
listen_to_clauses(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
				  Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	Listener *listener = (Listener *) path->indexinfo;

	listener->clauses = list_concat_unique_ptr(listener->clauses, path->indexclauses);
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
	Listener listener = {.index = *index};

	table.indexlist = list_make1(&listener.index);
	table.pathlist = table.partial_pathlist = table.ppilist = NIL;
	listener.index.rel = &table;
	listener.index.amcanorderbyop = listener.index.amhasgetbitmap = false;
	listener.index.amcostestimate = listen_to_clauses;

	create_index_paths(root, &table);
	return listener.clauses;
}

bool
omni_is_enforced(const List *conditions, const RestrictInfo *rinfo)
{
	ListCell *cell;

	foreach (cell, conditions)
	{
		const IndexClause *condition = lfirst(cell);

		if (condition->rinfo == rinfo && !condition->lossy)
			return true;
	}
	return false;
}

List *
omni_match_filters(PlannerInfo *root, IndexOptInfo *index)
{
	List *filters = match_native(root, index);
	ListCell *cell;

	foreach (cell, index->indrestrictinfo)
	{
		IndexClause *flag = match_flag(root, index, lfirst(cell));

		if (flag != NULL && !omni_is_enforced(filters, flag->rinfo))
			filters = lappend(filters, flag);
	}
	return filters;
}

bool
omni_has_flag(PlannerInfo *root, IndexOptInfo *index)
{
	ListCell *cell;

	foreach (cell, index->indrestrictinfo)
		if (match_flag(root, index, lfirst(cell)) != NULL)
			return true;
	return false;
}

bool
omni_has_awkward_filter(PlannerInfo *root, IndexOptInfo *index)
{
	ListCell *cell;

	foreach (cell, index->indrestrictinfo)
		if (IsA(lfirst_node(RestrictInfo, cell)->clause, ScalarArrayOpExpr))
			return true;
	return false;
}
