/*
 * cost.c
 *	  Making the paths of searches, with costs that the planner can compare with those of others.
 *
 * No one price of a nanosecond would make a search compare fairly with every other plan; see
 * path_time.c.  So we work out the search's time, find the path that the planner would otherwise
 * take, and charge for a nanosecond what the planner charges that one.  The search then wins just
 * if it is the faster of the two.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/heaptoast.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "compat.h"
#include "cost/times.h"
#include "cost/work.h"
#include "planner/cost.h"
#include "planner/estimate.h"
#include "planner/path_time.h"
#include "planner/path_tree.h"
#include "relation/settings.h"

/* The planner takes costs that differ by less than 1% to be equal. */
#define CLEARLY_DEARER 1.05

/* For an index that we may not look into: the time of a distance, and the pages of an empty run. */
#define GUESSED_MEASURE 20.0
#define GUESSED_MEASURE_BYTE 0.12
#define FIXED_PAGES 8.0

/* A search whose costs are being worked out. */
typedef struct Costing
{
	PlannerInfo *root;
	const IndexPath *path;
	OmniSearchInfo *info;
	bool has_ball;
	Selectivity in_ball;
	Selectivity matching; /* of the filters */
	bool sketched; /* the index keeps sketches, so it too has to fetch most rows it returns */
} Costing;

static bool
uses_omnihist(const Path *path)
{
	if (IsA(path, BitmapHeapPath))
		path = ((const BitmapHeapPath *) path)->bitmapqual;
	return IsA(path, IndexPath) &&
		   ((const IndexPath *) path)->indexinfo->amcostestimate == omni_cost_estimate;
}

/* add_path() frees the paths that it displaces, so we keep copies. */
OmniRivals
omni_find_rivals(PlannerInfo *root, RelOptInfo *table)
{
	List *parameterized = NIL;
	Path *best = NULL;
	ListCell *lc;

	foreach (lc, table->pathlist)
	{
		Path *path = lfirst(lc);

		if (uses_omnihist(path) || omni_main_inputs(path) != NIL ||
			(path = omni_replace_inputs(path, NULL, NULL)) == NULL)
			continue;
		if (!bms_equal(PATH_REQ_OUTER(path), table->lateral_relids))
			parameterized = lappend(parameterized, path);
		else if (best == NULL || omni_enabled_cost(path) < omni_enabled_cost(best))
			best = path;
	}
	if (best == NULL || (!enable_seqscan && best->pathtype != T_SeqScan))
	{
		Path *scan = create_seqscan_path(root, table, table->lateral_relids, 0);

		if (best == NULL || omni_enabled_cost(scan) < omni_enabled_cost(best))
			best = scan;
	}
	return (OmniRivals){lcons(best, parameterized)};
}

static void
weigh_conditions(Costing *costing)
{
	const RelOptInfo *table = costing->info->index.rel;
	List *balls = NIL;
	List *filters = NIL;
	ListCell *lc;

	foreach (lc, costing->path->indexclauses)
	{
		const IndexClause *clause = lfirst(lc);

		if (clause->indexcol == 0 && !IsA(clause->rinfo->clause, NullTest))
			balls = list_concat(balls, clause->indexquals);
		else
			filters = list_concat(filters, clause->indexquals);
	}
	costing->in_ball =
		clauselist_selectivity(costing->root, balls, (int) table->relid, JOIN_INNER, NULL);
	costing->has_ball = costing->in_ball < 1;
	costing->matching = clauselist_selectivity(
		costing->root, add_predicate_to_index_quals(&costing->info->index, filters),
		(int) table->relid, JOIN_INNER, NULL);
}

/* The search for the first so many rows. */
static OmniDemand
demand_of(const Costing *costing, double rows)
{
	const OmniSearchInfo *info = costing->info;

	/* A partial index has only the rows that pass its predicate. */
	double matching = costing->matching * info->index.rel->tuples / Max(info->index.tuples, 1);

	return (OmniDemand){.within = costing->in_ball * rows / info->rows,
						.matching = Min(matching, 1),
						.recall = rows < info->rows ? omni_recall : 1,
						.ordered = costing->path->indexorderbys != NIL};
}

/* Values too wide for a heap row are in the TOAST table, however small their sketches. */
static void
time_distances(Costing *costing, double measure_time, double object_size, double value_size)
{
	OmniSearchInfo *info = costing->info;

	info->listed_time = measure_time + OMNI_TIME_INDEX_PAGE;
	info->operator_time = OMNI_TIME_OPERATOR + measure_time + value_size * OMNI_TIME_VALUE_BYTE;
	if (value_size > TOAST_TUPLE_THRESHOLD)
		info->operator_time += OMNI_TIME_DETOAST;
	costing->sketched = value_size > 2 * object_size;
}

/*
 * Without a look inside, an object is as large as the index's pages make it.  It is a vector's
 * sketch if the table's rows are too narrow to hold it.
 */
