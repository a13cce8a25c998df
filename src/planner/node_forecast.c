/*
 * node_forecast.c
 *	  What the planner expects of the plans below a search node.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/paths.h"

#include "cost/times.h"
#include "planner/cost.h"
#include "planner/node_forecast.h"
#include "planner/path_time.h"

/*
 * A generic plan serves every value of its parameters.  An ordered plan can give way if a value is
 * bad for it, and its rival cannot, so the ordered plan is charged only this share of its time.
 */
#define GENERIC_PREFERENCE 0.67

static OmniRejection
rejection_in_scan(const IndexPath *scan)
{
	OmniRejection most = OMNI_REJECTS_NONE;
	ListCell *rinfo_lc;
	ListCell *lc;

	foreach (rinfo_lc, scan->indexinfo->indrestrictinfo)
	{
		RestrictInfo *rinfo = lfirst(rinfo_lc);
		OmniRejection rejection = OMNI_REJECTS_ANY;

		if (rinfo->pseudoconstant || is_redundant_with_indexclauses(rinfo, scan->indexclauses))
			continue;
		foreach (lc, scan->indexclauses)
			if (lfirst_node(IndexClause, lc)->rinfo == rinfo)
				rejection = OMNI_REJECTS_FEW;
		most = Max(most, rejection);
	}
	return most;
}

OmniRejection
omni_rejection_in_scans(const List *scans)
{
	OmniRejection most = OMNI_REJECTS_NONE;
	ListCell *lc;

	foreach (lc, scans)
		most = Max(most, rejection_in_scan(lfirst(lc)));
	return most;
}

void
omni_describe_scans(OmniSearchPlan *plan, const List *scans, OmniRejection rejection)
{
	ListCell *lc;

	plan->rejects_rows = rejection == OMNI_REJECTS_ANY;
	plan->rejects_few = rejection == OMNI_REJECTS_FEW;
	plan->unconditional = rejection == OMNI_REJECTS_NONE;
	plan->must_try = !enable_seqscan || !enable_sort;
	plan->must_finish = !enable_sort;
	plan->may_show_counts = true;
	foreach (lc, scans)
		plan->may_show_counts &= omni_search_info(lfirst(lc))->consulted;
}

void
omni_forecast_ordered(OmniForecast *forecast, const Path *ordered, const List *scans)
{
	double whole_time = 0;
	ListCell *lc;

	*forecast = (OmniForecast){.passing_rows = Max(ordered->rows, 1)};
	foreach (lc, scans)
	{
		const OmniSearchInfo *info = omni_search_info(lfirst(lc));

		forecast->scanned_rows += info->rows;
		forecast->first_rows = Max(forecast->first_rows, info->first_rows);
		forecast->first_time += info->first_time;
		whole_time += info->whole_time;
	}
	forecast->growth = 1;
	if (forecast->scanned_rows > forecast->first_rows)
		forecast->growth = log(whole_time / forecast->first_time) /
						   log(forecast->scanned_rows / forecast->first_rows);
	forecast->row_time = omni_path_time(ordered).variable / forecast->scanned_rows;
}

/* The fallback computes distances for the rows that pass, and for those that a ball rejects. */
void
omni_forecast_fallback(OmniForecast *forecast, const Path *fallback, const List *scans,
					   int distances)
{
	const OmniSearchInfo *info = omni_search_info(linitial(scans));
	OmniPathTime time = omni_path_time(fallback);
	double operator_time = distances * info->operator_time / omni_path_processes(fallback);
	ListCell *lc;

	forecast->fixed_time = time.fixed;
	forecast->variable_time = time.variable + forecast->passing_rows * operator_time;
	forecast->extra_row_time = OMNI_TIME_SORTED_ROW + operator_time;
	foreach (lc, scans)
		forecast->variable_time += omni_search_info(lfirst(lc))->outside_ball * operator_time;
}

static bool
has_parameter(Node *node, void *unused)
{
	if (node != NULL && IsA(node, RestrictInfo))
		return has_parameter((Node *) ((RestrictInfo *) node)->clause, NULL);
	if (node != NULL && IsA(node, Param))
		return ((Param *) node)->paramkind == PARAM_EXTERN;
	return node != NULL && expression_tree_walker(node, has_parameter, NULL);
}

/* The planner has replaced the parameters whose values it knows. */
bool
omni_is_generic(const List *scans)
{
	return has_parameter((Node *) linitial_node(IndexPath, scans)->indexinfo->indrestrictinfo,
						 NULL);
}

/*
 * The time of the ordered plan if it filters by the keys of a join, or HUGE_VAL if it cannot.  If
 * the keys let few rows through, the search measures those rows one by one.  Otherwise we expect it
 * to take as long as it would without the keys.
 */
static double
time_with_keys(const OmniKeySources *keys, const OmniForecast *forecast, const List *scans,
			   double wanted)
{
	double least = HUGE_VAL;
	ListCell *lc;

	foreach (lc, keys->sources)
	{
		const OmniPlannedSource *source = lfirst(lc);
		OmniForecast filtered = *forecast;

		if (!source->plan.joined || source->nfilters < list_length(scans) ||
			source->plan.first_time <
				omni_keys_time(&source->plan.forecast, source->plan.forecast.keys))
			continue;
		filtered.scanned_rows =
			Max(source->selectivity * forecast->scanned_rows, forecast->passing_rows);
		filtered.first_time =
			Min(forecast->first_time,
				OMNI_TIME_SEARCH +
					filtered.scanned_rows * omni_search_info(linitial(scans))->listed_time);
		least = Min(least, OMNI_TIME_KEY_PLANS +
							   omni_keys_time(&source->plan.forecast, source->plan.forecast.keys) +
							   omni_ordered_time(&filtered, wanted, forecast->passing_rows));
	}
	return least;
}

double
omni_node_time(const OmniNodePath *node, const List *scans, double wanted)
{
	const OmniForecast *forecast = &node->plan.forecast;
	double time;

	if (node->plan.has_fallback && omni_is_generic(scans))
		time = GENERIC_PREFERENCE * omni_ordered_time(forecast, wanted, forecast->scanned_rows);
	else
		time = omni_ordered_time(forecast, wanted, forecast->passing_rows);
	return Min(time, time_with_keys(&node->keys, forecast, scans, wanted));
}
