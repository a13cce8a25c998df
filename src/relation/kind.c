/*
 * kind.c
 *	  Taking apart the calls and the operands that a kind of filter column is shown.
 */
#include "postgres.h"

#include "utils/array.h"
#include "utils/lsyscache.h"

#include "relation/kind.h"

OmniCall
omni_call_of(Node *expression)
{
	if (IsA(expression, OpExpr) || IsA(expression, DistinctExpr))
	{
		OpExpr *operation = (OpExpr *) expression;

		return (OmniCall){operation->opno, get_opcode(operation->opno), operation->inputcollid,
						  operation->args};
	}
	if (IsA(expression, ScalarArrayOpExpr))
	{
		ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) expression;

		return (OmniCall){any->opno, get_opcode(any->opno), any->inputcollid, any->args, true};
	}
	if (IsA(expression, FuncExpr))
	{
		FuncExpr *function = (FuncExpr *) expression;

		return (OmniCall){InvalidOid, function->funcid, function->inputcollid, function->args};
	}
	return (OmniCall){0};
}

OmniOperands
omni_one_operand(Datum value, Oid type)
{
	OmniOperands operands = {.values = palloc(sizeof(Datum)), .count = 1, .type = type};

	operands.values[0] = get_typlen(type) == -1 ? PointerGetDatum(PG_DETOAST_DATUM(value)) : value;
	return operands;
}

OmniOperands
omni_array_operands(Datum value)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	OmniOperands operands = {.type = getBaseType(ARR_ELEMTYPE(array))};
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
