/*
 * radius.c
 *	  A radius that probably holds the rows wanted, before any has been seen.
 *
 * It keeps the queue short while the first blocks are read.  It is a hint: the
 * rows that it counts may be dead, and then the next round goes further.
 */
#include "postgres.h"

#include "page/bucket.h"
#include "relation/histograms.h"
#include "relation/settings.h"
#include "relation/synopses.h"
#include "search/radius.h"
#include "space/norm.h"

/* Beyond this many Omni-buckets, going through them costs more than a radius can save. */
#define MAX_BUCKETS 4096

typedef struct BucketBound
{
	double maxdist; /* first, for omni_compare_doubles() */
	int64 rows;
} BucketBound;

/* The maxdist of the nearest Omni-buckets that together hold enough matching rows. */
static double
radius_from_buckets(const OmniSearchPart *part, int wanted, OmniReader *reader,
					OmniScanStats *stats)
{
	const OmniModel *model = omni_run_model(part->run);
	const OmniQuery *query = part->positions[0].probe->query;
	const OmniSpace *space = query->space;
	uint64 most = part->run->header->nbuckets;
	BucketBound *buckets = palloc(most * sizeof(BucketBound));
	double distances[OMNI_MAX_PIVOTS];
	const OmniBucket *bucket;
	uint64 offset = 0;
	int64 missing = wanted;
	size_t n = 0;

	for (int p = 0; p < model->npivots; p++)
		distances[p] = space->routine->metric(space, query->object, omni_model_pivot(model, p));
	stats->pivot_distances += model->npivots;

	omni_reader_switch(reader, part->run);
	while (n < most && (bucket = omni_bucket_read(reader, &offset)) != NULL &&
		   bucket->placement == OMNI_PLACED)
	{
		buckets[n] = (BucketBound){HUGE_VAL,
								   (int64) (part->filter != NULL
												? omni_run_filter_certain_rows(part->filter, bucket)
												: bucket->rows)};
		for (int p = 0; p < model->npivots; p++)
			buckets[n].maxdist =
				fmin(buckets[n].maxdist, omni_bucket_rings(bucket)[p].high + distances[p]);
		n++;
	}

	qsort(buckets, n, sizeof(BucketBound), omni_compare_doubles);
	for (size_t i = 0; i < n; i++)
		if ((missing -= buckets[i].rows) <= 0)
			return buckets[i].maxdist;
	return HUGE_VAL;
}

/* The histogram counts all rows, so it knows nothing of those that pass a filter. */
static double
radius_from_neighbours(const OmniKeys *keys, const OmniSearchPart *part, int wanted,
					   OmniScanStats *stats)
{
	const OmniNeighbours *histogram = omni_run_neighbours(part->run);

	if (histogram == NULL || part->filter != NULL)
		return HUGE_VAL;
	stats->pivot_distances += histogram->npivots;
	return omni_neighbours_radius(histogram, &keys->index->space, keys->probes[0].query->object,
								  wanted);
}

OmniRank
omni_first_radius(const OmniKeys *keys, const OmniSearchPart *part, int wanted, OmniReader *reader,
				  OmniScanStats *stats)
{
	const OmniPosition *position = part->positions;
	double radius = HUGE_VAL;

	if (part->run == NULL || position->coords == NULL ||
		keys->index->space.routine->metric_is_unrelated)
		return OMNI_RANK_END;

	/* Pivots on principal axes lie so far out that their maxdist spans all the data. */
	if (position->model->selection != OMNI_PIVOTS_PCA && part->run->header->nbuckets <= MAX_BUCKETS)
		radius = radius_from_buckets(part, wanted, reader, stats);
	else if (position->model->selection != OMNI_PIVOTS_PCA && part->filter == NULL)
		radius = omni_rings_maxdist(part->view->histograms, position->model, &keys->index->space,
									position->probe->query->object, wanted);
	if (omni_enable_neighbour_histograms)
		radius = fmin(radius, radius_from_neighbours(keys, part, wanted, stats));

	radius *= position->model->scale;
	return isfinite(radius) ? omni_gap_rank(position, radius + 2 * position->slack) + 1
							: OMNI_RANK_END;
}
