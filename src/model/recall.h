/*
 * recall.h
 *	  Learning the effort that a search needs for each recall.
 */
#ifndef OMNI_RECALL_H
#define OMNI_RECALL_H

#include "model/cells.h"
#include "model/nearest.h"

/*
 * Once the trials have seen all cells, whose tiles and list are given: fill in the shares of the
 * section, and the OmniStopping that follows it.  Scratch memory is left in the current context.
 */
extern void omni_recall_calibrate(const OmniRecallTrials *trials, const OmniModel *model,
								  OmniCellTile *const *tiles, const OmniCell *list,
								  OmniCells *cells);

#endif
