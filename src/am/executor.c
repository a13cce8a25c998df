/*
 * limit.c
 *	  Finding the LIMIT above an ordered scan.
 *
 * PostgreSQL does not tell an index how many rows are wanted.  So when an
 * executor starts, we pair each of our ordered scans with its Limit node.  The
 * scan reads the node's count when it begins a search.  By then the count has
 * been computed, even if it is a parameter or differs from rescan to rescan.
 *
 * Planning a scan loads this library, so the hook is in place in time.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "lib/ilist.h"
#include "nodes/nodeFuncs.h"
#include "utils/rel.h"

#include "am/am.h"
#include "am/junk.h"
#include "am/executor.h"

/* The size of a first round, if the LIMIT says nothing. */
#define DEFAULT_ROWS 16

struct OmniLimit
{
	const LimitState *node;
	const IndexScanState *scan;
	bool looks_ahead; /* for the end of a group of ties */
	bool drops_rows;  /* a condition or a join lies between the two */

	dlist_node link;
	MemoryContextCallback on_end;
};

/* Those of all running executors, which may nest and interleave; the newest first. */
static dlist_head limits = DLIST_STATIC_INIT(limits);

static ExecutorStart_hook_type next_hook;

static void
forget(void *limit)
{
	dlist_delete(&((OmniLimit *) limit)->link);
}

static void
remember(const IndexScanState *scan, OmniLimit found)
{
	MemoryContext context = scan->ss.ps.state->es_query_cxt;
	OmniLimit *limit;

	if (!omni_is_ordered_scan(&scan->ss.ps))
		return;

	limit = MemoryContextAlloc(context, sizeof(OmniLimit));
	*limit = found;
	limit->scan = scan;
	limit->on_end = (MemoryContextCallback){.func = forget, .arg = limit};
	dlist_push_head(&limits, &limit->link);
	MemoryContextRegisterResetCallback(context, &limit->on_end);
}

/* Go down through the nodes that read no more of their input than they need. */
static void
find_scans(PlanState *node, OmniLimit limit)
{
	if (node == NULL)
		return;
	limit.drops_rows |= node->qual != NULL;

	switch (nodeTag(node))
	{
		case T_IndexScanState:
			remember((IndexScanState *) node, limit);
			return;
		case T_AppendState:
			for (int i = 0; i < ((AppendState *) node)->as_nplans; i++)
				find_scans(((AppendState *) node)->appendplans[i], limit);
			return;
		case T_MergeAppendState:
			for (int i = 0; i < ((MergeAppendState *) node)->ms_nplans; i++)
				find_scans(((MergeAppendState *) node)->mergeplans[i], limit);
			return;
		case T_SubqueryScanState:
			find_scans(((SubqueryScanState *) node)->subplan, limit);
			return;
		case T_IncrementalSortState:
		case T_WindowAggState:
			limit.looks_ahead = true;
			break;
		case T_NestLoopState:
		case T_UniqueState:
			limit.drops_rows = true;
			break;
		case T_LockRowsState:
		case T_MaterialState:
		case T_ProjectSetState:
		case T_ResultState:
			break;
		default:
			return;
	}
	find_scans(outerPlanState(node), limit);
}

static bool
find_limits(PlanState *node, void *unused)
{
	if (IsA(node, LimitState))
	{
		LimitState *state = (LimitState *) node;

		find_scans(outerPlanState(node),
				   (OmniLimit){.node = state,
							   .looks_ahead = state->limitOption == LIMIT_OPTION_WITH_TIES});
	}
	return planstate_tree_walker(node, find_limits, NULL);
}

static void
start_executor(QueryDesc *query, int flags)
{
	if (next_hook != NULL)
		next_hook(query, flags);
	else
		standard_ExecutorStart(query, flags);

	/* A plain EXPLAIN opens no index. */
	if (flags & EXEC_FLAG_EXPLAIN_ONLY)
		return;
	find_limits(query->planstate, NULL);
	omni_skip_junk_distance(query);
}

void
omni_install_limit_hook(void)
{
	next_hook = ExecutorStart_hook;
	ExecutorStart_hook = start_executor;
}

const OmniLimit *
omni_find_limit(IndexScanDesc desc)
{
	dlist_iter iterator;

	dlist_foreach (iterator, &limits)
	{
		const OmniLimit *limit = dlist_container(OmniLimit, link, iterator.cur);

		if (limit->scan->iss_ScanDesc == desc)
			return limit;
	}
	return NULL;
}

int
omni_expected_rows(const OmniLimit *limit)
{
	double rows;

	if (limit == NULL)
		return DEFAULT_ROWS;

	rows = (double) limit->node->offset + limit->looks_ahead +
		   (limit->node->noCount ? DEFAULT_ROWS : (double) limit->node->count);
	if (limit->drops_rows)
		rows = Max(2 * rows, DEFAULT_ROWS);
	return (int) Max(Min(rows, PG_INT32_MAX), 1);
}
