/*
 * chooser.h
 *	  The state that all ways of choosing pivots have in common.
 */
#ifndef OMNI_CHOOSER_H
#define OMNI_CHOOSER_H

#include "common/pg_prng.h"

#include "format/model.h"
#include "space/space.h"

typedef struct OmniChooser
{
	const OmniSpace *space;
	const OmniSample *sample;
	pg_prng_state random;

	int wanted;
	int count;
	int *pivots;	/* positions in the sample */
	double *totals; /* each pivot's summed distance to the sample */

	/* For each object of the sample: */
	double *latest;	 /* its distance to the newest pivot */
	double *nearest; /* its distance to the nearest pivot */
	int *owners;	 /* which pivot that is */
} OmniChooser;

/* An object that equals a pivot must not become another. */
static inline bool
omni_chooser_may_take(const OmniChooser *chooser, int i)
{
	return chooser->count == 0 || chooser->nearest[i] > 0;
}

/* pivots.c */
extern double omni_chooser_distance(const OmniChooser *chooser, int a, int b);
extern void omni_chooser_take(OmniChooser *chooser, int pivot);
extern void omni_chooser_prefer_closest(OmniChooser *chooser);

/* papers_pivots.c */
extern void omni_papers_select_pivots(OmniChooser *chooser, OmniPivotSelection selection);

#endif
