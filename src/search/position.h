/*
 * position.h
 *	  Where a probe lies among the Omni-coordinates of one run.
 */
#ifndef OMNI_SEARCH_POSITION_H
#define OMNI_SEARCH_POSITION_H

#include "format/run.h"
#include "model/model.h"
#include "model/slices.h"
#include "model/stopping.h"
#include "search/probe.h"

/* What lets an approximate search drop rows early; see model/stopping.c. */
typedef struct OmniEstimates
{
	const OmniStopping *stopping;

	/* The stages that are read, and their coordinates.  recall.c may lower both. */
	int nstages;
	int ncoords;
	uint64 survivors[OMNI_MAX_STAGES]; /* the rows that each has let through lately */

	/* The share of omni_short_radius() that the gap may reach by the end of each stage. */
	double shares[OMNI_MAX_STAGES];
} OmniEstimates;

/* Gaps and slacks are in the model's frame. */
typedef struct OmniPosition
{
	const OmniProbe *probe;
	const OmniModel *model;
	float *coords; /* NULL if they say nothing about the probe */
	float slack;
	const struct OmniNearest *nearest; /* NULL if all coordinates are used; see papers_pivots.h */

	OmniEstimates *estimates; /* NULL unless the search is approximate */

	int front_coordinates; /* that were read for most tiles of the last staged block */

	struct OmniPosition *original; /* whose coordinates and tables this one uses, or NULL */

	/* Derived from the probe's reach, and made again when that has changed. */
	MemoryContext context; /* for the tables */
	OmniSliceTables *tables;
	OmniRank reach; /* for which gap_limit was computed */
	double gap_limit;
} OmniPosition;

/* Give the position its coordinates, in the current context.  Returns how many that took. */
extern int omni_position_locate(OmniPosition *position);

/* Or let it use those of the same probe in a run that has the same coordinates and slices. */
extern void omni_position_share(OmniPosition *position, OmniPosition *original);

/* A row is out of the probe's reach if its gap from it, less the row's slack, exceeds this. */
extern double omni_gap_limit(OmniPosition *position);

/* For a run with slices: the tables by which a sieve sums up gaps, for blocks "staged" or not. */
extern const OmniSliceTables *omni_position_tables(OmniPosition *position,
												   const OmniGeometry *geometry, bool staged);

/*
 * The gap beyond which an approximate search drops a row at the end of a stage, or any later one.
 */
extern double omni_estimated_limit(OmniPosition *position, int stage);

/* A low estimate of the distance of a row that has this gap after the last stage. */
extern OmniRank omni_estimated_rank(const OmniPosition *position, double gap);

/* A lower bound on the distance of a row whose gap, less its slack, is "gap". */
extern OmniRank omni_gap_rank(const OmniPosition *position, double gap);

#endif
