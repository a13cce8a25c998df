/*
 * partition.h
 *	  Cutting the rows of an Omni-bucket into blocks of close rows.
 */
#ifndef OMNI_PARTITION_H
#define OMNI_PARTITION_H

#include "model/cells.h"
#include "page/blocks.h"

#define OMNI_CURVE_BITS 32

/* A Z-order curve over the first coordinates, for buckets that exceed memory. */
typedef struct OmniCurve
{
	int ncoords;
	uint8 schedule[OMNI_CURVE_BITS]; /* the coordinate that each bit halves */
	float low[OMNI_MAX_BOX];
	float width[OMNI_MAX_BOX];
} OmniCurve;

static inline bool
omni_layout_is_by_closeness(OmniLayout layout)
{
	return layout == OMNI_LAYOUT_TREE || layout == OMNI_LAYOUT_GROUPED;
}

/* "depth" is that of the split between this block and the one before. */
typedef void (*OmniBlockSink)(void *state, OmniMember *members, int n, int depth);

extern void omni_curve_fit(OmniCurve *curve, const OmniMember *members, int n, int ncoords);
extern uint32 omni_curve_position(const OmniCurve *curve, const float *coords);

extern void omni_partition(OmniMember *members, int n, int block_rows, const OmniCells *cells,
						   const OmniGeometry *geometry, int first_depth, int depth,
						   OmniBlockSink sink, void *state);

#endif
