/*
 * nearest.h
 *	  Finding the true nearest rows of some trials, while a run is written.
 */
#ifndef OMNI_NEAREST_H
#define OMNI_NEAREST_H

#include "model/cells.h"
#include "model/trial.h"

#define OMNI_RECALL_TRIALS 128
#define OMNI_TRIAL_NEIGHBOURS 32

typedef struct OmniNeighbour
{
	double radius; /* as from omni_trial_radius(); infinite if there is no such neighbour */
	uint32 cell;
	float square;  /* its squared gap from the trial, over the coordinates that rows keep */
	uint8 *slices; /* one for each of those coordinates, if the model has slices */
} OmniNeighbour;

/* Both lists are sorted by radius.  The trial's own row is in neither. */
typedef struct OmniNeighbourhood
{
	OmniTrial trial;
	const float *coords;
	OmniNeighbour own_cell[OMNI_TRIAL_NEIGHBOURS]; /* in a cell that has the trial's object */
	OmniNeighbour other_cells[OMNI_TRIAL_NEIGHBOURS];
} OmniNeighbourhood;

typedef struct OmniRecallTrials
{
	const OmniSpace *space;
	OmniNeighbourhood trials[OMNI_RECALL_TRIALS];
	float *queries;	  /* the trials' coordinates, end to end */
	float *rows;	  /* the same as those of rows, which differ under inner product */
	OmniCells *cells; /* an empty section, whose grid suits those rows */
	uint8 *tiles;	  /* the queries on that grid */
} OmniRecallTrials;

/*
 * The model has a mapping in L2.  The result lives in the current context, and points to the space
 * but not into the model or the sample.  NULL if the sample is too small.
 */
extern OmniRecallTrials *omni_nearest_begin(const OmniSpace *space, const OmniSample *sample,
											const OmniModel *model);

/* Show the trials the rows of a cell. */
extern void omni_nearest_add(OmniRecallTrials *trials, const OmniModel *model, uint32 number,
							 const OmniObject *objects, const uint8 *const *points, int n);

#endif
