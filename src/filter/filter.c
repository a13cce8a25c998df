/*
 * filter.c
 *	  Turning scan keys into one condition.
 *
 * This is where SQL's three truth values come down to two.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"

#include "filter/filter.h"

void
omni_filter_init(OmniFilter *filter, const OmniIndex *index, int nkeys)
{
	filter->index = index;
	filter->condition = omni_constant(true);
	filter->rows = nkeys > 0 ? omni_row_filter_begin(index) : NULL;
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
	OmniOperands operands;

	if (key->sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL))
		return add_condition(filter, omni_null_test(column, key->sk_flags & SK_SEARCHNULL));
	if (key->sk_flags & SK_ISNULL)
		return false;
	if (type == INTERNALOID)
		return omni_filter_add_tree(filter, key->sk_argument);
	operands = key->sk_flags & SK_SEARCHARRAY ? omni_array_operands(key->sk_argument)
											  : omni_one_operand(key->sk_argument, type);
	return add_condition(filter, omni_compare_any(index, column, key->sk_strategy, operands.values,
												  operands.count, type));
}

/*
 * The rows for which a test has the outcome that is wanted, and perhaps more.  A test
 * that is not true of a row is false or NULL, and unless we know which, it is taken for either.
 */
static OmniCondition *
test_condition(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree)
{
	OmniOutcome outcome = tree->outcome;
	OmniOperands operands = {0};
	OmniVerdict verdict;
	OmniCondition *result;

	/* A NULL operand makes the test NULL, but "NULL = ANY (column)" is false for an empty array. */
	if (tree->test != OMNI_TEST_NOT_NULL && tree->operand.isnull)
		return omni_constant(outcome.or_null ||
							 (outcome.negated && tree->test == OMNI_TEST_ELEMENT));
	if (tree->test != OMNI_TEST_NOT_NULL)
		operands = tree->any ? omni_array_operands(tree->operand.value)
							 : omni_one_operand(tree->operand.value, tree->operand.type);
	if (tree->any && operands.count == 0 && !operands.has_null)
		return omni_constant(outcome.negated);
	verdict = column->kind->judge(index, column, tree, operands);

	/* "x = ANY (array)" is never false if the array has a NULL. */
	if (operands.has_null)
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
tree_condition(const OmniIndex *index, OmniTree *tree)
{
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
		tree->test = tree->operand.isnull ? OMNI_TEST_NOT_NULL : OMNI_TEST_EQUAL;
		tree->outcome.negated ^= tree->operand.isnull;
	}
	if (test == OMNI_TEST_NOT_DISTINCT || test == OMNI_TEST_NOT_NULL)
		tree->outcome.or_null = tree->outcome.negated;
	return test_condition(index, find_column(index, tree->column), tree);
}

bool
omni_filter_add_tree(OmniFilter *filter, Datum tree)
{
	return add_condition(filter, tree_condition(filter->index, omni_tree_from_row(tree)));
}

bool
omni_filter_passes(OmniFilter *filter, OmniObject attributes)
{
	return omni_filter_is_empty(filter) ||
		   omni_row_filter_passes(filter->rows, filter->condition, attributes);
}
