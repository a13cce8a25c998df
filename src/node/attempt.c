/*
 * attempt.c
 *	  Running a search node's ordered plan until it has its rows, or should not go on.
 *
 * An attempt takes rows from the ordered plan and holds them back.  Its scans consult the node
 * between their rounds, which may end the attempt in one of two ways:
 *
 * - It starts again if the keys of another relation have become known, so that the scans can
 *	 filter by them.  It also does if an approximate search has not found enough rows that pass:
 *	 the rows that such a search left out could not follow in order.
 * - It gives way to the fallback if that is likely to be faster, or if the index cannot bound
 *	 distances to the query's value.
 *
 * Time is worked out from counts of work, never read from a clock.  So the same query on the same
 * data takes the same course, however busy the machine is.
 */
#include "postgres.h"

#include <math.h>

#include "executor/executor.h"
#include "miscadmin.h"

#include "am/am.h"
#include "am/counters.h"
#include "cost/work.h"
#include "node/state.h"
#include "relation/settings.h"
#include "search/cursor.h"

/* Where some rows will be rejected, the first round asks for this many times the rows wanted. */
#define REJECTION_MARGIN 2

/* When an approximate search starts again, its rows grow by a factor between these two. */
#define MIN_RESTART_GROWTH 2
#define MAX_RESTART_GROWTH 16

/* LIMIT plus OFFSET, or 0 if there is no limit.  The Limit above has refused negative values. */
static double
evaluate_limit(OmniSearchState *state)
{
	double rows = 0;
	ListCell *lc;

	foreach (lc, state->limit_states)
	{
		bool isnull;
		Datum value =
			ExecEvalExprSwitchContext(lfirst(lc), state->base.ss.ps.ps_ExprContext, &isnull);

		if (isnull && foreach_current_index(lc) == 0)
			return 0;
		rows += isnull ? 0 : (double) DatumGetInt64(value);
	}
	return rows;
}

/* The rows that the scans have returned since the executor started, and their time for that. */
static void
add_up_scans(const OmniSearchState *state, double *rows, double *time)
{
	ListCell *lc;

	*rows = *time = 0;
	foreach (lc, state->scans)
	{
		const OmniOwnedScan *scan = lfirst(lc);
		const OmniCursor *cursor = omni_scan_cursor(scan->node->iss_ScanDesc);

		if (cursor == NULL)
			continue;
		*rows += (double) cursor->stats->returned;
		*time += omni_time_spent(&cursor->index, cursor->view, cursor->stats);
	}
}

static uint64
count_searches(const OmniOwnedScan *scan)
{
	const OmniCursor *cursor = omni_scan_cursor(scan->node->iss_ScanDesc);

	return cursor != NULL ? cursor->stats->searches : 0;
}

/* The rows that have passed all joins and conditions, counted from some earlier moment. */
static double
count_passed(const OmniSearchState *state)
{
	return state->passed != NULL ? state->passed->ntuples + state->passed->tuplecount
								 : state->taken;
}

/*
 * How many more rows a ranking will probably take.  Until it has a cutoff, that follows from the
 * rows or groups that it lacks.  A search that goes on after that is taken to be half way.
 */
static double
rows_to_cutoff(const OmniSearchState *state, double found)
{
	double counted = state->ranked->cutoff.best.count;

	return counted < state->limit ? (state->limit - counted) * (found + 1) / (counted + 1) : found;
}

static void
update_progress(OmniSearchState *state)
{
	OmniProgress *progress = &state->progress;
	double found = count_passed(state) - state->passed_before;

	add_up_scans(state, &progress->scanned, &progress->search_time);
	progress->scanned -= state->scanned_before;
	progress->search_time -= state->time_before;
	if (found > progress->found)
		progress->last_found = progress->scanned;
	progress->found = found;
	if (state->ranked != NULL)
		progress->wanted = found + rows_to_cutoff(state, found);
}

