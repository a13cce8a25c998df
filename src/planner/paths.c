/*
 * paths.c
 *	  The paths that search a table by distance.
 *
 * The planner finds no range search, and no order that is spelled as a function or a score.  Before
 * PostgreSQL 17 it also gives up on an order that has a second key, and leaves IN lists out of an
 * ordered scan.  So we make every path that involves a distance ourselves, and a query has the same
 * plan on each version.
 *
 * Our paths keep PostgreSQL's rule for row-level security: no function that might leak its
 * arguments is called on a row before the policies have passed it.  The executor tests an index's
 * conditions ahead of the policies when it rechecks a row, so those must never hold such a call.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/restrictinfo.h"

#include "planner/cost.h"
#include "planner/filters.h"
#include "planner/match.h"
#include "planner/paths.h"
#include "planner/rows.h"
#include "planner/security.h"

/* What one index can do for a query.  Conditions are IndexClauses. */
typedef struct Offer
{
	PlannerInfo *root;
	IndexOptInfo *index;
	RelOptInfo *table;
	OmniRivals rivals;
	OmniOrdering order;
	List *balls;
	List *filters;
	List *unions; /* for each OR with a ball in every arm, a list of each arm's balls */
} Offer;

static List *
find_balls(const Offer *offer, const List *clauses)
{
	List *balls = NIL;
	ListCell *lc;

	foreach (lc, clauses)
	{
		IndexClause *ball = IsA(lfirst(lc), RestrictInfo)
								? omni_match_ball(offer->root, offer->index, lfirst(lc))
								: NULL;

		if (ball == NULL)
			continue;
		omni_adopt_selectivity(offer->root, offer->table, ball);
		balls = lappend(balls, ball);
	}
	return balls;
}

/*
 * Does a clause without columns decide whether the others of an arm are tested at all?  A scan
 * would compute their centres regardless, and a function that reads a setting may then fail.
 */
static bool
is_guarded(const List *clauses)
{
	bool has_guard = false;
	bool may_fail = false;
	ListCell *lc;

	foreach (lc, clauses)
	{
		const RestrictInfo *rinfo = lfirst(lc);

		if (!IsA(rinfo, RestrictInfo))
			continue;
		if (bms_is_empty(rinfo->clause_relids))
			has_guard = true;
		else
			may_fail |= contain_mutable_functions((Node *) rinfo->clause);
	}
	return has_guard && may_fail;
}

/* The balls in each arm of an OR, or NIL if one has none. */
static List *
find_union(const Offer *offer, RestrictInfo *rinfo)
{
	List *arms = NIL;
	ListCell *lc;

	foreach (lc, castNode(BoolExpr, rinfo->orclause)->args)
	{
		Node *arm = lfirst(lc);
		List *clauses = is_andclause(arm) ? ((BoolExpr *) arm)->args : list_make1(arm);
		List *balls = find_balls(offer, clauses);

		if (balls == NIL || is_guarded(clauses))
			return NIL;
		arms = lappend(arms, balls);
	}

	/* Have the planner add up the arms' selectivities anew. */
	rinfo->norm_selec = -1;
	return arms;
}

static void
find_ranges(Offer *offer)
{
	List *clauses = list_copy(offer->index->indrestrictinfo);
	ListCell *lc;

	foreach (lc, clauses)
	{
		RestrictInfo *rinfo = lfirst(lc);
		List *arms;

		if (restriction_is_or_clause(rinfo) &&
			restriction_is_securely_promotable(rinfo, offer->table) &&
			(arms = find_union(offer, rinfo)) != NIL)
			offer->unions = lappend(offer->unions, arms);
	}

	foreach (lc, offer->table->joininfo)
		if (join_clause_is_movable_to(lfirst(lc), offer->table))
			clauses = lappend(clauses, lfirst(lc));
	offer->balls = find_balls(offer, clauses);
}

