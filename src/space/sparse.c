/*
 * sparse.c
 *	  Distances between sparse vectors.
 *
 * Given both norms, every distance follows from the dimensions that a row shares
 * with the query, and most rows share none.  A short query's dimensions are tried
 * on the row's Bloom filter.  Otherwise the row's are looked up in a hash table
 * of the query's.  Neither has the mispredicted branches of merging two lists.
 *
 * The operators are pgvector's.  They add in single precision, in an order that
 * its compiler chooses, so most distances can only be bounded.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "port/pg_bitutils.h"

#include "space/sparse.h"

#define MAX_NONZEROS 16000 /* as in pgvector */

/* Between these norms no sum of the operators' overflows, and no cosine is lost to underflow. */
#define MAX_TAME_NORM 1e18
#define MIN_TAME_NORM 1e-12

/* What underflow can do to a sum of floats, and to the root of one. */
#define SUM_UNDERFLOW (2.0 * MAX_NONZEROS * FLT_MIN)
#define ROOT_UNDERFLOW 2e-17

/* Relative to the norms, what is lost when a distance is taken as their difference from a sum. */
#define CANCELLATION 1e-10

/* The hash table is so empty that a lookup seldom meets another dimension. */
#define SLOTS_PER_ELEMENT 64
#define MIN_SLOTS 2048
#define MAX_SLOTS 65536

/* A query is short if it has so few dimensions, or a row has so many times more. */
#define FEW_DIMENSIONS 8
#define SHORT_RATIO 3

/* What a sparsevec has between its varlena header and its two arrays. */
typedef struct StoredHeader
{
	int32 dimensions;
	int32 count;
	int32 reserved;
} StoredHeader;

/* A dimension's place in the Bloom filter of any row. */
typedef struct Signature
{
	uint64 hash;
	uint64 bits;
} Signature;

typedef struct SparseQuery
{
	OmniQuery base;
	OmniSparse vector;
	Signature *signatures;
	uint16 *slots; /* 0, or one more than a position in the vector; probed linearly */
	uint32 mask;
	int shift; /* from a hash to its slot */
} SparseQuery;

/* Sums over the dimensions in which neither vector is zero. */
typedef struct Overlap
{
	int count;
	double sum;		  /* of the products or, under L1, of what each saves on the two norms */
	double magnitude; /* of the products' absolute values */
} Overlap;

static Signature
signature_of(int32 dimension)
{
	return (Signature){omni_sparse_hash(dimension), omni_sparse_bits(dimension)};
}

static void
append_filter(StringInfo out, const int32 *dimensions, int count)
{
	uint32 nwords = (count + OMNI_DIMENSIONS_PER_WORD - 1) / OMNI_DIMENSIONS_PER_WORD;
	uint64 *filter = palloc0(nwords * sizeof(uint64));

	for (int i = 0; i < count; i++)
	{
		Signature signature = signature_of(dimensions[i]);

		filter[(signature.hash * nwords) >> 32] |= signature.bits;
	}
	appendBinaryStringInfo(out, (const char *) filter, (int) (nwords * sizeof(uint64)));
	pfree(filter);
}

static uint32
sparse_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	struct varlena *stored = PG_DETOAST_DATUM(value);
	const StoredHeader *header = (const StoredHeader *) VARDATA(stored);
	int count = VARSIZE(stored) < VARHDRSZ + sizeof(StoredHeader) ? -1 : header->count;
	Size size = count * (sizeof(int32) + sizeof(float));
	bool is_l1 = omni_sparse_sum(space) == OMNI_SUM_L1;
	const float *elements;
	double norm = 0;

	if (count < 0 || count > MAX_NONZEROS || header->dimensions < 1 ||
		VARSIZE(stored) != VARHDRSZ + sizeof(StoredHeader) + size)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("unrecognized layout of a pgvector value"),
						errdetail("It claims %d elements in %u bytes.", count, VARSIZE(stored))));

	elements = (const float *) ((const int32 *) (header + 1) + count);
	for (int i = 0; i < count; i++)
		norm += is_l1 ? fabsf(elements[i]) : (double) elements[i] * elements[i];
	norm = is_l1 ? norm : sqrt(norm);

	appendBinaryStringInfo(out, (const char *) &norm, sizeof(norm));
	append_filter(out, (const int32 *) (header + 1), count);
	appendBinaryStringInfo(out, (const char *) (header + 1), (int) size);
	return header->dimensions;
}

bool
omni_is_sparse(const OmniSpace *space)
{
	return space->routine->encode == sparse_encode;
}

