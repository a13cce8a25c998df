/*
 * stopping.h
 *	  When an approximate search may drop a row, and when it may stop.
 */
#ifndef OMNI_STOPPING_H
#define OMNI_STOPPING_H

#include "model/cell_queue.h"
#include "model/model.h"

/* How far a run's rows and cells are from a query on average. */
typedef struct OmniOutlook
{
	double row_square;	/* in the model's frame */
	double cell_square; /* as from omni_cell_square() */
} OmniOutlook;

/* What a search has found so far. */
typedef struct OmniFinds
{
	double radius;		 /* in the model's frame */
	int count;			 /* of its nearest rows */
	double cell_squares; /* the sum of omni_cell_square() over those rows' cells */
	double last_square;	 /* the same of the last cell that it has read */
} OmniFinds;

/* "heights" is the query's height times the mean of the rows. */
extern OmniOutlook omni_outlook(const OmniCellQueue *queue, double heights);

/* The effort of a search that has read a share of the rows, and the inverse of that. */
extern double omni_effort(const OmniOutlook *outlook, const OmniFinds *finds, double share);
extern double omni_share_due(const OmniOutlook *outlook, const OmniFinds *finds, double effort);

/* The share of the true nearest rows that may be missing at a level of recall. */
static inline double
omni_level_miss(double level)
{
	return exp2(-1 - level / 2);
}

/* The effort that a recall takes.  Infinite if only an exact search can promise it. */
extern double omni_needed_effort(const OmniStopping *stopping, double recall);

/* About which share of the placed rows is read for a recall of the k nearest; 1 if all. */
extern double omni_usual_share(const OmniCells *cells, double recall, double k);

/* The stage of a model's coordinates that starts at "first".  Bytes have one stage in all. */
static inline OmniStage
omni_model_stage(const OmniModel *model, int first)
{
	return omni_stage(first, model->ncoords,
					  omni_model_slices(model) != NULL && omni_slices_want_stages(model->ncoords));
}

/*
 * For each stage, the squared gap of a query from the middle of the run, over the coordinates up to
 * that stage's end.  Returns the number of stages.
 */
extern int omni_stage_energies(const OmniCells *cells, const OmniModel *model, const float *coords,
							   double *energies);

/* How much those coordinates count in the query's distances from all rows. */
static inline double
omni_stage_weight(const OmniStageShare *stage, const OmniOutlook *outlook, double energy)
{
	return (energy + stage->energy) / outlook->row_square;
}

/* A query for which a stage counts more than for the trials has its shares raised by this. */
static inline double
omni_stage_factor(const OmniStageShare *stage, const OmniOutlook *outlook, double energy)
{
	return fmax(omni_stage_weight(stage, outlook, energy) / stage->usual, 1);
}

/*
 * A radius less the shortfall of slices, which is about the same for all but very near rows.  The
 * shares of stages are of its square.
 */
static inline double
omni_short_radius(const OmniStopping *stopping, double radius)
{
	return radius - stopping->shortfall * fmin(radius / stopping->small_radius, 1);
}

/* The inverse of that. */
static inline double
omni_full_radius(const OmniStopping *stopping, double radius)
{
	return radius +
		   stopping->shortfall * fmin(radius / (stopping->small_radius - stopping->shortfall), 1);
}

/* By how many standard deviations a row's share must exceed the mean, for it to be dropped. */
extern double omni_dropping_deviations(double miss);

#endif