/*
 * A built-in space reveals nothing of the rows that it measures.  But if hidden rows in a ball left
 * the index, EXPLAIN ANALYZE would count them.  So a range search needs the index to apply each
 * policy that goes before the ball.
 */
static bool
lets_no_hidden_row_out(const Offer *offer, RestrictInfo *ball)
{
	ListCell *lc;

	if (restriction_is_securely_promotable(ball, offer->table))
		return true;
	foreach (lc, offer->index->indrestrictinfo)
	{
		RestrictInfo *policy = lfirst(lc);

		if (policy->security_level < ball->security_level &&
			!omni_is_enforced(offer->root, offer->index, offer->filters, policy))
			return false;
	}
	return true;
}

/* The other tables that a scan with this condition needs a row of. */
static Relids
outer_tables(const Offer *offer, const IndexClause *condition)
{
	Relids outer = bms_union(condition->rinfo->clause_relids, offer->table->lateral_relids);

	return bms_del_member(outer, (int) offer->table->relid);
}

static List *
usable_with(const Offer *offer, const List *conditions, Relids outer)
{
	List *usable = NIL;
	ListCell *lc;

	foreach (lc, conditions)
		if (bms_is_subset(outer_tables(offer, lfirst(lc)), outer))
			usable = lappend(usable, lfirst(lc));
	return usable;
}

/* Will the executor test some condition on the rows that a scan with these conditions returns? */
static bool
leaves_conditions(const Offer *offer, List *conditions, Relids outer)
{
	const ParamPathInfo *parameters = get_baserel_parampathinfo(offer->root, offer->table, outer);
	ListCell *lc;

	foreach (lc, list_concat_copy(offer->index->indrestrictinfo,
								  parameters != NULL ? parameters->ppi_clauses : NIL))
		if (!lfirst_node(RestrictInfo, lc)->pseudoconstant &&
			!is_redundant_with_indexclauses(lfirst(lc), conditions))
			return true;
	return false;
}

static List *
make_lossy(PlannerInfo *root, const List *balls)
{
	List *lossy = NIL;
	ListCell *lc;

	foreach (lc, balls)
		lossy = lappend(lossy, omni_lossy_ball(root, lfirst(lc)));
	return lossy;
}

static int
compare_columns(const ListCell *left, const ListCell *right)
{
	return lfirst_node(IndexClause, left)->indexcol - lfirst_node(IndexClause, right)->indexcol;
}

/*
 * The conditions of a plain scan.  The executor rechecks an exact ball before it tests anything
 * else.  So if it has other conditions to test, which may be policies or may reject a row on which
 * the distance fails, the balls are made lossy.  They then keep their places among the others.
 */
static List *
scan_conditions(const Offer *offer, const List *balls, Relids outer)
{
	List *filters = usable_with(offer, offer->filters, outer);
	List *conditions = list_concat_copy(balls, filters);

	if (balls != NIL && leaves_conditions(offer, conditions, outer))
		conditions = list_concat(make_lossy(offer->root, balls), filters);
	list_sort(conditions, compare_columns);
	return conditions;
}

/*
 * The conditions of a bitmap scan.  On a lossy page of the bitmap, the executor rechecks every row
 * against the clause from which each condition was derived, ahead of the policies.  So a lossy
 * condition is recorded as derived from itself, and its recheck then passes every row.  The
 * query's own clause stays in the Filter, after the policies.
 */
static List *
bitmap_conditions(const Offer *offer, const List *balls, Relids outer)
{
	List *conditions =
		list_concat(make_lossy(offer->root, balls), usable_with(offer, offer->filters, outer));
	ListCell *lc;

	foreach (lc, conditions)
	{
		IndexClause *condition = makeNode(IndexClause);

		*condition = *lfirst_node(IndexClause, lc);
		if (condition->lossy)
			condition->rinfo = linitial(condition->indexquals);
		lfirst(lc) = condition;
	}
	list_sort(conditions, compare_columns);
	return conditions;
}

