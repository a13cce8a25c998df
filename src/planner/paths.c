/*
 * paths.c
 *	  The index paths that the planner does not find by itself.
 *
 * It finds no range search, and no order that is spelled as a function or a
 * score.  Before PostgreSQL 17 it also gives up on an order that has a second
 * key, and leaves IN lists out of an ordered scan; 15 leaves out boolean columns
 * too.  We make all these paths on every version, so that a query has the same
 * plan on each.
 *
 * The planner opens a table's indexes, and so loads this library, before it
 * looks at the hook.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "planner/cost.h"
#include "planner/filters.h"
#include "planner/match.h"
#include "planner/paths.h"
#include "planner/rows.h"
#include "planner/security.h"
#include "planner/sort_keys.h"

/* What one index can do for a query.  Conditions are IndexClauses. */
typedef struct Offer
{
	PlannerInfo *root;
	IndexOptInfo *index;
	RelOptInfo *table;
	OmniOrdering order;
	List *balls;
	List *filters;
	List *unions; /* for each OR with a ball in every arm, a list of each arm's balls */
} Offer;

static set_rel_pathlist_hook_type next_hook;

static List *
find_balls(const Offer *offer, const List *clauses)
{
	List *balls = NIL;
	ListCell *cell;

	foreach (cell, clauses)
	{
		IndexClause *ball = IsA(lfirst(cell), RestrictInfo)
								? omni_match_ball(offer->root, offer->index, lfirst(cell))
								: NULL;

		if (ball == NULL)
			continue;
		omni_adopt_selectivity(offer->root, offer->table, ball);
		balls = lappend(balls, ball);

		/*
		 * A bitmap scan would compute every row's distance once more, as it does
		 * not see that the ball implies the clause.  But it does skip a clause
		 * whose equivalence class is that of an index clause.
		 */
		if (!ball->lossy && ball->rinfo->parent_ec == NULL)
			ball->rinfo->parent_ec = makeNode(EquivalenceClass);
	}
	return balls;
}

/* The balls in each arm of an OR, or NIL if one has none. */
static List *
find_union(const Offer *offer, RestrictInfo *rinfo)
{
	List *arms = NIL;
	ListCell *cell;

	foreach (cell, castNode(BoolExpr, rinfo->orclause)->args)
	{
		Node *arm = lfirst(cell);
		List *balls =
			find_balls(offer, is_andclause(arm) ? ((BoolExpr *) arm)->args : list_make1(arm));

		if (balls == NIL)
			return NIL;
		arms = lappend(arms, balls);
	}
	rinfo->norm_selec = -1;
	return arms;
}

static void
find_ranges(Offer *offer)
{
	List *clauses = list_copy(offer->index->indrestrictinfo);
	ListCell *cell;

	foreach (cell, clauses)
	{
		RestrictInfo *rinfo = lfirst(cell);
		List *arms;

		if (restriction_is_or_clause(rinfo) &&
			restriction_is_securely_promotable(rinfo, offer->table) &&
			(arms = find_union(offer, rinfo)) != NIL)
			offer->unions = lappend(offer->unions, arms);
	}

	foreach (cell, offer->table->joininfo)
		if (join_clause_is_movable_to(lfirst(cell), offer->table))
			clauses = lappend(clauses, lfirst(cell));
	offer->balls = find_balls(offer, clauses);
}

/* Might the planner's own ordered path be missing, or lack a filter? */
static bool
needs_own_ordered_path(const Offer *offer)
{
	return offer->order.distance != NULL &&
		   (!offer->order.is_native || list_length(offer->root->query_pathkeys) > 1 ||
			omni_has_derived_filter(offer->root, offer->index));
}

/*
 * A distance is not leakproof, so under row-level security it must not be seen
 * to act on a hidden row.  It is not if the index applies the policies too, and
 * so returns no such row.
 */
