/*
 * recall.h
 *	  Learning the effort that a search needs for each recall.
 */
#ifndef OMNI_RECALL_H
#define OMNI_RECALL_H

#include "model/cells.h"
#include "model/nearest.h"

/* A run's section of cells, and the bytes of the stream of buckets from its offset on. */
typedef struct OmniCentres
{
	OmniCells *cells;
	const char *bytes;
} OmniCentres;

/*
 * Once the trials have seen all cells: fill in the shares of the section, and the OmniStopping that
 * follows it.  Scratch memory is left in the current context.
 */
extern void omni_recall_calibrate(const OmniRecallTrials *trials, const OmniModel *model,
								  OmniCentres *centres);

#endif
