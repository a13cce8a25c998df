/*
 * pivots.c
 *	  omnihist_pivots(), omnihist_histograms() and omnihist_coordinates().
 */
#include "postgres.h"

#include "miscadmin.h"

#include "inspect/access.h"
#include "inspect/object.h"
#include "inspect/result.h"
#include "page/bucket.h"

PG_FUNCTION_INFO_V1(omnihist_pivots);
PG_FUNCTION_INFO_V1(omnihist_histograms);
PG_FUNCTION_INFO_V1(omnihist_coordinates);

/* A pivot's histogram over all the rows of a run, where the model knows only a sample. */
typedef struct Histogram
{
	double edges[OMNI_MAX_RINGS + 1];
	uint64 frequencies[OMNI_MAX_RINGS];
} Histogram;

static void
list_pivots(FunctionCallInfo fcinfo, const OmniIndex *index, OmniRun *run)
{
	const OmniModel *model = omni_run_model(run);
	bool shown = omni_may_see_values(index->relation);
	OmniResult row = {0};

	for (int p = 0; p < model->npivots; p++)
	{
		CHECK_FOR_INTERRUPTS();
		omni_put_bigint(&row, run->id);
		omni_put_integer(&row, p + 1);
		omni_put_integer(&row, (int) model->pivots[p].nrings);
		omni_put_text(&row, shown ? omni_object_text(index, omni_model_pivot(model, p)) : NULL);
		omni_emit(fcinfo, &row);
	}
}

Datum
omnihist_pivots(PG_FUNCTION_ARGS)
{
	return omni_list_runs(fcinfo, list_pivots);
}

static Histogram *
count_rings(Relation relation, OmniRun *run)
{
	const OmniModel *model = omni_run_model(run);
	Histogram *histograms = palloc0(model->npivots * sizeof(Histogram));
	const OmniBucket *bucket;
	OmniReader reader;
	uint64 offset = 0;

	for (int p = 0; p < model->npivots; p++)
		memcpy(histograms[p].edges, omni_model_edges(model, p),
			   (model->pivots[p].nrings + 1) * sizeof(double));

	omni_reader_open(&reader, relation);
	omni_reader_switch(&reader, run);
	while ((bucket = omni_bucket_read(&reader, &offset)) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		for (int p = 0; bucket->placement == OMNI_PLACED && p < model->npivots; p++)
		{
			const OmniRing *ring = &omni_bucket_rings(bucket)[p];
			double *edges = histograms[p].edges;
			uint32 nrings = model->pivots[p].nrings;

			if (ring->number >= nrings)
				omni_corrupt(relation, "Pivot %d of run " UINT64_FORMAT " has no ring %u.", p + 1,
							 run->id, ring->number + 1);
			histograms[p].frequencies[ring->number] += bucket->rows;
			edges[0] = Min(edges[0], ring->low);
			edges[nrings] = Max(edges[nrings], ring->high);
		}
	}
	omni_reader_close(&reader);
	return histograms;
}

static void
list_histograms(FunctionCallInfo fcinfo, const OmniIndex *index, OmniRun *run)
{
	const OmniModel *model = omni_run_model(run);
	const Histogram *histograms = count_rings(index->relation, run);
	OmniResult row = {0};

	for (int p = 0; p < model->npivots; p++)
		for (int ring = 0; ring < (int) model->pivots[p].nrings; ring++)
		{
			omni_put_bigint(&row, run->id);
			omni_put_integer(&row, p + 1);
			omni_put_integer(&row, ring + 1);
			omni_put(&row, Float8GetDatum(histograms[p].edges[ring]));
			omni_put(&row, Float8GetDatum(histograms[p].edges[ring + 1]));
			omni_put_bigint(&row, histograms[p].frequencies[ring]);
			omni_emit(fcinfo, &row);
		}
}

Datum
omnihist_histograms(PG_FUNCTION_ARGS)
{
	return omni_list_runs(fcinfo, list_histograms);
}

/* NULL if pivots say nothing about the object. */
static ArrayType *
measure_pivots(const OmniSpace *space, const OmniRun *run, OmniObject object)
{
	int npivots = run != NULL ? omni_run_model(run)->npivots : 0;
	Datum distances[OMNI_MAX_PIVOTS];

	if (npivots == 0 || omni_place(space, object) != OMNI_PLACED)
		return NULL;
	for (int p = 0; p < npivots; p++)
	{
		CHECK_FOR_INTERRUPTS();
		distances[p] = Float8GetDatum(
			space->routine->metric(space, object, omni_model_pivot(omni_run_model(run), p)));
	}
	return omni_float8_array(distances, npivots);
}

Datum
omnihist_coordinates(PG_FUNCTION_ARGS)
{
	OmniInspection inspection;
	OmniQuery *query;
	ArrayType *result = NULL;

	omni_inspection_begin(&inspection, PG_GETARG_OID(0));
	query = omni_prepare_argument(&inspection.index, fcinfo, 1);
	if (omni_may_see_values(inspection.relation))
		result = measure_pivots(query->space, omni_largest_run(inspection.view), query->object);
	omni_inspection_end(&inspection);

	if (result == NULL)
		PG_RETURN_NULL();
	PG_RETURN_ARRAYTYPE_P(result);
}