static void
guess_search(Costing *costing)
{
	OmniSearchInfo *info = costing->info;
	const IndexOptInfo *index = &info->index;
	double size = Max(index->pages - FIXED_PAGES, 0) * BLCKSZ / Max(index->tuples, 1);
	double measure_time = GUESSED_MEASURE + size * GUESSED_MEASURE_BYTE;
	bool toasted = size > Max(index->rel->pages, 1.0) * BLCKSZ / Max(index->rel->tuples, 1);

	info->whole_time =
		omni_guess_work(index->tuples, index->pages, measure_time, demand_of(costing, info->rows))
			.time;
	info->first_time = omni_guess_work(index->tuples, index->pages, measure_time,
									   demand_of(costing, info->first_rows))
						   .time;
	time_distances(costing, measure_time, size, toasted ? size * sizeof(float) : size);
}

/* Reads the metapage and the cached headers of the runs. */
static void
consult_index(Costing *costing)
{
	OmniSearchInfo *info = costing->info;
	Relation relation = index_open(info->index.indexoid, NoLock);
	OmniView *view = omni_view_open(relation);
	OmniIndex index;

	omni_index_describe(&index, relation, view->shape, view->sketches);
	info->whole_time = info->first_time =
		omni_estimate_work(&index, view, demand_of(costing, info->rows)).time;
	if (info->first_rows < info->rows)
		info->first_time =
			omni_estimate_work(&index, view, demand_of(costing, info->first_rows)).time;

	/* Only vectors have both a length and an error. */
	time_distances(costing, omni_measure_time(&index, view), omni_object_size(view),
				   view->shape > 0 && index.space.routine->error != NULL
					   ? (double) view->shape * sizeof(float)
					   : omni_object_size(view));

	omni_view_close(view);
	index_close(relation, NoLock);
}

static void
time_search(Costing *costing)
{
	OmniSearchInfo *info = costing->info;
	const RelOptInfo *table = info->index.rel;
	double limit =
		costing->root->limit_tuples > 0 ? costing->root->limit_tuples : OMNI_DEFAULT_LIMIT;
	bool ordered = costing->path->indexorderbys != NIL;

	info->rows = clamp_row_est(costing->in_ball * costing->matching * table->tuples);
	info->first_rows = ordered ? Min(limit, info->rows) : info->rows;
	info->outside_ball = (1 - costing->in_ball) * costing->matching * table->tuples;
	info->consulted = omni_may_consult_index(costing->root, &info->index);
	if (info->consulted)
		consult_index(costing);
	else
		guess_search(costing);
	info->whole_time = Max(info->whole_time, info->first_time);

	info->row_time =
		omni_fetch_time(table, 1, false) + omni_conditions_time(table->baserestrictinfo);
	if (ordered && costing->sketched)
		info->row_time += omni_fetch_time(table, 1, false) + info->operator_time;
}

/* A way to get the rows of a search without it. */
typedef struct Rival
{
	Cost cost;
	double time;
} Rival;

/* A rival that reads the table once for each search, and measures the rows that pass the rest. */
static Rival
scanning_rival(const Costing *costing, const Path *path)
{
	const OmniSearchInfo *info = costing->info;
	Rival rival = {omni_enabled_cost(path), omni_total_time(path)};
	double measured = path->rows;

	if (costing->has_ball)
		measured =
			Min(path->rows / Max(costing->in_ball * info->arms, 1e-9), omni_fetched_rows(path));
	rival.time += measured * info->arms * info->operator_time;
	if (costing->path->indexorderbys != NIL)
	{
		rival.time += path->rows * OMNI_TIME_SORTED_ROW;
		rival.cost += path->rows * cpu_operator_cost *
					  (1 + 2 * log2(Max(Min(2 * info->first_rows, path->rows), 2)));
	}
	return rival;
}

/*
 * In a join the rival may read the table only once, and then measure each pair of rows.  The
 * planner charges little for a pair, as it takes a distance to be as cheap as any other operator.
 */
static Rival
joining_rival(const Costing *costing, const Path *path)
{
	double operators = 2 * cpu_operator_cost;

	return (Rival){path->rows * (cpu_tuple_cost + operators),
				   path->rows * (OMNI_TIME_JOINED_ROW + costing->info->operator_time)};
}

/* The planner's price of a nanosecond in the cheapest rival. */
static double
rival_rate(const Costing *costing)
{
	const List *paths = costing->info->rivals.paths;
	Relids outer = PATH_REQ_OUTER(&costing->path->path);
	Rival best = bms_is_subset(outer, costing->info->index.rel->lateral_relids)
					 ? scanning_rival(costing, linitial(paths))
					 : joining_rival(costing, linitial(paths));
	ListCell *lc;

	for_each_from (lc, paths, 1)
	{
		const Path *path = lfirst(lc);

		if (bms_is_subset(PATH_REQ_OUTER(path), outer) && omni_enabled_cost(path) < best.cost)
			best = scanning_rival(costing, path);
	}
	return Max(best.cost, cpu_operator_cost) / Max(best.time, 1);
}

