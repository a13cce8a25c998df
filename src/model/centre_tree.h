/*
 * centre_tree.h
 *	  A tree of centres that tells each row of a new run which cell it belongs in.
 */
#ifndef OMNI_CENTRE_TREE_H
#define OMNI_CENTRE_TREE_H

#include "lib/stringinfo.h"

#include "model/cells.h"

/* The tree looks at so many coordinates of a point.  Further ones would not change it much. */
#define OMNI_TREE_COORDINATES 128

/* The nodes of one or more trees lie end to end, and hold no pointer. */
typedef struct OmniCentreNode OmniCentreNode;

static inline int
omni_tree_coordinates(const OmniCells *cells)
{
	return Min(omni_point_size(cells), OMNI_TREE_COORDINATES);
}

/*
 * Append a tree for one or more points to "nodes", and return the number of its root.  The points
 * must come in random order, and are reordered.  A leaf gets about "leaf_points" of them.
 */
extern uint32 omni_centre_tree_grow(StringInfo nodes, const uint8 **points, int n, int ncoords,
									int leaf_points);

/* The number of the leaf whose centre is probably nearest.  Close leaves have close numbers. */
extern uint32 omni_centre_tree_leaf(const OmniCentreNode *nodes, uint32 root, const uint8 *point,
									int ncoords);

#endif
