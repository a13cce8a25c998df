/*
 * synopsis_train.c
 *	  Fitting a synopsis to the distances within a sample.
 */
#include "postgres.h"

#include <float.h>

#include "interrupts.h"
#include "model/histogram.h"
#include "model/pivots.h"
#include "model/synopsis.h"
#include "space/norm.h"

/* Distances for one distribution: one for every few rows of the run, within bounds. */
#define ROWS_PER_DISTANCE 4
#define MIN_DISTANCES 512
#define MAX_DISTANCES 16384

/* The least quantile rests on this many distances. */
#define MIN_BELOW 4
#define MAX_QUANTILES 32

/* The share of the closest pairs from which the quantiles' power law is taken. */
#define CLOSE_SHARE 0.07

/* A histogram's buckets are made of bins of one width. */
#define MAX_BINS 256
#define DISTANCES_PER_BIN 8
#define BINS_PER_BUCKET 4

#define PIVOT_CANDIDATES 512

typedef struct Training
{
	const OmniSpace *space;
	const OmniSample *sample;
	OmniSynopsis head;
	StringInfoData out;

	/* of the distribution in hand: finite, and ascending once all are in */
	double *distances;
	int count;
	int capacity;
} Training;

static void
add_distance(Training *training, OmniObject a, OmniObject b)
{
	const OmniSpace *space = training->space;
	double distance = space->routine->metric(space, a, b);

	omni_check_interrupts();
	if (space->routine->metric_to_distance != NULL)
		distance = space->routine->metric_to_distance(distance);
	if (isfinite(distance))
	{
		training->distances[training->count++] = distance;
		training->head.greatest = Max(training->head.greatest, distance);
	}
}

/* The sample is in random order, so fixed strides are as good as random pairs. */
static void
measure_pairs(Training *training)
{
	const OmniSample *sample = training->sample;
	int left = training->capacity;

	training->count = 0;
	for (int stride = 1; stride < sample->count && left > 0; stride++)
		for (int i = stride; i < sample->count && left > 0; i++, left--)
			add_distance(training, sample->objects[i - stride], sample->objects[i]);
	omni_sort_doubles(training->distances, training->count);
}

static void
measure_from(Training *training, OmniObject pivot)
{
	training->count = 0;
	for (int i = 0; i < Min(training->sample->count, training->capacity); i++)
		add_distance(training, pivot, training->sample->objects[i]);
	omni_sort_doubles(training->distances, training->count);
}

static OmniDistribution
append_knots(Training *training, const OmniKnot *knots, int n)
{
	return (OmniDistribution){.knots_offset =
								  omni_append_padded(&training->out, knots, n * sizeof(OmniKnot)),
							  .nknots = n};
}

/* Small shares matter most, so each quantile has twice the share of the last, or a tenth more. */
static int
find_quantiles(const Training *training, OmniKnot *knots)
{
	const double *distances = training->distances;
	int n = 0;

	for (int below = 0; below < training->count; n++)
	{
		below += Max(Min(below, training->count / 10), MIN_BELOW);
		below = Min(below, training->count);
		while (below < training->count && distances[below] == distances[below - 1])
			below++;
		Assert(n < MAX_QUANTILES);
		knots[n] = (OmniKnot){distances[below - 1], (double) below / training->count};
	}
	return n;
}

/* Least squares on a log-log plot, over the quantiles up to a share, but at least two. */
static void
fit_power_law(OmniSynopsis *head, const OmniKnot *knots, int nknots, double last_share)
{
	double mean_x = 0;
	double mean_y = 0;
	double xx = 0;
	double xy = 0;
	int n = 0;

	for (int i = 0; i < nknots && (n < 2 || knots[i].share <= last_share); i++)
	{
		double dx;

		if (knots[i].distance <= 0)
			continue;
		dx = log(knots[i].distance) - mean_x;
		mean_x += dx / ++n;
		mean_y += (log(knots[i].share) - mean_y) / n;
		xx += dx * (log(knots[i].distance) - mean_x);
		xy += dx * (log(knots[i].share) - mean_y);
	}
	head->exponent = xx > 0 ? xy / xx : 1;
	head->intercept = mean_y - head->exponent * mean_x;
}

/* In units of the greatest distance, whose square may overflow. */
static void
fit_normal(Training *training)
{
	double unit = Max(training->head.greatest, DBL_MIN);
	double mean = 0;
	double squares = 0;

	for (int i = 0; i < training->count; i++)
	{
		double value = training->distances[i] / unit;
		double difference = value - mean;

		mean += difference / (i + 1);
		squares += difference * (value - mean);
	}
	training->head.mean = mean * unit;
	training->head.deviation = Max(sqrt(squares / training->count) * unit, DBL_MIN);
}

/* Bin i holds the distances above low + i * width, up to and with the next bin's. */
typedef struct Bins
{
	int count;
	double low;
	double width;
	double numbers[MAX_BINS];
	double frequencies[MAX_BINS];
} Bins;

