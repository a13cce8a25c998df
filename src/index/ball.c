/*
 * ball.c
 *	  Taking apart the right operand of a range search.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "index/ball.h"

/* False if a field is NULL, so that nothing lies within.  The centre may point into the row. */
bool
omni_ball_from_row(Datum row, OmniBall *ball)
{
	HeapTupleHeader header = DatumGetHeapTupleHeader(row);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	TupleDesc fields =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header));
	Datum values[3] = {0, 0, BoolGetDatum(true)};
	bool nulls[3] = {false};

	if (fields->natts < 2 || fields->natts > 3 || TupleDescAttr(fields, 1)->atttypid != FLOAT8OID ||
		(fields->natts == 3 && TupleDescAttr(fields, 2)->atttypid != BOOLOID))
		ereport(
			ERROR,
			(errcode(ERRCODE_DATATYPE_MISMATCH),
			 errmsg(
				 "a ball must be a row of a centre, a double precision radius and an optional boolean")));

	heap_deform_tuple(&tuple, fields, values, nulls);
	ball->type = getBaseType(TupleDescAttr(fields, 0)->atttypid);
	ReleaseTupleDesc(fields);
	if (nulls[0] || nulls[1] || nulls[2])
		return false;

	ball->centre = values[0];
	ball->radius = DatumGetFloat8(values[1]);
	ball->closed = DatumGetBool(values[2]);
	return true;
}
