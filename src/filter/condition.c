/*
 * condition.c
 *	  Making and simplifying conditions.
 *
 * One implementation serves every type, through the comparison functions of its
 * B-tree family.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "filter/condition.h"

/*
 * A new child of an AND or an OR is compared with at most this many of its siblings, to see if one
 * can absorb it.  Without a limit, a list of n conditions would take n * n steps.
 */
#define MAX_ABSORBERS 64

static OmniCondition *
make_condition(OmniConditionKind kind, const OmniColumn *column)
{
	OmniCondition *condition = palloc(sizeof(OmniCondition));

	*condition = (OmniCondition){.kind = kind, .column = column};
	return condition;
}

OmniCondition *
omni_constant(bool value)
{
	return make_condition(value ? OMNI_AND : OMNI_OR, NULL);
}

OmniCondition *
omni_null_test(const OmniColumn *column, bool is_null)
{
	return make_condition(is_null ? OMNI_IS_NULL : OMNI_IS_NOT_NULL, column);
}

static bool
is_half_open(const OmniCondition *condition, bool upward)
{
	const OmniRange *range = condition->set.ranges;

	return condition->kind == OMNI_HAS && omni_is_scalar(condition->column) && range != NULL &&
		   condition->set.count == 1 && (upward ? range->high : range->low).order.compare == NULL;
}

/* Each half of a BETWEEN may have many rows, and both together few. */
static bool
bound_range(OmniCondition *range, const OmniCondition *other)
{
	if (is_half_open(range, true) && is_half_open(other, false))
		range->set.ranges->high = other->set.ranges->high;
	else if (is_half_open(range, false) && is_half_open(other, true))
		range->set.ranges->low = other->set.ranges->low;
	else
		return false;
	return true;
}

/* Are both sets of values, and those of one type? */
static bool
have_like_values(const OmniTermSet *a, const OmniTermSet *b)
{
	return a->value_order.compare != NULL && b->value_order.compare != NULL &&
		   a->order.compare->fn_oid == b->order.compare->fn_oid;
}

static void
add_values(OmniTermSet *set, const OmniTermSet *other)
{
	if (set->count + other->count > set->capacity)
	{
		Datum *values;

		set->capacity = 2 * (set->count + other->count);
		values = palloc_extended(set->capacity * sizeof(Datum), MCXT_ALLOC_HUGE);
		set->values = memcpy(values, set->values, set->count * sizeof(Datum));
	}
	memcpy(set->values + set->count, other->values, other->count * sizeof(Datum));
	set->count += other->count;
	set->sorted = false;
}

/* Recognises repetitions only among conditions on single values, which is where they arise. */
static bool
is_repetition(const OmniCondition *a, const OmniCondition *b)
{
	if (a->kind != b->kind || a->column != b->column ||
		list_length(a->children) != list_length(b->children))
		return false;
	if (a->kind == OMNI_HAS || a->kind == OMNI_LACKS)
		return a->set.count == 1 && b->set.count == 1 && have_like_values(&a->set, &b->set) &&
			   omni_compare(&a->set.value_order, a->set.values[0], b->set.values[0]) == 0;

	check_stack_depth();
	for (int i = 0; i < list_length(a->children); i++)
		if (!is_repetition(list_nth(a->children, i), list_nth(b->children, i)))
			return false;
	return true;
}

/* If both come from omni_by_cases() and have one subject, make the first the AND of the two. */
static bool
join_cases(OmniCondition *a, const OmniCondition *b)
{
	ListCell *own;
	ListCell *other;

	if (a->subject_column == NULL || a->subject_column != b->subject_column ||
		!datumIsEqual(a->subject, b->subject, false, -1))
		return false;
	forboth (own, a->children, other, b->children)
	{
		OmniCondition *x = lfirst(own);
		OmniCondition *y = lfirst(other);

		if (x->kind != OMNI_HAS || y->kind != OMNI_HAS || !omni_set_intersect(&x->set, &y->set))
			lfirst(own) = omni_and(x, y);
	}
	return true;
}

/* Make a child of an AND or an OR say what another would too, if it can. */
static bool
absorb(OmniConditionKind connective, OmniCondition *child, const OmniCondition *other)
{
	if (child->kind != other->kind || child->column != other->column)
		return false;
	if (child->kind == (connective == OMNI_OR ? OMNI_HAS : OMNI_LACKS) &&
		have_like_values(&child->set, &other->set))
	{
		add_values(&child->set, &other->set);
		return true;
	}
	if (connective == OMNI_AND && (bound_range(child, other) || join_cases(child, other)))
		return true;
	return is_repetition(child, other);
}

static void
add_child(OmniCondition *parent, OmniCondition *child)
{
	for (int i = 0; i < Min(list_length(parent->children), MAX_ABSORBERS); i++)
		if (absorb(parent->kind, list_nth(parent->children, i), child))
			return;
	parent->children = lappend(parent->children, child);
}

/* Is a condition an AND or an OR, as "kind" says, that may gain or lose children? */
static bool
is_open(const OmniCondition *condition, OmniConditionKind kind)
{
	return condition->kind == kind && !condition->is_difference &&
		   condition->subject_column == NULL;
}

