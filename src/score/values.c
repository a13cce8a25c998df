/*
 * values.c
 *	  The values of SQL's types as numbers.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "score/values.h"

#define EPOCH_DAYS (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE)

/*
 * Allow this much for rounding microseconds to seconds.  A relative error would not do, since
 * adding the epoch can give a sum near zero.
 */
#define SECONDS_ERROR 1e-6

bool
omni_is_exact_type(Oid type)
{
	return type == FLOAT8OID || type == FLOAT4OID || type == INT4OID || type == INT2OID ||
		   type == BOOLOID || type == DATEOID;
}

bool
omni_is_time_type(Oid type)
{
	return type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID || type == INTERVALOID;
}

bool
omni_is_score_type(Oid type)
{
	return omni_is_exact_type(type) || omni_is_time_type(type) || type == INT8OID ||
		   type == NUMERICOID;
}

static OmniBounds
about(double value, double error)
{
	return omni_apply_unary(OMNI_ABOUT, (OmniBounds){value - error, value + error});
}

/* A numeric that is too large for a double is finite all the same. */
static OmniBounds
numeric_bounds(Datum value)
{
	Numeric number = DatumGetNumeric(value);
	double nearest =
		DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, NumericGetDatum(number)));

	return numeric_is_nan(number) || numeric_is_inf(number) ? omni_just(nearest)
															: about(nearest, 0);
}

static OmniBounds
timestamp_bounds(Timestamp time)
{
	if (TIMESTAMP_NOT_FINITE(time))
		return omni_just(TIMESTAMP_IS_NOEND(time) ? HUGE_VAL : -HUGE_VAL);
	return about((double) time / USECS_PER_SEC + (double) EPOCH_DAYS * SECS_PER_DAY, SECONDS_ERROR);
}

/* From PostgreSQL 17 on, an interval can be infinite. */
static OmniBounds
interval_bounds(Datum value)
{
	Datum unit = PointerGetDatum(cstring_to_text("epoch"));
	double seconds = DatumGetFloat8(DirectFunctionCall2(interval_part, unit, value));

	return isfinite(seconds) ? about(seconds, SECONDS_ERROR) : omni_just(seconds);
}

OmniBounds
omni_value_bounds(Datum value, bool isnull, Oid type)
{
	if (isnull)
		return OMNI_NULL_VALUE;
	switch (type)
	{
		case FLOAT8OID:
			return omni_just(DatumGetFloat8(value));
		case FLOAT4OID:
			return omni_just(DatumGetFloat4(value));
		case INT8OID:
			return about((double) DatumGetInt64(value), 0);
		case INT4OID:
			return omni_just(DatumGetInt32(value));
		case INT2OID:
			return omni_just(DatumGetInt16(value));
		case BOOLOID:
			return omni_just(DatumGetBool(value));
		case NUMERICOID:
			return numeric_bounds(value);
		case DATEOID:
			if (DATE_NOT_FINITE(DatumGetDateADT(value)))
				return omni_just(DATE_IS_NOEND(DatumGetDateADT(value)) ? HUGE_VAL : -HUGE_VAL);
			return omni_just((double) DatumGetDateADT(value) + EPOCH_DAYS);
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return timestamp_bounds(DatumGetTimestamp(value));
		case INTERVALOID:
			return interval_bounds(value);
		default:
			elog(ERROR, "score has a part of type %u", type);
	}
}
