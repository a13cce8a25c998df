/*
 * executor.c
 *	  Finding the LIMIT and the conditions above a scan.
 *
 * PostgreSQL tells an index neither how many rows are wanted nor what else they
 * must pass.  So when an executor starts, we pair each of our scans with the
 * nodes that know.  The scan reads a Limit's count when it begins a search.  By
 * then it has been computed, even if it differs from rescan to rescan.
 *
 * Planning a scan loads this library, so the hook is in place in time.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "lib/ilist.h"
#include "nodes/nodeFuncs.h"
#include "utils/rel.h"

#include "am/am.h"
#include "am/executor.h"

/* The size of a first round, if the LIMIT says nothing. */
#define DEFAULT_ROWS 16

/* What lies above a node, as far as it decides which of its rows are needed. */
typedef struct Above
{
	const PlanState *parent;
	const LimitState *limit; /* NULL if all rows may be */
	bool looks_ahead;		 /* for the end of a group of ties */
	bool drops_rows;		 /* a condition or a join lies below the limit */
	bool unforeseen;		 /* a node other than the scan decides which rows count, or sees more */
	ScanState *table_node;
} Above;

struct OmniScanNode
{
	Above above;
	const IndexScanDesc *desc; /* where the executor will keep the scan */
	dlist_node link;
	MemoryContextCallback on_end;
};

/* Those of all running executors, which may nest and interleave; the newest first. */
static dlist_head nodes = DLIST_STATIC_INIT(nodes);
static ExecutorStart_hook_type next_hook;

static void
forget(void *node)
{
	dlist_delete(&((OmniScanNode *) node)->link);
}

static void
remember(const PlanState *scan, Relation index, const IndexScanDesc *desc, const Above *above)
{
	MemoryContext context = scan->state->es_query_cxt;
	OmniScanNode *node;

	if (index->rd_indam->amgettuple != omni_get_tuple ||
		(above->limit == NULL && above->table_node->ps.qual == NULL))
		return;
	node = MemoryContextAlloc(context, sizeof(OmniScanNode));
	*node = (OmniScanNode){.above = *above, .desc = desc, .on_end = {.func = forget, .arg = node}};
	dlist_push_head(&nodes, &node->link);
	MemoryContextRegisterResetCallback(context, &node->on_end);
}

/* A condition that the index has applied as a tree is tested again, but hardly ever fails. */
static bool
rejects_rows(const PlanState *node)
{
	int conditions = list_length(node->plan->qual);
	const IndexScanState *scan = (const IndexScanState *) node;

	for (int i = 0; IsA(node, IndexScanState) && i < scan->iss_NumScanKeys; i++)
		conditions -=
			scan->iss_ScanKeys[i].sk_attno > 1 && scan->iss_ScanKeys[i].sk_subtype == INTERNALOID;
	return conditions > 0;
}

/* Is a child neither the inner side of a join nor a subplan? */
static bool
is_main_input(const PlanState *parent, const PlanState *child)
{
	return child != innerPlanState(parent) &&
		   !list_member_ptr(child->state->es_subplanstates, child);
}

/* A LIMIT reaches down through the nodes that read no more of their input than they need. */
static bool
find_scans(PlanState *node, void *argument)
{
	Above above = *(const Above *) argument;

	if (above.limit != NULL && !is_main_input(above.parent, node))
		above.limit = NULL;
	above.unforeseen |= above.drops_rows || IsA(node, LockRowsState) ||
						IsA(node, ProjectSetState) || IsA(node, WindowAggState);
	above.drops_rows |= rejects_rows(node);
	switch (nodeTag(node))
	{
		case T_IndexScanState:
			above.table_node = (ScanState *) node;
			remember(node, ((IndexScanState *) node)->iss_RelationDesc,
					 &((IndexScanState *) node)->iss_ScanDesc, &above);
			break;
		case T_BitmapIndexScanState:
			remember(node, ((BitmapIndexScanState *) node)->biss_RelationDesc,
					 &((BitmapIndexScanState *) node)->biss_ScanDesc, &above);
			break;
		case T_BitmapHeapScanState:
			above = (Above){.table_node = (ScanState *) node};
			break;
		case T_LimitState:
			above = (Above){.limit = (LimitState *) node,
							.looks_ahead =
								((LimitState *) node)->limitOption == LIMIT_OPTION_WITH_TIES};
			break;
		case T_IncrementalSortState:
		case T_WindowAggState:
			above.looks_ahead = true;
			break;
		case T_NestLoopState:
		case T_UniqueState:
			above.drops_rows = true;
			break;
		case T_AppendState:
		case T_LockRowsState:
		case T_MaterialState:
		case T_MergeAppendState:
		case T_ProjectSetState:
		case T_ResultState:
		case T_SubqueryScanState:
			break;
		default:
			above.limit = NULL;
	}
	above.parent = node;
	return planstate_tree_walker(node, find_scans, &above);
}

static void
start_executor(QueryDesc *query, int flags)
{
	if (next_hook != NULL)
		next_hook(query, flags);
	else
		standard_ExecutorStart(query, flags);

	/* A plain EXPLAIN opens no index. */
	if (!(flags & EXEC_FLAG_EXPLAIN_ONLY))
		find_scans(query->planstate, &(Above){0});
}

void
omni_install_limit_hook(void)
{
	next_hook = ExecutorStart_hook;
	ExecutorStart_hook = start_executor;
}

const OmniScanNode *
omni_find_node(IndexScanDesc desc)
{
	dlist_iter iterator;

	dlist_foreach (iterator, &nodes)
	{
		const OmniScanNode *node = dlist_container(OmniScanNode, link, iterator.cur);

		if (*node->desc == desc)
			return node;
	}
	return NULL;
}

int
omni_expected_rows(const OmniScanNode *node)
{
	const LimitState *limit = node != NULL ? node->above.limit : NULL;
	double rows;

	if (limit == NULL)
		return DEFAULT_ROWS;
	rows = (double) limit->offset + node->above.looks_ahead +
		   (limit->noCount ? DEFAULT_ROWS : (double) limit->count);
	if (node->above.drops_rows)
		rows = Max(2 * rows, DEFAULT_ROWS);
	return (int) Max(Min(rows, PG_INT32_MAX), 1);
}

bool
omni_limit_is_firm(const OmniScanNode *node)
{
	return node != NULL && node->above.limit != NULL && !node->above.limit->noCount &&
		   !node->above.unforeseen;
}

ScanState *
omni_table_node(const OmniScanNode *node)
{
	return node != NULL ? node->above.table_node : NULL;
}
