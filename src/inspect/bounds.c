/*
 * bounds.c
 *	  omnihist_bounds(): what each of a space's sieves says about a distance.
 *
 * This runs a space without an index.  An unsound bound loses a row only when
 * that row happens to lie at the edge of an answer; here every row is put at
 * the edge, by cutting off at its own distance.
 */
#include "postgres.h"

#include <math.h>

#include "commands/defrem.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "compat.h"
#include "model/pivots.h"
#include "opclass/catalog.h"

#define PIVOTS 8
#define COORDINATES 48
#define TRIMMED_COORDINATES 3

typedef struct Trial
{
	ReturnSetInfo *result;
	OmniSpace space;
	FmgrInfo metric;
	FmgrInfo distance;

	int nrows;
	Datum *values;
	OmniObject *objects;
	OmniPlacement *placements;

	int nqueries;
	OmniQuery **queries;
	double *distances; /* the operator's, query by query */
} Trial;

static void
open_class(Trial *trial, text *name, Oid query_type)
{
	Oid opclass =
		get_opclass_oid(get_index_am_oid("omnihist", false), textToQualifiedNameList(name), false);
	Oid family = get_opclass_family(opclass);
	Oid type = get_opclass_input_type(opclass);
	Oid space = get_opfamily_proc(family, type, type, OMNI_PROC_SPACE);
	Oid metric = get_opfamily_proc(family, type, type, OMNI_PROC_METRIC);
	Oid ordering = get_opfamily_member(family, type, OidIsValid(query_type) ? query_type : type,
									   OMNI_STRATEGY_DISTANCE);

	if (!OidIsValid(ordering) || (!OidIsValid(space) && !OidIsValid(metric)))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("operator class \"%s\" has no distance for such queries",
							   text_to_cstring(name))));

	fmgr_info(get_opcode(ordering), &trial->distance);
	trial->space.type = type;
	trial->space.collation = get_typcollation(type);
	trial->space.routine = &omni_user_space;
	if (OidIsValid(space))
		trial->space.routine =
			(const OmniSpaceRoutine *) DatumGetPointer(OidFunctionCall1(space, (Datum) 0));
	else
	{
		fmgr_info(metric, &trial->metric);
		trial->space.function = &trial->metric;
	}
}

/* Values come as text, because there are no arrays of arrays. */
static int
parse_values(ArrayType *literals, Oid type, Datum **values)
{
	Oid input;
	Oid parameter;
	int count;

	getTypeInputInfo(type, &input, &parameter);
	deconstruct_array(literals, TEXTOID, -1, false, TYPALIGN_INT, values, NULL, &count);
	for (int i = 0; i < count; i++)
		(*values)[i] =
			OidInputFunctionCall(input, TextDatumGetCString((*values)[i]), parameter, -1);
	return count;
}

static void
check_shape(OmniSpace *space, uint32 shape)
{
	if (space->shape != 0 && shape != space->shape)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("values have different lengths: %u and %u", space->shape, shape)));
	space->shape = shape;
}

static void
load_rows(Trial *trial, ArrayType *literals)
{
	OmniSpace *space = &trial->space;

	trial->nrows = parse_values(literals, space->type, &trial->values);
	trial->objects = palloc(trial->nrows * sizeof(OmniObject));
	trial->placements = palloc(trial->nrows * sizeof(OmniPlacement));
	for (int row = 0; row < trial->nrows; row++)
	{
		StringInfoData object;

		initStringInfo(&object);
		check_shape(space, space->routine->encode(space, trial->values[row], &object));
		trial->objects[row] = (OmniObject){object.data, object.len};
		trial->placements[row] = omni_place(space, trial->objects[row]);
	}
}

static void
load_queries(Trial *trial, ArrayType *literals, Oid type)
{
	Datum *values;

	trial->nqueries = parse_values(literals, type, &values);
	trial->queries = palloc(trial->nqueries * sizeof(OmniQuery *));
	trial->distances = palloc(sizeof(double) * trial->nqueries * trial->nrows);
	for (int q = 0; q < trial->nqueries; q++)
	{
		trial->queries[q] = trial->space.routine->prepare(&trial->space, values[q], type);
		check_shape(&trial->space, trial->queries[q]->shape);
		for (int row = 0; row < trial->nrows; row++)
		{
			CHECK_FOR_INTERRUPTS();
			trial->distances[q * trial->nrows + row] = DatumGetFloat8(FunctionCall2Coll(
				&trial->distance, trial->space.collation, trial->values[row], values[q]));
		}
	}
}

static inline double
distance_of(const Trial *trial, int q, int row)
{
	return trial->distances[q * trial->nrows + row];
}

static void
report(const Trial *trial, int q, int row, const char *sieve, OmniInterval bounds)
{
	Datum values[] = {Int32GetDatum(q + 1),
					  Int32GetDatum(row + 1),
					  CStringGetTextDatum(sieve),
					  Float8GetDatum(bounds.lower),
					  Float8GetDatum(distance_of(trial, q, row)),
					  Float8GetDatum(bounds.upper)};
	bool nulls[lengthof(values)] = {false};

	CHECK_FOR_INTERRUPTS();
	tuplestore_putvalues(trial->result->setResult, trial->result->setDesc, values, nulls);
	pfree(DatumGetPointer(values[2]));
}

/* A sieve that drops a row at its own distance claims that it is farther. */
static void
report_verdict(const Trial *trial, int q, int row, const char *sieve, bool kept)
{
	if (!isnan(distance_of(trial, q, row)))
		report(trial, q, row, sieve, (OmniInterval){kept ? -INFINITY : NAN, NAN});
}

