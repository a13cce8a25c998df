/*
 * estimate_work.h
 *	  The pages that a search reads, the distances that it computes, and its time.
 */
#ifndef OMNI_ESTIMATE_WORK_H
#define OMNI_ESTIMATE_WORK_H

#include "page/view.h"
#include "relation/index.h"

/* A search, in shares of the index's rows. */
typedef struct OmniDemand
{
	double within;	 /* its last radius, whatever the filters say */
	double matching; /* the filters, wherever they lie */
	double visited;	 /* the blocks within that radius of its own centre; 0 if unknown */
	bool ordered;
} OmniDemand;

typedef struct OmniWork
{
	double pages;
	double distances;
	double time; /* in nanoseconds, with the pages in memory */
} OmniWork;

extern double omni_view_rows(const OmniView *view);
extern double omni_object_size(const OmniView *view);
extern double omni_measure_time(const OmniIndex *index, const OmniView *view);
extern OmniWork omni_estimate_work(const OmniIndex *index, const OmniView *view, OmniDemand demand);
extern OmniWork omni_guess_work(double rows, double pages, double measure_time, OmniDemand demand);

#endif
