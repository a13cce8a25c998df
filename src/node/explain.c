/*
 * explain.c
 *	  What EXPLAIN shows of a search node.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "compat.h"
#include "am/am.h"
#include "node/state.h"
#include "relation/settings.h"
#include "search/cursor.h"

/* The counts of all scans together, as far as they are shown. */
typedef struct Totals
{
	uint64 rounds;
	uint64 pages;
	uint64 pruned;
	uint64 unbounded;
	bool exact;
	OmniExactness exactness;
} Totals;

static Totals
add_up(const OmniSearchState *state)
{
	Totals totals = {.exact = true};
	ListCell *lc;

	foreach (lc, state->scans)
	{
		const OmniOwnedScan *scan = lfirst(lc);
		const OmniCursor *cursor = omni_scan_cursor(scan->node->iss_ScanDesc);
		const OmniScanStats *stats = cursor != NULL ? cursor->stats : NULL;

		if (stats == NULL)
			continue;
		totals.rounds += stats->rounds;
		totals.pages += stats->pages;
		totals.pruned += stats->by_buckets + stats->by_attribute_histograms + stats->by_filters +
						 stats->by_coordinates + stats->by_objects;
		totals.unbounded += stats->unbounded_searches;
		totals.exact &= stats->inexact_searches == 0;
		totals.exactness = Max(totals.exactness, stats->exactness);
	}
	return totals;
}

/* A plain EXPLAIN VERBOSE shows every plan that the node may run.  It prints them after us. */
static void
explain_plan(OmniSearchState *state, ExplainState *explain)
{
	List **shown = &state->base.custom_ps;

	if (state->fallback != NULL)
		ExplainPropertyBool("May Give Way", true, explain);
	if (state->nsources > 0)
		ExplainPropertyInteger("Key Sources", NULL, state->nsources, explain);
	if (!explain->verbose || !(state->base.ss.ps.state->es_top_eflags & EXEC_FLAG_EXPLAIN_ONLY))
		return;
	if (state->fallback != NULL)
		*shown = list_append_unique_ptr(*shown, state->fallback);
	for (int i = 0; i < state->nsources; i++)
		*shown = list_append_unique_ptr(*shown, state->sources[i].child);
}

static void
explain_keys(const OmniSearchState *state, ExplainState *explain)
{
	double keys = 0;

	for (int i = 0; i < state->nsources; i++)
		keys += state->sources[i].keys;
	ExplainPropertyFloat("Keys Read", NULL, keys, 0, explain);
	ExplainPropertyBool("Filtered by Keys", state->nfilters > 0, explain);
}

static const char *
why_exact(const OmniSearchState *state, const Totals *totals)
{
	static const char *const reasons[] = {
		[OMNI_EXACT_NO_CELLS] =
			"the index, or what passes the filter, is too small or too well pruned to gain",
		[OMNI_EXACT_OLD_FORMAT] =
			"the query has a filter, and the index was written by version 1.1",
		[OMNI_EXACT_FEW_MATCH] = "few rows pass the filter",
		[OMNI_EXACT_HIGH_RECALL] = "the index cannot vouch for so high a recall otherwise",
		[OMNI_EXACT_OUTLIERS] = "a few values of a column outweigh the distance",
		[OMNI_EXACT_CENTRES] = "the score has several distances",
		[OMNI_EXACT_MANY_ROWS] = "the rows wanted exceed work_mem",
		[OMNI_EXACT_FLOOR] = "the query skips the nearest rows",
		[OMNI_EXACT_BATCH] = "the searches of the join are batched",
		[OMNI_EXACT_NEEDLESS] = "no more rows pass than are wanted"};

	if (state->gave_way > 0)
		return "the search gave way";
	if (state->recall >= 1)
		return "the query has no plain LIMIT, or a part that needs all of the nearest rows";
	return reasons[totals->exactness];
}

static void
explain_exactness(const OmniSearchState *state, const Totals *totals, ExplainState *explain)
{
	bool exact = totals->exact || state->gave_way == state->loops;

	ExplainPropertyBool("Exact", exact, explain);
	if (exact && omni_recall < 1 && state->loops > 0)
		ExplainPropertyText("Exact Because", why_exact(state, totals), explain);
}

void
omni_explain_search(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	OmniSearchState *state = (OmniSearchState *) node;
	Totals totals = add_up(state);

	/* We count in any case, so auto_explain needs no log_analyze to show what a search did. */
	if (!explain->analyze && state->loops == 0)
	{
		explain_plan(state, explain);
		return;
	}
	if (state->most_wanted > 0)
		ExplainPropertyFloat("Rows Wanted", NULL, state->most_wanted, 0, explain);
	explain_exactness(state, &totals, explain);
	ExplainPropertyInteger("Gave Way", NULL, state->gave_way, explain);
	if (totals.unbounded > 0)
		ExplainPropertyUInteger("Searches Without Pruning", NULL, totals.unbounded, explain);
	if (state->restarts > 0)
		ExplainPropertyInteger("Restarts", NULL, state->restarts, explain);
	if (state->nsources > 0)
		explain_keys(state, explain);
	if (!state->plan.may_show_counts)
		return;
	ExplainPropertyUInteger("Rounds", NULL, totals.rounds, explain);
	ExplainPropertyUInteger("Index Pages Read", NULL, totals.pages, explain);
	ExplainPropertyUInteger("Rows Pruned", NULL, totals.pruned, explain);
}
