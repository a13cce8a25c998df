/*
 * counts.h
 *	  Omni-coordinates for objects made of features: letters, bits or elements.
 */
#ifndef OMNI_COUNTS_H
#define OMNI_COUNTS_H

#include "space/space.h"

/* How the counts of the classes bound the metric. */
typedef enum OmniCountBound
{
	OMNI_BOUND_DIFFERENCE, /* each feature that only one object has costs 1 */
	OMNI_BOUND_EDITS,	   /* an edit adds a feature, drops one, or does both */
	OMNI_BOUND_SHARES	   /* Jaccard distance */
} OmniCountBound;

typedef struct OmniTally
{
	const uint16 *class_of; /* for each bin */
	int nclasses;			/* any higher class is not counted */
	double *counts;
	int total;
} OmniTally;

static inline void
omni_tally(OmniTally *tally, uint32 bin)
{
	int number = tally->class_of[bin % OMNI_BINS];

	if (number < tally->nclasses)
		tally->counts[number]++;
	tally->total++;
}

typedef struct OmniCountsRoutine
{
	OmniMappingRoutine base; /* always OMNI_COUNTS_BASE */

	/* Call omni_tally() for each feature of an object. */
	void (*count)(OmniObject object, OmniTally *tally);
	OmniCountBound bound;
	int max_coordinates;
	int min_bins; /* fewest occupied bins that are worth a coordinate */
} OmniCountsRoutine;

extern OmniMapping *omni_counts_train(const OmniSpace *space, const OmniSample *sample,
									  const OmniObject *pivots, int npivots, int ncoords);
extern void omni_counts_trim(const OmniSpace *space, OmniMapping *mapping, int ncoords);
extern bool omni_counts_map(const OmniSpace *space, const OmniMapping *mapping, OmniObject object,
							double *coords, double *slack);
extern bool omni_counts_map_query(OmniQuery *query, const OmniMapping *mapping, double *coords,
								  double *slack);

#define OMNI_COUNTS_BASE(mapping_name)                                                             \
	{                                                                                              \
		.name = (mapping_name), .train = omni_counts_train, .trim = omni_counts_trim,              \
		.map = omni_counts_map, .map_query = omni_counts_map_query                                 \
	}

#endif
