/*
 * estimates.c
 *	  The planner's estimates as SQL functions.
 *
 * Each takes an index and a centre.  A NULL centre is one like the rows, as the
 * planner assumes of a join; any other NULL gives NULL.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"

#include "inspect/access.h"
#include "inspect/object.h"
#include "inspect/result.h"
#include "planner/estimate_ball.h"

#define ARGUMENT_CENTRE 1

static bool
lacks_argument(FunctionCallInfo fcinfo)
{
	for (int i = 0; i < PG_NARGS(); i++)
		if (i != ARGUMENT_CENTRE && PG_ARGISNULL(i))
			return true;
	return false;
}

static double
check_selectivity(double selectivity)
{
	if (!(selectivity > 0 && selectivity <= 1))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("selectivity must be above 0 and at most 1")));
	return selectivity;
}

static OmniEstimator
begin_estimate(FunctionCallInfo fcinfo, OmniInspection *inspection)
{
	OmniEstimator estimator = {.index = &inspection->index, .thorough = true};

	omni_inspection_begin(inspection, PG_GETARG_OID(0));
	estimator.view = inspection->view;
	if (!PG_ARGISNULL(ARGUMENT_CENTRE))
		estimator.centre = omni_prepare_argument(&inspection->index, fcinfo, ARGUMENT_CENTRE);
	return estimator;
}

PG_FUNCTION_INFO_V1(omnihist_estimate_rows);

Datum
omnihist_estimate_rows(PG_FUNCTION_ARGS)
{
	OmniInspection inspection;
	OmniEstimator estimator;
	OmniDemand demand;
	double rows;

	if (lacks_argument(fcinfo))
		PG_RETURN_NULL();
	estimator = begin_estimate(fcinfo, &inspection);
	rows = omni_view_rows(estimator.view);
	fcinfo->isnull = !omni_estimate_ball(&estimator, PG_GETARG_FLOAT8(2), &demand) && rows > 0;
	omni_inspection_end(&inspection);
	PG_RETURN_FLOAT8(demand.within * rows);
}

PG_FUNCTION_INFO_V1(omnihist_estimate_radius);

Datum
omnihist_estimate_radius(PG_FUNCTION_ARGS)
{
	OmniInspection inspection;
	OmniEstimator estimator;
	double wanted;
	double radius = 0;

	if (lacks_argument(fcinfo))
		PG_RETURN_NULL();
	if (PG_GETARG_INT64(2) < 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("number of rows must be at least 1")));
	wanted = (double) PG_GETARG_INT64(2) / check_selectivity(PG_GETARG_FLOAT8(3));

	estimator = begin_estimate(fcinfo, &inspection);
	fcinfo->isnull = !omni_estimate_radius(
		&estimator, Min(wanted / Max(omni_view_rows(estimator.view), 1), 1), &radius);
	omni_inspection_end(&inspection);
	PG_RETURN_FLOAT8(radius);
}

PG_FUNCTION_INFO_V1(omnihist_estimate_work);

Datum
omnihist_estimate_work(PG_FUNCTION_ARGS)
{
	OmniInspection inspection;
	OmniEstimator estimator;
	OmniDemand demand;
	OmniWork work;
	OmniResult row = {0};
	TupleDesc columns;
	bool known;

	if (lacks_argument(fcinfo))
		PG_RETURN_NULL();
	if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");

	estimator = begin_estimate(fcinfo, &inspection);
	known = omni_estimate_ball(&estimator, PG_GETARG_FLOAT8(2), &demand);
	demand.matching = check_selectivity(PG_GETARG_FLOAT8(3));
	work = omni_estimate_work(estimator.index, estimator.view, demand);
	omni_inspection_end(&inspection);

	omni_put_if(&row, known, Float8GetDatum(work.pages));
	omni_put_if(&row, known, Float8GetDatum(work.distances));
	omni_check_result(&row, columns);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(columns, row.values, row.nulls)));
}
