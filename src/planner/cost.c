/*
 * cost.c
 *	  What the planner should expect of an index scan.
 *
 * The planner's units are no fixed amount of time: with the table in memory, a
 * unit of a B-tree plan passes some thirty times faster than one of a
 * sequential scan, and detoasting is free in both.  No one rate would make us
 * compare fairly with either.  So we work out our time, find the plan that we
 * are up against, and charge for a nanosecond what the planner charges that one.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/heaptoast.h"
#include "catalog/pg_statistic.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"
#include "utils/syscache.h"

#include "planner/cost.h"
#include "planner/estimate.h"
#include "planner/estimate_work.h"

/* Nanoseconds. */
#define TIME_SCANNED_ROW 45.0  /* in a sequential scan */
#define TIME_FETCHED_ROW 200.0 /* through an index, apart from its page */
#define TIME_HEAP_PAGE 400.0
#define TIME_SORTED_ROW 50.0
#define TIME_OPERATOR 25.0 /* calling it */
#define TIME_DETOAST 3000.0
#define TIME_VALUE_BYTE 0.15

/* How many rows are wanted first, if no LIMIT says. */
#define DEFAULT_LIMIT 10

/* What later rounds multiply the time by, as they overshoot and repeat the earlier ones. */
#define ROUNDS_OVERHEAD 3.0

/* For an index that we may not look into. */
#define GUESSED_MEASURE 20.0
#define GUESSED_MEASURE_BYTE 0.12
#define FIXED_PAGES 8.0 /* that even a run of one row has */

typedef struct Costing
{
	PlannerInfo *root;
	IndexOptInfo *index;
	double tuples; /* of the table; at least 1, as are its pages */
	double pages;
	double random_page_cost;
	double seq_page_cost;

	bool ordered;
	bool has_ball;
	Selectivity in_ball;
	Selectivity matching;
	double pulled;	/* the share of the scan's rows that a LIMIT takes */
	bool in_rounds; /* the executor rejects so many that the first round will not do */
	Cost operator_cost;
	Cost condition_cost; /* for another plan to test a row */

	/* nanoseconds */
	double first_time; /* for the index to find the rows that are pulled */
	double whole_time;
	double operator_time;
	bool sketched; /* so the operator runs for most rows that are pulled */
} Costing;

/* Another way to get the rows. */
typedef struct Rival
{
	Cost cost;
	double time;
} Rival;

/*
 * A scan for one arm of an OR is up against a plan for that arm alone.  If it
 * paid for all the arms, as each of them would, the sum would be quadratic.
 */
static Cost
condition_cost(PlannerInfo *root, const IndexPath *path)
{
	const RelOptInfo *table = path->indexinfo->rel;
	List *conditions = NIL;
	bool is_arm = false;
	QualCost cost;
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		RestrictInfo *rinfo = lfirst_node(IndexClause, cell)->rinfo;

		conditions = lappend(conditions, rinfo);
		is_arm |= bms_equal(rinfo->clause_relids, table->relids) &&
				  !list_member_ptr(table->baserestrictinfo, rinfo);
	}
	if (!is_arm)
		return table->baserestrictcost.per_tuple;
	cost_qual_eval(&cost, conditions, root);
	return cost.per_tuple;
}

