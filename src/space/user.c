/*
 * user.c
 *	  The space of an operator class that has only a distance function.
 *
 * An object is the detoasted value, byte for byte, so every distance is the
 * operator's own.  What we assume of the function, and what holds it to that:
 *
 * - It is the operator's function, is strict and immutable, and takes two values
 *	 of the class's type.  That is for src/opclass to check.
 * - It returns a number that is not negative.  Every call checks that.
 * - It is a metric, to within OMNI_METRIC_ROUNDING.  That is tried on the sample
 *	 of each run, and cannot be proved.
 *
 * It may do all else that a function can: raise an error, leak memory, write to
 * its arguments, scan this index, or call the vector operators, which overwrite
 * omni_vector_scratch.  So it is never called under a buffer lock, nor from
 * encode() or prepare(), which also run in parallel workers and where errors are
 * caught without a subtransaction.
 */
#include "postgres.h"

#include <math.h>

#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/regproc.h"

#include "interrupts.h"
#include "space/value.h"

/* The laws are tried on all triples of this many objects, by the sample's size. */
#define MIN_SAMPLED 40
#define MAX_SAMPLED 160

typedef struct Layout
{
	int16 length;
	bool by_value;
} Layout;

typedef struct UserQuery
{
	OmniQuery base;
	Layout layout;
} UserQuery;

static Layout
layout_of(const OmniSpace *space)
{
	Layout layout;

	get_typlenbyval(space->type, &layout.length, &layout.by_value);
	return layout;
}

/* Nothing makes a user run amvalidate(), and these faults would go unseen. */
static void
check_class(const OmniSpace *space, Layout layout)
{
	Oid function = space->function->fn_oid;

	if (space->function->fn_nargs != 2 || space->function->fn_retset ||
		get_func_rettype(function) != FLOAT8OID)
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("metric %s must take two values and return double precision",
							   format_procedure(function))));

	/* Such a type says nothing of how its values are laid out. */
	if (layout.length != -1 && space->type != ANYENUMOID &&
		get_typtype(space->type) == TYPTYPE_PSEUDO)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot index a metric on type %s", format_type_be(space->type)),
						errhint("Create an operator class for the column's own type.")));
}

/* A copy is aligned, and keeps the function from writing to shared buffers. */
static Datum
restore_value(const OmniSpace *space, Layout layout, OmniObject object)
{
	const char *copy = memcpy(palloc(object.size), object.data, object.size);

	if (layout.length > 0)
		omni_check_object(space, object, object.size == (uint32) layout.length);
	else
		omni_check_object(space, object,
						  object.size >= VARHDRSZ && VARATT_IS_4B_U(copy) &&
							  VARSIZE(copy) == object.size);
	return fetch_att(copy, layout.by_value, layout.length);
}

/*
 * Whatever the function allocates goes with a context made for this one call.
 * Contexts are recycled, so that is cheap, and the function may itself scan an
 * index.
 */
static double
call_metric(const OmniSpace *space, Layout layout, OmniObject a, OmniObject b)
{
	LOCAL_FCINFO(fcinfo, 2);
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist metric", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	Datum result;
	double distance;

	omni_check_interrupts();
	InitFunctionCallInfoData(*fcinfo, space->function, 2, space->collation, NULL, NULL);
	fcinfo->args[0] = (NullableDatum){restore_value(space, layout, a), false};
	fcinfo->args[1] = (NullableDatum){restore_value(space, layout, b), false};
	result = FunctionCallInvoke(fcinfo);
	distance = fcinfo->isnull ? NAN : DatumGetFloat8(result);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);

	if (isnan(distance) || distance < 0)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("metric %s returned %s", format_procedure(space->function->fn_oid),
							   fcinfo->isnull ? "NULL" : float8out_internal(distance)),
						errdetail("A distance must be a number that is not negative.")));
	return distance;
}

static uint32
user_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	Layout layout = layout_of(space);

	check_class(space, layout);
	omni_append_datum(out, value, layout.by_value, layout.length);
	return 0;
}

