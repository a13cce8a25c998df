/*
 * vector_pgvector.c
 *	  Operator classes for pgvector's vector and halfvec.
 *
 * Only the stored form of the two types is needed, and that cannot change
 * without breaking pg_upgrade.  The operators are pgvector's own.
 */
#include "postgres.h"

#include "space/vector.h"

/* What both types have between the varlena header and the elements. */
typedef struct StoredHeader
{
	int16 dimensions;
	int16 reserved;
} StoredHeader;

/* An IEEE binary16 number.  pgvector stores no infinity or NaN. */
static inline double
half_to_double(uint16 half)
{
	uint64 bits = (uint64) (half & 0x8000) << 48;
	int exponent = (half >> 10) & 0x1F;
	double result;

	if (exponent == 0)
		return (half & 0x3FF) * (bits ? -0x1p-24 : 0x1p-24);
	bits |= ((uint64) (half & 0x7FFF) << 42) + ((uint64) (1023 - 15) << 52);
	memcpy(&result, &bits, sizeof(result));
	return result;
}

static inline int
read_stored(Datum value, size_t element_size, double *elements)
{
	struct varlena *stored = PG_DETOAST_DATUM(value);
	const StoredHeader *header = (const StoredHeader *) VARDATA(stored);
	const void *data = header + 1;
	int n = VARSIZE(stored) < VARHDRSZ + sizeof(StoredHeader) ? 0 : header->dimensions;

	if (n < 1 || n > OMNI_MAX_DIMENSIONS ||
		VARSIZE(stored) != VARHDRSZ + sizeof(StoredHeader) + n * element_size)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("unrecognized layout of a pgvector value"),
						errdetail("It claims %d dimensions in %u bytes.", n, VARSIZE(stored))));

	for (int i = 0; i < n; i++)
		elements[i] = element_size == sizeof(float) ? ((const float *) data)[i]
													: half_to_double(((const uint16 *) data)[i]);
	if ((Pointer) stored != DatumGetPointer(value))
		pfree(stored);
	return n;
}

static int
read_vector(Datum value, double *elements)
{
	return read_stored(value, sizeof(float), elements);
}

static int
read_halfvec(Datum value, double *elements)
{
	return read_stored(value, sizeof(uint16), elements);
}

OMNI_VECTOR_CLASS(vector_l2, OMNI_SUM_L2, false, true, read_vector);
OMNI_VECTOR_CLASS(vector_l1, OMNI_SUM_L1, false, true, read_vector);
OMNI_VECTOR_CLASS(vector_cosine, OMNI_SUM_COSINE, false, true, read_vector);
OMNI_VECTOR_CLASS(vector_ip, OMNI_SUM_DOT, false, true, read_vector);

OMNI_VECTOR_CLASS(halfvec_l2, OMNI_SUM_L2, false, true, read_halfvec);
OMNI_VECTOR_CLASS(halfvec_l1, OMNI_SUM_L1, false, true, read_halfvec);
OMNI_VECTOR_CLASS(halfvec_cosine, OMNI_SUM_COSINE, false, true, read_halfvec);
OMNI_VECTOR_CLASS(halfvec_ip, OMNI_SUM_DOT, false, true, read_halfvec);