static void
fill_bins(const Training *training, Bins *bins)
{
	bool integral = training->space->routine->integral;
	double span;

	bins->count = Max(Min(training->count / DISTANCES_PER_BIN, MAX_BINS), 1);
	bins->low = training->distances[0] - (integral ? 1 : 0);
	span = training->distances[training->count - 1] - bins->low;
	bins->width = Max(span / bins->count, DBL_MIN);
	if (integral)
	{
		bins->width = ceil(bins->width);
		bins->count = (int) ceil(span / bins->width);
	}

	for (int i = 0; i < bins->count; i++)
	{
		bins->numbers[i] = i;
		bins->frequencies[i] = 0;
	}
	for (int i = 0; i < training->count; i++)
	{
		double bin = ceil((training->distances[i] - bins->low) / bins->width) - 1;

		bins->frequencies[(int) Max(Min(bin, bins->count - 1), 0)]++;
	}
}

/* A compact-distance histogram slopes as its chord does; a V-Optimal one is level. */
static OmniDistribution
fit_histogram(Training *training, OmniConstraint constraint)
{
	OmniKnot knots[MAX_BINS + 1];
	int starts[MAX_BINS];
	Bins bins;
	double below = 0;
	int n;

	fill_bins(training, &bins);
	n = omni_histogram_partition(constraint, bins.numbers, bins.frequencies, bins.count,
								 MAX_BINS / BINS_PER_BUCKET, starts);
	for (int b = 0; b < n; b++)
	{
		int end = b + 1 < n ? starts[b + 1] : bins.count;
		double first = bins.frequencies[starts[b]];
		double last = bins.frequencies[Min(end, bins.count - 1)];

		knots[b] = (OmniKnot){bins.low + starts[b] * bins.width, below / training->count};
		if (constraint == OMNI_COMPACT_DISTANCE && first + last > 0)
			knots[b].tilt = (first - last) / (first + last);
		for (int i = starts[b]; i < end; i++)
			below += bins.frequencies[i];
	}
	knots[n] = (OmniKnot){bins.low + bins.count * bins.width, 1};
	return append_knots(training, knots, n + 1);
}

static void
fit_local_histograms(Training *training)
{
	OmniSample candidates = *training->sample;
	OmniObject pivots[OMNI_SYNOPSIS_PIVOTS];
	int n;

	candidates.count = Min(candidates.count, PIVOT_CANDIDATES);
	n = omni_select_pivots(training->space, &candidates, OMNI_PIVOTS_MAX_VARIANCE,
						   OMNI_SYNOPSIS_PIVOTS, pivots);
	for (int p = 0; p < n; p++)
	{
		OmniDistribution *local = &training->head.local[training->head.npivots];

		measure_from(training, pivots[p]);
		if (training->count == 0)
			continue;
		*local = fit_histogram(training, OMNI_COMPACT_DISTANCE);
		local->pivot_offset = omni_append_padded(&training->out, pivots[p].data, pivots[p].size);
		local->pivot_size = pivots[p].size;
		training->head.npivots++;
	}
}

static void
fit(Training *training)
{
	OmniSynopsis *head = &training->head;
	OmniKnot knots[MAX_QUANTILES];
	int nknots = find_quantiles(training, knots);

	switch ((OmniSynopsisKind) head->kind)
	{
		case OMNI_SYNOPSIS_SAMPLED:
			head->pairwise = append_knots(training, knots, nknots);
			fit_power_law(head, knots, nknots, CLOSE_SHARE);
			break;
		case OMNI_SYNOPSIS_DISTANCE_EXPONENT:
			fit_power_law(head, knots, nknots, 0.5);
			break;
		case OMNI_SYNOPSIS_NORMAL:
			fit_normal(training);
			break;
		case OMNI_SYNOPSIS_V_OPTIMAL:
			head->pairwise = fit_histogram(training, OMNI_V_OPTIMAL);
			break;
		case OMNI_SYNOPSIS_CDH_PAIR:
			head->pairwise = fit_histogram(training, OMNI_COMPACT_DISTANCE);
			fit_local_histograms(training);
			break;
		case OMNI_SYNOPSIS_CDH_LINEAR:
			fit_local_histograms(training);
			break;
	}
}

/* The palloc'd bytes of an OmniSynopsis; none if the sample says nothing of the distances. */
OmniObject
omni_synopsis_train(const OmniSpace *space, const OmniSample *sample, OmniSynopsisKind kind)
{
	Training training = {.space = space, .sample = sample, .head.kind = kind};

	if (space->routine->metric_is_unrelated)
		return (OmniObject){NULL, 0};

	/* Whoever asks for one of Stockpile's has no use for a rough one. */
	training.capacity = MAX_DISTANCES;
	if (kind == OMNI_SYNOPSIS_SAMPLED)
		training.capacity =
			(int) Min(Max(sample->population / ROWS_PER_DISTANCE, MIN_DISTANCES), MAX_DISTANCES);
	training.distances = palloc(training.capacity * sizeof(double));
	measure_pairs(&training);
	if (training.count == 0)
		return (OmniObject){NULL, 0};

	initStringInfo(&training.out);
	omni_append_padded(&training.out, &training.head, sizeof(OmniSynopsis));
	fit(&training);
	memcpy(training.out.data, &training.head, sizeof(OmniSynopsis));
	return (OmniObject){training.out.data, training.out.len};
}
