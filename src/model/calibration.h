/*
 * calibration.h
 *	  How much of a run a search has to look at, by the share of rows within its radius.
 */
#ifndef OMNI_CALIBRATION_H
#define OMNI_CALIBRATION_H

#include "format/synopsis.h"
#include "model/model.h"

/* For a run of which nothing is known. */
#define OMNI_GUESSED_BLOCK_ROWS 200.0

/* Trial queries, to which each block is shown as it is written. */
typedef struct OmniCalibration OmniCalibration;

extern OmniCalibration *omni_calibration_begin(const OmniSpace *space, const OmniSample *sample,
											   const OmniModel *model, OmniPruningProfile *profile,
											   MemoryContext context);
extern void omni_calibration_box(const OmniCalibration *calibration, const float *low,
								 const float *high, int nbox, double slack, int rows,
								 OmniPruningProfile *profile);
extern void omni_calibration_row(const OmniCalibration *calibration, const float *coords,
								 double slack, int rows, OmniPruningProfile *profile);

extern OmniPruning omni_pruning_for(const OmniPruningProfile *profile, double within);
extern OmniPruning omni_pruning_guess(double within, double rows);

#endif