static void
weigh_clauses(Costing *costing, const IndexPath *path)
{
	PlannerInfo *root = costing->root;
	RelOptInfo *table = costing->index->rel;
	List *balls = NIL;
	List *filters = NIL;
	ListCell *cell;

	foreach (cell, path->indexclauses)
	{
		IndexClause *clause = lfirst(cell);

		if (clause->indexcol == 0 && !IsA(clause->rinfo->clause, NullTest))
			balls = list_concat(balls, clause->indexquals);
		else
			filters = list_concat(filters, clause->indexquals);
	}
	costing->ordered = path->indexorderbys != NIL;
	costing->has_ball = balls != NIL;
	costing->in_ball = clauselist_selectivity(root, balls, (int) table->relid, JOIN_INNER, NULL);
	costing->matching =
		clauselist_selectivity(root, add_predicate_to_index_quals(costing->index, filters),
							   (int) table->relid, JOIN_INNER, NULL);
	costing->condition_cost = condition_cost(root, path);
	costing->pulled = 1;
	if (costing->ordered)
	{
		double limit = root->limit_tuples > 0 ? root->limit_tuples : DEFAULT_LIMIT;
		QualCost distance;

		costing->pulled = Min(limit / Max(path->path.rows, 1), 1);
		costing->in_rounds =
			costing->in_ball * costing->matching * costing->tuples > 2 * Max(path->path.rows, 1);
		cost_qual_eval(&distance, path->indexorderbys, root);
		costing->operator_cost = distance.per_tuple;
	}
}

/* Values too wide for a heap row are in the TOAST table, however small their sketches. */
static void
time_operator(Costing *costing, double measure_time, double object_size, double value_size)
{
	costing->operator_time = TIME_OPERATOR + measure_time + value_size * TIME_VALUE_BYTE;
	if (value_size > TOAST_TUPLE_THRESHOLD)
		costing->operator_time += TIME_DETOAST;
	costing->sketched = value_size > 2 * object_size;
}

/* The search for the rows that are pulled, or for all. */
static OmniDemand
demand_of(const Costing *costing, double pulled)
{
	/* A partial index has only the rows that pass its predicate. */
	double matching = costing->matching * costing->tuples / Max(costing->index->tuples, 1);

	return (OmniDemand){.within = costing->in_ball * pulled,
						.matching = Min(matching, 1),
						.ordered = costing->ordered};
}

/*
 * Without a look inside, an object is as large as the index's pages make it,
 * and is a vector's sketch if the table's rows are too narrow to hold it.
 */
static void
guess_search(Costing *costing)
{
	const IndexOptInfo *index = costing->index;
	double size = Max(index->pages - FIXED_PAGES, 0) * BLCKSZ / Max(index->tuples, 1);
	double measure_time = GUESSED_MEASURE + size * GUESSED_MEASURE_BYTE;
	bool toasted = size > costing->pages * BLCKSZ / costing->tuples;

	costing->whole_time =
		omni_guess_work(index->tuples, index->pages, measure_time, demand_of(costing, 1)).time;
	costing->first_time = omni_guess_work(index->tuples, index->pages, measure_time,
										  demand_of(costing, costing->pulled))
							  .time;
	time_operator(costing, measure_time, size, toasted ? size * sizeof(float) : size);
}

static void
consult_index(Costing *costing)
{
	Relation relation = index_open(costing->index->indexoid, NoLock);
	OmniView *view = omni_view_open(relation);
	OmniIndex index;

	omni_index_describe(&index, relation, view->shape, view->sketches);
	costing->whole_time = omni_estimate_work(&index, view, demand_of(costing, 1)).time;
	costing->first_time =
		omni_estimate_work(&index, view, demand_of(costing, costing->pulled)).time;

	/* Only vectors have both a length and an error. */
	time_operator(costing, omni_measure_time(&index, view), omni_object_size(view),
				  view->shape > 0 && index.space.routine->error != NULL
					  ? (double) view->shape * sizeof(float)
					  : omni_object_size(view));

	omni_view_close(view);
	index_close(relation, NoLock);
}

static void
time_search(Costing *costing)
{
	if (omni_may_consult_index(costing->root, costing->index))
		consult_index(costing);
	else
		guess_search(costing);
}

/* What the executor adds to an ordered scan: a distance for each row that it rechecks or keeps. */
static void
time_executor(Costing *costing, const IndexPath *path, double rows)
{
	double all = (path->path.rows + (costing->sketched ? rows : 0)) * costing->operator_time;

	if (costing->in_rounds)
		costing->first_time *= ROUNDS_OVERHEAD;
	costing->first_time += costing->pulled * all;
	costing->whole_time += all;
}

