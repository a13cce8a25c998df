/*
 * work.h
 *	  The pages that a search reads, the distances that it computes, and its time.
 */
#ifndef OMNI_COST_WORK_H
#define OMNI_COST_WORK_H

#include "cost/stats.h"
#include "page/view.h"
#include "relation/index.h"

/* What a search is asked to do.  The first three are shares of the index's rows. */
typedef struct OmniDemand
{
	double within;	 /* the rows within its last radius, whatever the filters say */
	double matching; /* the rows that pass the filters, wherever they lie */
	double visited;	 /* the rows of the blocks that reach into that radius; 0 if unknown */
	double recall;	 /* 0 or 1 if the search is exact */
	bool ordered;
} OmniDemand;

typedef struct OmniWork
{
	double pages;
	double distances;
	double time; /* in nanoseconds */
} OmniWork;

extern double omni_view_rows(const OmniView *view);
extern double omni_object_size(const OmniView *view);
extern double omni_measure_time(const OmniIndex *index, const OmniView *view);
extern OmniWork omni_estimate_work(const OmniIndex *index, const OmniView *view, OmniDemand demand);
extern double omni_time_spent(const OmniIndex *index, const OmniView *view,
							  const OmniScanStats *stats);
extern OmniWork omni_guess_work(double rows, double pages, double measure_time, OmniDemand demand);

#endif