static bool
is_secure(const Offer *offer, RestrictInfo *ball)
{
	ListCell *cell;

	if (restriction_is_securely_promotable(ball, offer->table))
		return true;

	foreach (cell, offer->index->indrestrictinfo)
	{
		RestrictInfo *policy = lfirst(cell);

		if (policy->security_level < ball->security_level &&
			!omni_is_enforced(offer->filters, policy))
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
	ListCell *cell;

	foreach (cell, conditions)
		if (bms_is_subset(outer_tables(offer, lfirst(cell)), outer))
			usable = lappend(usable, lfirst(cell));
	return usable;
}

/* How often a scan is repeated.  As the planner does, assume the smallest outer table. */
static double
loop_count(const Offer *offer, Relids outer)
{
	double count = 0;

	for (int id = -1; (id = bms_next_member(outer, id)) >= 0;)
	{
		RelOptInfo *other =
			id < offer->root->simple_rel_array_size ? offer->root->simple_rel_array[id] : NULL;

		if (other != NULL && other->rows > 0 && (count == 0 || other->rows < count))
			count = other->rows;
	}
	return Max(count, 1);
}

static int
compare_columns(const ListCell *left, const ListCell *right)
{
	return lfirst_node(IndexClause, left)->indexcol - lfirst_node(IndexClause, right)->indexcol;
}

static Path *
make_path(const Offer *offer, const List *balls, Relids outer, bool ordered)
{
	List *conditions = list_concat_copy(balls, usable_with(offer, offer->filters, outer));

	list_sort(conditions, compare_columns);
	return (Path *) create_index_path(
		offer->root, offer->index, conditions, ordered ? list_make1(offer->order.distance) : NIL,
		ordered ? list_make1_int(0) : NIL,
		ordered ? list_make1(linitial(offer->root->query_pathkeys)) : NIL, ForwardScanDirection,
		false, outer, loop_count(offer, outer), false);
}

static void
add_bitmap_paths(const Offer *offer, Path *bitmap, Relids outer)
{
	add_path(offer->table, (Path *) create_bitmap_heap_path(offer->root, offer->table, bitmap,
															outer, loop_count(offer, outer), 0));
	if (offer->table->consider_parallel && bms_is_empty(outer))
		create_partial_bitmap_paths(offer->root, offer->table, bitmap);
}

static void
add_range_paths(const Offer *offer, Relids outer)
{
	List *balls = usable_with(offer, offer->balls, outer);
	bool promotable = true;
	ListCell *cell;
	Path *path;

	if (balls == NIL)
		return;
	if (!bms_is_empty(outer))
		omni_correct_parameterised_rows(
			offer->root, offer->table, balls,
			get_baserel_parampathinfo(offer->root, offer->table, outer));
	path = make_path(offer, balls, outer, false);
	add_path(offer->table, path);

	/* A lossy bitmap tests every row of a page, hidden ones too. */
	foreach (cell, balls)
		promotable &=
			restriction_is_securely_promotable(lfirst_node(IndexClause, cell)->rinfo, offer->table);
	if (promotable)
		add_bitmap_paths(offer, path, outer);
}

/* Try no outer table, those of each condition, and those of all together. */
static void
add_all_range_paths(const Offer *offer)
{
	List *choices = list_make1(offer->table->lateral_relids);
	Relids all = NULL;
	ListCell *cell;

	foreach (cell, list_concat_copy(offer->balls, offer->filters))
	{
		choices = lappend(choices, outer_tables(offer, lfirst(cell)));
		all = bms_union(all, llast(choices));
	}
	choices = lappend(choices, all);

	foreach (cell, choices)
	{
		Relids outer = bms_is_empty(lfirst(cell)) ? NULL : lfirst(cell);
		int first = 0;

		while (!bms_equal(list_nth(choices, first), outer))
			first++;
		if (first == foreach_current_index(cell))
			add_range_paths(offer, outer);
	}
}

static void
add_union_paths(const Offer *offer, const List *arms)
{
	Relids outer = offer->table->lateral_relids;
	List *bitmaps = NIL;
	ListCell *cell;

	foreach (cell, arms)
		bitmaps = lappend(bitmaps, make_path(offer, lfirst(cell), outer, false));
	add_bitmap_paths(offer, (Path *) create_bitmap_or_path(offer->root, offer->table, bitmaps),
					 outer);
}

/*
 * Ours replaces the planner's own path.  That may lack conditions and yet win on
 * a tie, or may order by a second distance, which is for a sort to do.
 */
static void
add_ordered_path(const Offer *offer)
{
	RelOptInfo *table = offer->table;
	Relids outer = table->lateral_relids;
	IndexPath *path;
	ListCell *cell;

	foreach (cell, table->pathlist)
	{
		IndexPath *other = lfirst(cell);

		if (IsA(other, IndexPath) && other->indexinfo == offer->index &&
			other->indexorderbys != NIL)
			table->pathlist = foreach_delete_current(table->pathlist, cell);
	}
	path = (IndexPath *) make_path(offer, usable_with(offer, offer->balls, outer), outer, true);

	/* Added after costing, which would take this clause for a ball: it only describes the order. */
	if (offer->order.details != NULL)
		path->indexclauses = lcons(offer->order.details, path->indexclauses);
	add_path(table, &path->path);
}

static void
add_paths_of_index(PlannerInfo *root, IndexOptInfo *index)
{
	Offer offer = {.root = root, .index = index, .table = index->rel};
	ListCell *cell;

	/* Unset where the metric must not see the table's rows. */
	if (index->amcanorderbyop)
	{
		find_ranges(&offer);
		offer.order = omni_match_order(root, index);
	}
	if (offer.balls != NIL || offer.unions != NIL)
		omni_correct_rows(root, offer.table, offer.balls);
	else if (!needs_own_ordered_path(&offer) && !omni_has_boolean_test(root, index))
		return;

	offer.filters = omni_match_filters(root, index);
	foreach (cell, offer.balls)
		if (!is_secure(&offer, lfirst_node(IndexClause, cell)->rinfo))
			offer.balls = foreach_delete_current(offer.balls, cell);

	if (offer.order.distance != NULL)
		add_ordered_path(&offer);
	else if (offer.balls == NIL && omni_has_boolean_test(root, index))
		add_path(offer.table, make_path(&offer, NIL, offer.table->lateral_relids, false));
	add_all_range_paths(&offer);
	foreach (cell, offer.unions)
		add_union_paths(&offer, lfirst(cell));
}

static void
add_paths(PlannerInfo *root, RelOptInfo *table, Index number, RangeTblEntry *entry)
{
	ListCell *cell;

	foreach (cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (index->amcostestimate == omni_cost_estimate &&
			(index->indpred == NIL || index->predOK) && !entry->inh && entry->tablesample == NULL &&
			!IS_DUMMY_REL(table))
			add_paths_of_index(root, index);
	}

	/* Last, so that an extension that enforces hints sees our paths too. */
	if (next_hook != NULL)
		next_hook(root, table, number, entry);
}

void
omni_install_path_hook(void)
{
	next_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_paths;
	omni_install_security_hook();
	omni_install_sort_key_hook();
}
