/*
 * condition.c
 *	  Making conditions, and testing rows against them.
 *
 * One implementation serves every type, through the comparison functions of its
 * B-tree family.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "filter/condition.h"

static OmniCondition *
make_condition(OmniConditionKind kind, const OmniColumn *column, int nranges)
{
	OmniCondition *condition = palloc(sizeof(OmniCondition));

	*condition = (OmniCondition){.kind = kind, .column = column, .nranges = nranges};
	if (nranges > 0)
		condition->ranges = palloc0(nranges * sizeof(OmniRange));
	return condition;
}

OmniCondition *
omni_constant(bool value)
{
	return make_condition(value ? OMNI_AND : OMNI_OR, NULL, 0);
}

OmniCondition *
omni_null_test(const OmniColumn *column, bool is_null)
{
	return make_condition(is_null ? OMNI_IS_NULL : OMNI_IS_NOT_NULL, column, 0);
}

static bool
is_half_open(const OmniCondition *condition, bool upward)
{
	return condition->kind == OMNI_HAS && condition->column->kind == OMNI_SCALAR &&
		   condition->nranges == 1 &&
		   (upward ? condition->ranges->high : condition->ranges->low).order.compare == NULL;
}

/* Each half of a BETWEEN may have many rows, and both together few. */
static bool
bound_range(OmniCondition *range, const OmniCondition *other)
{
	if (range->column != other->column)
		return false;
	if (is_half_open(range, true) && is_half_open(other, false))
		range->ranges->high = other->ranges->high;
	else if (is_half_open(range, false) && is_half_open(other, true))
		range->ranges->low = other->ranges->low;
	else
		return false;
	return true;
}

static void
add_child(OmniCondition *parent, OmniCondition *child)
{
	ListCell *cell;

	if (parent->kind == OMNI_AND && (is_half_open(child, true) || is_half_open(child, false)))
		foreach (cell, parent->children)
			if (bound_range(lfirst(cell), child))
				return;
	parent->children = lappend(parent->children, child);
}

