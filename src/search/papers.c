/*
 * papers.c
 *	  Variants of the search that exist to rerun the papers' experiments.
 *
 * The settings that this file reads are for study and diagnosis, and none changes an answer.  Some
 * switch a step of the search off, to show what it is worth.  One sieves with fewer pivots (see
 * papers_pivots.c).  And omnihist.enable_radius starts a search as the papers do, from a radius
 * that probably holds the rows wanted.  That radius is only a hint: if the rows that it counts are
 * dead, the next round goes further.
 */
#include "postgres.h"

#include "page/bucket.h"
#include "relation/histograms.h"
#include "relation/settings.h"
#include "relation/synopses.h"
#include "search/papers.h"
#include "search/papers_pivots.h"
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

/* The estimate comes from one run.  OMNI_RANK_END if that has nothing to go by. */
static OmniRank
first_radius(const OmniKeys *keys, const OmniSearchPart *part, int wanted, OmniReader *reader,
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

/* An object that is the whole value still gives its distance, but a sketch says nothing. */
static OmniInterval
measure_without_sketches(OmniQuery *query, OmniObject object, double cutoff)
{
	OmniInterval bounds = query->space->routine->measure(query, object, NAN);

	if (omni_rank(bounds.lower) != omni_rank(bounds.upper))
		return (OmniInterval){-HUGE_VAL, NAN};
	return bounds;
}

static void
apply_to_run(OmniSearchPart *part)
{
	OmniPosition *position = part->positions;
	MemoryContext caller;

	part->uses_histograms &= omni_enable_attribute_histograms;
	part->uses_boxes &= omni_enable_buckets;
	part->uses_coordinates &= omni_enable_coordinates;
	if (omni_query_pivots == 0 || !part->uses_coordinates || position->coords == NULL)
		return;
	caller = MemoryContextSwitchTo(part->context);
	position->nearest = omni_nearest_pivots(position->model, position->coords, omni_query_pivots);
	MemoryContextSwitchTo(caller);
}

void
omni_papers_apply(OmniSearch *search)
{
	OmniShell *shell = &search->shell;

	search->uses_shortlist &= omni_enable_shortlist;
	if (!omni_enable_sketches)
	{
		search->measure = measure_without_sketches;
		search->screens = false;
	}
	for (int i = 0; i < search->view->nparts; i++)
		if (search->parts[i].run != NULL)
			apply_to_run(&search->parts[i]);

	/* The largest run comes first in a view. */
	if (omni_enable_radius && shell->wanted > 0 && search->ranking == NULL &&
		search->view->nparts > 0)
		omni_shell_shrink(shell, first_radius(search->keys, search->parts, shell->wanted,
											  search->reader, search->stats));
}
