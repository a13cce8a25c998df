/*
 * synopsis.c
 *	  Reading a share of the rows off a synopsis.
 */
#include "postgres.h"

#include "model/synopsis.h"

static const OmniKnot *
knots_of(const OmniSynopsis *synopsis, const OmniDistribution *distribution)
{
	return (const OmniKnot *) ((const char *) synopsis + distribution->knots_offset);
}

/* The last knot within a radius, or the first of all if there is none. */
static const OmniKnot *
find_knot(const OmniKnot *knot, uint32 nknots, double radius)
{
	for (uint32 n = nknots; n > 1; n -= n / 2)
		knot += knot[n / 2].distance <= radius ? n / 2 : 0;
	return knot;
}

static double
histogram_share(const OmniSynopsis *synopsis, const OmniDistribution *histogram, double radius)
{
	const OmniKnot *knots = knots_of(synopsis, histogram);
	const OmniKnot *knot = find_knot(knots, histogram->nknots, radius);
	double t;

	if (radius < knot->distance)
		return 0;
	if (knot == &knots[histogram->nknots - 1])
		return 1;
	t = (radius - knot[0].distance) / (knot[1].distance - knot[0].distance);
	return knot[0].share + (knot[1].share - knot[0].share) * (t + knot->tilt * t * (1 - t));
}

/* A power law joins each two quantiles, and another goes on below the first. */
static double
quantile_share(const OmniSynopsis *synopsis, double radius)
{
	const OmniKnot *knots = knots_of(synopsis, &synopsis->pairwise);
	const OmniKnot *knot = find_knot(knots, synopsis->pairwise.nknots, radius);
	double t;

	if (radius < knot->distance)
		return knot->share * pow(radius / knot->distance, synopsis->exponent);
	if (knot == &knots[synopsis->pairwise.nknots - 1])
		return 1;
	t = knot->distance > 0 ? log(radius / knot->distance) / log(knot[1].distance / knot->distance)
						   : radius / knot[1].distance;
	return knot->share * pow(knot[1].share / knot->share, t);
}

/*
 * Weigh the pivots for one centre, which may be NULL: then all count alike.  As
 * in Stockpile's equations 8 and 9, a pivot counts for the sum of the other
 * pivots' distances to the centre, or for the share of pairs within that sum.
 * The result points to the synopsis.
 */
OmniViewpoint
omni_synopsis_viewpoint(const OmniSynopsis *synopsis, OmniQuery *centre)
{
	OmniViewpoint viewpoint = {.synopsis = synopsis};
	double distances[OMNI_SYNOPSIS_PIVOTS] = {0};
	double sum = 0;
	double total = 0;

	for (int p = 0; centre != NULL && p < synopsis->npivots; p++)
	{
		OmniObject pivot = {(const char *) synopsis + synopsis->local[p].pivot_offset,
							synopsis->local[p].pivot_size};

		distances[p] =
			omni_likely_distance(centre->space->routine->measure(centre, pivot, HUGE_VAL));
		sum += distances[p];
	}
	for (int p = 0; p < synopsis->npivots; p++)
	{
		viewpoint.weights[p] = sum - distances[p];
		if (synopsis->kind == OMNI_SYNOPSIS_CDH_PAIR)
			viewpoint.weights[p] =
				histogram_share(synopsis, &synopsis->pairwise, viewpoint.weights[p]);
		total += viewpoint.weights[p];
	}
	for (int p = 0; p < synopsis->npivots; p++)
		viewpoint.weights[p] =
			total > 0 && isfinite(total) ? viewpoint.weights[p] / total : 1.0 / synopsis->npivots;
	return viewpoint;
}

static double
unclamped_share(const OmniViewpoint *viewpoint, double radius)
{
	const OmniSynopsis *synopsis = viewpoint->synopsis;
	double share = 0;

	switch ((OmniSynopsisKind) synopsis->kind)
	{
		case OMNI_SYNOPSIS_SAMPLED:
			return quantile_share(synopsis, radius);
		case OMNI_SYNOPSIS_DISTANCE_EXPONENT:
			return exp(synopsis->intercept + synopsis->exponent * log(radius));
		case OMNI_SYNOPSIS_NORMAL:
			return erfc((synopsis->mean - radius) / (synopsis->deviation * M_SQRT2)) / 2;
		case OMNI_SYNOPSIS_V_OPTIMAL:
			return histogram_share(synopsis, &synopsis->pairwise, radius);
		case OMNI_SYNOPSIS_CDH_LINEAR:
		case OMNI_SYNOPSIS_CDH_PAIR:
			for (int p = 0; p < synopsis->npivots; p++)
				share +=
					viewpoint->weights[p] * histogram_share(synopsis, &synopsis->local[p], radius);
			break;
	}
	return share;
}

/* The share of the placed rows within a distance.  It never falls as the radius grows. */
double
omni_synopsis_share(const OmniViewpoint *viewpoint, double radius)
{
	double share;

	if (radius < 0)
		return 0;
	if (radius >= viewpoint->synopsis->greatest)
		return 1;
	share = unclamped_share(viewpoint, radius);
	return share > 0 ? Min(share, 1) : 0;
}
