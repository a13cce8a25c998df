/*
 * order.h
 *	  Comparing and sorting the terms of a filter column.
 */
#ifndef OMNI_RELATION_ORDER_H
#define OMNI_RELATION_ORDER_H

#include "fmgr.h"
#include "utils/uuid.h"

#include "compat.h"

/* For the commonest types of keys, we do inline what their comparison function would. */
typedef enum OmniComparison
{
	OMNI_COMPARE_BY_FUNCTION,
	OMNI_COMPARE_INT32,
	OMNI_COMPARE_INT64,
	OMNI_COMPARE_UUID,
	OMNI_COMPARE_BYTES /* of varlenas, which must be neither compressed nor external */
} OmniComparison;

typedef struct OmniOrder
{
	FmgrInfo *compare; /* as in a B-tree */
	Oid collation;
	OmniComparison comparison;
} OmniOrder;

extern OmniOrder omni_order(FmgrInfo *compare, Oid collation);

/* Does a collation order strings as their bytes do?  Reads the catalogs. */
extern bool omni_collation_orders_bytes(Oid collation);

static inline int
omni_compare_bytes(const char *left, Size left_size, const char *right, Size right_size)
{
	int sign = memcmp(left, right, Min(left_size, right_size));

	return sign != 0 ? sign : (left_size > right_size) - (left_size < right_size);
}

static inline int
omni_compare(const OmniOrder *order, Datum left, Datum right)
{
	switch (order->comparison)
	{
		case OMNI_COMPARE_INT32:
			return (DatumGetInt32(left) > DatumGetInt32(right)) -
				   (DatumGetInt32(left) < DatumGetInt32(right));
		case OMNI_COMPARE_INT64:
			return (DatumGetInt64(left) > DatumGetInt64(right)) -
				   (DatumGetInt64(left) < DatumGetInt64(right));
		case OMNI_COMPARE_UUID:
			return memcmp(DatumGetPointer(left), DatumGetPointer(right), UUID_LEN);
		case OMNI_COMPARE_BYTES:
			return omni_compare_bytes(
				VARDATA_ANY(DatumGetPointer(left)), VARSIZE_ANY_EXHDR(DatumGetPointer(left)),
				VARDATA_ANY(DatumGetPointer(right)), VARSIZE_ANY_EXHDR(DatumGetPointer(right)));
		default:
			return DatumGetInt32(FunctionCall2Coll(order->compare, order->collation, left, right));
	}
}

/* For qsort_arg(), of Datums; the argument is an OmniOrder. */
extern int omni_compare_values(const void *left, const void *right, void *argument);

/* Sort Datums and drop repetitions.  Returns how many are left. */
extern int omni_sort_values(Datum *values, int n, OmniOrder order);

#endif
