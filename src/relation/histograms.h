/*
 * histograms.h
 *	  Reading the section of a run's header that has its histograms.
 */
#ifndef OMNI_RELATION_HISTOGRAMS_H
#define OMNI_RELATION_HISTOGRAMS_H

#include "format/histograms.h"
#include "model/model.h"

/* These take the section, or the metapage's copy of it.  It is empty for a run of format 1. */

/* NULL if the section is empty. */
static inline const OmniPostings *
omni_postings_of(OmniObject section, int filter)
{
	return section.size > 0
			   ? (const OmniPostings *) (section.data + sizeof(OmniHistograms)) + filter
			   : NULL;
}

static inline int
omni_histogram_count(OmniObject section)
{
	return section.size > 0 ? (int) ((const OmniHistograms *) section.data)->npivots : 0;
}

static inline const OmniPivotHistogram *
omni_pivot_histogram(OmniObject section, int pivot)
{
	return (const OmniPivotHistogram *) omni_postings_of(
			   section, (int) ((const OmniHistograms *) section.data)->nfilters) +
		   pivot;
}

static inline const OmniRingBar *
omni_ring_bars(OmniObject section, int pivot)
{
	return (const OmniRingBar *) omni_pivot_histogram(section, omni_histogram_count(section)) +
		   omni_pivot_histogram(section, pivot)->first_bar;
}

/*
 * Both take an object that has a metric to the run's pivots, which are in "model".  They take
 * sketches at face value, so they serve estimates and hints, but prove nothing.
 */

/* The most rows that can be within "metric" of the object, by any one pivot's histogram. */
extern uint64 omni_rings_rows_within(OmniObject section, const OmniModel *model,
									 const OmniSpace *space, OmniObject object, double metric);

/* A metric within which the histograms promise so many rows, or infinity. */
extern double omni_rings_maxdist(OmniObject section, const OmniModel *model, const OmniSpace *space,
								 OmniObject object, uint64 rows);

#endif