static bool
is_ready(const OmniSearchState *state, const OmniKeyFilter *filter)
{
	ListCell *lc;

	foreach (lc, filter->sources)
		if (!state->sources[lfirst_int(lc)].complete)
			return false;
	return true;
}

static int
count_ready_filters(const OmniSearchState *state)
{
	int count = 0;
	ListCell *lc;

	foreach (lc, state->filters)
		count += is_ready(state, lfirst(lc));
	return count;
}

/*
 * Would the query come to read a source's relation?  A condition that says no may be there to keep
 * that relation's own conditions from failing.
 */
static bool
may_read(const OmniSearchState *state, const OmniKeySource *source)
{
	ExprContext *context = state->base.ss.ps.ps_ExprContext;
	ListCell *lc;

	foreach (lc, state->gates)
		if (!ExecQual(((ResultState *) lfirst(lc))->resconstantqual, context))
			return false;
	return ExecQual(source->guard, context);
}

/*
 * Let each source read keys for "time" nanoseconds, or for its first_time if that is 0.  The number
 * of a join's keys corrects the planner's estimate of the passing rows.
 */
static void
read_keys(OmniSearchState *state, double time)
{
	OmniProgress *progress = &state->progress;

	for (OmniKeySource *source = state->sources; source < state->sources + state->nsources;
		 source++)
	{
		if (!state->ordered_only && !source->complete && may_read(state, source))
			progress->other_time +=
				omni_source_read(source, time > 0 ? time : source->plan.first_time);
		if (source->used)
			state->base.custom_ps = list_append_unique_ptr(state->base.custom_ps, source->child);
		if (source->complete && source->plan.joined)
			progress->most_passing =
				Min(progress->most_passing,
					state->plan.forecast.passing_rows * source->keys / source->plan.forecast.keys);
	}
}

static bool
may_give_way(const OmniSearchState *state)
{
	return state->fallback != NULL && !state->ordered_only && !state->plan.must_finish;
}

/* Have the LIMIT or the keys shown, before any search, that the fallback is the faster plan? */
static bool
is_hopeless(const OmniSearchState *state)
{
	const OmniForecast *forecast = &state->plan.forecast;
	double passing = Min(state->progress.most_passing, forecast->scanned_rows);

	return may_give_way(state) && !state->plan.must_try && count_ready_filters(state) == 0 &&
		   (state->progress.wanted > forecast->first_rows || passing < forecast->scanned_rows) &&
		   omni_ordered_time(forecast, state->progress.wanted, passing) >
			   omni_fallback_time(forecast, passing);
}

/* Ask an approximate search for enough rows, if as many are rejected as were so far. */
static void
widen_first_round(OmniSearchState *state)
{
	double growth = REJECTION_MARGIN * state->progress.wanted / (state->progress.found + 0.5);

	state->first_round *= Min(Max(growth, MIN_RESTART_GROWTH), MAX_RESTART_GROWTH);
}

static OmniDecision
decide(OmniSearchState *state, OmniCheckpoint checkpoint)
{
	const OmniForecast *forecast = &state->plan.forecast;
	OmniProgress *progress = &state->progress;

	if (checkpoint == OMNI_AFTER_FAILURE)
		return state->fallback != NULL && !state->ordered_only ? OMNI_GIVE_WAY : OMNI_GO_ON;

	update_progress(state);
	if (checkpoint == OMNI_WITHIN_ROUND)
		return may_give_way(state) && omni_is_overdue(forecast, progress) ? OMNI_GIVE_WAY
																		  : OMNI_GO_ON;
	progress->needs_round = checkpoint != OMNI_AFTER_ROWS;
	if (progress->needs_round)
	{
		/* Keys may take as long as the search has, unless it is about to end anyway. */
		read_keys(state,
				  Min(omni_time_so_far(forecast, progress), omni_time_to_go(forecast, progress)));
		if (count_ready_filters(state) > state->nfilters)
			return OMNI_START_AGAIN;
	}
	if (may_give_way(state) && progress->scanned >= state->first_round &&
		omni_should_give_way(forecast, progress))
		return OMNI_GIVE_WAY;
	if (checkpoint != OMNI_AFTER_APPROXIMATE)
		return OMNI_GO_ON;
	widen_first_round(state);
	return OMNI_START_AGAIN;
}

