/*
 * hamming.c
 *	  Strings of bits: bigint, bytea and bit under Hamming distance, and bit
 *	  under pgvector's Jaccard distance.
 *
 * An object is the bits alone.  Those that pad a bit string to whole bytes are
 * always 0.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"
#include "utils/varbit.h"

#include "space/counts.h"
#include "space/value.h"

/* A count of fewer bits would take more room than it saves work. */
#define BITS_A_COORDINATE 4

/* An index takes a shape of 0 to mean that it has seen no value yet. */
static void
check_not_empty(Size size)
{
	if (size == 0)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION), errmsg("hash must not be empty")));
}

static OmniObject
bytea_object(Datum value)
{
	OmniObject object = omni_varlena_object(DatumGetByteaPP(value));

	check_not_empty(object.size);
	return object;
}

static uint32
int8_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	int64 bits = DatumGetInt64(value);

	appendBinaryStringInfo(out, (char *) &bits, sizeof(bits));
	return 0;
}

static uint32
bytea_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	OmniObject object = bytea_object(value);

	appendBinaryStringInfo(out, object.data, (int) object.size);
	return object.size;
}

static uint32
bit_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	VarBit *bits = DatumGetVarBitP(value);

	check_not_empty(VARBITLEN(bits));
	omni_check_value_size(VARBITBYTES(bits));
	appendBinaryStringInfo(out, (char *) VARBITS(bits), VARBITBYTES(bits));
	return VARBITLEN(bits);
}

static inline double
differing_bits(OmniObject a, OmniObject b)
{
	return (double) omni_kernel->hamming((const uint8 *) a.data, (const uint8 *) b.data, a.size);
}

static double
hamming_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	omni_check_object(space, a, a.size == b.size);
	return differing_bits(a, b);
}

static OmniInterval
hamming_measure(OmniQuery *query, OmniObject object, double cutoff)
{
	return omni_exactly(hamming_metric(query->space, object, query->object));
}

static uint32
hamming_screen(OmniQuery *query, const char *objects, uint32 size, int n, double cutoff)
{
	omni_check_object(query->space, (OmniObject){objects, size}, size == query->object.size);
	return omni_kernel->hamming_within((const uint8 *) query->object.data, (const uint8 *) objects,
									   size, size, n,
									   omni_whole_cutoff(cutoff, (int) size * BITS_PER_BYTE));
}

static inline double
set_bits(OmniObject object)
{
	return (double) pg_popcount(object.data, (int) object.size);
}

/*
 * Jaccard distance, rounded as pgvector rounds it.  pgvector puts two strings
 * of zeros 1 apart, which no metric does; the metric has them at 0, which
 * bounds that from below.
 */
static double
bit_jaccard(const OmniSpace *space, OmniObject a, OmniObject b, double both_zero)
{
	double differing = hamming_metric(space, a, b);
	double shared = (set_bits(a) + set_bits(b) - differing) / 2;

	return shared + differing == 0 ? both_zero : 1 - shared / (shared + differing);
}

static double
bit_jaccard_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	return bit_jaccard(space, a, b, 0);
}

static OmniInterval
bit_jaccard_measure(OmniQuery *query, OmniObject object, double cutoff)
{
	return omni_exactly(bit_jaccard(query->space, object, query->object, 1));
}

static void
count_bits(OmniObject object, OmniTally *tally)
{
	for (uint32 i = 0; i < object.size; i++)
	{
		for (uint32 bits = (uint8) object.data[i]; bits != 0; bits &= bits - 1)
			omni_tally(tally, i * BITS_PER_BYTE + pg_rightmost_one_pos32(bits));
	}
}

static const OmniCountsRoutine bit_counts = {
	.base = OMNI_COUNTS_BASE("bit counts"),
	.count = count_bits,
	.bound = OMNI_BOUND_DIFFERENCE,
	.max_coordinates = 32,
	.min_bins = BITS_A_COORDINATE,
};

static const OmniCountsRoutine bit_shares = {
	.base = OMNI_COUNTS_BASE("bit shares"),
	.count = count_bits,
	.bound = OMNI_BOUND_SHARES,
	.max_coordinates = 64,
	.min_bins = BITS_A_COORDINATE,
};

#define HAMMING_SPACE(encoder, noun, unit)                                                         \
	{                                                                                              \
		.name = "hamming", .shape_noun = (noun), .shape_unit = (unit), .encode = (encoder),        \
		.prepare = omni_prepare_object, .measure = hamming_measure, .screen = hamming_screen,      \
		.metric = hamming_metric, .mapping = &bit_counts.base, .integral = true, .cost_fixed = 1,  \
		.cost_per_byte = 0.06                                                                      \
	}

static const OmniSpaceRoutine int8_hamming_space = HAMMING_SPACE(int8_encode, NULL, NULL);
static const OmniSpaceRoutine bytea_hamming_space = HAMMING_SPACE(bytea_encode, "hash", "bytes");
static const OmniSpaceRoutine bit_hamming_space = HAMMING_SPACE(bit_encode, "bit string", "bits");

static const OmniSpaceRoutine bit_jaccard_space = {
	.name = "jaccard",
	.shape_noun = "bit string",
	.shape_unit = "bits",
	.encode = bit_encode,
	.prepare = omni_prepare_object,
	.measure = bit_jaccard_measure,
	.metric = bit_jaccard_metric,
	.mapping = &bit_shares.base,
	.cost_fixed = 20,
	.cost_per_byte = 0.5,
};

PG_FUNCTION_INFO_V1(omnihist_int8_hamming_space);
Datum
omnihist_int8_hamming_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&int8_hamming_space);
}

PG_FUNCTION_INFO_V1(omnihist_bytea_hamming_space);
Datum
omnihist_bytea_hamming_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&bytea_hamming_space);
}

PG_FUNCTION_INFO_V1(omnihist_bit_hamming_space);
Datum
omnihist_bit_hamming_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&bit_hamming_space);
}

PG_FUNCTION_INFO_V1(omnihist_bit_jaccard_space);
Datum
omnihist_bit_jaccard_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&bit_jaccard_space);
}

PG_FUNCTION_INFO_V1(omnihist_int8_hamming_distance);
Datum
omnihist_int8_hamming_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(pg_popcount64(PG_GETARG_INT64(0) ^ PG_GETARG_INT64(1)));
}

PG_FUNCTION_INFO_V1(omnihist_bytea_hamming_distance);
Datum
omnihist_bytea_hamming_distance(PG_FUNCTION_ARGS)
{
	OmniObject a = bytea_object(PG_GETARG_DATUM(0));
	OmniObject b = bytea_object(PG_GETARG_DATUM(1));

	if (a.size != b.size)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("hashes have different lengths: %u and %u bytes", a.size, b.size)));
	PG_RETURN_FLOAT8(differing_bits(a, b));
}
