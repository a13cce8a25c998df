/*
 * dictionary.c
 *	  Choosing a filter column's boundaries, and finding the code of a value.
 */
#include "postgres.h"

#include <math.h>

#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "utils/datum.h"
#include "utils/fmgrprotos.h"

#include "relation/dictionary.h"
#include "relation/kind.h"
#include "space/value.h"

/* Every backend keeps the dictionaries in memory, so long values are no boundaries. */
#define MAX_BOUNDARY_SIZE 512

/* A value's place on the number line, or NaN if its type has none. */
static double
as_number(Oid type, Datum value)
{
	switch (type)
	{
		case INT2OID:
			return DatumGetInt16(value);
		case INT4OID:
		case DATEOID:
			return DatumGetInt32(value);
		case INT8OID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return (double) DatumGetInt64(value);
		case FLOAT4OID:
			return DatumGetFloat4(value);
		case FLOAT8OID:
			return DatumGetFloat8(value);
		case NUMERICOID:
			return strtod(DatumGetCString(DirectFunctionCall1(numeric_out, value)), NULL);
		default:
			return NAN;
	}
}

/* Histograms need distinct, finite numbers.  Where the values give none, their ranks do. */
static double *
number_values(Oid type, const Datum *values, int n)
{
	double *numbers = palloc(n * sizeof(double));
	bool usable = true;

	for (int i = 0; i < n && usable; i++)
	{
		numbers[i] = as_number(type, values[i]);
		usable = fabs(numbers[i]) < 1e100 && (i == 0 || numbers[i] > numbers[i - 1]);
	}
	for (int i = 0; i < n && !usable; i++)
		numbers[i] = i;
	return numbers;
}

/* Sort, keep one of each value that may be a boundary, and return how many. */
static int
count_distinct(const OmniColumn *column, OmniOrder *order, Datum *values, int n,
			   double *frequencies)
{
	int kept = 0;
	int distinct = 0;

	for (int i = 0; i < n; i++)
		if (datumGetSize(values[i], column->by_value, column->length) <= MAX_BOUNDARY_SIZE)
			values[kept++] = values[i];
	qsort_arg(values, kept, sizeof(Datum), omni_compare_values, order);

	for (int i = 0; i < kept; i++)
	{
		if (distinct == 0 || omni_compare_values(&values[distinct - 1], &values[i], order) != 0)
		{
			values[distinct] = values[i];
			frequencies[distinct++] = 0;
		}
		frequencies[distinct - 1]++;
	}
	return distinct;
}

/*
 * Append a dictionary for a sample of non-NULL values, which is overwritten.  That of
 * a column that is no scalar is empty, so that its codes tell only what is NULL.
 */
void
omni_dictionary_train(const OmniIndex *index, int filter, Datum *values, int n,
					  OmniConstraint constraint, int buckets, StringInfo out)
{
	const OmniColumn *column = &index->filters[filter];
	OmniOrder order = omni_term_order(index, column);
	double *frequencies = palloc(n * sizeof(double));
	int distinct =
		count_distinct(column, &order, values, omni_is_scalar(column) ? n : 0, frequencies);
	int starts[OMNI_MAX_BOUNDARIES];
	int count = distinct;
	int base = out->len;
	OmniDictionary *dictionary;

	if (distinct > buckets)
		count = omni_histogram_partition(
			constraint, number_values(index->relation->rd_opcintype[filter + 1], values, distinct),
			frequencies, distinct, buckets, starts);

	appendStringInfoSpaces(out, (int) (sizeof(OmniDictionary) + count * sizeof(uint32)));
	omni_append_padding(out);
	for (int i = 0; i < count; i++)
	{
		Datum value = values[distinct > buckets ? starts[i] : i];

		((OmniDictionary *) (out->data + base))->offsets[i] = out->len - base;
		omni_append_datum(out, value, column->by_value, column->length);
		omni_append_padding(out);
	}

	dictionary = (OmniDictionary *) (out->data + base);
	dictionary->size = out->len - base;
	dictionary->count = count;
}

/* Filters count from 0.  The result points into the run's section. */
const OmniDictionary *
omni_dictionary_of(OmniObject section, int filter)
{
	const char *position = section.data;

	for (int f = 0; f < filter; f++)
		position += ((const OmniDictionary *) position)->size;
	return (const OmniDictionary *) position;
}

/* A value that is passed by reference points into the dictionary. */
Datum
omni_dictionary_boundary(const OmniDictionary *dictionary, const OmniColumn *column, int i)
{
	return fetch_att((const char *) dictionary + dictionary->offsets[i], column->by_value,
					 column->length);
}

/* The order takes the column's type on the left and that of "value" on the right. */
int
omni_dictionary_code(const OmniDictionary *dictionary, const OmniColumn *column,
					 const OmniOrder *order, Datum value)
{
	int low = 0;
	int high = (int) dictionary->count;

	while (low < high)
	{
		int middle = (low + high) / 2;
		int sign = omni_compare(order, omni_dictionary_boundary(dictionary, column, middle), value);

		if (sign == 0)
			return 2 * middle + 1;
		if (sign < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return 2 * low;
}

/* The codes of all of a row's values. */
void
omni_dictionary_codes(const OmniIndex *index, OmniObject section, const OmniValues *values,
					  uint8 *codes)
{
	for (int f = 0; f < index->nfilters; f++)
	{
		const OmniColumn *column = &index->filters[f];

		if (values->nulls[f] || !omni_is_scalar(column))
			codes[f] = values->nulls[f] ? OMNI_CODE_NULL : 0;
		else
		{
			OmniOrder order = omni_term_order(index, column);

			codes[f] = omni_dictionary_code(omni_dictionary_of(section, f), column, &order,
											values->values[f]);
		}
	}
}
