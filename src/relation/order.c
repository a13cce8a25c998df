/*
 * order.c
 *	  Comparing and sorting the terms of a filter column.
 *
 * A filter may list thousands of keys, and a comparison sort of those takes as long as
 * a search.  So keys that compare as integers or as bytes get a radix sort.
 */
#include "postgres.h"

#ifdef __GLIBC__
#include <gnu/libc-version.h>
#endif

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_database.h"
#include "lib/qunique.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/pg_locale.h"
#include "utils/syscache.h"

#include "relation/order.h"

/* Fewer values than this are sorted faster by comparisons. */
#define MIN_RADIX_VALUES 128

/* A value, and a number that never descends as values ascend. */
typedef struct Abbreviated
{
	uint64 key;
	Datum value;
} Abbreviated;

/* The name of the C library's locale that a collation uses, or NULL if it has another provider. */
static char *
libc_locale_of(Oid collation)
{
	bool is_default = collation == DEFAULT_COLLATION_OID;
	int cache = is_default ? DATABASEOID : COLLOID;
	HeapTuple tuple =
		SearchSysCache1(cache, ObjectIdGetDatum(is_default ? MyDatabaseId : collation));
	char *name = NULL;
	bool isnull;
	Datum locale;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for collation %u", collation);
	locale = SysCacheGetAttr(
		cache, tuple, is_default ? Anum_pg_database_datcollate : Anum_pg_collation_collcollate,
		&isnull);
	if (!isnull &&
		(is_default ? ((Form_pg_database) GETSTRUCT(tuple))->datlocprovider
					: ((Form_pg_collation) GETSTRUCT(tuple))->collprovider) == COLLPROVIDER_LIBC)
		name = TextDatumGetCString(locale);
	ReleaseSysCache(tuple);
	return name;
}

/* From version 2.35 on, glibc defines C.UTF-8 to order by code points, and so by bytes. */
static bool
has_code_point_locale(void)
{
#ifdef __GLIBC__
	return strverscmp(gnu_get_libc_version(), "2.35") >= 0;
#else
	return false;
#endif
}

bool
omni_collation_orders_bytes(Oid collation)
{
	const char *locale;

	if (omni_collation_is_c(collation))
		return true;
	return has_code_point_locale() && GetDatabaseEncoding() == PG_UTF8 &&
		   (locale = libc_locale_of(collation)) != NULL &&
		   (strcmp(locale, "C.UTF-8") == 0 || strcmp(locale, "C.utf8") == 0);
}

static OmniComparison
comparison_of(Oid function, Oid collation)
{
	switch (function)
	{
		case F_BTINT4CMP:
		case F_DATE_CMP:
			return OMNI_COMPARE_INT32;
		case F_BTINT8CMP:
		case F_TIMESTAMP_CMP:
		case F_TIMESTAMPTZ_CMP:
			return OMNI_COMPARE_INT64;
		case F_UUID_CMP:
			return OMNI_COMPARE_UUID;
		case F_BYTEACMP:
			return OMNI_COMPARE_BYTES;
		case F_BTTEXTCMP:
			return OidIsValid(collation) && omni_collation_is_c(collation)
					   ? OMNI_COMPARE_BYTES
					   : OMNI_COMPARE_BY_FUNCTION;
		default:
			return OMNI_COMPARE_BY_FUNCTION;
	}
}

OmniOrder
omni_order(FmgrInfo *compare, Oid collation)
{
	return (OmniOrder){compare, collation, comparison_of(compare->fn_oid, collation)};
}

int
omni_compare_values(const void *left, const void *right, void *argument)
{
	CHECK_FOR_INTERRUPTS();
	return omni_compare(argument, *(const Datum *) left, *(const Datum *) right);
}

/* How many leading bytes some varlenas all share. */
static Size
common_prefix(const Datum *values, int n)
{
	const char *first = VARDATA_ANY(DatumGetPointer(values[0]));
	Size common = VARSIZE_ANY_EXHDR(DatumGetPointer(values[0]));

	for (int i = 1; i < n; i++)
	{
		const char *bytes = VARDATA_ANY(DatumGetPointer(values[i]));

		common = Min(common, VARSIZE_ANY_EXHDR(DatumGetPointer(values[i])));
		while (memcmp(first, bytes, common) != 0)
			common--;
	}
	return common;
}

static uint64
leading_bytes(const char *bytes, Size size)
{
	uint64 key = 0;

	for (Size i = 0; i < sizeof(key); i++)
		key = key << 8 | (i < size ? (uint8) bytes[i] : 0);
	return key;
}

static uint64
abbreviate(OmniComparison comparison, Datum value, Size prefix)
{
	switch (comparison)
	{
		case OMNI_COMPARE_INT32:
			return (uint32) DatumGetInt32(value) ^ (uint32) PG_INT32_MIN;
		case OMNI_COMPARE_INT64:
			return (uint64) DatumGetInt64(value) ^ (uint64) PG_INT64_MIN;
		case OMNI_COMPARE_UUID:
			return leading_bytes(DatumGetPointer(value), UUID_LEN);
		default:
			return leading_bytes(VARDATA_ANY(DatumGetPointer(value)) + prefix,
								 VARSIZE_ANY_EXHDR(DatumGetPointer(value)) - prefix);
	}
}

/* A stable sort by the byte of the keys that starts at bit "shift". */
static void
distribute(const Abbreviated *from, Abbreviated *to, int n, int shift)
{
	int starts[256 + 1] = {0};

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < n; i++)
		starts[(uint8) (from[i].key >> shift) + 1]++;
	for (int byte = 1; byte < 256; byte++)
		starts[byte] += starts[byte - 1];
	for (int i = 0; i < n; i++)
		to[starts[(uint8) (from[i].key >> shift)]++] = from[i];
}

static void
radix_sort(Datum *values, int n, OmniOrder *order)
{
	Size prefix = order->comparison == OMNI_COMPARE_BYTES ? common_prefix(values, n) : 0;
	Abbreviated *memory = palloc_extended(sizeof(Abbreviated) * 2 * n, MCXT_ALLOC_HUGE);
	Abbreviated *sorted = memory;
	uint64 differing = 0;

	for (int i = 0; i < n; i++)
	{
		sorted[i] = (Abbreviated){abbreviate(order->comparison, values[i], prefix), values[i]};
		differing |= sorted[i].key ^ sorted[0].key;
	}
	for (int shift = 0; shift < 64; shift += 8)
		if ((uint8) (differing >> shift) != 0)
		{
			Abbreviated *spare = sorted == memory ? memory + n : memory;

			distribute(sorted, spare, n, shift);
			sorted = spare;
		}

	/* Values whose keys are equal may still differ. */
	for (int first = 0, end = 0; first < n; first = end)
	{
		for (; end < n && sorted[end].key == sorted[first].key; end++)
			values[end] = sorted[end].value;
		if (end - first > 1)
			qsort_arg(values + first, end - first, sizeof(Datum), omni_compare_values, order);
	}
	pfree(memory);
}

int
omni_sort_values(Datum *values, int n, OmniOrder order)
{
	int ascending = Min(n, 1);

	while (ascending < n && omni_compare(&order, values[ascending - 1], values[ascending]) < 0)
		ascending++;
	if (ascending == n)
		return n;

	if (n >= MIN_RADIX_VALUES && order.comparison != OMNI_COMPARE_BY_FUNCTION)
		radix_sort(values, n, &order);
	else
		qsort_arg(values, n, sizeof(Datum), omni_compare_values, &order);
	return (int) qunique_arg(values, n, sizeof(Datum), omni_compare_values, &order);
}
