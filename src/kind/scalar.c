/*
 * scalar.c
 *	  Filter columns whose values are compared whole, as in a B-tree.
 */
#include "postgres.h"

#include "filter/verdict.h"

static int
scalar_strategy(const OmniIndex *index, const OmniColumn *column, Oid opno, Oid collation,
				OmniTree *tree)
{
	return omni_term_strategy(index, column, opno, collation);
}

static OmniVerdict
scalar_judge(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
			 OmniOperands operands)
{
	if (tree->test == OMNI_TEST_NOT_NULL)
		return omni_always(true);
	return omni_exactly(omni_compare_any(index, column, tree->test, operands.values, operands.count,
										 operands.type));
}

const OmniKindRoutine omni_scalar_kind = {.strategy = scalar_strategy, .judge = scalar_judge};
