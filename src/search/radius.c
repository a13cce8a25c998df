/*
 * radius.c
 *	  A radius that probably holds the rows wanted, before any has been seen.
 *
 * It keeps the queue short while the first blocks are read.  It is a hint: the
 * rows that it counts may be dead, and then the next round goes further.
 */
#include "postgres.h"

#include "page/bucket.h"
#include "relation/settings.h"
#include "relation/synopses.h"
#include "search/search.h"
#include "space/norm.h"

/* Beyond this many Omni-buckets, going through them costs more than a radius can save. */
#define MAX_BUCKETS 4096

typedef struct BucketBound
{
	double maxdist; /* first, for omni_compare_doubles() */
	int64 rows;
} BucketBound;

/* How many of a bucket's rows pass the filters for certain, by its attribute histograms. */
static int64
count_matching(const OmniSearchPart *part, const OmniBucket *bucket)
{
	const OmniCount *counts = omni_bucket_counts(&part->view->run->header->geometry, bucket);
	int64 rows = (int64) bucket->rows;

	for (const OmniCodeTest *test = part->tests; test < part->tests + part->ntests; test++)
		for (uint32 i = 0; i < bucket->ncounts; i++)
			if (counts[i].filter == test->filter &&
				!omni_codes_have(&test->certain, counts[i].code % OMNI_CODES))
				rows -= counts[i].rows;
	return Max(rows, 0);
}

/* The maxdist of the nearest Omni-buckets that together hold enough matching rows. */
static double
radius_from_buckets(OmniSearch *search, const OmniSearchPart *part)
{
	const OmniSpace *space = &search->index->space;
	uint64 most = part->view->run->header->nbuckets;
	BucketBound *buckets = palloc(most * sizeof(BucketBound));
	double distances[OMNI_MAX_PIVOTS];
	const OmniBucket *bucket;
	uint64 offset = 0;
	int64 missing = search->wanted;
	size_t n = 0;

	for (int p = 0; p < part->model->npivots; p++)
		distances[p] = space->routine->metric(space, search->probes[0].query->object,
											  omni_model_pivot(part->model, p));
	search->stats->pivot_distances += part->model->npivots;

	omni_reader_switch(search->reader, part->view->run);
	while (n < most && (bucket = omni_bucket_read(search->reader, &offset)) != NULL &&
		   bucket->placement == OMNI_PLACED)
	{
		buckets[n] = (BucketBound){HUGE_VAL, count_matching(part, bucket)};
		for (int p = 0; p < part->model->npivots; p++)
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
radius_from_neighbours(OmniSearch *search, const OmniSearchPart *part)
{
	const OmniNeighbours *histogram = omni_run_neighbours(part->view->run);

	if (histogram == NULL || search->filter.nconditions > 0)
		return HUGE_VAL;
	search->stats->pivot_distances += histogram->npivots;
	return omni_neighbours_radius(histogram, &search->index->space, search->probes[0].query->object,
								  search->wanted);
}

/* For an ordered search.  OMNI_RANK_END if there is nothing to go by. */
OmniRank
omni_first_radius(OmniSearch *search)
{
	const OmniSearchPart *part = &search->parts[0];
	double radius = HUGE_VAL;

	if (search->view->nparts == 0 || part->model == NULL || part->positions[0].coords == NULL ||
		search->index->space.routine->metric_is_unrelated)
		return OMNI_RANK_END;

	/* Pivots on principal axes lie so far out that their maxdist spans all the data. */
	if (part->model->selection != OMNI_PIVOTS_PCA &&
		part->view->run->header->nbuckets <= MAX_BUCKETS)
		radius = radius_from_buckets(search, part);
	if (omni_enable_neighbour_histograms)
		radius = fmin(radius, radius_from_neighbours(search, part));

	radius *= part->model->scale;
	if (!isfinite(radius))
		return OMNI_RANK_END;
	return omni_gap_rank(part, search->probes, part->positions,
						 radius + 2 * part->positions[0].slack) +
		   1;
}
