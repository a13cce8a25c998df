/*
 * result.h
 *	  Filling in the rows of a function's result, column by column.
 */
#ifndef OMNI_RESULT_H
#define OMNI_RESULT_H

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"

#define OMNI_RESULT_COLUMNS 32

typedef struct OmniResult
{
	int count;
	Datum values[OMNI_RESULT_COLUMNS];
	bool nulls[OMNI_RESULT_COLUMNS];
} OmniResult;

static inline void
omni_put_if(OmniResult *row, bool known, Datum value)
{
	Assert(row->count < OMNI_RESULT_COLUMNS);
	row->values[row->count] = value;
	row->nulls[row->count++] = !known;
}

static inline void
omni_put(OmniResult *row, Datum value)
{
	omni_put_if(row, true, value);
}

static inline void
omni_put_integer(OmniResult *row, int value)
{
	omni_put(row, Int32GetDatum(value));
}

static inline void
omni_put_bigint(OmniResult *row, uint64 value)
{
	omni_put(row, Int64GetDatum((int64) value));
}

/* NULL for NULL. */
static inline void
omni_put_text(OmniResult *row, const char *value)
{
	omni_put_if(row, value != NULL, value != NULL ? CStringGetTextDatum(value) : 0);
}

static inline ArrayType *
omni_float8_array(Datum *elements, int n)
{
	return construct_array(elements, n, FLOAT8OID, sizeof(float8), FLOAT8PASSBYVAL,
						   TYPALIGN_DOUBLE);
}

/* The library may be newer or older than the extension's SQL. */
static inline void
omni_check_result(const OmniResult *row, TupleDesc columns)
{
	if (row->count != columns->natts)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("function has %d result columns, but the library returns %d",
							   columns->natts, row->count),
						errhint("Run ALTER EXTENSION omnihist UPDATE.")));
}

/* Add a row to the set that InitMaterializedSRF() began, and start the next. */
static inline void
omni_emit(FunctionCallInfo fcinfo, OmniResult *row)
{
	ReturnSetInfo *set = (ReturnSetInfo *) fcinfo->resultinfo;

	omni_check_result(row, set->setDesc);
	tuplestore_putvalues(set->setResult, set->setDesc, row->values, row->nulls);
	row->count = 0;
}

#endif
