/*
 * slices.h
 *	  Coordinates in four bits, as in the VA-file.
 */
#ifndef OMNI_SLICES_H
#define OMNI_SLICES_H

#include "format/model.h"
#include "format/stages.h"

/* What each slice adds to the gap from one query, in the form that sieve_slices() takes. */
typedef struct OmniSliceTables
{
	double inverse_step; /* a sum, or for L2 its root, is at most the gap times this */
	double limit;		 /* the gap around which they are most precise */
	bool staged;		 /* were they made for blocks that are? */
	int32 weights[OMNI_MAX_COORDINATES /
				  OMNI_SLICE_GROUP]; /* of each group; alike in a stage, and 1 without */
	uint8 bytes[OMNI_MAX_COORDINATES * OMNI_SLICES];
} OmniSliceTables;

/* Each stage is on other pages.  With few coordinates, that costs more than it saves. */
static inline bool
omni_slices_want_stages(int ncoords)
{
	return ncoords > 2 * OMNI_FIRST_STAGE_COORDINATES;
}

static inline int
omni_slice_of(const OmniSlices *slices, float value)
{
	int slice = 0;

	/* Binary search, in a form that compiles without branches. */
	slice += 8 * (slices->low[slice + 8] <= value);
	slice += 4 * (slices->low[slice + 4] <= value);
	slice += 2 * (slices->low[slice + 2] <= value);
	slice += slices->low[slice + 1] <= value;
	return slice;
}

/* The bytes that one row's slices take. */
static inline int
omni_packed_size(int ncoords)
{
	return TYPEALIGN(OMNI_SLICE_GROUP, ncoords) / 2;
}

extern void omni_slices_fit(OmniSlices *slices, const float *coords, int ncoords, int nrows,
							double grain);

/* The slices' edges in a form for packing many rows.  It is palloc'd. */
typedef struct OmniSliceEdges OmniSliceEdges;

extern OmniSliceEdges *omni_slice_edges(const OmniSlices *slices, int ncoords);
extern void omni_slices_pack(const OmniSliceEdges *edges, const float *coords, int ncoords,
							 uint8 *packed);

extern void omni_slices_tabulate(OmniSliceTables *tables, const OmniSlices *slices, int ncoords,
								 bool staged, OmniNorm norm, double grain, const float *query,
								 double limit);

#endif
