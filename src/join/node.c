/*
 * node.c
 *	  The plan node that reads the outer rows of a kNN join in batches.
 *
 * This is the "batch node".  It serves a LATERAL subquery with ORDER BY distance and a LIMIT.  A
 * join that only filters the rows of one search is another matter; see planner/key_sources.c.
 *
 * The nested loop and its inner side stay as PostgreSQL planned them, and with them the
 * meaning of the query.  This node lies on the outer side, and returns its child's rows
 * unchanged.  But once the inner scans have shown that their searches are long, it reads a
 * batch of rows ahead and has search/pass.c search for all of them.  With each row that it
 * returns, it gives the inner scans what was found for that row, as a head start.
 *
 * A row may get no head start.  Its inner scans then search as if this node were not there.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "executor/executor.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/memutils.h"

#include "compat.h"
#include "am/am.h"
#include "join/inner.h"
#include "join/node.h"
#include "join/outer.h"
#include "relation/settings.h"
#include "search/pass.h"
#include "write/try.h"

#define NODE_NAME "omnihist batch"

/*
 * Batches start small, since the query may want only a few outer rows.  They grow to MAX_BATCH,
 * beyond which the searches of a pass would overflow the processor's caches.
 */
#define FIRST_BATCH 8
#define BATCH_GROWTH 4
#define MAX_BATCH 512

/* The share of work_mem that a batch is planned to take. */
#define MEMORY_FILL 0.95

/* About how many bytes a head start takes, apart from its candidates. */
#define HEAD_START_OVERHEAD 256

typedef struct OuterRow
{
	MinimalTuple tuple;
	OmniRowHeadStart *found; /* one for each inner scan */
} OuterRow;

typedef struct BatchState
{
	CustomScanState base;
	dlist_node link;
	MemoryContextCallback on_end;
	PlanState *child;

	/* attach() sets these at the start of each ExecutorRun(). */
	List *scans; /* of OmniInnerScan */
	bool may_read_ahead;

	MemoryContext context; /* of the current batch */
	TupleTableSlot *slot;  /* for its tuples */
	OuterRow *rows;
	int count;
	int next;
	bool started;	/* has the child been asked for a row? */
	bool exhausted; /* has it run out of rows? */
	int size;		/* of the next batch; 0 if work_mem is too small for any */

	int64 passes;
	int64 searches;
	Size peak_memory;
} BatchState;

/* What find_nodes() knows of the node above the one that it visits. */
typedef struct Above
{
	PlanState *parent;
	bool drained; /* will the parent be read to its end? */
} Above;

static const CustomExecMethods exec_methods;

/* The BatchStates of all running executors. */
static dlist_head states = DLIST_STATIC_INIT(states);
static ExecutorRun_hook_type next_hook;

static Size
memory_limit(void)
{
	return (Size) work_mem * 1024;
}

/* The cursor of an inner scan that gains from batches, or NULL. */
static OmniCursor *
batched_cursor(const OmniInnerScan *scan)
{
	OmniCursor *cursor = omni_inner_cursor(scan);

	return cursor != NULL && omni_pass_pays(cursor) ? cursor : NULL;
}

/* About what the results for one outer row will take.  0 if no scan gains from a batch. */
static Size
result_size(const BatchState *state)
{
	Size size = 0;
	ListCell *lc;

	foreach (lc, state->scans)
	{
		const OmniCursor *cursor = batched_cursor(lfirst(lc));

		if (cursor != NULL)
			size += HEAD_START_OVERHEAD + cursor->input.wanted * sizeof(OmniCandidate);
	}
	return size;
}

/* Give each inner scan its head start for an outer row.  If "row" is NULL, withdraw them. */
static void
give_head_starts(const BatchState *state, const OuterRow *row)
{
	ListCell *lc;

	foreach (lc, state->scans)
		omni_inner_set_head_start(lfirst(lc),
								  row != NULL ? &row->found[foreach_current_index(lc)] : NULL);
}

static void
discard_batch(BatchState *state)
{
	if (state->count == 0)
		return;
	give_head_starts(state, NULL);
	ExecClearTuple(state->slot);
	MemoryContextReset(state->context);
	state->count = state->next = 0;
}

static TupleTableSlot *
read_child(BatchState *state)
{
	TupleTableSlot *slot = state->exhausted ? NULL : ExecProcNode(state->child);

	state->started = true;
	state->exhausted = TupIsNull(slot);
	return state->exhausted ? NULL : slot;
}

/* Read the outer rows of a batch.  They and their head starts get half of work_mem at most. */
static void
read_batch(BatchState *state, Size result_size)
{
	TupleTableSlot *slot;
	Size size = 0;

	while (state->count < state->size && size < memory_limit() / 2 &&
		   (slot = read_child(state)) != NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(state->context);
		OuterRow *row = &state->rows[state->count++];

		row->tuple = ExecCopySlotMinimalTuple(slot);
		row->found = palloc0(list_length(state->scans) * sizeof(OmniRowHeadStart));
		size += GetMemoryChunkSpace(row->tuple) + GetMemoryChunkSpace(row->found) + result_size;
		MemoryContextSwitchTo(caller);
	}
}