static OmniCondition *
join_conditions(OmniConditionKind kind, OmniCondition *a, OmniCondition *b)
{
	OmniCondition *parent = a;
	ListCell *cell;

	if (omni_is_constant(a, kind == OMNI_OR) || omni_is_constant(b, kind == OMNI_AND))
		return a;
	if (omni_is_constant(b, kind == OMNI_OR) || omni_is_constant(a, kind == OMNI_AND))
		return b;
	if (a->kind != kind)
	{
		parent = make_condition(kind, NULL, 0);
		add_child(parent, a);
	}
	foreach (cell, b->kind == kind ? b->children : list_make1(b))
		add_child(parent, lfirst(cell));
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

/* Of several bounds, only the loosest counts. */
OmniCondition *
omni_compare_any(const OmniIndex *index, const OmniColumn *column, StrategyNumber strategy,
				 Datum *values, int n, Oid type)
{
	OmniCondition *condition;
	OmniOrder order;

	if (n == 0)
		return omni_constant(false);
	if (n > 1)
		n = omni_sort_values(values, n, omni_operand_order(index, column, type, true));
	if (strategy < BTEqualStrategyNumber)
		values += n - 1;

	order = omni_operand_order(index, column, type, false);
	condition = make_condition(OMNI_HAS, column, strategy == BTEqualStrategyNumber ? n : 1);
	for (int i = 0; i < condition->nranges; i++)
	{
		OmniBound bound = {order, values[i],
						   strategy != BTLessStrategyNumber && strategy != BTGreaterStrategyNumber};

		if (strategy >= BTEqualStrategyNumber)
			condition->ranges[i].low = bound;
		if (strategy <= BTEqualStrategyNumber)
			condition->ranges[i].high = bound;
	}
	return condition;
}

/* A scalar has one term, which is in the gaps between some ranges if it is not in them. */
static OmniCondition *
complement(const OmniCondition *condition)
{
	OmniCondition *result = make_condition(OMNI_HAS, condition->column, condition->nranges + 1);
	OmniBound low = {0};

	result->nranges = 0;
	for (int i = 0; i < condition->nranges; i++)
	{
		OmniBound high = condition->ranges[i].low;

		high.inclusive = !high.inclusive;
		if (high.order.compare != NULL)
			result->ranges[result->nranges++] = (OmniRange){low, high};
		low = condition->ranges[i].high;
		low.inclusive = !low.inclusive;
	}
	if (low.order.compare != NULL)
		result->ranges[result->nranges++] = (OmniRange){.low = low};
	return result;
}

OmniCondition *
omni_not(OmniCondition *condition)
{
	bool is_or = condition->kind == OMNI_OR;
	OmniCondition *result;
	ListCell *cell;

	switch (condition->kind)
	{
		case OMNI_IS_NULL:
		case OMNI_IS_NOT_NULL:
			return omni_constant(condition->kind == OMNI_IS_NULL);
		case OMNI_HAS:
		case OMNI_LACKS:
			if (condition->column->kind == OMNI_SCALAR)
				return complement(condition);
			condition->kind = condition->kind == OMNI_HAS ? OMNI_LACKS : OMNI_HAS;
			return condition;
		default:
			result = omni_constant(is_or);
			foreach (cell, condition->children)
				result =
					join_conditions(is_or ? OMNI_AND : OMNI_OR, result, omni_not(lfirst(cell)));
			return result;
	}
}

bool
omni_rejects_null(const OmniCondition *condition)
{
	ListCell *cell;

	foreach (cell, condition->children)
		if (omni_rejects_null(lfirst(cell)) == (condition->kind == OMNI_AND))
			return condition->kind == OMNI_AND;
	return condition->kind != OMNI_AND && condition->kind != OMNI_IS_NULL;
}

static inline int32
compare_bound(const OmniBound *bound, Datum term)
{
	return DatumGetInt32(
		FunctionCall2Coll(bound->order.compare, bound->order.collation, term, bound->value));
}

bool
omni_is_below(const void *range, Datum term)
{
	const OmniBound *low = &((const OmniRange *) range)->low;

	return low->order.compare != NULL && compare_bound(low, term) < !low->inclusive;
}

bool
omni_is_not_above(const void *range, Datum term)
{
	const OmniBound *high = &((const OmniRange *) range)->high;

	return high->order.compare == NULL || compare_bound(high, term) < high->inclusive;
}

static bool
is_in_ranges(const OmniCondition *condition, Datum term)
{
	int low = 0;
	int high = condition->nranges;

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (omni_is_below(&condition->ranges[middle], term))
			high = middle;
		else if (omni_is_not_above(&condition->ranges[middle], term))
			return true;
		else
			low = middle + 1;
	}
	return false;
}

static bool
terms_pass(const OmniIndex *index, const OmniCondition *condition, Datum value)
{
	OmniTermReader reader;

	omni_terms_of_value(&reader, index->relation, condition->column, value);
	while (omni_next_term(&reader))
		if (is_in_ranges(condition, reader.term))
			return condition->kind == OMNI_HAS;
	return condition->kind == OMNI_LACKS || reader.partial;
}

/* The condition's columns are those of "index" itself, not of a copy. */
bool
omni_condition_holds(const OmniIndex *index, const OmniCondition *condition, const OmniValues *row)
{
	ListCell *cell;
	ptrdiff_t f;

	if (condition->column == NULL)
	{
		check_stack_depth();
		foreach (cell, condition->children)
			if (omni_condition_holds(index, lfirst(cell), row) == (condition->kind == OMNI_OR))
				return condition->kind == OMNI_OR;
		return condition->kind == OMNI_AND;
	}

	f = condition->column - index->filters;
	if (row->nulls[f] || condition->kind == OMNI_IS_NULL)
		return row->nulls[f] && condition->kind == OMNI_IS_NULL;
	return condition->kind == OMNI_IS_NOT_NULL || terms_pass(index, condition, row->values[f]);
}
