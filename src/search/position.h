/*
 * position.h
 *	  Where a probe lies among the Omni-coordinates of one run.
 */
#ifndef OMNI_SEARCH_POSITION_H
#define OMNI_SEARCH_POSITION_H

#include "format/run.h"
#include "model/model.h"
#include "model/slices.h"
#include "search/probe.h"

/* Gaps and slacks are in the model's frame. */
typedef struct OmniPosition
{
	const OmniProbe *probe;
	const OmniModel *model;
	float *coords; /* NULL if they say nothing about the probe */
	float slack;
	const struct OmniNearest *nearest; /* NULL if all coordinates are used; see papers_pivots.h */

	/* In an approximate search, the share of the squared limit that each stage allows; else NULL.
	 */
	const double *stage_shares;
	int nstages;

	/* Derived from the probe's reach, and made again when that has changed. */
	MemoryContext context; /* for the tables */
	OmniSliceTables *tables;
	OmniRank reach; /* for which gap_limit was computed */
	double gap_limit;
} OmniPosition;

/* Give the position its coordinates, in the current context.  Returns how many that took. */
extern int omni_position_locate(OmniPosition *position);

/* A row is out of the probe's reach if its gap from it, less the row's slack, exceeds this. */
extern double omni_gap_limit(OmniPosition *position);

/* For a run with slices: the tables by which a sieve sums up gaps, for blocks "staged" or not. */
extern const OmniSliceTables *omni_position_tables(OmniPosition *position,
												   const OmniGeometry *geometry, bool staged);

/* The share of the squared limit beyond which a row is dropped at the end of a stage. */
static inline double
omni_stage_share(const OmniPosition *position, int stage)
{
	return position->stage_shares != NULL && omni_probe_has_radius(position->probe)
			   ? position->stage_shares[Min(stage, position->nstages - 1)]
			   : 1;
}

/* A lower bound on the distance of a row whose gap, less its slack, is "gap". */
extern OmniRank omni_gap_rank(const OmniPosition *position, double gap);

#endif
