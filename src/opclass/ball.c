/*
 * ball.c
 *	  The right operand of a range search, and the operator that takes it.
 *
 * An index condition must have the form "column operator value", so the planner
 * spells "column <-> centre <= radius" as "column <<@ ball".  One operator serves
 * every class, because a ball names its distance function.  Its right operand is
 * declared as internal, so that no query can name a function of its own.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "opclass/ball.h"

enum
{
	FIELD_CENTRE,
	FIELD_RADIUS,
	FIELD_CLOSED,
	FIELD_DISTANCE,
	FIELDS
};

Expr *
omni_make_ball(Expr *centre, Expr *radius, bool closed, Oid distance)
{
	RowExpr *row = makeNode(RowExpr);

	row->args = list_make4(centre, radius, makeBoolConst(closed, false),
						   makeConst(REGPROCEDUREOID, -1, InvalidOid, sizeof(Oid),
									 ObjectIdGetDatum(distance), false, true));
	row->colnames = list_make4(makeString("centre"), makeString("radius"), makeString("closed"),
							   makeString("distance"));
	row->row_typeid = RECORDOID;
	row->row_format = COERCE_EXPLICIT_CALL;
	row->location = -1;
	return (Expr *) row;
}

/* False if a field is NULL, so that nothing lies within.  The centre may point into the row. */
bool
omni_ball_from_row(Datum row, OmniBall *ball)
{
	/* Not DatumGetHeapTupleHeader, which became a function that older minor versions lack. */
	HeapTupleHeader header = (HeapTupleHeader) PG_DETOAST_DATUM(row);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	TupleDesc fields =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header));
	Datum values[FIELDS];
	bool nulls[FIELDS];

	if (fields->natts != FIELDS)
		elog(ERROR, "ball has %d fields", fields->natts);
	heap_deform_tuple(&tuple, fields, values, nulls);

	*ball = (OmniBall){.centre = values[FIELD_CENTRE],
					   .type = getBaseType(TupleDescAttr(fields, FIELD_CENTRE)->atttypid),
					   .radius = nulls[FIELD_RADIUS] ? 0 : DatumGetFloat8(values[FIELD_RADIUS]),
					   .closed = DatumGetBool(values[FIELD_CLOSED]),
					   .distance = DatumGetObjectId(values[FIELD_DISTANCE])};
	ReleaseTupleDesc(fields);
	return !nulls[FIELD_CENTRE] && !nulls[FIELD_RADIUS];
}

PG_FUNCTION_INFO_V1(omnihist_within);

/* The executor calls this for a row that a sketch cannot decide, or that has been updated. */
Datum
omnihist_within(PG_FUNCTION_ARGS)
{
	FmgrInfo *function = fcinfo->flinfo->fn_extra;
	OmniBall ball;
	double distance;

	if (!omni_ball_from_row(PG_GETARG_DATUM(1), &ball))
		PG_RETURN_NULL();

	if (function == NULL || function->fn_oid != ball.distance)
	{
		function = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(FmgrInfo));
		fmgr_info_cxt(ball.distance, function, fcinfo->flinfo->fn_mcxt);
		fcinfo->flinfo->fn_extra = function;
	}
	distance = DatumGetFloat8(
		FunctionCall2Coll(function, PG_GET_COLLATION(), PG_GETARG_DATUM(0), ball.centre));
	PG_RETURN_BOOL(ball.closed ? float8_le(distance, ball.radius)
							   : float8_lt(distance, ball.radius));
}