/* The callback of OmniRequest.  A decision holds for all scans of the attempt. */
OmniDecision
omni_consult_node(void *owner, OmniCheckpoint checkpoint, int *more)
{
	OmniSearchState *state = owner;

	if (!state->holding && checkpoint == OMNI_AFTER_APPROXIMATE)
		elog(ERROR, "approximate search was asked for a row beyond its limit");
	if (!state->holding || state->decision != OMNI_GO_ON)
		return state->decision;
	state->decision = decide(state, checkpoint);

	/* Where no row has been rejected, the search knows better why it needs another round. */
	if (checkpoint == OMNI_AFTER_ROUND && state->progress.found < state->progress.scanned)
		*more = (int) Min(omni_next_round_rows(&state->progress), PG_INT32_MAX);
	return state->decision;
}

/* The trees are kept in the node's per-tuple memory, which nothing else resets meanwhile. */
static void
instruct_scans(OmniSearchState *state)
{
	ExprContext *context = state->base.ss.ps.ps_ExprContext;
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	ListCell *lc;

	foreach (lc, state->scans)
	{
		OmniOwnedScan *scan = lfirst(lc);
		OmniRequest *request = &scan->request;

		scan->searches_before = count_searches(scan);
		request->wanted = (int) Min(state->first_round, PG_INT32_MAX);
		request->recall = state->recall;
		request->trees = NIL;
		request->cutoff = state->ranked != NULL ? &state->ranked->cutoff : NULL;
	}
	state->nfilters = 0;
	foreach (lc, state->filters)
	{
		const OmniKeyFilter *filter = lfirst(lc);
		OmniRequest *request = &filter->scan->request;
		bool isnull;

		if (!is_ready(state, filter))
			continue;
		request->trees =
			lappend(request->trees, DatumGetPointer(ExecEvalExpr(filter->tree, context, &isnull)));
		state->nfilters++;
	}
	MemoryContextSwitchTo(caller);
}

static void
hold_row(OmniSearchState *state, TupleTableSlot *row)
{
	PlanState *node = &state->base.ss.ps;

	if (state->held == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(node->state->es_query_cxt);

		state->held = tuplestore_begin_heap(false, false, work_mem);
		state->held_row =
			ExecInitExtraTupleSlot(node->state, ExecGetResultType(node), &TTSOpsMinimalTuple);
		MemoryContextSwitchTo(caller);
	}
	tuplestore_puttupleslot(state->held, row);
}

/*
 * Hold a row back, unless a ranking already has enough better ones.  If the row shows that the
 * ranking needs all rows, the scans cannot prune, so we give way to the fallback if we may.
 */
static void
take_row(OmniSearchState *state, TupleTableSlot *row)
{
	OmniRowFate fate = OMNI_ROW_MATTERS;

	if (state->ranked != NULL && !state->needs_all)
	{
		MemoryContext caller = MemoryContextSwitchTo(state->row_context);

		fate = omni_ranked_rows_add(state->ranked, row);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(state->row_context);
	}
	state->taken++;
	if (fate == OMNI_ROW_MATTERS)
		hold_row(state, row);
	else if (fate == OMNI_ROW_NEEDS_ALL)
	{
		state->needs_all = true;
		state->decision = state->ordered_only ? OMNI_START_AGAIN : OMNI_GIVE_WAY;
	}
}

/*
 * Take rows from the ordered plan and hold them, until there are enough or state->decision says to
 * stop.  state->input becomes NULL if the plan has no more rows.
 */
