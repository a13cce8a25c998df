/*
 * estimate_sample.h
 *	  Sampling the rows of an index that lie within a radius of a centre.
 */
#ifndef OMNI_ESTIMATE_SAMPLE_H
#define OMNI_ESTIMATE_SAMPLE_H

#include "page/view.h"
#include "relation/index.h"

/* A sampled row within the radius. */
typedef struct OmniHit
{
	double distance; /* first, for omni_compare_doubles() */
	double rows;	 /* that it stands for */
} OmniHit;

typedef struct OmniBallSample
{
	OmniHit *hits;
	int nhits;
	double rows;	/* within the radius */
	double visited; /* rows of the runs' blocks that a search would visit */
} OmniBallSample;

/* Measures about "sample_rows" rows.  False if a standby has overtaken the view. */
extern bool omni_sample_ball(const OmniIndex *index, const OmniView *view, OmniQuery *centre,
							 double radius, int sample_rows, OmniBallSample *sample);

#endif