/* The pages that hold so many rows, if those are spread at random. */
static double
scattered_pages(const Costing *costing, double rows)
{
	return ceil(Min(2 * costing->pages * rows / (2 * costing->pages + rows), costing->pages));
}

/* What the planner charges an index scan for the heap, if the rows lie together. */
static Cost
clustered_cost(const Costing *costing, double rows)
{
	return costing->random_page_cost +
		   (ceil(rows / costing->tuples * costing->pages) - 1) * costing->seq_page_cost;
}

/* The square of the correlation between a table's order and that of an index's first column. */
static double
clustering(const Costing *costing, const IndexOptInfo *other)
{
	Oid table = planner_rt_fetch(other->rel->relid, costing->root)->relid;
	HeapTuple statistics = SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(table),
										   Int16GetDatum(other->indexkeys[0]), BoolGetDatum(false));
	double correlation = 0;
	AttStatsSlot slot;

	if (!HeapTupleIsValid(statistics))
		return 0;
	if (get_attstatsslot(&slot, statistics, STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		correlation = slot.numbers[0];
		free_attstatsslot(&slot);
	}
	ReleaseSysCache(statistics);
	return correlation * correlation;
}

static bool
restricts_first_column(Expr *clause, IndexOptInfo *other)
{
	Node *operand = (Node *) clause;
	List *operands = NIL;
	ListCell *cell;

	if (IsA(clause, OpExpr))
		operands = ((OpExpr *) clause)->args;
	else if (IsA(clause, ScalarArrayOpExpr))
		operands = ((ScalarArrayOpExpr *) clause)->args;
	else if (IsA(clause, NullTest))
		operand = (Node *) ((NullTest *) clause)->arg;

	foreach (cell, operands)
		if (match_index_to_operand(lfirst(cell), 0, other))
			return true;
	return match_index_to_operand(operand, 0, other);
}

/* Fetching rows through an index of another kind, by a plain or a bitmap scan. */
static Rival
index_rival(const Costing *costing, IndexOptInfo *other)
{
	List *clauses = NIL;
	ListCell *cell;
	double rows;
	double pages;
	double together;
	Cost plain;
	Cost bitmap;

	foreach (cell, other->indrestrictinfo)
		if (restricts_first_column(lfirst_node(RestrictInfo, cell)->clause, other))
			clauses = lappend(clauses, lfirst(cell));
	if (clauses == NIL)
		return (Rival){HUGE_VAL, 0};

	rows = clamp_row_est(costing->tuples * clauselist_selectivity(costing->root, clauses,
																  (int) other->rel->relid,
																  JOIN_INNER, NULL));
	pages = scattered_pages(costing, rows);
	together = clustering(costing, other);
	plain = together * clustered_cost(costing, rows) +
			(1 - together) * pages * costing->random_page_cost;
	bitmap =
		pages * (costing->random_page_cost - (costing->random_page_cost - costing->seq_page_cost) *
												 sqrt(pages / costing->pages));
	pages += together * (rows / costing->tuples * costing->pages - pages);

	return (Rival){Min(plain, bitmap) + costing->random_page_cost +
					   rows * (cpu_tuple_cost + cpu_index_tuple_cost + costing->condition_cost),
				   rows * TIME_FETCHED_ROW + pages * TIME_HEAP_PAGE};
}

