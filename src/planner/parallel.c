/*
 * parallel.c
 *	  Paths in which parallel workers assist an ordered scan.
 *
 * The planner would neither merge the ordered partial paths of partitions, nor
 * weigh a worker's start against our time: see cost.c on its units.  So we leave
 * amcanparallel unset, and derive a parallel path from each finished serial one:
 *
 *		Limit -> Gather Merge -> Limit -> ... -> Parallel Index Scan
 *
 * Any participant may turn out to own a scan (see search/parallel.c).  The lower
 * Limit tells it how many rows are wanted, and keeps a worker from running ahead
 * into rounds that nobody needs.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/int.h"
#include "nodes/makefuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "utils/lsyscache.h"

#include "opclass/catalog.h"
#include "planner/cost.h"
#include "planner/parallel.h"
#include "relation/settings.h"

/* Nanoseconds to start and end workers, at the default parallel_setup_cost. */
#define TIME_SETUP 8e6

/* A worker's speed, against that of a backend that has its pages mapped. */
#define WORKER_SPEED 0.5

/* The ordered scans below a path. */
typedef struct Scans
{
	PlannerInfo *root;
	double time; /* of their first rounds together, in nanoseconds */
	int workers; /* the most that any of them may have */
} Scans;

static create_upper_paths_hook_type next_hook;

static Path *make_partial(Scans *scans, Path *path);

static void *
copy_path(const Path *path, Size size)
{
	return memcpy(palloc(size), path, size);
}

static Path *
make_parallel_aware(const Path *path, Size size)
{
	Path *copy = copy_path(path, size);

	copy->parallel_aware = true;
	return copy;
}

static Path *
make_partial_index_scan(Scans *scans, IndexPath *path)
{
	IndexOptInfo *index = path->indexinfo;
	Oid type = index->opcintype[0];

	if (index->amcostestimate != omni_cost_estimate)
		return index->amcanparallel ? make_parallel_aware(&path->path, sizeof(IndexPath)) : NULL;

	/* A user's metric is tried in a subtransaction, which a parallel query may not have. */
	if (path->path.pathtype != T_IndexScan ||
		!OidIsValid(get_opfamily_proc(index->opfamily[0], type, type, OMNI_PROC_SPACE)))
		return NULL;

	if (path->indexorderbys != NIL)
	{
		int workers =
			compute_parallel_worker(index->rel, -1, index->pages, max_parallel_workers_per_gather);

		if (workers == 0)
			return NULL;
		scans->time += omni_first_round_time(scans->root, path);
		scans->workers = Max(scans->workers, workers);
	}
	return make_parallel_aware(&path->path, sizeof(IndexPath));
}

static bool
replace_input(Scans *scans, Path **input)
{
	return (*input = make_partial(scans, *input)) != NULL;
}

static bool
replace_inputs(Scans *scans, List **inputs)
{
	ListCell *cell;

	*inputs = list_copy(*inputs);
	foreach (cell, *inputs)
		if ((lfirst(cell) = make_partial(scans, lfirst(cell))) == NULL)
			return false;
	return true;
}

/*
 * A copy of a parallel-safe path that gives each row to one participant, and keeps
 * their order, or NULL.  Scans of other kinds are those of small partitions.
 */
static Path *
make_partial(Scans *scans, Path *path)
{
	void *copy;
	bool done;

	switch (nodeTag(path))
	{
		case T_IndexPath:
			return make_partial_index_scan(scans, (IndexPath *) path);
		case T_BitmapHeapPath:
			return make_parallel_aware(path, sizeof(BitmapHeapPath));
		case T_Path:
			return path->pathtype == T_SeqScan ? make_parallel_aware(path, sizeof(Path)) : NULL;
		case T_ProjectionPath:
			copy = copy_path(path, sizeof(ProjectionPath));
			done = replace_input(scans, &((ProjectionPath *) copy)->subpath);
			break;
		case T_IncrementalSortPath:
			copy = copy_path(path, sizeof(IncrementalSortPath));
			done = replace_input(scans, &((SortPath *) copy)->subpath);
			break;
		case T_NestPath:
			copy = copy_path(path, sizeof(NestPath));
			done = replace_input(scans, &((JoinPath *) copy)->outerjoinpath);
			break;
		case T_AppendPath:
			copy = copy_path(path, sizeof(AppendPath));
			done = replace_inputs(scans, &((AppendPath *) copy)->subpaths);
			break;
		case T_MergeAppendPath:
			copy = copy_path(path, sizeof(MergeAppendPath));
			done = replace_inputs(scans, &((MergeAppendPath *) copy)->subpaths);
			break;
		default:
			return NULL;
	}
	return done ? copy : NULL;
}