/*
 * Limit the next batch to the rows that fit one pass within work_mem, supposing that each takes as
 * much memory as the rows of this batch did.
 */
static void
limit_next_batch(BatchState *state, int rows, Size pass_memory, Size batch_memory)
{
	double per_row = (double) pass_memory / rows + (double) batch_memory / state->count;
	double fitting = MEMORY_FILL * (double) memory_limit() / per_row;

	state->size = fitting < OMNI_MIN_PASS ? 0 : (int) Min(state->size, fitting);
}

/*
 * Run one pass for the inner scan with this number, over as many outer rows from "first" on as
 * memory allows.  The batch already takes "held" bytes.  Returns the first row that was left out.
 */
static int
run_pass(BatchState *state, int number, int first, Size held)
{
	OmniInnerScan *scan = list_nth(state->scans, number);
	ExprContext *context = state->base.ss.ps.ps_ExprContext;
	OmniPass *pass = omni_pass_begin(omni_inner_cursor(scan), state->count - first);
	int end = first;
	Size used;
	int found;

	do
	{
		OuterRow *row = &state->rows[end++];
		MemoryContext caller = MemoryContextSwitchTo(omni_pass_context(pass));
		OmniKeys keys;

		CHECK_FOR_INTERRUPTS();
		ResetExprContext(context);
		ExecStoreMinimalTuple(row->tuple, state->slot, false);
		if (omni_inner_keys(scan, state->slot, context, &keys, &row->found[number], state->context))
			omni_pass_add(pass, &keys, &row->found[number].head_start);
		MemoryContextSwitchTo(caller);
		used = omni_pass_memory(pass);
	} while (end < state->count && held + used + used / (end - first) <= memory_limit());

	if (first == 0)
		limit_next_batch(state, end, used, held);
	state->peak_memory = Max(state->peak_memory, held + used);
	found = omni_pass_run(pass);
	state->passes += found > 0;
	state->searches += found;
	return end;
}

static void
search_batch(BatchState *state, Size result_size)
{
	MemoryContext caller = MemoryContextSwitchTo(state->context);
	Size held = MemoryContextMemAllocated(state->context, false) + state->count * result_size;
	ListCell *lc;

	state->size = Min(state->size * BATCH_GROWTH, MAX_BATCH);
	foreach (lc, state->scans)
	{
		if (batched_cursor(lfirst(lc)) == NULL)
			continue;
		for (int first = 0; first < state->count && state->size > 0;)
			first = run_pass(state, foreach_current_index(lc), first, held);
	}
	MemoryContextSwitchTo(caller);
}

static void
begin_batch(BatchState *state)
{
	Size size = state->started && state->may_read_ahead ? result_size(state) : 0;

	if (size == 0 || size > memory_limit() / 2 / FIRST_BATCH)
		return;
	read_batch(state, size);
	if (state->count >= OMNI_MIN_PASS)
		search_batch(state, size);
}

/*
 * Return a row in our virtual slot, since the expressions of the nodes above were compiled for
 * that kind of slot.  Values that are passed by reference are not copied.
 */
static TupleTableSlot *
return_row(BatchState *state, TupleTableSlot *row)
{
	PlanState *node = &state->base.ss.ps;
	TupleTableSlot *slot = ExecClearTuple(state->base.ss.ss_ScanTupleSlot);
	int columns = slot->tts_tupleDescriptor->natts;

	if (row == NULL)
		return NULL;
	slot_getallattrs(row);
	memcpy(slot->tts_values, row->tts_values, columns * sizeof(Datum));
	memcpy(slot->tts_isnull, row->tts_isnull, columns * sizeof(bool));
	ExecStoreVirtualTuple(slot);
	if (node->ps_ProjInfo == NULL)
		return slot;
	ResetExprContext(node->ps_ExprContext);
	node->ps_ExprContext->ecxt_scantuple = slot;
	return ExecProject(node->ps_ProjInfo);
}

static TupleTableSlot *
exec_node(CustomScanState *node)
{
	BatchState *state = (BatchState *) node;
	const OuterRow *row;

	CHECK_FOR_INTERRUPTS();
	if (state->next == state->count)
	{
		discard_batch(state);
		begin_batch(state);
	}
	if (state->count == 0)
		return return_row(state, read_child(state));

	row = &state->rows[state->next++];
	give_head_starts(state, row);
	return return_row(state, ExecStoreMinimalTuple(row->tuple, state->slot, false));
}

