/*
 * filter.c
 *	  Conditions on filter columns, for rows and for codes.
 *
 * One implementation serves every type, through the comparison functions of
 * its B-tree family.  An operand is never converted to the column's type.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "filter/filter.h"
#include "opclass/catalog.h"

void
omni_filter_init(OmniFilter *filter, const OmniIndex *index, int most)
{
	filter->index = index;
	filter->nconditions = 0;
	if (most == 0)
		return;
	filter->conditions = palloc0(most * sizeof(OmniCondition));
	initStringInfo(&filter->scratch.aligned);
}

static void
find_comparison(Relation relation, ScanKey key, Oid left, Oid right, FmgrInfo *compare)
{
	Oid family = relation->rd_opfamily[key->sk_attno - 1];
	Oid function = get_opfamily_proc(family, left, right, OMNI_PROC_COMPARE);

	if (!OidIsValid(function))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				 errmsg("operator class of column %d of index \"%s\" cannot compare %s with %s",
						key->sk_attno, RelationGetRelationName(relation), format_type_be(left),
						format_type_be(right))));
	fmgr_info(function, compare);
}

/* Sort the elements that are not NULL.  Of several bounds, only the loosest counts. */
static void
take_array(Relation relation, ScanKey key, Oid type, OmniCondition *condition)
{
	ArrayType *array = DatumGetArrayTypeP(key->sk_argument);
	FmgrInfo compare;
	OmniOrder order = {&compare, key->sk_collation};
	int16 length;
	bool by_value;
	char alignment;
	bool *nulls;
	int n;

	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &condition->operands,
					  &nulls, &n);
	for (int i = 0; i < n; i++)
		if (!nulls[i])
			condition->operands[condition->noperands++] = condition->operands[i];
	if (condition->noperands < 2)
		return;

	find_comparison(relation, key, type, type, &compare);
	qsort_arg(condition->operands, condition->noperands, sizeof(Datum), omni_compare_values,
			  &order);

	if (condition->strategy < BTEqualStrategyNumber)
		condition->operands += condition->noperands - 1;
	if (condition->strategy != BTEqualStrategyNumber)
		condition->noperands = 1;
}

/* Add a scan key on a filter column.  False if no row can pass it. */
bool
omni_filter_add(OmniFilter *filter, ScanKey key)
{
	Relation relation = filter->index->relation;
	OmniCondition *condition = &filter->conditions[filter->nconditions++];
	Oid column_type = relation->rd_opcintype[key->sk_attno - 1];
	Oid type = OidIsValid(key->sk_subtype) ? key->sk_subtype : column_type;

	condition->filter = key->sk_attno - 2;
	condition->null_test = key->sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL);
	condition->strategy = key->sk_strategy;
	if (key->sk_flags & SK_ISNULL)
		return condition->null_test != 0;

	find_comparison(relation, key, column_type, type, &condition->compare);
	if (key->sk_flags & SK_SEARCHARRAY)
		take_array(relation, key, type, condition);
	else
	{
		condition->operands = &key->sk_argument;
		condition->noperands = 1;
	}
	return condition->noperands > 0;
}

/* Does a value satisfy a strategy, if it compares to the operand as "sign" says? */
bool
omni_satisfies(StrategyNumber strategy, int sign)
{
	if (sign < 0)
		return strategy < BTEqualStrategyNumber;
	if (sign > 0)
		return strategy > BTEqualStrategyNumber;
	return strategy != BTLessStrategyNumber && strategy != BTGreaterStrategyNumber;
}

static bool
value_passes(OmniCondition *condition, Oid collation, Datum value)
{
	int low = 0;
	int high = condition->noperands;

	while (low < high)
	{
		int middle = (low + high) / 2;
		int32 sign = DatumGetInt32(
			FunctionCall2Coll(&condition->compare, collation, value, condition->operands[middle]));

		if (omni_satisfies(condition->strategy, sign))
			return true;
		if (sign > 0)
			low = middle + 1;
		else
			high = middle;
	}
	return false;
}

/* Test a row's packed attributes against all conditions. */
bool
omni_filter_passes(OmniFilter *filter, OmniObject attributes)
{
	OmniValues *row = &filter->scratch;

	if (filter->nconditions == 0)
		return true;
	omni_unpack_values(filter->index, attributes, row);
	for (int i = 0; i < filter->nconditions; i++)
	{
		OmniCondition *condition = &filter->conditions[i];
		int f = condition->filter;

		if (row->nulls[f] != (condition->null_test == SK_SEARCHNULL))
			return false;
		if (condition->null_test == 0 &&
			!value_passes(condition, filter->index->filters[f].collation, row->values[f]))
			return false;
	}
	return true;
}
