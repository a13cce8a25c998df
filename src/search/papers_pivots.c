/*
 * papers_pivots.c
 *	  Sieving with only the pivots nearest the query, as OSEQ* does.
 *
 * The nearer a pivot is, the less of the space lies in its ring around the
 * query.  Leaving coordinates out can only shrink a gap, so no answer changes.
 */
#include "postgres.h"

#include "search/papers_pivots.h"

static int
compare_columns(const void *left, const void *right, void *argument)
{
	const double *distances = argument;
	double a = distances[*(const int *) left];
	double b = distances[*(const int *) right];

	return (a > b) - (a < b);
}

/*
 * The preferential pivot and then the nearest ones, "wanted" in all.  NULL if
 * that is all of them, or if the coordinates are not distances to pivots.
 */
const OmniNearest *
omni_nearest_pivots(const OmniModel *model, const float *coords, int wanted)
{
	const double *centre = (const double *) ((const char *) model + model->centre_offset);
	double distances[OMNI_MAX_COORDINATES];
	OmniNearest *nearest;

	if (!model->triangle || wanted >= model->ncoords)
		return NULL;

	nearest = palloc(offsetof(OmniNearest, columns) + model->ncoords * sizeof(int));
	nearest->count = wanted;
	for (int c = 0; c < model->ncoords; c++)
	{
		distances[c] = centre[c] + coords[c] / model->scale;
		nearest->columns[c] = c;
	}
	qsort_arg(nearest->columns + 1, model->ncoords - 1, sizeof(int), compare_columns, distances);
	return nearest;
}

/* As the kernel's sieve_tile(), on a tile of the chosen columns alone. */
uint32
omni_nearest_sieve(const OmniNearest *nearest, const uint8 *tile, const int16 *query, int32 limit,
				   uint32 mask, int32 *sums)
{
	int npairs = (nearest->count + 1) / 2;
	uint8 narrow_tile[OMNI_MAX_COORDINATES * OMNI_TILE_ROWS];
	int16 narrow_query[OMNI_MAX_COORDINATES];

	for (int c = 0; c < 2 * npairs; c++)
	{
		/* Repeating a column to fill the last pair does not change a maximum. */
		int column = nearest->columns[c % nearest->count];

		narrow_query[c] = query[column];
		for (int r = 0; r < OMNI_TILE_ROWS; r++)
			narrow_tile[OMNI_TILE_INDEX(r, c)] = tile[OMNI_TILE_INDEX(r, column)];
	}
	return omni_kernel->sieve_tile[OMNI_NORM_LINF](narrow_tile, npairs, narrow_query, limit, mask,
												   sums);
}
