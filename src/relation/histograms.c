/*
 * histograms.c
 *	  What the pivots' histograms say about the rows around an object.
 */
#include "postgres.h"

#include <math.h>

#include "relation/histograms.h"

static double
metric_to_pivot(OmniObject section, int pivot, const OmniModel *model, const OmniSpace *space,
				OmniObject object)
{
	const OmniPivotHistogram *histogram = omni_pivot_histogram(section, pivot);

	return space->routine->metric(
		space, object,
		(OmniObject){(const char *) model + histogram->object_offset, histogram->object_size});
}

/* A ring whose mindist is beyond the radius has no row within that radius. */
uint64
omni_rings_rows_within(OmniObject section, const OmniModel *model, const OmniSpace *space,
					   OmniObject object, double metric)
{
	uint64 most = PG_UINT64_MAX;

	for (int p = 0; p < omni_histogram_count(section); p++)
	{
		const OmniRingBar *bars = omni_ring_bars(section, p);
		double distance = metric_to_pivot(section, p, model, space, object);
		uint64 rows = 0;

		for (uint32 i = 0; i < omni_pivot_histogram(section, p)->nbars; i++)
			if (!(bars[i].low - distance > metric || distance - bars[i].high > metric))
				rows += bars[i].rows;
		most = Min(most, rows);
	}
	return most;
}

/*
 * A ring's maxdist is its outer bound plus the distance from the object to its pivot.  So the
 * inner rings have the least maxdist, and we add up rings from the inside until they hold enough
 * rows.
 */
double
omni_rings_maxdist(OmniObject section, const OmniModel *model, const OmniSpace *space,
				   OmniObject object, uint64 rows)
{
	double maxdist = HUGE_VAL;

	for (int p = 0; p < omni_histogram_count(section); p++)
	{
		const OmniRingBar *bars = omni_ring_bars(section, p);
		uint64 held = 0;

		for (uint32 i = 0; i < omni_pivot_histogram(section, p)->nbars && held < rows; i++)
			if ((held += bars[i].rows) >= rows)
				maxdist =
					fmin(maxdist, bars[i].high + metric_to_pivot(section, p, model, space, object));
	}
	return maxdist;
}
