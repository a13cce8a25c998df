/*
 * explain.c
 *	  What EXPLAIN shows of a search node.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "compat.h"
#include "am/am.h"
#include "node/state.h"
#include "search/cursor.h"

/* The counts of all scans together, as far as they are shown. */
typedef struct Totals
{
	uint64 rounds;
	uint64 pages;
	uint64 pruned;
	bool exact;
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
		totals.exact &= stats->cells_left_out == 0;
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

void
omni_explain_search(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	OmniSearchState *state = (OmniSearchState *) node;
	Totals totals = add_up(state);

	if (!explain->analyze)
	{
		explain_plan(state, explain);
		return;
	}
	if (state->most_wanted > 0)
		ExplainPropertyFloat("Rows Wanted", NULL, state->most_wanted, 0, explain);
	ExplainPropertyBool(
		"Exact", totals.exact || (state->gave_way == 1 && node->ss.ps.instrument->nloops <= 1),
		explain);
	ExplainPropertyInteger("Gave Way", NULL, state->gave_way, explain);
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