/* The planner's price of a nanosecond in the cheapest plan that does without us. */
static double
rival_rate(const Costing *costing)
{
	RelOptInfo *table = costing->index->rel;
	double measured = Max(costing->has_ball ? costing->tuples * costing->matching : table->rows, 1);
	Rival best = {costing->pages * costing->seq_page_cost +
					  costing->tuples * (cpu_tuple_cost + costing->condition_cost),
				  costing->pages * TIME_HEAP_PAGE + costing->tuples * TIME_SCANNED_ROW};
	ListCell *cell;

	foreach (cell, table->indexlist)
	{
		IndexOptInfo *other = lfirst(cell);
		Rival rival;

		if (other->relam == costing->index->relam || (other->indpred != NIL && !other->predOK))
			continue;
		rival = index_rival(costing, other);
		if (rival.cost < best.cost)
			best = rival;
	}

	/* The distances, and a sort that keeps the rows pulled. */
	if (costing->ordered)
	{
		best.time += table->rows * TIME_SORTED_ROW;
		best.cost += table->rows * (costing->operator_cost +
									2 * cpu_operator_cost *
										log2(Max(table->rows * Min(2 * costing->pulled, 1), 2)));
	}
	return best.cost / (best.time + measured * costing->operator_time);
}

/*
 * The planner prices the heap itself, from a correlation.  Find the one that
 * comes nearest to "wanted", and return what it still falls short by.
 */
static Cost
price_heap(const Costing *costing, double rows, Cost wanted, double *correlation)
{
	Cost most = scattered_pages(costing, rows) * costing->random_page_cost;
	Cost least = clustered_cost(costing, rows);

	wanted -= rows * cpu_tuple_cost;
	if (wanted < most && least < most)
		*correlation = sqrt(Min((most - wanted) / (most - least), 1));
	return Max(wanted - most, 0);
}

static void
price_search(Costing *costing, const IndexPath *path, double rows, Cost *startup_cost,
			 Cost *total_cost, double *correlation)
{
	double heap_time = rows * TIME_FETCHED_ROW + scattered_pages(costing, rows) * TIME_HEAP_PAGE;
	double rate;

	time_search(costing);
	if (costing->ordered)
		time_executor(costing, path, rows);
	rate = rival_rate(costing);

	/* A LIMIT pays the startup and its share of the rest, which must add up to first_time. */
	*total_cost = rate * Max(costing->whole_time, costing->first_time);
	*startup_cost = *total_cost;
	if (costing->pulled < 1)
		*startup_cost = Max(rate * costing->first_time - costing->pulled * *total_cost, 0) /
						(1 - costing->pulled);
	*total_cost += price_heap(costing, rows, rate * heap_time, correlation);
}

static Costing
begin_costing(PlannerInfo *root, const IndexPath *path)
{
	const RelOptInfo *table = path->indexinfo->rel;
	Costing costing = {.root = root,
					   .index = path->indexinfo,
					   .tuples = Max(table->tuples, 1),
					   .pages = Max(table->pages, 1)};

	weigh_clauses(&costing, path);
	return costing;
}

double
omni_first_round_time(PlannerInfo *root, const IndexPath *path)
{
	Costing costing = begin_costing(root, path);

	time_search(&costing);
	return costing.first_time;
}

/* amcostestimate.  Reads the metapage and the cached headers, if the user may see every row. */
void
omni_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
				   Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	IndexOptInfo *index = path->indexinfo;
	Costing costing = begin_costing(root, path);
	double rows;

	get_tablespace_page_costs(index->rel->reltablespace, &costing.random_page_cost,
							  &costing.seq_page_cost);
	*selectivity = costing.in_ball * costing.matching;
	*pages = ceil(index->pages * costing.in_ball);
	*correlation = 0;
	rows = clamp_row_est(*selectivity * costing.tuples);

	if (costing.ordered || costing.has_ball)
		price_search(&costing, path, rows, startup_cost, total_cost, correlation);
	else
	{
		/* Rows are not in the order of any filter, so every block may have to be read. */
		*startup_cost = index->pages * costing.random_page_cost;
		*total_cost = *startup_cost + index->tuples * (cpu_index_tuple_cost + cpu_operator_cost);
	}

	/* The planner expects to skip the heap, but the scan itself goes there. */
	if (path->path.pathtype == T_IndexOnlyScan)
		*total_cost += scattered_pages(&costing, rows) * costing.random_page_cost;
}
