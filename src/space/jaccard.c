/*
 * jaccard.c
 *	  Sets of integers under Jaccard distance.
 *
 * An object is the array's distinct elements in ascending order.
 */
#include "postgres.h"

#include "utils/array.h"

#include "space/counts.h"
#include "space/value.h"

#define ST_SORT sort_elements
#define ST_ELEMENT_TYPE int32
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static OmniObject
set_object(Datum value)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	int n = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	int32 *elements;
	int distinct = 0;

	if (ARR_NDIM(array) > 1)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("set must not be a multidimensional array")));
	if (array_contains_nulls(array))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("set must not contain NULL elements")));
	omni_check_value_size(n * sizeof(int32));

	elements = memcpy(palloc(n * sizeof(int32)), ARR_DATA_PTR(array), n * sizeof(int32));
	sort_elements(elements, n);
	for (int i = 0; i < n; i++)
	{
		if (i == 0 || elements[i] != elements[distinct - 1])
			elements[distinct++] = elements[i];
	}
	return (OmniObject){(const char *) elements, distinct * sizeof(int32)};
}

static inline uint32
cardinality(OmniObject set)
{
	return set.size / sizeof(int32);
}

/* Falls as "shared" rises, even when rounded. */
static inline double
distance_given(uint32 shared, OmniObject a, OmniObject b)
{
	uint32 either = cardinality(a) + cardinality(b) - shared;

	return either == 0 ? 0 : 1 - (double) shared / either;
}

static double
jaccard_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	const int32 *x = (const int32 *) a.data;
	const int32 *y = (const int32 *) b.data;
	uint32 shared = 0;

	/* Which side moves on is unpredictable, so there is no branch on it. */
	for (uint32 i = 0, j = 0; i < cardinality(a) && j < cardinality(b);)
	{
		int32 left = x[i];
		int32 right = y[j];

		shared += left == right;
		i += left <= right;
		j += right <= left;
	}
	return distance_given(shared, a, b);
}

static uint32
jaccard_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	OmniObject set = set_object(value);

	appendBinaryStringInfo(out, set.data, (int) set.size);
	return 0;
}

static OmniInterval
jaccard_measure(OmniQuery *query, OmniObject object, double cutoff)
{
	double at_best =
		distance_given(Min(cardinality(object), cardinality(query->object)), object, query->object);

	omni_check_object(query->space, object, object.size % sizeof(int32) == 0);
	if (at_best > cutoff)
		return (OmniInterval){at_best, 1};
	return omni_exactly(jaccard_metric(query->space, object, query->object));
}

/* Stored classes depend on this hash, so it is not borrowed from the server. */
static void
count_elements(OmniObject set, OmniTally *tally)
{
	const uint32 *elements = (const uint32 *) set.data;

	for (uint32 i = 0; i < cardinality(set); i++)
		omni_tally(tally, ((uint64) (elements[i] * 0x9E3779B1U) * OMNI_BINS) >> 32);
}

static const OmniCountsRoutine element_shares = {
	.base = OMNI_COUNTS_BASE("element shares"),
	.count = count_elements,
	.bound = OMNI_BOUND_SHARES,
	.max_coordinates = 64,
	.min_bins = 1,
};

static const OmniSpaceRoutine jaccard_space = {
	.name = "jaccard",
	.encode = jaccard_encode,
	.prepare = omni_prepare_object,
	.measure = jaccard_measure,
	.metric = jaccard_metric,
	.mapping = &element_shares.base,
	.cost_fixed = 15,
	.cost_per_byte = 1.5,
};

PG_FUNCTION_INFO_V1(omnihist_int4_jaccard_space);
Datum
omnihist_int4_jaccard_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&jaccard_space);
}

PG_FUNCTION_INFO_V1(omnihist_jaccard_distance);
Datum
omnihist_jaccard_distance(PG_FUNCTION_ARGS)
{
	OmniObject a = set_object(PG_GETARG_DATUM(0));
	OmniObject b = set_object(PG_GETARG_DATUM(1));

	PG_RETURN_FLOAT8(jaccard_metric(NULL, a, b));
}
