/*
 * counts.c
 *	  Omni-coordinates for objects made of features: letters, bits or elements.
 *
 * Features are put in classes, and a coordinate counts an object's features of
 * one class.  Pooling features, or leaving a class out, can only shrink the L1
 * distance between counts, so any choice of classes gives a lower bound:
 *
 * - Hamming distance is the L1 distance itself.
 * - An edit takes at most one from the surplus of one string's counts over the
 *	 other's, and one from the deficit.  The larger of the two is half of their
 *	 sum plus the difference in length, so the length is one more coordinate and
 *	 all are halved.
 * - Half the L1 distance between the shares of two sets' elements is
 *	 1 - |A and B| / max(|A|, |B|), which is at most their Jaccard distance.
 *
 * The bound is tightest if the classes are equally common, which is learned
 * from the sample, so no alphabet is favoured.
 */
#include "postgres.h"

#include "interrupts.h"
#include "space/counts.h"

/* More objects than this would not change the classes much. */
#define TRAINING_OBJECTS 4096

#define MAX_BOXED 32

/* Shares are at most 1 and sum to 1, and the distance is rounded once or twice. */
#define SHARES_SLACK 1e-13

typedef struct Ranked
{
	double weight;
	int number;
} Ranked;

static inline const OmniCountsRoutine *
routine_of(const OmniSpace *space)
{
	return (const OmniCountsRoutine *) space->routine->mapping;
}

/* How many coordinates come before those of the classes. */
static inline int
leading_coordinates(const OmniCountsRoutine *routine)
{
	return routine->bound == OMNI_BOUND_EDITS ? 1 : 0;
}

static int
heaviest_first(const void *a, const void *b)
{
	const Ranked *x = a;
	const Ranked *y = b;

	if (x->weight != y->weight)
		return x->weight > y->weight ? -1 : 1;
	return x->number - y->number;
}

/* Rank the bins by their features in the sample, and return how many have any. */
static int
rank_bins(const OmniCountsRoutine *routine, const OmniObject *objects, int n, Ranked *bins)
{
	uint16 own_class[OMNI_BINS];
	double counts[OMNI_BINS] = {0};
	int occupied = 0;

	for (int bin = 0; bin < OMNI_BINS; bin++)
		own_class[bin] = bin;
	for (int i = 0; i < n; i++)
	{
		OmniTally tally = {own_class, OMNI_BINS, counts, 0};

		omni_check_interrupts();
		routine->count(objects[i], &tally);
	}
	for (int bin = 0; bin < OMNI_BINS; bin++)
	{
		bins[bin] = (Ranked){counts[bin], bin};
		occupied += counts[bin] > 0;
	}
	qsort(bins, OMNI_BINS, sizeof(Ranked), heaviest_first);
	return occupied;
}

/* Give each bin to the lightest class.  Bins not in the sample go round in turn. */
static void
balance_classes(const Ranked *bins, int nclasses, uint16 *class_of)
{
	double weights[OMNI_MAX_COORDINATES] = {0};

	for (int i = 0; i < OMNI_BINS; i++)
	{
		int lightest = i % nclasses;

		for (int c = 0; c < nclasses && bins[i].weight > 0; c++)
		{
			if (weights[c] < weights[lightest])
				lightest = c;
		}
		weights[lightest] += bins[i].weight;
		class_of[bins[i].number] = lightest;
	}
}