Datum
omni_sparse_value(const OmniSpace *space, OmniObject object)
{
	OmniSparse vector = omni_sparse_view(space, object);
	Size size = vector.count * (sizeof(int32) + sizeof(float));
	struct varlena *value = palloc(VARHDRSZ + sizeof(StoredHeader) + size);
	StoredHeader *header = (StoredHeader *) VARDATA(value);

	SET_VARSIZE(value, VARHDRSZ + sizeof(StoredHeader) + size);
	*header = (StoredHeader){(int32) space->shape, vector.count};
	memcpy(header + 1, vector.dimensions, size);
	return PointerGetDatum(value);
}

static inline OmniPlacement
placement_of(OmniSum sum, double norm)
{
	if (sum == OMNI_SUM_COSINE && norm < MIN_TAME_NORM)
		return norm == 0 ? OMNI_UNDEFINED : OMNI_UNBOUNDED;
	return norm <= MAX_TAME_NORM ? OMNI_PLACED : OMNI_UNBOUNDED;
}

static OmniPlacement
sparse_place(const OmniSpace *space, OmniObject object)
{
	return placement_of(omni_sparse_sum(space), omni_sparse_view(space, object).norm);
}

static OmniQuery *
sparse_prepare(const OmniSpace *space, Datum value, Oid type)
{
	SparseQuery *query = palloc(sizeof(SparseQuery));
	uint32 nslots;

	omni_init_query(&query->base, space, value);
	query->vector = omni_sparse_view(space, query->base.object);
	query->base.placed = sparse_place(space, query->base.object) == OMNI_PLACED;

	nslots =
		pg_nextpower2_32(Min(Max(query->vector.count * SLOTS_PER_ELEMENT, MIN_SLOTS), MAX_SLOTS));
	query->slots = palloc0(nslots * sizeof(uint16));
	query->signatures = palloc(query->vector.count * sizeof(Signature));
	query->mask = nslots - 1;
	query->shift = 32 - pg_leftmost_one_pos32(nslots);
	for (int i = 0; i < query->vector.count; i++)
	{
		uint32 slot = omni_sparse_hash(query->vector.dimensions[i]) >> query->shift;

		query->signatures[i] = signature_of(query->vector.dimensions[i]);
		while (query->slots[slot] != 0)
			slot = (slot + 1) & query->mask;
		query->slots[slot] = i + 1;
	}
	return &query->base;
}

static inline void
add_shared(Overlap *overlap, OmniSum sum, double x, double q)
{
	overlap->count++;
	overlap->sum += sum == OMNI_SUM_L1 ? fabs(x) + fabs(q) - fabs(x - q) : x * q;
	overlap->magnitude += fabs(x * q);
}

/* The row is not empty. */
static pg_attribute_always_inline Overlap
overlap_by_filter(const SparseQuery *query, OmniSparse row, OmniSum sum)
{
	Overlap overlap = {0};

	for (int j = 0; j < query->vector.count; j++)
	{
		Signature signature = query->signatures[j];
		int i = 0;

		if (likely(signature.bits & ~row.filter[(signature.hash * row.nwords) >> 32]))
			continue;
		for (int n = row.count; n > 1; n -= n / 2)
			i += row.dimensions[i + n / 2] <= query->vector.dimensions[j] ? n / 2 : 0;
		if (row.dimensions[i] == query->vector.dimensions[j])
			add_shared(&overlap, sum, row.elements[i], query->vector.elements[j]);
	}
	return overlap;
}

static pg_attribute_always_inline Overlap
overlap_with(const SparseQuery *query, OmniSparse row, OmniSum sum)
{
	const uint16 *slots = query->slots;
	Overlap overlap = {0};

	if (row.count > 0 && query->vector.count <= Max(FEW_DIMENSIONS, row.count / SHORT_RATIO))
		return overlap_by_filter(query, row, sum);

	for (int i = 0; i < row.count; i++)
	{
		uint32 slot = omni_sparse_hash(row.dimensions[i]) >> query->shift;

		for (; unlikely(slots[slot] != 0); slot = (slot + 1) & query->mask)
			if (query->vector.dimensions[slots[slot] - 1] == row.dimensions[i])
				add_shared(&overlap, sum, row.elements[i], query->vector.elements[slots[slot] - 1]);
	}
	return overlap;
}