static OmniCondition *
join_conditions(OmniConditionKind kind, OmniCondition *a, OmniCondition *b)
{
	OmniCondition *parent = a;
	ListCell *lc;

	if (omni_is_constant(a, kind == OMNI_OR) || omni_is_constant(b, kind == OMNI_AND))
		return a;
	if (omni_is_constant(b, kind == OMNI_OR) || omni_is_constant(a, kind == OMNI_AND))
		return b;
	if (!is_open(a, kind))
	{
		parent = make_condition(kind, NULL);
		add_child(parent, a);
	}
	foreach (lc, is_open(b, kind) ? b->children : list_make1(b))
		add_child(parent, lfirst(lc));
	return list_length(parent->children) == 1 ? linitial(parent->children) : parent;
}

OmniCondition *
omni_and(OmniCondition *a, OmniCondition *b)
{
	return join_conditions(OMNI_AND, a, b);
}

OmniCondition *
omni_or(OmniCondition *a, OmniCondition *b)
{
	return join_conditions(OMNI_OR, a, b);
}

OmniCondition *
omni_compare_any(const OmniIndex *index, const OmniColumn *column, StrategyNumber strategy,
				 Datum *values, int n, Oid type)
{
	OmniCondition *condition;
	OmniTermSet set = {.count = n, .values = values};
	bool upward = strategy > BTEqualStrategyNumber;
	OmniBound bound;

	if (n == 0)
		return omni_constant(false);
	condition = make_condition(OMNI_HAS, column);
	set.order = omni_operand_order(index, column, type);
	set.value_order = omni_value_order(index, column, type, n == 1);
	if (strategy == BTEqualStrategyNumber)
	{
		condition->set = set;
		return condition;
	}

	/* Of several bounds, only the loosest counts. */
	n = omni_sort_values(values, n, set.value_order);
	bound = (OmniBound){set.order, values[upward ? 0 : n - 1],
						strategy != BTLessStrategyNumber && strategy != BTGreaterStrategyNumber};
	condition->set = (OmniTermSet){.count = 1, .ranges = palloc(sizeof(OmniRange))};
	*condition->set.ranges = upward ? (OmniRange){.low = bound} : (OmniRange){.high = bound};
	return condition;
}

OmniCondition *
omni_has_term(const OmniIndex *index, const OmniColumn *column, Datum term)
{
	Datum *values = palloc(sizeof(Datum));

	*values = term;
	return omni_compare_any(index, column, BTEqualStrategyNumber, values, 1, column->term.type);
}

OmniCondition *
omni_has_terms(const OmniColumn *column, OmniTermSet set)
{
	OmniCondition *condition = make_condition(OMNI_HAS, column);

	condition->set = set;
	return condition;
}

OmniCondition *
omni_difference(OmniCondition *whole, OmniCondition *part)
{
	OmniCondition *condition = make_condition(OMNI_AND, NULL);

	condition->children = list_make2(whole, omni_not(part));
	condition->is_difference = true;
	return condition;
}

OmniCondition *
omni_by_cases(const OmniColumn *column, Datum subject, List *cases)
{
	OmniCondition *condition = make_condition(OMNI_OR, NULL);

	condition->children = cases;
	condition->subject_column = column;
	condition->subject = subject;
	return condition;
}

/* A scalar has one term, which is in the gaps between some ranges if it is not in them. */
static void
complement(OmniTermSet *set)
{
	OmniRange *gaps = palloc((set->count + 1) * sizeof(OmniRange));
	OmniBound low = {0};
	int n = 0;

	for (int i = 0; i < set->count; i++)
	{
		OmniBound high = set->ranges[i].low;

		high.inclusive = !high.inclusive;
		if (high.order.compare != NULL)
			gaps[n++] = (OmniRange){low, high};
		low = set->ranges[i].high;
		low.inclusive = !low.inclusive;
	}
	if (low.order.compare != NULL)
		gaps[n++] = (OmniRange){.low = low};
	*set = (OmniTermSet){.count = n, .ranges = gaps};
}

OmniCondition *
omni_not(OmniCondition *condition)
{
	bool is_or = condition->kind == OMNI_OR;
	OmniCondition *result;
	ListCell *lc;

	check_stack_depth();
	switch (condition->kind)
	{
		case OMNI_IS_NULL:
		case OMNI_IS_NOT_NULL:
			return omni_constant(condition->kind == OMNI_IS_NULL);
		case OMNI_HAS:
		case OMNI_LACKS:
			if (omni_is_scalar(condition->column) && condition->set.ranges != NULL)
				complement(&condition->set);
			else
				condition->kind = condition->kind == OMNI_HAS ? OMNI_LACKS : OMNI_HAS;
			return condition;
		default:
			result = omni_constant(is_or);
			foreach (lc, condition->children)
				result = join_conditions(is_or ? OMNI_AND : OMNI_OR, result, omni_not(lfirst(lc)));
			return result;
	}
}

bool
omni_rejects_null(const OmniCondition *condition)
{
	ListCell *lc;

	foreach (lc, condition->children)
		if (omni_rejects_null(lfirst(lc)) == (condition->kind == OMNI_AND))
			return condition->kind == OMNI_AND;
	return condition->kind != OMNI_AND && condition->kind != OMNI_IS_NULL;
}

void
omni_condition_finish(OmniCondition *condition)
{
	OmniTermSet *set = &condition->set;
	ListCell *lc;

	check_stack_depth();
	foreach (lc, condition->children)
		omni_condition_finish(lfirst(lc));
	if (set->values != NULL && !set->sorted)
		set->count = omni_sort_values(set->values, set->count, set->value_order);
	set->sorted = true;
}
