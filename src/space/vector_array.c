/*
 * vector_array.c
 *	  Arrays of numbers as vectors: their operators and operator classes.
 *
 * One C function serves an operator for every pair of element types, since an
 * array names its own.  Nothing is ever narrowed: integers and numerics become
 * doubles.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "space/vector.h"
#include "utils/array.h"
#include "utils/fmgrprotos.h"

/* An operand as the kernels take it. */
typedef struct Operand
{
	const void *elements;
	bool wide;
	int n;
} Operand;

/* The last array of integers or numerics that one argument held. */
typedef struct Conversion
{
	ArrayType *array;
	double *elements;
} Conversion;

/* Check all but the elements' values, and return how many there are. */
static int
count_dimensions(ArrayType *array)
{
	if (ARR_NDIM(array) > 1)
		ereport(ERROR,
				(errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
				 errmsg("vector must be a one-dimensional array"),
				 errdetail("The array is multidimensional, with %d subscripts.", ARR_NDIM(array))));
	if (ARR_NDIM(array) == 0 || ARR_DIMS(array)[0] < 1)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION), errmsg("vector must not be empty"),
						errdetail("A vector has 1 to %d dimensions.", OMNI_MAX_DIMENSIONS)));
	if (ARR_DIMS(array)[0] > OMNI_MAX_DIMENSIONS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("vector has %d dimensions, but the limit is %d", ARR_DIMS(array)[0],
							   OMNI_MAX_DIMENSIONS)));
	if (ARR_HASNULL(array) && array_contains_nulls(array))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("vector must not contain null elements")));
	return ARR_DIMS(array)[0];
}

static void
convert_numerics(ArrayType *array, double *elements)
{
	Datum *numerics;
	int n;

	deconstruct_array(array, NUMERICOID, -1, false, TYPALIGN_INT, &numerics, NULL, &n);
	for (int i = 0; i < n; i++)
		elements[i] = DatumGetFloat8(DirectFunctionCall1(numeric_float8, numerics[i]));
	pfree(numerics);
}

static void
convert_elements(ArrayType *array, int n, double *elements)
{
	const void *data = ARR_DATA_PTR(array);

	switch (ARR_ELEMTYPE(array))
	{
		case FLOAT4OID:
			for (int i = 0; i < n; i++)
				elements[i] = ((const float4 *) data)[i];
			break;
		case FLOAT8OID:
			memcpy(elements, data, sizeof(double) * n);
			break;
		case INT2OID:
			for (int i = 0; i < n; i++)
				elements[i] = ((const int16 *) data)[i];
			break;
		case INT4OID:
			for (int i = 0; i < n; i++)
				elements[i] = ((const int32 *) data)[i];
			break;
		case INT8OID:
			for (int i = 0; i < n; i++)
				elements[i] = (double) ((const int64 *) data)[i];
			break;
		case NUMERICOID:
			convert_numerics(array, elements);
			break;
		default:
			elog(ERROR, "unexpected element type %u in a vector", ARR_ELEMTYPE(array));
	}
}

static int
read_array(Datum value, double *elements)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	int n = count_dimensions(array);
	double sums[3];

	convert_elements(array, n, elements);
	omni_kernel->exact_sums(OMNI_SUM_DOT, elements, true, elements, true, n, sums);
	if (!isfinite(sums[0]))
		omni_vector_check_finite(elements, true, n);
	if ((Pointer) array != DatumGetPointer(value))
		pfree(array);
	return n;
}

/*
 * Converting a numeric takes as long as a whole distance, and the query is
 * the same for every row.  Comparing its bytes is safe wherever it came from.
 */
