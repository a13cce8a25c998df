/*
 * forest.h
 *	  A tree of centres for each Omni-bucket of a run that gets cells.
 */
#ifndef OMNI_FOREST_H
#define OMNI_FOREST_H

#include "write/design.h"

/* It is one piece of memory, and holds no pointer. */
typedef struct OmniForest OmniForest;

/* Go through the source once.  The design is otherwise complete.  The result is palloc'd. */
extern const OmniForest *omni_forest_train(const OmniDesign *design, const OmniSource *source);
extern Size omni_forest_size(const OmniForest *forest);

/* The leaf of a placed row, in the tree of the Omni-bucket that has these rings. */
extern uint32 omni_forest_leaf(const OmniDesign *design, const uint8 *rings, const uint8 *point);

#endif