static void
attempt(OmniSearchState *state)
{
	OmniProgress *progress = &state->progress;

	instruct_scans(state);
	add_up_scans(state, &state->scanned_before, &state->time_before);
	progress->found = progress->last_found = state->taken = 0;
	state->passed_before = count_passed(state);
	state->decision = OMNI_GO_ON;
	state->input = state->ordered;
	if (state->ranked != NULL)
		omni_ranked_rows_reset(state->ranked, state->needs_all ? 1 : (int) state->limit);
	while (state->input != NULL && state->decision == OMNI_GO_ON &&
		   (state->ranked != NULL || state->taken < progress->wanted))
	{
		TupleTableSlot *row = ExecProcNode(state->ordered);

		if (state->decision != OMNI_GO_ON)
			break;
		if (TupIsNull(row))
			state->input = NULL;
		else
			take_row(state, row);
	}
	if (state->decision != OMNI_GO_ON && state->held != NULL)
		tuplestore_clear(state->held);
}

static void
attempt_until_decided(OmniSearchState *state)
{
	state->holding = true;
	for (attempt(state); state->decision == OMNI_START_AGAIN; attempt(state))
	{
		state->progress.other_time = omni_time_so_far(&state->plan.forecast, &state->progress);
		state->restarts++;
		ExecReScan(state->ordered);
	}
	state->holding = false;
}

/*
 * Tell omnihist_stat_indexes that the node gives way.  If it has made no attempt, its scans know
 * nothing of the search, so we count that too.  If it has, a scan that did not run is left out.
 */
static void
count_giving_way(const OmniSearchState *state, bool attempted)
{
	OmniCounts counts = {{[OMNI_SEARCHES] = !attempted, [OMNI_ABANDONED_SEARCHES] = 1}};
	ListCell *lc;

	foreach (lc, state->scans)
	{
		const OmniOwnedScan *scan = lfirst(lc);
		OmniCountersKey key;

		if ((!attempted || count_searches(scan) > scan->searches_before) &&
			omni_counters_prepare(scan->node->iss_RelationDesc, &key))
			omni_counters_add(&key, &counts);
	}
}

void
omni_find_first_rows(OmniSearchState *state)
{
	const OmniSearchPlan *plan = &state->plan;
	double limit;
	int64 bound;
	bool attempted;

	state->loops++;
	ResetExprContext(state->base.ss.ps.ps_ExprContext);
	limit = evaluate_limit(state);
	bound = plan->firm_limit && limit > 0 && limit < (double) PG_INT32_MAX ? (int64) limit : -1;
	ExecSetTupleBound(bound, state->ordered);

	state->progress = (OmniProgress){.wanted = limit > 0 ? limit : Max(plan->likely_rows, 1),
									 .most_passing = HUGE_VAL};
	state->limit = limit;
	state->needs_all = plan->ranks && (limit < 1 || limit > omni_ranked_rows_capacity());
	state->most_wanted = Max(state->most_wanted, limit);
	state->recall =
		plan->may_approximate && (plan->ranks ? !state->needs_all : bound > 0) ? omni_recall : 1;
	state->first_round = limit > 0 || plan->likely_rows > 0
							 ? state->progress.wanted + plan->looks_ahead
							 : OMNI_DEFAULT_WANTED;
	if (plan->ranks)
		state->first_round *= plan->ranking.rows_each;
	if (plan->rejects_rows)
		state->first_round = Max(REJECTION_MARGIN * state->first_round, OMNI_DEFAULT_WANTED);
	else if (plan->rejects_few)
		state->first_round++; /* such as the last row of the page before */
	state->decision = OMNI_GO_ON;
	state->input = state->ordered;

	if (state->fallback == NULL && state->recall >= 1)
	{
		instruct_scans(state);
		return;
	}
	read_keys(state, 0);
	attempted = !is_hopeless(state) && (!state->needs_all || state->ordered_only);
	if (attempted)
		attempt_until_decided(state);
	else
		state->decision = OMNI_GIVE_WAY;

	if (state->decision == OMNI_GIVE_WAY)
	{
		state->gave_way++;
		count_giving_way(state, attempted);
		state->input = state->fallback;
		state->base.custom_ps = list_append_unique_ptr(state->base.custom_ps, state->fallback);
		ExecSetTupleBound(bound, state->fallback);
	}
}