/* How many rows a Limit takes from its input, as an expression, or NULL if we cannot say. */
static Node *
rows_taken(const LimitPath *limit, const FinalPathExtraData *estimates)
{
	int64 rows;

	if (limit->limitCount == NULL || estimates->count_est == 0)
		return NULL;
	if (limit->limitOffset == NULL)
		return copyObject(limit->limitCount);
	if (!IsA(limit->limitCount, Const) || !IsA(limit->limitOffset, Const) ||
		pg_add_s64_overflow(estimates->count_est, estimates->offset_est, &rows))
		return NULL;
	return (Node *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(rows), false,
							  FLOAT8PASSBYVAL);
}

/* Settle the number of workers, and return the share of the serial time that the scans will take.
 */
static double
share_of_time(Scans *scans)
{
	double setup = TIME_SETUP * parallel_setup_cost / DEFAULT_PARALLEL_SETUP_COST;

	/* Each should work for at least as long as it takes to start. */
	while (scans->workers > 1 && scans->workers * setup > scans->time / 2)
		scans->workers--;
	return setup / scans->time +
		   1 / (scans->workers * WORKER_SPEED + (parallel_leader_participation ? 1 : 0));
}

static Path *
make_parallel_path(PlannerInfo *root, const LimitPath *limit, const FinalPathExtraData *estimates)
{
	RelOptInfo *output = limit->path.parent;
	Scans scans = {.root = root};
	Node *count = rows_taken(limit, estimates);
	LimitPath *top;
	Path *path;
	double share;

	if (count == NULL || (path = make_partial(&scans, limit->subpath)) == NULL ||
		scans.workers == 0 || (share = share_of_time(&scans)) >= 1)
		return NULL;

	path = (Path *) create_limit_path(
		root, output, path, NULL, count, limit->limitOption, 0,
		estimates->limit_tuples > 0 ? (int64) Min(estimates->limit_tuples, PG_INT32_MAX) : -1);
	path->parallel_workers = scans.workers;
	path = (Path *) create_gather_merge_path(root, output, path, path->pathtarget,
											 root->sort_pathkeys, NULL, &path->rows);
	path->startup_cost = share * limit->path.startup_cost;
	path->total_cost = share * limit->path.total_cost;

	top = copy_path(&limit->path, sizeof(LimitPath));
	top->subpath = path;
	top->path.pathkeys = path->pathkeys;
	top->path.parallel_safe = false;
	top->path.startup_cost = path->startup_cost;
	top->path.total_cost = path->total_cost;
	return &top->path;
}

/* add_path() may free a serial path, so all parallel ones are made first. */
static void
add_parallel_paths(PlannerInfo *root, RelOptInfo *output, const FinalPathExtraData *estimates)
{
	List *paths = NIL;
	ListCell *cell;

	foreach (cell, output->pathlist)
	{
		Path *path = lfirst(cell);

		if (IsA(path, LimitPath) && path->parallel_safe && path->param_info == NULL &&
			(path = make_parallel_path(root, (LimitPath *) path, estimates)) != NULL)
			paths = lappend(paths, path);
	}
	foreach (cell, paths)
		add_path(output, lfirst(cell));
}

static void
finish_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			 void *extra)
{
	/* An approximate search is short, and stops by what one process has seen. */
	if (stage == UPPERREL_FINAL && output->consider_parallel && root->sort_pathkeys != NIL &&
		enable_gathermerge && omni_recall >= 1)
		add_parallel_paths(root, output, extra);

	if (next_hook != NULL)
		next_hook(root, stage, input, output, extra);
}

void
omni_install_parallel_hook(void)
{
	next_hook = create_upper_paths_hook;
	create_upper_paths_hook = finish_paths;
}
