/*
 * key_finder.c
 *	  Collecting key sources, and the filters that use their keys.
 *
 * key_sources.c says what these are.  Here each source gets its allowance of time, and each
 * condition on keys is matched to the filter columns of an index.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "planner/filter_tree.h"
#include "planner/key_finder.h"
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

static OmniKeyForecast
forecast_keys(const Path *path)
{
	double time = omni_total_time(path);
	double startup = path->total_cost > 0 ? path->startup_cost / path->total_cost : 1;

	return (OmniKeyForecast){Max(path->rows, 1), omni_is_disabled(path) ? 0 : time * startup, time};
}

/* NULL if there are no arrays of the key's type.  "column" is what the keys are compared with. */
OmniPlannedSource *
omni_new_key_source(const OmniKeyFinder *finder, const Path *path, Node *key, Node *column,
					const RelOptInfo *table)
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
int
omni_add_key_source(OmniKeyFinder *finder, OmniPlannedSource *source)
{
	finder->found.sources = lappend(finder->found.sources, source);
	return list_length(finder->found.sources) - 1;
}

/* "column operator ANY (keys)".  With "or_false" it is false wherever that would be NULL. */
Expr *
omni_compare_with_keys(Node *column, Oid opno, Oid collation, const OmniPlannedSource *source,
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
bool
omni_may_compare_keys(Oid opno)
{
	return OidIsValid(opno) && op_volatile(opno) == PROVOLATILE_IMMUTABLE;
}

/* Have a scan apply a condition once some sources are complete.  False if its index cannot. */
bool
omni_add_key_filter(OmniKeyFinder *finder, const IndexPath *scan, Expr *condition, List *sources)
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