static Path *
make_range_search(const Offer *offer, List *conditions, Relids outer, int arms)
{
	OmniSearchInfo info = {.index = *offer->index, .rivals = offer->rivals, .arms = arms};

	return (Path *) omni_create_search(offer->root, &info, conditions, NIL, NIL, outer);
}

/* "arms" has a list of balls for each arm of an OR, or just one list. */
static void
add_bitmap_paths(const Offer *offer, const List *arms, Relids outer)
{
	List *searches = NIL;
	BitmapHeapPath *path;
	ListCell *lc;

	foreach (lc, arms)
		searches =
			lappend(searches, make_range_search(offer, bitmap_conditions(offer, lfirst(lc), outer),
												outer, list_length(arms)));
	path = omni_create_bitmap_search(offer->root, searches, outer);
	if (offer->table->consider_parallel && bms_is_empty(outer))
		create_partial_bitmap_paths(offer->root, offer->table, path->bitmapqual);
	add_path(offer->table, &path->path);
}

static void
add_range_paths(const Offer *offer, Relids outer)
{
	List *balls = usable_with(offer, offer->balls, outer);
	bool promotable = true;
	ListCell *lc;

	if (balls == NIL)
		return;
	if (!bms_is_empty(outer))
		omni_correct_parameterised_rows(
			offer->root, offer->table, balls,
			get_baserel_parampathinfo(offer->root, offer->table, outer));
	add_path(offer->table,
			 make_range_search(offer, scan_conditions(offer, balls, outer), outer, 1));

	/* A lossy page of a bitmap has hidden rows too, whatever the index has applied. */
	foreach (lc, balls)
		promotable &=
			restriction_is_securely_promotable(lfirst_node(IndexClause, lc)->rinfo, offer->table);
	if (promotable)
		add_bitmap_paths(offer, list_make1(balls), outer);
}

/*
 * Add range paths for each useful set of outer tables: none, those of each condition, and those of
 * all conditions together.
 *
 * The path with no outer table is left out if there is an ordered scan under a LIMIT.  That scan
 * stops at the radius too, or earlier.  And it does not rely on an estimate of the rows within the
 * radius, which a generic plan lacks.
 */
static void
add_all_range_paths(const Offer *offer)
{
	List *choices = list_make1(offer->table->lateral_relids);
	Relids all = NULL;
	bool outdone = offer->order.distance != NULL && limit_needed(offer->root->parse) &&
				   offer->root->query_pathkeys == offer->root->sort_pathkeys;
	ListCell *lc;

	foreach (lc, list_concat_copy(offer->balls, offer->filters))
	{
		choices = lappend(choices, outer_tables(offer, lfirst(lc)));
		all = bms_union(all, llast(choices));
	}
	choices = lappend(choices, all);

	foreach (lc, choices)
	{
		Relids outer = bms_is_empty(lfirst(lc)) ? NULL : lfirst(lc);
		int first = 0;

		while (!bms_equal(list_nth(choices, first), outer))
			first++;
		if (first == foreach_current_index(lc) && !(first == 0 && outdone))
			add_range_paths(offer, outer);
	}
}

/*
 * An ordered scan returns hidden rows up to the last one that the query takes, with or without a
 * ball.  So it may use a ball under any policy, and then only returns fewer of them.
 */
static void
add_ordered_path(const Offer *offer)
{
	OmniSearchInfo info = {.index = *offer->index, .rivals = offer->rivals, .arms = 1};
	Relids outer = offer->table->lateral_relids;
	List *conditions = scan_conditions(offer, usable_with(offer, offer->balls, outer), outer);
	ListCell *lc;

	foreach (lc, offer->index->indrestrictinfo)
	{
		IndexClause *floor = omni_match_floor(offer->root, offer->index, lfirst(lc));

		if (floor != NULL)
			conditions = lcons(floor, conditions);
	}
	if (offer->order.details != NULL)
		conditions = lcons(offer->order.details, conditions);
	add_path(offer->table, (Path *) omni_create_search(
							   offer->root, &info, conditions, list_make1(offer->order.distance),
							   list_make1(linitial(offer->root->query_pathkeys)), outer));
}