/* In double precision.  Under cosine, the chord between the unit vectors. */
static double
sparse_metric(const OmniSpace *space, OmniObject left, OmniObject right)
{
	OmniSum sum = omni_sparse_sum(space);
	OmniSparse a = omni_sparse_view(space, left);
	OmniSparse b = omni_sparse_view(space, right);
	double a_scale = sum == OMNI_SUM_COSINE ? 1 / a.norm : 1;
	double b_scale = sum == OMNI_SUM_COSINE ? 1 / b.norm : 1;
	double total = 0;

	for (int i = 0, j = 0; i < a.count || j < b.count;)
	{
		bool in_a = j == b.count || (i < a.count && a.dimensions[i] <= b.dimensions[j]);
		bool in_b = i == a.count || (j < b.count && b.dimensions[j] <= a.dimensions[i]);
		double difference =
			(in_a ? a.elements[i] * a_scale : 0) - (in_b ? b.elements[j] * b_scale : 0);

		total += sum == OMNI_SUM_L1 ? fabs(difference) : difference * difference;
		i += in_a;
		j += in_b;
	}
	return sum == OMNI_SUM_L1 ? total : sqrt(total);
}

/* The relative error of a sum of so many rounded terms in single precision, in any order. */
static inline double
rounding_of(int terms)
{
	return (terms + 4.0) * FLT_EPSILON;
}

static inline OmniInterval
around(double distance, double error)
{
	return (OmniInterval){distance - error, distance + error};
}

/* L1 and L2.  The norms dismiss a far row; a near one needs the sum itself. */
static pg_attribute_always_inline OmniInterval
measure_norm(const SparseQuery *query, OmniObject object, OmniSparse row, OmniSum sum,
			 double cutoff)
{
	double shared = overlap_with(query, row, sum).sum;
	double rounding = rounding_of(row.count + query->vector.count);
	double x = row.norm;
	double q = query->vector.norm;
	double lower = sum == OMNI_SUM_L1
					   ? (x + q) * (1 - CANCELLATION) - shared
					   : sqrt(Max((x * x + q * q) * (1 - CANCELLATION) - 2 * shared, 0));
	double distance;

	lower = lower * (1 - rounding) - ROOT_UNDERFLOW;
	if (lower > cutoff)
		return (OmniInterval){lower, HUGE_VAL};

	distance = sparse_metric(query->base.space, object, query->base.object);
	if (distance == 0)
		return omni_exactly(0);
	return (OmniInterval){Max(distance * (1 - rounding) - ROOT_UNDERFLOW, 0),
						  distance * (1 + rounding) + ROOT_UNDERFLOW};
}

static pg_attribute_always_inline OmniInterval
measure_cosine(const SparseQuery *query, OmniSparse row)
{
	Overlap overlap = overlap_with(query, row, OMNI_SUM_COSINE);
	double norms = row.norm * query->vector.norm;
	OmniInterval bounds;

	if (overlap.count == 0)
		return omni_exactly(1);
	bounds = around(
		1 - overlap.sum / norms,
		(overlap.magnitude * rounding_of(row.count + query->vector.count) + 2 * SUM_UNDERFLOW) /
				norms +
			2 * DBL_EPSILON);
	return (OmniInterval){Max(bounds.lower, 0), Min(bounds.upper, 2)};
}

/* A single product is rounded the same way by any compiler, and ties between such are common. */
static pg_attribute_always_inline OmniInterval
measure_product(const SparseQuery *query, OmniSparse row)
{
	Overlap overlap = overlap_with(query, row, OMNI_SUM_DOT);

	if (overlap.count == 0 || (overlap.count == 1 && overlap.magnitude >= FLT_MIN))
		return omni_exactly(-(float) overlap.sum);
	return around(-overlap.sum, overlap.magnitude * rounding_of(overlap.count) + SUM_UNDERFLOW);
}

static pg_attribute_always_inline OmniInterval
sparse_measure(OmniQuery *base, OmniObject object, double cutoff)
{
	const SparseQuery *query = (const SparseQuery *) base;
	OmniSum sum = omni_sparse_sum(base->space);
	OmniSparse row = omni_sparse_view(base->space, object);

	if (unlikely(!base->placed || placement_of(sum, row.norm) != OMNI_PLACED))
		return sum == OMNI_SUM_COSINE && (row.norm == 0 || query->vector.norm == 0)
				   ? omni_exactly(NAN)
				   : (OmniInterval){sum == OMNI_SUM_DOT ? -HUGE_VAL : 0, NAN};

	if (sum == OMNI_SUM_COSINE)
		return measure_cosine(query, row);
	if (sum == OMNI_SUM_DOT)
		return measure_product(query, row);
	return sum == OMNI_SUM_L1 ? measure_norm(query, object, row, OMNI_SUM_L1, cutoff)
							  : measure_norm(query, object, row, OMNI_SUM_L2, cutoff);
}