static const double *
converted_elements(FmgrInfo *flinfo, int argument, ArrayType *array, int n)
{
	Conversion *last;

	if (flinfo->fn_extra == NULL)
		flinfo->fn_extra = MemoryContextAllocZero(flinfo->fn_mcxt, 2 * sizeof(Conversion));
	last = (Conversion *) flinfo->fn_extra + argument;

	if (last->array == NULL || VARSIZE(last->array) != VARSIZE(array) ||
		memcmp(last->array, array, VARSIZE(array)) != 0)
	{
		size_t array_size = MAXALIGN(VARSIZE(array));
		char *copy;

		/* Convert first, so that an error leaves the last conversion whole. */
		convert_elements(array, n, omni_vector_scratch[0]);
		copy = MemoryContextAlloc(flinfo->fn_mcxt, array_size + sizeof(double) * n);
		if (last->array != NULL)
			pfree(last->array);
		last->array = memcpy(copy, array, VARSIZE(array));
		last->elements = memcpy(copy + array_size, omni_vector_scratch[0], sizeof(double) * n);
	}
	return last->elements;
}

static inline Operand
get_operand(FunctionCallInfo fcinfo, int argument, ArrayType *array)
{
	Operand operand;

	operand.n = count_dimensions(array);
	operand.wide = ARR_ELEMTYPE(array) != FLOAT4OID;
	if (ARR_ELEMTYPE(array) == FLOAT4OID || ARR_ELEMTYPE(array) == FLOAT8OID)
		operand.elements = ARR_DATA_PTR(array);
	else
		operand.elements = converted_elements(fcinfo->flinfo, argument, array, operand.n);
	return operand;
}

static double
array_distance(FunctionCallInfo fcinfo, OmniSum sum)
{
	ArrayType *left = PG_GETARG_ARRAYTYPE_P(0);
	ArrayType *right = PG_GETARG_ARRAYTYPE_P(1);
	Operand a = get_operand(fcinfo, 0, left);
	Operand b = get_operand(fcinfo, 1, right);
	double distance;

	if (a.n != b.n)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("vectors have different dimensions: %d and %d", a.n, b.n)));
	distance = omni_vector_distance(sum, a.elements, a.wide, b.elements, b.wide, a.n);

	PG_FREE_IF_COPY(left, 0);
	PG_FREE_IF_COPY(right, 1);
	return distance;
}

#define VECTOR_FUNCTION(name, value)                                                               \
	PG_FUNCTION_INFO_V1(name);                                                                     \
	Datum name(PG_FUNCTION_ARGS)                                                                   \
	{                                                                                              \
		PG_RETURN_FLOAT8(value);                                                                   \
	}                                                                                              \
	extern int no_such_variable

VECTOR_FUNCTION(omnihist_l2_distance, array_distance(fcinfo, OMNI_SUM_L2));
VECTOR_FUNCTION(omnihist_l1_distance, array_distance(fcinfo, OMNI_SUM_L1));
VECTOR_FUNCTION(omnihist_linf_distance, array_distance(fcinfo, OMNI_SUM_LINF));
VECTOR_FUNCTION(omnihist_cosine_distance, array_distance(fcinfo, OMNI_SUM_COSINE));
VECTOR_FUNCTION(omnihist_negative_inner_product, array_distance(fcinfo, OMNI_SUM_DOT));
VECTOR_FUNCTION(omnihist_inner_product, -array_distance(fcinfo, OMNI_SUM_DOT));

OMNI_VECTOR_CLASS(float4_l2, OMNI_SUM_L2, false, false, read_array);
OMNI_VECTOR_CLASS(float4_l1, OMNI_SUM_L1, false, false, read_array);
OMNI_VECTOR_CLASS(float4_linf, OMNI_SUM_LINF, false, false, read_array);
OMNI_VECTOR_CLASS(float4_cosine, OMNI_SUM_COSINE, false, false, read_array);
OMNI_VECTOR_CLASS(float4_ip, OMNI_SUM_DOT, false, false, read_array);

OMNI_VECTOR_CLASS(float8_l2, OMNI_SUM_L2, true, false, read_array);
OMNI_VECTOR_CLASS(float8_l1, OMNI_SUM_L1, true, false, read_array);
OMNI_VECTOR_CLASS(float8_linf, OMNI_SUM_LINF, true, false, read_array);
OMNI_VECTOR_CLASS(float8_cosine, OMNI_SUM_COSINE, true, false, read_array);
OMNI_VECTOR_CLASS(float8_ip, OMNI_SUM_DOT, true, false, read_array);