/* The amcostestimate of a search.  It fills in the rest of the path's OmniSearchInfo. */
static void
estimate_search(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
				Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	OmniSearchInfo *info = (OmniSearchInfo *) path->indexinfo;
	Costing costing = {.root = root, .path = path, .info = info};

	weigh_conditions(&costing);
	time_search(&costing);
	info->rate = rival_rate(&costing);

	*startup_cost = info->rate * info->first_time;
	*total_cost = info->rate * info->whole_time;
	*selectivity = costing.in_ball * costing.matching;
	*pages = ceil(info->index.pages * costing.in_ball);
	*correlation = 0;
}

bool
omni_is_search(const Path *path)
{
	return IsA(path, IndexPath) &&
		   ((const IndexPath *) path)->indexinfo->amcostestimate == estimate_search;
}

/* How often a scan is repeated.  As the planner does, assume the smallest outer table. */
static double
loop_count(const PlannerInfo *root, Relids outer)
{
	double count = 0;

	for (int id = -1; (id = bms_next_member(outer, id)) >= 0;)
	{
		const RelOptInfo *other =
			id < root->simple_rel_array_size ? root->simple_rel_array[id] : NULL;

		if (other != NULL && other->rows > 0 && (count == 0 || other->rows < count))
			count = other->rows;
	}
	return Max(count, 1);
}

/* Replace the planner's costs of a path, but keep its penalty if the path's method is disabled. */
static void
set_costs(Path *path, Cost startup_cost, Cost total_cost)
{
	Cost penalty = path->total_cost - omni_enabled_cost(path);

	path->startup_cost = penalty + startup_cost;
	path->total_cost = penalty + total_cost;
}

/*
 * Under a LIMIT, top_k.c weighs whole plans, and knows of keys that can make the first round far
 * shorter.  Until then the path gets no startup cost, so that it is not displaced, and a total cost
 * above its rival's, so that it does not displace the plan that may become its fallback.
 */
IndexPath *
omni_create_search(PlannerInfo *root, const OmniSearchInfo *offered, List *conditions,
				   List *distances, List *pathkeys, Relids outer)
{
	OmniSearchInfo *info = memcpy(palloc(sizeof(OmniSearchInfo)), offered, sizeof(OmniSearchInfo));
	List *columns = NIL;
	bool weighed_later =
		distances != NIL && (info->ranked || (root->parse->limitCount != NULL &&
											  root->query_pathkeys == root->sort_pathkeys));
	IndexPath *path;
	const Path *rival = linitial(info->rivals.paths);
	Cost total_cost;

	info->index.amcostestimate = estimate_search;
	while (list_length(columns) < list_length(distances))
		columns = lappend_int(columns, 0);
	path = create_index_path(root, &info->index, conditions, distances, columns, pathkeys,
							 ForwardScanDirection, false, outer, loop_count(root, outer), false);
	total_cost = info->rate * (info->whole_time + info->rows * info->row_time);
	if (weighed_later)
		set_costs(&path->path, 0, Max(total_cost, CLEARLY_DEARER * omni_enabled_cost(rival)));
	else
		set_costs(&path->path, info->rate * info->first_time, total_cost);
	return path;
}

/* A bitmap scan computes the distance of each row that it fetches. */
BitmapHeapPath *
omni_create_bitmap_search(PlannerInfo *root, List *searches, Relids outer)
{
	const OmniSearchInfo *first = omni_search_info(linitial(searches));
	RelOptInfo *table = first->index.rel;
	Path *bitmap = list_length(searches) > 1 ? (Path *) create_bitmap_or_path(root, table, searches)
											 : linitial(searches);
	BitmapHeapPath *path =
		create_bitmap_heap_path(root, table, bitmap, outer, loop_count(root, outer), 0);
	Selectivity selectivity;
	Cost index_cost;
	double rows;

	cost_bitmap_tree_node(bitmap, &index_cost, &selectivity);
	rows = clamp_row_est(selectivity * table->tuples);
	set_costs(&path->path, index_cost,
			  index_cost + first->rate * (omni_fetch_time(table, rows, true) +
										  rows * (omni_conditions_time(table->baserestrictinfo) +
												  first->arms * first->operator_time)));
	return path;
}

/* Rows are not in the order of any filter, so every block may have to be read. */
void
omni_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
				   Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	IndexOptInfo *index = path->indexinfo;
	List *conditions = get_quals_from_indexclauses(path->indexclauses);
	double page_cost;

	get_tablespace_page_costs(index->reltablespace, &page_cost, NULL);
	*selectivity = clauselist_selectivity(root, add_predicate_to_index_quals(index, conditions),
										  (int) index->rel->relid, JOIN_INNER, NULL);
	*pages = index->pages;
	*correlation = 0;
	*startup_cost = index->pages * page_cost;
	*total_cost = *startup_cost + index->tuples * (cpu_index_tuple_cost + cpu_operator_cost);

	/* The planner expects to skip the heap, but the scan itself goes there. */
	if (path->path.pathtype == T_IndexOnlyScan)
		*total_cost += Min(*selectivity * index->rel->tuples, index->rel->pages) * page_cost;
}