static uint32
sparse_screen(OmniQuery *query, const char *objects, uint32 size, int n, double cutoff)
{
	uint32 mask = 0;

	for (int i = 0; i < n; i++, objects += size)
		mask |=
			(uint32) !(sparse_measure(query, (OmniObject){objects, size}, cutoff).lower > cutoff)
			<< i;
	return mask;
}

static double
chord_to_cosine(double chord)
{
	return chord * chord / 2;
}

/* For a row of any length. */
static double
worst_rounding(const OmniQuery *base)
{
	return rounding_of(MAX_NONZEROS + ((const SparseQuery *) base)->vector.count);
}

/* The negative inner product is at least this factor times (gap^2 - 2R^2); see sparse_groups.c. */
static double
product_factor(const OmniQuery *base, double radius)
{
	const OmniSparse *vector = &((const SparseQuery *) base)->vector;

	return vector->norm / (2 * radius) * (1 + rounding_of(vector->count));
}

/* The two translations are inverse, but for a margin that covers their own rounding. */
static double
sparse_gap_to_distance(const OmniQuery *query, const OmniMapping *mapping, double gap)
{
	double radius;

	switch (omni_sparse_sum(query->space))
	{
		case OMNI_SUM_COSINE:
			return Max(chord_to_cosine(gap) - worst_rounding(query), 0);
		case OMNI_SUM_DOT:
			radius = omni_sparse_radius(mapping);
			return product_factor(query, radius) *
					   Min(gap * gap - 2 * radius * radius * (1 + CANCELLATION), 0) -
				   SUM_UNDERFLOW;
		default:
			return Max(gap * (1 - worst_rounding(query)) - ROOT_UNDERFLOW, 0);
	}
}

static double
sparse_distance_to_gap(const OmniQuery *query, const OmniMapping *mapping, double distance)
{
	double radius;

	switch (omni_sparse_sum(query->space))
	{
		case OMNI_SUM_COSINE:
			return sqrt(2 * Max(distance + worst_rounding(query), 0)) * (1 + CANCELLATION);
		case OMNI_SUM_DOT:
			radius = omni_sparse_radius(mapping);
			return sqrt(Max(Min(distance + SUM_UNDERFLOW, 0) / product_factor(query, radius) +
								2 * radius * radius * (1 + 2 * CANCELLATION),
							0));
		default:
			return Max(distance + ROOT_UNDERFLOW, 0) / (1 - worst_rounding(query)) *
				   (1 + CANCELLATION);
	}
}

/* Define a class, and the support function omnihist_<class_name>_space that returns it. */
#define SPARSE_CLASS(class_name, class_sum)                                                        \
	PG_FUNCTION_INFO_V1(omnihist_##class_name##_space);                                            \
	Datum omnihist_##class_name##_space(PG_FUNCTION_ARGS)                                          \
	{                                                                                              \
		static const OmniSparseClass class = {                                                     \
			.routine = {.name = #class_name,                                                       \
						.shape_noun = "vector",                                                    \
						.shape_unit = "dimensions",                                                \
						.encode = sparse_encode,                                                   \
						.place = sparse_place,                                                     \
						.prepare = sparse_prepare,                                                 \
						.measure = sparse_measure,                                                 \
						.screen = sparse_screen,                                                   \
						.metric = sparse_metric,                                                   \
						.metric_to_distance =                                                      \
							(class_sum) == OMNI_SUM_COSINE ? chord_to_cosine : NULL,               \
						.gap_to_distance = sparse_gap_to_distance,                                 \
						.distance_to_gap = sparse_distance_to_gap,                                 \
						.mapping = &omni_sparse_mapping,                                           \
						.metric_is_unrelated = (class_sum) == OMNI_SUM_DOT,                        \
						.cost_fixed = 20,                                                          \
						.cost_per_byte = 0.08},                                                    \
			.sum = (class_sum)};                                                                   \
                                                                                                   \
		PG_RETURN_POINTER(&class.routine);                                                         \
	}                                                                                              \
	extern int no_such_variable

SPARSE_CLASS(sparsevec_l2, OMNI_SUM_L2);
SPARSE_CLASS(sparsevec_l1, OMNI_SUM_L1);
SPARSE_CLASS(sparsevec_cosine, OMNI_SUM_COSINE);
SPARSE_CLASS(sparsevec_ip, OMNI_SUM_DOT);