static void
try_measure(const Trial *trial, int q, int row)
{
	const OmniSpaceRoutine *routine = trial->space.routine;
	OmniQuery *query = trial->queries[q];
	OmniObject object = trial->objects[row];
	double distance = distance_of(trial, q, row);
	OmniInterval cut;

	if (trial->placements[row] == OMNI_UNDEFINED)
	{
		report(trial, q, row, "placement", (OmniInterval){NAN, NAN});
		return;
	}
	report(trial, q, row, "measure", routine->measure(query, object, INFINITY));
	report(trial, q, row, "measure at the edge", routine->measure(query, object, distance));
	cut = routine->measure(query, object, distance - fabs(distance) / 2);
	report(trial, q, row, "measure cut off", (OmniInterval){cut.lower, NAN});

	if (routine->screen != NULL && query->placed && trial->placements[row] == OMNI_PLACED)
		report_verdict(trial, q, row, "screen",
					   routine->screen(query, object.data, object.size, 1, distance) & 1);
}

static double
norm_of_difference(const OmniMapping *mapping, const double *a, const double *b)
{
	double norm = 0;

	for (int c = 0; c < mapping->ncoords; c++)
	{
		double difference = fabs(a[c] - b[c]);

		if (mapping->norm == OMNI_NORM_L1)
			norm += difference;
		else if (mapping->norm == OMNI_NORM_L2)
			norm = hypot(norm, difference);
		else
			norm = Max(norm, difference);
	}
	return norm;
}

static void
report_gap(const Trial *trial, int q, int row, const char *sieve, const OmniMapping *mapping,
		   double gap)
{
	const OmniSpaceRoutine *routine = trial->space.routine;
	double distance = distance_of(trial, q, row);
	double lower = gap;

	if (routine->gap_to_distance != NULL)
		lower = routine->gap_to_distance(trial->queries[q], mapping, gap);
	report(trial, q, row, sieve, (OmniInterval){routine->integral ? ceil(lower) : lower, NAN});
	if (routine->distance_to_gap != NULL && !isnan(distance))
		report_verdict(trial, q, row, "radius",
					   gap <= routine->distance_to_gap(trial->queries[q], mapping, distance));
}

static void
try_coordinates(const Trial *trial, const OmniMappingRoutine *routine, const OmniMapping *mapping,
				const char *sieve)
{
	for (int q = 0; q < trial->nqueries; q++)
	{
		double query[OMNI_MAX_COORDINATES];
		double query_slack;

		if (!trial->queries[q]->placed ||
			!routine->map_query(trial->queries[q], mapping, query, &query_slack))
			continue;
		for (int row = 0; row < trial->nrows; row++)
		{
			double coords[OMNI_MAX_COORDINATES];
			double slack;
			double gap;

			if (trial->placements[row] != OMNI_PLACED ||
				!routine->map(&trial->space, mapping, trial->objects[row], coords, &slack))
				continue;
			gap = norm_of_difference(mapping, query, coords) - query_slack - slack;
			report_gap(trial, q, row, sieve, mapping, Max(gap, 0));
		}
	}
}

static void
try_mapping(const Trial *trial, const OmniMappingRoutine *routine, const OmniSample *sample,
			const OmniObject *pivots, int npivots)
{
	OmniMapping *mapping = routine->train(&trial->space, sample, pivots, npivots, COORDINATES);
	const char *sieve = pivots != NULL ? psprintf("%s on pivots", routine->name) : routine->name;

	if (mapping == NULL)
		return;
	try_coordinates(trial, routine, mapping, sieve);
	if (routine->trim != NULL && mapping->ncoords > TRIMMED_COORDINATES)
	{
		routine->trim(&trial->space, mapping, TRIMMED_COORDINATES);
		try_coordinates(trial, routine, mapping, psprintf("%s, trimmed", sieve));
	}
}

/* Only the first half of the rows train, as a run's sample leaves rows unseen. */
static void
try_mappings(const Trial *trial)
{
	const OmniSpaceRoutine *routine = trial->space.routine;
	OmniObject *objects = palloc(trial->nrows * sizeof(OmniObject));
	OmniSample sample = {objects, 0, trial->nrows};
	OmniObject pivots[PIVOTS];
	int npivots;

	for (int row = 0; 2 * row < trial->nrows; row++)
	{
		if (trial->placements[row] == OMNI_PLACED)
			objects[sample.count++] = trial->objects[row];
	}
	if (sample.count == 0)
		return;

	npivots = omni_select_pivots(&trial->space, &sample, OMNI_PIVOTS_HULL, PIVOTS, pivots);
	if (!routine->metric_is_unrelated)
		try_mapping(trial, &omni_triangle_mapping, &sample, pivots, npivots);
	if (routine->mapping != NULL)
		try_mapping(trial, routine->mapping, &sample, NULL, 0);
	if (routine->mapping != NULL && routine->mapping->uses_pivots)
		try_mapping(trial, routine->mapping, &sample, pivots, npivots);
}

PG_FUNCTION_INFO_V1(omnihist_bounds);
Datum
omnihist_bounds(PG_FUNCTION_ARGS)
{
	Trial trial = {.result = (ReturnSetInfo *) fcinfo->resultinfo};
	Oid query_type = PG_GETARG_OID(4);

	InitMaterializedSRF(fcinfo, 0);
	open_class(&trial, PG_GETARG_TEXT_PP(0), query_type);
	trial.space.sketches = PG_GETARG_BOOL(3);
	load_rows(&trial, PG_GETARG_ARRAYTYPE_P(1));
	load_queries(&trial, PG_GETARG_ARRAYTYPE_P(2),
				 OidIsValid(query_type) ? query_type : trial.space.type);

	for (int q = 0; q < trial.nqueries; q++)
	{
		for (int row = 0; row < trial.nrows; row++)
			try_measure(&trial, q, row);
	}
	try_mappings(&trial);
	return (Datum) 0;
}
