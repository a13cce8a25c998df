/*
 * papers_synopses.c
 *	  Fitting the five synopses of the Stockpile paper, which the option "synopsis" asks for.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "model/histogram.h"
#include "model/pivots.h"
#include "model/synopsis_train.h"
#include "space/norm.h"

/* A histogram's buckets are made of bins of one width. */
#define MAX_BINS 256
#define DISTANCES_PER_BIN 8
#define BINS_PER_BUCKET 4

#define PIVOT_CANDIDATES 512

static void
measure_from(OmniSynopsisTraining *training, OmniObject pivot)
{
	training->count = 0;
	for (int i = 0; i < Min(training->sample->count, training->capacity); i++)
		omni_synopsis_add_distance(training, pivot, training->sample->objects[i]);
	omni_sort_doubles(training->distances, training->count);
}

/* In units of the greatest distance, whose square may overflow. */
static void
fit_normal(OmniSynopsisTraining *training)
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
fill_bins(const OmniSynopsisTraining *training, Bins *bins)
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
fit_histogram(OmniSynopsisTraining *training, OmniConstraint constraint)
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
	return omni_synopsis_append_knots(training, knots, n + 1);
}

static void
fit_local_histograms(OmniSynopsisTraining *training)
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

/* The training holds the sample's pairwise distances, whose quantiles are given too. */
void
omni_papers_fit_synopsis(OmniSynopsisTraining *training, const OmniKnot *quantiles, int nquantiles)
{
	OmniSynopsis *head = &training->head;

	switch ((OmniSynopsisKind) head->kind)
	{
		case OMNI_SYNOPSIS_DISTANCE_EXPONENT:
			omni_synopsis_fit_power_law(head, quantiles, nquantiles, 0.5);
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
		default:
			elog(ERROR, "unexpected kind of synopsis: %d", (int) head->kind);
	}
}