/* Renumber the classes by falling variance, so that the first split the rows best. */
static void
order_classes(const OmniSpace *space, const OmniObject *objects, int n, OmniCountsMapping *mapping)
{
	int first = leading_coordinates(routine_of(space));
	int nclasses = mapping->header.ncoords - first;
	double sums[OMNI_MAX_COORDINATES] = {0};
	double squares[OMNI_MAX_COORDINATES] = {0};
	Ranked classes[OMNI_MAX_COORDINATES];
	uint16 rank_of[OMNI_MAX_COORDINATES];

	for (int i = 0; i < n; i++)
	{
		double coords[OMNI_MAX_COORDINATES];
		double slack;

		omni_check_interrupts();
		omni_counts_map(space, &mapping->header, objects[i], coords, &slack);
		for (int c = 0; c < nclasses; c++)
		{
			sums[c] += coords[first + c];
			squares[c] += coords[first + c] * coords[first + c];
		}
	}
	for (int c = 0; c < nclasses; c++)
		classes[c] = (Ranked){squares[c] - sums[c] * sums[c] / n, c};
	qsort(classes, nclasses, sizeof(Ranked), heaviest_first);
	for (int c = 0; c < nclasses; c++)
		rank_of[classes[c].number] = c;
	for (int bin = 0; bin < OMNI_BINS; bin++)
		mapping->class_of[bin] = rank_of[mapping->class_of[bin]];
}

/*
 * This and the next three are the callbacks of OMNI_COUNTS_BASE; see
 * OmniMappingRoutine.  The space's mapping must be an OmniCountsRoutine.
 */
OmniMapping *
omni_counts_train(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots,
				  int npivots, int ncoords)
{
	const OmniCountsRoutine *routine = routine_of(space);
	int first = leading_coordinates(routine);
	int n = Min(sample->count, TRAINING_OBJECTS);
	Ranked bins[OMNI_BINS];
	int occupied = rank_bins(routine, sample->objects, n, bins);
	int nclasses = Min(Min(ncoords, routine->max_coordinates) - first,
					   (occupied + routine->min_bins - 1) / routine->min_bins);
	OmniCountsMapping *mapping;

	if (nclasses < 1)
		return NULL;

	mapping = palloc0(sizeof(OmniCountsMapping));
	mapping->header.size = sizeof(OmniCountsMapping);
	mapping->header.norm = OMNI_NORM_L1;
	mapping->header.ncoords = first + nclasses;
	mapping->header.nbox = Min(first + nclasses, MAX_BOXED);
	if (routine->bound != OMNI_BOUND_SHARES)
		mapping->header.grain = routine->bound == OMNI_BOUND_EDITS ? 0.5 : 1;
	balance_classes(bins, nclasses, mapping->class_of);
	order_classes(space, sample->objects, n, mapping);
	return &mapping->header;
}

void
omni_counts_trim(const OmniSpace *space, OmniMapping *mapping, int ncoords)
{
	mapping->ncoords = Min(mapping->ncoords, ncoords);
	mapping->nbox = Min(mapping->nbox, mapping->ncoords);
}

bool
omni_counts_map(const OmniSpace *space, const OmniMapping *mapping, OmniObject object,
				double *coords, double *slack)
{
	const OmniCountsRoutine *routine = routine_of(space);
	int first = leading_coordinates(routine);
	OmniTally tally = {((const OmniCountsMapping *) mapping)->class_of, mapping->ncoords - first,
					   coords + first, 0};
	double scale = mapping->grain;

	if (mapping->size != sizeof(OmniCountsMapping))
		ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
						errmsg("index holds a malformed table of %s", routine->base.name),
						errhint("Please REINDEX it.")));

	memset(coords, 0, mapping->ncoords * sizeof(double));
	routine->count(object, &tally);
	*slack = 0;
	if (routine->bound == OMNI_BOUND_EDITS)
		coords[0] = tally.total;
	else if (routine->bound == OMNI_BOUND_SHARES)
	{
		scale = 0.5 / Max(tally.total, 1);
		*slack = SHARES_SLACK;
	}
	for (int c = 0; c < mapping->ncoords; c++)
		coords[c] *= scale;
	return true;
}

bool
omni_counts_map_query(OmniQuery *query, const OmniMapping *mapping, double *coords, double *slack)
{
	return omni_counts_map(query->space, mapping, query->object, coords, slack);
}
