/*
 * synopsis_train.h
 *	  The state of a synopsis while it is being fitted.
 */
#ifndef OMNI_SYNOPSIS_TRAIN_H
#define OMNI_SYNOPSIS_TRAIN_H

#include "model/synopsis.h"

typedef struct OmniSynopsisTraining
{
	const OmniSpace *space;
	const OmniSample *sample;
	OmniSynopsis head;
	StringInfoData out;

	/* The distances of the distribution that is being fitted, sorted once all are measured. */
	double *distances;
	int count;
	int capacity;
} OmniSynopsisTraining;

/* synopsis_train.c */
extern void omni_synopsis_add_distance(OmniSynopsisTraining *training, OmniObject a, OmniObject b);
extern OmniDistribution omni_synopsis_append_knots(OmniSynopsisTraining *training,
												   const OmniKnot *knots, int n);
extern void omni_synopsis_fit_power_law(OmniSynopsis *head, const OmniKnot *knots, int nknots,
										double last_share);

/* papers_synopses.c */
extern void omni_papers_fit_synopsis(OmniSynopsisTraining *training, const OmniKnot *quantiles,
									 int nquantiles);

#endif
