/*
 * cells.c
 *	  The centres of blocks on a grid, and the order in which a query prefers them.
 *
 * In many dimensions a block's box is within reach of nearly every query, and so
 * says little about where the nearest rows are.  Its centre says much more, as
 * in an inverted file, but bounds nothing.
 */
#include "postgres.h"

#include <math.h>

#include "model/cells.h"

/* The grid spans so many standard deviations of the widest coordinate, to either side. */
#define DEVIATIONS 3.5

/* Keeps a query's position on the grid within the range of a float. */
#define MAX_INVERSE_STEP 1e15

/*
 * The mean squared gap to a cell's rows is that to its centre plus its spread.
 * But its nearest row matters, which a wide spread also brings nearer.
 */
#define SPREAD_DIVISOR 3

static void
find_mean(const float *const *points, int n, int ncoords, float *mean)
{
	float weight = 1.0F / (float) n;

	memset(mean, 0, ncoords * sizeof(float));
	for (int i = 0; i < n; i++)
		omni_kernel->add_rows(&weight, points[i], ncoords, 1, mean);
}

OmniCells *
omni_cells_create(const float *points, int n, int ncoords)
{
	OmniCells *cells = palloc0(omni_cells_size(ncoords) + sizeof(OmniStopping));
	double widest = 0;

	cells->ncoords = ncoords;
	for (size_t c = 0; c < ncoords; c++)
	{
		double mean = 0;
		double variance = 0;

		for (size_t i = 0; i < n; i++)
			mean += (double) points[i * ncoords + c] / n;
		for (size_t i = 0; i < n; i++)
			variance += pow(points[i * ncoords + c] - mean, 2) / n;
		cells->origin[c] = (float) mean;
		widest = Max(widest, 2 * DEVIATIONS * sqrt(variance));
	}
	widest = Max(widest, PG_UINT8_MAX / MAX_INVERSE_STEP);
	cells->inverse_step = (float) (PG_UINT8_MAX / widest);
	for (int c = 0; c < ncoords; c++)
		cells->origin[c] -= (float) (widest / 2);
	return cells;
}

void
omni_cell_encode(const OmniCells *cells, const float *const *points, int n, OmniCellTile *tile,
				 int place)
{
	int ncoords = (int) cells->ncoords;
	float mean[OMNI_MAX_COORDINATES];
	OmniCellQuery centre;
	double spread = 0;

	find_mean(points, n, ncoords, mean);
	omni_cell_query_begin(&centre, cells, mean);
	for (int c = 0; c < ncoords; c++)
		tile->codes[OMNI_TILE_INDEX(place, c)] = Min(Max(centre.snapped[c], 0), PG_UINT8_MAX);

	for (int i = 0; i < n; i++)
	{
		float square;

		omni_kernel->float_sums(OMNI_SUM_L2, mean, points[i], ncoords, 1, &square);
		spread += (double) square / n;
	}
	tile->spreads[place] = (uint32) fmin(spread * pow(cells->inverse_step, 2), PG_INT32_MAX);
}

void
omni_cell_query_begin(OmniCellQuery *query, const OmniCells *cells, const float *coords)
{
	query->keys = query->squares = 0;
	query->snapped[(cells->ncoords - 1) | 1] = 0;
	omni_kernel->snap_query[OMNI_NORM_L2](coords, cells->origin, cells->inverse_step,
										  (int) cells->ncoords, query->snapped);
}

void
omni_cell_keys(const OmniCells *cells, const OmniCellTile *tile, uint32 number,
			   OmniCellQuery *query, OmniCellKey *keys)
{
	uint32 first = number * OMNI_TILE_ROWS;
	int32 squares[OMNI_TILE_ROWS];
	uint64 key_sum = 0;
	uint64 square_sum = 0;

	omni_kernel->sieve_tile[OMNI_NORM_L2](tile->codes, (int) (cells->ncoords + 1) / 2,
										  query->snapped, PG_INT32_MAX, PG_UINT16_MAX, squares);
	for (uint32 i = 0; i < Min(cells->count - first, OMNI_TILE_ROWS); i++)
	{
		uint32 key = squares[i] + tile->spreads[i] / SPREAD_DIVISOR;

		keys[first + i] = (OmniCellKey) key << 32 | (first + i);
		key_sum += key;
		square_sum += (uint64) squares[i] + tile->spreads[i];
	}
	query->keys += (double) key_sum;
	query->squares += (double) square_sum;
}
