/*
 * triangle.c
 *	  Omni-coordinates for any metric: the distances to pivots.
 *
 * By the triangle inequality, two objects are at least as far apart as their
 * distances to any one pivot differ.  So the gap is the L-infinity norm.
 * These are the coordinates of the papers (Omni-family, Definition 5), and the
 * rows within a gap are their minimum bounding Omni-region (Definition 6).
 */
#include "postgres.h"

#include <math.h>

#include "space/value.h"

/* Every scan reads the mapping, so large pivots are kept few. */
#define MAX_PIVOT_BYTES (1024 * 1024)

#define BOXED_PIVOTS 16

static inline Size
stored_size(Size size)
{
	return offsetof(OmniTrianglePivot, data) + TYPEALIGN(8, size);
}

/* The pivot at *offset, which is moved on to the next. */
static OmniObject
next_pivot(const OmniMapping *mapping, Size *offset)
{
	const OmniTrianglePivot *pivot = (const OmniTrianglePivot *) ((const char *) mapping + *offset);

	if (*offset + stored_size(0) > mapping->size || pivot->size > mapping->size ||
		*offset + stored_size(pivot->size) > mapping->size)
		ereport(ERROR,
				(errcode(ERRCODE_INDEX_CORRUPTED), errmsg("index holds a truncated list of pivots"),
				 errhint("Please REINDEX it.")));
	*offset += stored_size(pivot->size);
	return (OmniObject){pivot->data, (uint32) pivot->size};
}

static OmniMapping *
triangle_train(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots,
			   int npivots, int ncoords)
{
	Size size = sizeof(OmniMapping);
	OmniMapping *mapping;
	char *end;
	int count = 0;

	while (count < Min(npivots, ncoords) && size < MAX_PIVOT_BYTES)
		size += stored_size(pivots[count++].size);
	if (count == 0)
		return NULL;

	mapping = palloc0(size);
	mapping->size = size;
	mapping->norm = OMNI_NORM_LINF;
	mapping->ncoords = count;
	mapping->nbox = Min(count, BOXED_PIVOTS);
	mapping->grain = space->routine->integral ? 1 : 0;

	end = (char *) (mapping + 1);
	for (int i = 0; i < count; i++)
	{
		OmniTrianglePivot *pivot = (OmniTrianglePivot *) end;

		pivot->size = pivots[i].size;
		memcpy(pivot->data, pivots[i].data, pivots[i].size);
		end += stored_size(pivots[i].size);
	}
	return mapping;
}

static void
triangle_trim(const OmniSpace *space, OmniMapping *mapping, int ncoords)
{
	Size offset = sizeof(OmniMapping);

	mapping->ncoords = Min(mapping->ncoords, ncoords);
	mapping->nbox = Min(mapping->nbox, mapping->ncoords);
	for (int i = 0; i < mapping->ncoords; i++)
		next_pivot(mapping, &offset);
	mapping->size = offset;
}

static bool
triangle_map(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, double *coords,
			 double *slack)
{
	const OmniSpaceRoutine *routine = space->routine;
	Size offset = sizeof(OmniMapping);
	double largest = 0;

	for (int i = 0; i < mapping->ncoords; i++)
	{
		coords[i] = routine->metric(space, object, next_pivot(mapping, &offset));
		if (!isfinite(coords[i]))
			return false;
		largest = Max(largest, coords[i]);
	}

	/*
	 * Rounding counts twice: in the coordinate, and in the distance between
	 * query and row, which is at most the sum of their coordinates.
	 */
	*slack = routine->integral ? 0 : 2 * OMNI_METRIC_ROUNDING * largest;
	if (routine->error != NULL)
		*slack += routine->error(space, object);
	return isfinite(*slack);
}

static bool
triangle_map_query(OmniQuery *query, const OmniMapping *mapping, double *coords, double *slack)
{
	return query->placed && triangle_map(query->space, mapping, query->object, coords, slack);
}

const OmniMappingRoutine omni_triangle_mapping = {
	.name = "triangle",
	.train = triangle_train,
	.uses_pivots = true,
	.trim = triangle_trim,
	.map = triangle_map,
	.map_query = triangle_map_query,
};