static void
rescan_node(CustomScanState *node)
{
	BatchState *state = (BatchState *) node;

	discard_batch(state);
	state->started = state->exhausted = false;
	state->size = FIRST_BATCH;
	if (node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(state->child, node->ss.ps.chgParam);
	if (state->child->chgParam == NULL)
		ExecReScan(state->child);
}

static void
forget(void *state)
{
	dlist_delete(&((BatchState *) state)->link);
}

static void
begin_node(CustomScanState *node, EState *estate, int flags)
{
	BatchState *state = (BatchState *) node;

	state->child =
		ExecInitNode(linitial(((CustomScan *) node->ss.ps.plan)->custom_plans), estate, flags);
	node->custom_ps = list_make1(state->child);
	state->context =
		GenerationContextCreate(estate->es_query_cxt, "omnihist outer rows", 0,
								ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_INITSIZE * 8);
	state->slot =
		ExecInitExtraTupleSlot(estate, ExecGetResultType(state->child), &TTSOpsMinimalTuple);
	state->rows = palloc(MAX_BATCH * sizeof(OuterRow));
	state->size = FIRST_BATCH;

	state->on_end = (MemoryContextCallback){.func = forget, .arg = state};
	dlist_push_head(&states, &state->link);
	MemoryContextRegisterResetCallback(estate->es_query_cxt, &state->on_end);
}

static void
end_node(CustomScanState *node)
{
	ExecEndNode(((BatchState *) node)->child);
}

static void
explain_node(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const BatchState *state = (const BatchState *) node;

	if (!explain->analyze)
		return;
	ExplainPropertyInteger("Passes", NULL, state->passes, explain);
	ExplainPropertyInteger("Batched Searches", NULL, state->searches, explain);
	ExplainPropertyInteger("Peak Memory Usage", "kB", (int64) (state->peak_memory / 1024), explain);
}

static const CustomExecMethods exec_methods = {.CustomName = NODE_NAME,
											   .BeginCustomScan = begin_node,
											   .ExecCustomScan = exec_node,
											   .EndCustomScan = end_node,
											   .ReScanCustomScan = rescan_node,
											   .ExplainCustomScan = explain_node};

static Node *
create_state(CustomScan *plan)
{
	BatchState *state = (BatchState *) newNode(sizeof(BatchState), T_CustomScanState);

	state->base.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods omni_batch_node_methods = {NODE_NAME, create_state};

/*
 * Find the inner scans of a batch node, and decide whether it may read ahead.  Computing the scan
 * keys of a later row may raise an error.  Unless the query is sure to come to that row, and to run
 * the scans for it, we must be able to catch the error, which we cannot in a parallel query.
 */
static void
attach(BatchState *state, NestLoopState *loop, bool drained)
{
	EState *estate = loop->js.ps.state;

	if (state->scans == NIL)
	{
		MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

		state->scans = omni_inner_scans(loop);
		MemoryContextSwitchTo(caller);
	}
	state->may_read_ahead = omni_batch_joins != OMNI_BATCH_OFF &&
							omni_may_read_ahead(state->child, drained) &&
							((drained && omni_inner_scans_always_run(state->scans)) ||
							 (omni_may_try() && !estate->es_plannedstmt->parallelModeNeeded));
}

static bool
is_batch_node(const PlanState *node)
{
	return IsA(node, CustomScanState) && ((const CustomScanState *) node)->methods == &exec_methods;
}

/*
 * A walker that attaches each batch node to its nested loop.  A batch node's child is read to its
 * end if the node itself is.
 */
static bool
find_nodes(PlanState *node, void *argument)
{
	const Above *above = argument;
	PlanState *parent = above->parent;
	Above next = {node, above->drained};

	if (parent != NULL && !is_batch_node(parent))
		next.drained = omni_is_drained(parent, node, above->drained);
	if (is_batch_node(node) && parent != NULL && IsA(parent, NestLoopState) &&
		node == outerPlanState(parent))
		attach((BatchState *) node, (NestLoopState *) parent, next.drained);
	return planstate_tree_walker(node, find_nodes, &next);
}

static bool
has_batch_node(const EState *estate)
{
	dlist_iter iterator;

	dlist_foreach (iterator, &states)
		if (dlist_container(BatchState, link, iterator.cur)->base.ss.ps.state == estate)
			return true;
	return false;
}

/*
 * The ExecutorRun hook.  Only its "count" tells whether all rows are wanted, or only those of one
 * FETCH.  The copy of a plan that EvalPlanQual makes to recheck an updated row never comes through
 * here, and so reads nothing ahead.
 */
static void
run_executor(OMNI_RUN_PARAMETERS)
{
	if (has_batch_node(query->estate))
	{
		MemoryContext context =
			AllocSetContextCreate(CurrentMemoryContext, "omnihist plan", ALLOCSET_SMALL_SIZES);
		MemoryContext caller = MemoryContextSwitchTo(context);

		find_nodes(query->planstate, &(Above){.drained = count == 0});
		MemoryContextSwitchTo(caller);
		MemoryContextDelete(context);
	}
	(next_hook != NULL ? next_hook : standard_ExecutorRun)(OMNI_RUN_ARGUMENTS);
}

void
omni_install_join_node(void)
{
	RegisterCustomScanMethods(&omni_batch_node_methods);
	next_hook = ExecutorRun_hook;
	ExecutorRun_hook = run_executor;
}
