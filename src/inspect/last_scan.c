/*
 * last_scan.c
 *	  omnihist_last_scan() and omnihist_last_buckets().
 */
#include "postgres.h"

#include "inspect/access.h"
#include "inspect/result.h"
#include "cost/stats.h"

PG_FUNCTION_INFO_V1(omnihist_last_scan);
PG_FUNCTION_INFO_V1(omnihist_last_buckets);

/* The counts include rows that the query could not see, so they are as private as the index. */
static bool
has_last_scan(void)
{
	return OidIsValid(omni_last_scan.index) && omni_check_index_readable(omni_last_scan.index);
}

Datum
omnihist_last_scan(PG_FUNCTION_ARGS)
{
	const OmniScanStats *stats = &omni_last_scan;
	OmniResult row = {0};

	InitMaterializedSRF(fcinfo, 0);
	if (!has_last_scan())
		return (Datum) 0;

	omni_put(&row, ObjectIdGetDatum(stats->index));
	omni_put_bigint(&row, stats->searches);
	omni_put_bigint(&row, stats->rounds);
	omni_put_bigint(&row, stats->buckets);
	omni_put_bigint(&row, stats->nodes);
	omni_put_bigint(&row, stats->blocks);
	omni_put_bigint(&row, stats->pages);
	omni_put_bigint(&row, stats->queue_peak);
	omni_put_bigint(&row, stats->by_buckets);
	omni_put_bigint(&row, stats->by_attribute_histograms);
	omni_put_bigint(&row, stats->by_filters);
	omni_put_bigint(&row, stats->by_coordinates);
	omni_put_bigint(&row, stats->by_objects);
	omni_put_bigint(&row, stats->pivot_distances);
	omni_put_bigint(&row, stats->distances);
	omni_put_bigint(&row, stats->returned);
	omni_put_bigint(&row, stats->rechecks);

	/* The definition of 1.0.0 ends here. */
	if (row.count < ((ReturnSetInfo *) fcinfo->resultinfo)->setDesc->natts)
	{
		omni_put_bigint(&row, stats->postings_read);
		omni_put_bigint(&row, stats->direct_runs);
		omni_put_bigint(&row, stats->table_scans);
		omni_put_bigint(&row, 0); /* assisted_blocks, which is kept as a released name */
		omni_put(&row, BoolGetDatum(stats->inexact_searches == 0));
	}
	omni_emit(fcinfo, &row);
	return (Datum) 0;
}

Datum
omnihist_last_buckets(PG_FUNCTION_ARGS)
{
	int count = has_last_scan() ? omni_last_scan.nlisted : 0;
	OmniResult row = {0};

	InitMaterializedSRF(fcinfo, 0);
	for (int i = 0; i < count; i++)
	{
		omni_put_bigint(&row, omni_last_scan.listed[i].run);
		omni_put_bigint(&row, omni_last_scan.listed[i].bucket + 1);
		omni_emit(fcinfo, &row);
	}
	return (Datum) 0;
}