static OmniQuery *
user_prepare(const OmniSpace *space, Datum value, Oid type)
{
	UserQuery *query = palloc0(sizeof(UserQuery));

	if (OidIsValid(type) && !IsBinaryCoercible(type, space->type))
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("metric %s cannot measure a value of type %s",
							   format_procedure(space->function->fn_oid), format_type_be(type))));
	omni_init_query(&query->base, space, value);
	query->layout = layout_of(space);
	return &query->base;
}

/* The row comes first, as in the operator: the two orders may round apart. */
static OmniInterval
user_measure(OmniQuery *query, OmniObject object, double cutoff)
{
	return omni_exactly(
		call_metric(query->space, ((UserQuery *) query)->layout, object, query->object));
}

static double
user_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	return call_metric(space, layout_of(space), a, b);
}

/* Is a above b by more than the rounding of both? */
static inline bool
exceeds(double a, double b)
{
	return a * (1 - OMNI_METRIC_ROUNDING) > b * (1 + OMNI_METRIC_ROUNDING);
}

/* Each law is tried on "d", the distances between n objects, row by row. */
static char *
check_identity(const double *d, int n)
{
	double largest = 0;
	double worst = 0;

	for (int i = 0; i < n * n; i++)
	{
		if (isfinite(d[i]))
			largest = Max(largest, d[i]);
	}
	for (int i = 0; i < n; i++)
		worst = Max(worst, d[i * n + i]);
	if (worst <= OMNI_METRIC_ROUNDING * largest)
		return NULL;
	return psprintf("Identity is broken: d(a, a) is %g, not 0.", worst);
}

static char *
check_symmetry(const double *d, int n)
{
	double there = 0;
	double back = 0;

	for (int a = 0; a < n; a++)
	{
		for (int b = 0; b < n; b++)
		{
			if (exceeds(d[a * n + b], d[b * n + a]) && d[a * n + b] - d[b * n + a] > there - back)
			{
				there = d[a * n + b];
				back = d[b * n + a];
			}
		}
	}
	if (there == 0)
		return NULL;
	return psprintf("Symmetry is broken by %g: d(a, b) is %g, but d(b, a) is %g.", there - back,
					there, back);
}

static char *
check_triangle(const double *d, int n)
{
	double direct = 0;
	double detour = 0;

	for (int a = 0; a < n; a++)
	{
		for (int c = 0; c < a; c++)
		{
			double shortest = d[a * n + c];

			for (int b = 0; b < n; b++)
				shortest = Min(shortest, d[a * n + b] + d[c * n + b]);
			if (exceeds(d[a * n + c], shortest) && d[a * n + c] - shortest > direct - detour)
			{
				direct = d[a * n + c];
				detour = shortest;
			}
		}
	}
	if (direct == 0)
		return NULL;
	return psprintf(
		"The triangle inequality is broken by %g: d(a, c) is %g, but d(a, b) + d(b, c) is %g.",
		direct - detour, direct, detour);
}

static char *
user_check_laws(const OmniSpace *space, const OmniSample *sample)
{
	int affordable = (int) sqrt(4.0 * sample->count);
	int n = Min(sample->count, Max(MIN_SAMPLED, Min(affordable, MAX_SAMPLED)));
	double *d = palloc(sizeof(double) * n * n);
	Layout layout = layout_of(space);
	char *broken;

	for (int i = 0; i < n * n; i++)
	{
		d[i] = call_metric(space, layout, sample->objects[i / n], sample->objects[i % n]);
	}
	broken = check_identity(d, n);
	if (broken == NULL)
		broken = check_symmetry(d, n);
	if (broken == NULL)
		broken = check_triangle(d, n);
	pfree(d);
	return broken;
}

const OmniSpaceRoutine omni_user_space = {
	.name = "user",
	.encode = user_encode,
	.prepare = user_prepare,
	.measure = user_measure,
	.metric = user_metric,
	.check_laws = user_check_laws,

	/* Between a function in C and one in PL/pgSQL. */
	.cost_fixed = 2000,
	.cost_per_byte = 10,
};