/* PostgreSQL 15 does not notice that an index can answer a test of a boolean column. */
static void
add_boolean_path(PlannerInfo *root, IndexOptInfo *index)
{
	Offer offer = {.root = root, .index = index, .table = index->rel};
	Relids outer = index->rel->lateral_relids;

	offer.filters = omni_match_filters(root, index);
	add_path(index->rel,
			 (Path *) create_index_path(root, index, scan_conditions(&offer, NIL, outer), NIL, NIL,
										NIL, ForwardScanDirection, false, outer, 1, false));
}

/* "rivals" is filled in when the first of a table's indexes needs it. */
static void
add_paths_of_index(PlannerInfo *root, IndexOptInfo *index, OmniRivals *rivals)
{
	Offer offer = {.root = root, .index = index, .table = index->rel};
	ListCell *lc;

	if (omni_may_measure(root, index))
	{
		find_ranges(&offer);
		offer.order = omni_match_order(root, index);
	}
	if (offer.balls != NIL || offer.unions != NIL)
		omni_correct_rows(root, offer.table, offer.balls);
	else if (offer.order.distance == NULL)
	{
		if (omni_has_boolean_test(root, index))
			add_boolean_path(root, index);
		return;
	}

	offer.filters = omni_match_filters(root, index);
	if (rivals->paths == NIL)
		*rivals = omni_find_rivals(root, offer.table);
	offer.rivals = *rivals;
	if (offer.order.distance != NULL)
		add_ordered_path(&offer);

	foreach (lc, offer.balls)
		if (!lets_no_hidden_row_out(&offer, lfirst_node(IndexClause, lc)->rinfo))
			offer.balls = foreach_delete_current(offer.balls, lc);
	if (offer.balls != NIL)
		add_all_range_paths(&offer);
	foreach (lc, offer.unions)
		add_bitmap_paths(&offer, lfirst(lc), offer.table->lateral_relids);
}

/*
 * A ranked scan has the ranking as its first condition, by which the search node recognises it.
 * Like an ordered scan, it may use a ball under any policy.
 */
IndexPath *
omni_create_ranked_search(PlannerInfo *root, IndexOptInfo *index, IndexClause *ranking,
						  List *distances, List *pathkeys, Relids outer)
{
	Offer offer = {.root = root, .index = index, .table = index->rel};
	OmniSearchInfo info = {
		.index = *index, .rivals = omni_find_rivals(root, index->rel), .ranked = true, .arms = 1};
	List *conditions;

	find_ranges(&offer);
	offer.filters = omni_match_filters(root, index);
	conditions = scan_conditions(&offer, usable_with(&offer, offer.balls, outer), outer);
	return omni_create_search(root, &info, lcons(ranking, conditions), distances, pathkeys, outer);
}

bool
omni_is_searchable_index(const IndexOptInfo *index)
{
	return index->amcostestimate == omni_cost_estimate && (index->indpred == NIL || index->predOK);
}

void
omni_withdraw_ordering(RelOptInfo *table)
{
	ListCell *lc;

	foreach (lc, table->indexlist)
		if (lfirst_node(IndexOptInfo, lc)->amcostestimate == omni_cost_estimate)
			lfirst_node(IndexOptInfo, lc)->amcanorderbyop = false;
}

void
omni_add_search_paths(PlannerInfo *root, RelOptInfo *table, const RangeTblEntry *entry)
{
	OmniRivals rivals = {0};
	ListCell *lc;

	foreach (lc, table->indexlist)
	{
		IndexOptInfo *index = lfirst(lc);

		if (omni_is_searchable_index(index) && !entry->inh && entry->tablesample == NULL &&
			!IS_DUMMY_REL(table))
			add_paths_of_index(root, index, &rivals);
	}
}
