/*
 * object.c
 *	  Showing stored values as text, and taking values as arguments.
 *
 * Nothing else turns an object back into a value, so the spaces are spared a
 * callback for it.
 */
#include "postgres.h"

#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/varbit.h"

#include "inspect/object.h"
#include "planner/estimate_ball.h"
#include "space/sparse.h"
#include "space/vector.h"

char *
omni_value_text(Relation relation, AttrNumber column, Datum value)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(TupleDescAttr(RelationGetDescr(relation), column - 1)->atttypid, &output,
					  &is_varlena);
	return OidOutputFunctionCall(output, value);
}

/* The point that the object stands for: a sketch's, and under cosine of length 1. */
static char *
vector_text(const OmniSpace *space, OmniObject object)
{
	double *point = palloc(space->shape * sizeof(double));
	bool is_array = type_is_array(space->type);
	StringInfoData out;

	omni_vector_point(space, object, point);
	initStringInfo(&out);
	appendStringInfoChar(&out, is_array ? '{' : '[');
	for (uint32 i = 0; i < space->shape; i++)
		appendStringInfo(&out, "%s%s", i > 0 ? "," : "",
						 omni_vector_class(space)->wide
							 ? float8out_internal(point[i])
							 : DatumGetCString(DirectFunctionCall1(
								   float4out, Float4GetDatum((float4) point[i]))));
	appendStringInfoChar(&out, is_array ? '}' : ']');
	return out.data;
}

static Datum
set_value(OmniObject object)
{
	int n = (int) (object.size / sizeof(int32));
	Datum *elements = palloc(n * sizeof(Datum));

	for (int i = 0; i < n; i++)
		elements[i] = Int32GetDatum(((const int32 *) object.data)[i]);
	return PointerGetDatum(
		construct_array(elements, n, INT4OID, sizeof(int32), true, TYPALIGN_INT));
}

static Datum
bits_value(const OmniSpace *space, OmniObject object)
{
	VarBit *bits = palloc(VARBITTOTALLEN(space->shape));

	SET_VARSIZE(bits, VARBITTOTALLEN(space->shape));
	VARBITLEN(bits) = (int32) space->shape;
	omni_check_object(space, object, object.size == VARBITBYTES(bits));
	memcpy(VARBITS(bits), object.data, object.size);
	return PointerGetDatum(bits);
}

/* For an object that is its value, byte for byte. */
static Datum
plain_value(const OmniSpace *space, OmniObject object)
{
	int16 length;
	bool by_value;

	get_typlenbyval(space->type, &length, &by_value);
	omni_check_object(space, object,
					  length > 0
						  ? object.size == (uint32) length
						  : object.size >= VARHDRSZ && VARSIZE_ANY(object.data) == object.size);
	return fetch_att(object.data, by_value, length);
}

/* The object must be aligned, as a pivot is. */
char *
omni_object_text(const OmniIndex *index, OmniObject object)
{
	const OmniSpace *space = &index->space;
	Datum value;

	if (space->routine->encode == omni_vector_encode)
		return vector_text(space, object);

	if (space->routine == &omni_user_space || space->type == POINTOID || space->type == INT8OID)
		value = plain_value(space, object);
	else if (space->type == TEXTOID || space->type == BYTEAOID)
		value = PointerGetDatum(cstring_to_text_with_len(object.data, (int) object.size));
	else if (space->type == BITOID || space->type == VARBITOID)
		value = bits_value(space, object);
	else if (space->type == INT4ARRAYOID)
		value = set_value(object);
	else if (omni_is_sparse(space))
		value = omni_sparse_value(space, object);
	else
		return NULL;
	return omni_value_text(index->relation, 1, value);
}

OmniQuery *
omni_prepare_argument(const OmniIndex *index, FunctionCallInfo fcinfo, int number)
{
	Oid column = getBaseType(TupleDescAttr(RelationGetDescr(index->relation), 0)->atttypid);
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, number);
	Datum value = PG_GETARG_DATUM(number);
	OmniQuery *query = NULL;

	if (!OidIsValid(type))
		elog(ERROR, "could not determine the type of argument %d", number + 1);
	if (type == UNKNOWNOID)
	{
		Oid input;
		Oid parameter;

		getTypeInputInfo(column, &input, &parameter);
		value = OidInputFunctionCall(input, DatumGetCString(value), parameter, -1);
		type = column;
	}

	/* No parser has made the two operands of a polymorphic metric agree. */
	if (!IsPolymorphicType(index->space.type) || getBaseType(type) == column)
		query = omni_prepare_centre(index, value, type);
	if (query == NULL)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("index \"%s\" cannot measure a value of type %s",
							   RelationGetRelationName(index->relation), format_type_be(type)),
						errhint("Cast the value to %s.", format_type_be(column))));
	omni_check_shape(index, query->shape, index->space.shape);
	return query;
}
