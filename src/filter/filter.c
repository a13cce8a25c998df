/*
 * filter.c
 *	  Turning scan keys into one condition.
 *
 * This is where SQL's three truth values come down to two.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "filter/filter.h"
#include "filter/verdict.h"

/* A test's operand, or the elements of it. */
typedef struct Operands
{
	Datum *values; /* those that are not NULL */
	int count;
	Oid type;
	bool has_null;
} Operands;

void
omni_filter_init(OmniFilter *filter, const OmniIndex *index, int nkeys)
{
	filter->index = index;
	filter->condition = omni_constant(true);
	if (nkeys > 0)
		initStringInfo(&filter->scratch.aligned);
}

static Operands
one_operand(Datum value, Oid type)
{
	Operands operands = {.values = palloc(sizeof(Datum)), .count = 1, .type = type};

	operands.values[0] = get_typlen(type) == -1 ? PointerGetDatum(PG_DETOAST_DATUM(value)) : value;
	return operands;
}

static Operands
elements_of(Datum value)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	Operands operands = {.type = getBaseType(ARR_ELEMTYPE(array))};
	int16 length;
	bool by_value;
	char alignment;
	bool *nulls;
	int n;

	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &operands.values,
					  &nulls, &n);
	for (int i = 0; i < n; i++)
		if (!nulls[i])
			operands.values[operands.count++] = operands.values[i];
	operands.has_null = operands.count < n;
	return operands;
}

static bool
add_condition(OmniFilter *filter, OmniCondition *condition)
{
	filter->condition = omni_and(filter->condition, condition);
	omni_condition_finish(filter->condition);
	return !omni_is_constant(filter->condition, false);
}

bool
omni_filter_add(OmniFilter *filter, ScanKey key)
{
	const OmniIndex *index = filter->index;
	const OmniColumn *column = &index->filters[key->sk_attno - 2];
	Oid type = OidIsValid(key->sk_subtype) ? key->sk_subtype
										   : index->relation->rd_opcintype[key->sk_attno - 1];
	Operands operands;

	if (key->sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL))
		return add_condition(filter, omni_null_test(column, key->sk_flags & SK_SEARCHNULL));
	if (key->sk_flags & SK_ISNULL)
		return false;
	if (type == INTERNALOID)
		return omni_filter_add_tree(filter, key->sk_argument);
	operands = key->sk_flags & SK_SEARCHARRAY ? elements_of(key->sk_argument)
											  : one_operand(key->sk_argument, type);
	return add_condition(filter, omni_compare_any(index, column, key->sk_strategy, operands.values,
												  operands.count, type));
}

/* For a scalar or an array.  The same condition says both where a test may be true and where it is.
 */
static OmniCondition *
exact_condition(const OmniIndex *index, const OmniColumn *column, OmniTest test, Operands operands)
{
	OmniCondition *all;

	if (test == OMNI_TEST_NOT_NULL)
		return omni_constant(true);
	if (test != OMNI_TEST_CONTAINS)
		return omni_compare_any(index, column,
								test <= OMNI_TEST_GREATER ? test : BTEqualStrategyNumber,
								operands.values, operands.count, operands.type);

	/* No array contains a NULL. */
	all = omni_constant(!operands.has_null);
	for (int i = 0; i < operands.count; i++)
		all = omni_and(all, omni_compare_any(index, column, BTEqualStrategyNumber,
											 &operands.values[i], 1, operands.type));
	return all;
}

/*
 * The rows for which a test has the outcome that is wanted, and perhaps more.  A test
 * that is not true of a row is false or NULL, and unless we know which, it is taken for either.
 */
static OmniCondition *
test_condition(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
			   OmniTest test, OmniOutcome outcome)
{
	bool of_elements = tree->any || test == OMNI_TEST_HAS_ALL ||
					   (column->kind == OMNI_ARRAY && test != OMNI_TEST_HAS);
	Operands operands = {0};
	OmniVerdict verdict = {0};
	OmniCondition *result;

	/* A NULL operand makes the test NULL, but "NULL = ANY (column)" is false for an empty array. */
	if (test != OMNI_TEST_NOT_NULL && tree->operand.isnull)
		return omni_constant(
			outcome.or_null || test == OMNI_TEST_PATH_EQUAL ||
			(outcome.negated && test == OMNI_TEST_HAS && column->kind == OMNI_ARRAY));
	if (test != OMNI_TEST_NOT_NULL)
		operands = of_elements ? elements_of(tree->operand.value)
							   : one_operand(tree->operand.value, tree->type);
	if (tree->any && test != OMNI_TEST_HAS && operands.count == 0 && !operands.has_null)
		return omni_constant(outcome.negated);

	if (column->kind == OMNI_JSONB)
		verdict = omni_jsonb_verdict(index, column, tree, test, operands.values, operands.count);
	else
		verdict.maybe = verdict.surely = exact_condition(index, column, test, operands);

	/* "x = ANY (array)" is never false if the array has a NULL. */
	if (tree->any && test != OMNI_TEST_HAS && operands.has_null)
	{
		if (outcome.negated && !outcome.or_null)
			return omni_constant(false);
		verdict.may_be_null = true;
	}
	if (outcome.or_null && !outcome.negated && verdict.may_be_null)
		return omni_constant(true);

	result = outcome.negated ? omni_not(verdict.surely) : verdict.maybe;
	if (outcome.or_null)
		return omni_or(result, omni_null_test(column, true));
	if (outcome.negated && verdict.defined != NULL)
		result = omni_and(result, verdict.defined);
	return omni_rejects_null(result) ? result : omni_and(result, omni_null_test(column, false));
}

static const OmniColumn *
find_column(const OmniIndex *index, const char *name)
{
	for (int f = 0; f < index->nfilters; f++)
		if (strcmp(name,
				   NameStr(TupleDescAttr(RelationGetDescr(index->relation), f + 1)->attname)) == 0)
			return &index->filters[f];
	elog(ERROR, "index \"%s\" has no filter column \"%s\"",
		 RelationGetRelationName(index->relation), name);
}

static OmniCondition *
tree_condition(const OmniIndex *index, const OmniTree *tree)
{
	OmniOutcome outcome = tree->outcome;
	OmniTest test = tree->test;
	ListCell *cell;

	if (tree->column == NULL)
	{
		OmniCondition *result = omni_constant(test == OMNI_TEST_AND);

		check_stack_depth();
		foreach (cell, tree->children)
			result = (test == OMNI_TEST_AND ? omni_and
											: omni_or)(result, tree_condition(index, lfirst(cell)));
		return result;
	}

	/* These two tests are false where others are NULL. */
	if (test == OMNI_TEST_NOT_DISTINCT)
	{
		test = tree->operand.isnull ? OMNI_TEST_NOT_NULL : OMNI_TEST_EQUAL;
		outcome.negated ^= tree->operand.isnull;
	}
	if (tree->test == OMNI_TEST_NOT_DISTINCT || tree->test == OMNI_TEST_NOT_NULL)
		outcome.or_null = outcome.negated;
	return test_condition(index, find_column(index, tree->column), tree, test, outcome);
}

bool
omni_filter_add_tree(OmniFilter *filter, Datum tree)
{
	return add_condition(filter, tree_condition(filter->index, omni_tree_from_row(tree)));
}

bool
omni_filter_passes(OmniFilter *filter, OmniObject attributes)
{
	if (omni_filter_is_empty(filter))
		return true;
	omni_unpack_values(filter->index, attributes, &filter->scratch);
	return omni_condition_holds(filter->index, filter->condition, &filter->scratch);
}
