/*
 * recall.h
 *	  Learning how many rows a search must read for a recall.
 */
#ifndef OMNI_RECALL_H
#define OMNI_RECALL_H

#include "model/cells.h"
#include "model/model.h"

/* Some of a run's own objects as queries, and their nearest rows so far. */
typedef struct OmniRecallTrials OmniRecallTrials;

/*
 * The model has a mapping in L2.  The result lives in the current context, and
 * points to the space but not into the model or the sample.  NULL if the sample is too small.
 */
extern OmniRecallTrials *omni_recall_begin(const OmniSpace *space, const OmniSample *sample,
										   const OmniModel *model);

/* The trials' coordinates, end to end. */
extern const float *omni_recall_points(const OmniRecallTrials *trials, int *n);

/* Show the trials the rows of a cell. */
extern void omni_recall_add(OmniRecallTrials *trials, uint32 cell, const OmniObject *objects,
							const float *const *points, int n);

/* After all cells, whose tiles and list are given: fill in the budgets. */
extern void omni_recall_finish(const OmniRecallTrials *trials, OmniCellTile *const *tiles,
							   const OmniCell *list, OmniCells *cells);

/* The share of the placed rows to read for a recall of the k nearest; 1 if all. */
extern double omni_recall_budget(const OmniCells *cells, double recall, int k);

#endif
