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

/* Every scan reads the embedding, so large pivots are kept few. */
#define MAX_PIVOT_BYTES (1024 * 1024)

#define BOXED_PIVOTS 16

static inline Size
stored_size(Size size)
{
	return offsetof(OmniTrianglePivot, data) + TYPEALIGN(8, size);
}

/* The pivot at *offset, which is moved on to the next. */
static OmniObject
next_pivot(const OmniEmbedding *embedding, Size *offset)
{
	const OmniTrianglePivot *pivot =
		(const OmniTrianglePivot *) ((const char *) embedding + *offset);

	if (*offset + stored_size(0) > embedding->size || pivot->size > embedding->size ||
		*offset + stored_size(pivot->size) > embedding->size)
		ereport(ERROR,
				(errcode(ERRCODE_INDEX_CORRUPTED), errmsg("index holds a truncated list of pivots"),
				 errhint("Please REINDEX it.")));
	*offset += stored_size(pivot->size);
	return (OmniObject){pivot->data, (uint32) pivot->size};
}

static OmniEmbedding *
triangle_train(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots,
			   int npivots, int ncoords)
{
	Size size = sizeof(OmniEmbedding);
	OmniEmbedding *embedding;
	char *end;
	int count = 0;

	while (count < Min(npivots, ncoords) && size < MAX_PIVOT_BYTES)
		size += stored_size(pivots[count++].size);
	if (count == 0)
		return NULL;

	embedding = palloc0(size);
	embedding->size = size;
	embedding->norm = OMNI_NORM_LINF;
	embedding->ncoords = count;
	embedding->nbox = Min(count, BOXED_PIVOTS);
	embedding->grain = space->routine->integral ? 1 : 0;

	end = (char *) (embedding + 1);
	for (int i = 0; i < count; i++)
	{
		OmniTrianglePivot *pivot = (OmniTrianglePivot *) end;

		pivot->size = pivots[i].size;
		memcpy(pivot->data, pivots[i].data, pivots[i].size);
		end += stored_size(pivots[i].size);
	}
	return embedding;
}

static void
triangle_trim(const OmniSpace *space, OmniEmbedding *embedding, int ncoords)
{
	Size offset = sizeof(OmniEmbedding);

	embedding->ncoords = Min(embedding->ncoords, ncoords);
	embedding->nbox = Min(embedding->nbox, embedding->ncoords);
	for (int i = 0; i < embedding->ncoords; i++)
		next_pivot(embedding, &offset);
	embedding->size = offset;
}

static bool
triangle_embed(const OmniSpace *space, const OmniEmbedding *embedding, OmniObject object,
			   double *coords, double *slack)
{
	const OmniSpaceRoutine *routine = space->routine;
	Size offset = sizeof(OmniEmbedding);
	double largest = 0;

	for (int i = 0; i < embedding->ncoords; i++)
	{
		coords[i] = routine->metric(space, object, next_pivot(embedding, &offset));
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
triangle_embed_query(OmniQuery *query, const OmniEmbedding *embedding, double *coords,
					 double *slack)
{
	return query->placed && triangle_embed(query->space, embedding, query->object, coords, slack);
}

const OmniEmbeddingRoutine omni_triangle_embedding = {
	.name = "triangle",
	.train = triangle_train,
	.uses_pivots = true,
	.trim = triangle_trim,
	.embed = triangle_embed,
	.embed_query = triangle_embed_query,
};
