/*
 * cells.c
 *	  The centres of blocks on a grid.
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
 * Smaller cells lead a search to the nearest rows sooner, but opening a block costs as much as
 * reading some thousand slices.  So a cell has about CELL_COORDINATES coordinates over all its
 * rows, and from MIN_CELL_ROWS to MAX_CELL_ROWS rows.  There is a least, since a search reads
 * only the first coordinates of most rows.
 */
#define CELL_COORDINATES 80000
#define MIN_CELL_ROWS 480
#define MAX_CELL_ROWS 720

int
omni_cell_rows(const OmniCells *cells)
{
	return (int) Min(Max(CELL_COORDINATES / cells->ncoords, MIN_CELL_ROWS), MAX_CELL_ROWS);
}

OmniCells *
omni_cells_create(const float *coords, int n, int ncoords)
{
	OmniCells *cells = palloc0(omni_cells_size(ncoords) + sizeof(OmniStopping));
	double widest = 0;

	cells->ncoords = ncoords;
	for (size_t c = 0; c < ncoords; c++)
	{
		double mean = 0;
		double variance = 0;

		for (size_t i = 0; i < n; i++)
			mean += (double) coords[i * ncoords + c] / n;
		for (size_t i = 0; i < n; i++)
			variance += pow(coords[i * ncoords + c] - mean, 2) / n;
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
omni_cells_snap(const OmniCells *cells, const float *coords, int16 *snapped)
{
	snapped[(cells->ncoords - 1) | 1] = 0;
	omni_kernel->snap_query[OMNI_NORM_L2](coords, cells->origin, cells->inverse_step,
										  (int) cells->ncoords, snapped);
}

/* Clamping moves no two points apart. */
void
omni_cells_point(const OmniCells *cells, const float *coords, uint8 *point)
{
	int16 snapped[OMNI_MAX_COORDINATES] = {0};
	int size = omni_point_size(cells);

	omni_cells_snap(cells, coords, snapped);
	for (int c = 0; c < size; c++)
		point[c] = Min(Max(snapped[c], 0), PG_UINT8_MAX);
}

double
omni_put_centre(const uint8 *const *points, int n, int ncoords, uint8 *codes, int place)
{
	int size = TYPEALIGN(sizeof(uint32), ncoords);
	uint32 sums[OMNI_MAX_COORDINATES] = {0};
	double spread = 0;

	for (int i = 0; i < n; i++)
	{
		const uint8 *point = points[i];

		for (int c = 0; c < size; c++)
			sums[c] += point[c];
		spread += (double) omni_kernel->byte_sum(OMNI_SUM_DOT, point, point, size) / n;
	}
	for (int c = 0; c < ncoords; c++)
	{
		double mean = (double) sums[c] / n;

		codes[OMNI_TILE_INDEX(place, c)] = (uint8) rint(mean);
		spread -= mean * mean;
	}
	return Max(spread, 0);
}

void
omni_cell_encode(const OmniCells *cells, const uint8 *const *points, int n, OmniCellTile *tile,
				 int place)
{
	tile->spreads[place] =
		(uint32) omni_put_centre(points, n, (int) cells->ncoords, tile->codes, place);
}

void
omni_group_encode(const OmniCells *cells, const OmniCellTile *members, int n, OmniCellTile *tile,
				  int place)
{
	uint8 centres[OMNI_TILE_ROWS][OMNI_MAX_COORDINATES] = {{0}};
	const uint8 *points[OMNI_TILE_ROWS];
	uint64 spreads = 0;

	for (int i = 0; i < n; i++)
	{
		for (int c = 0; c < cells->ncoords; c++)
			centres[i][c] = members->codes[OMNI_TILE_INDEX(i, c)];
		points[i] = centres[i];
		spreads += members->spreads[i];
	}
	omni_cell_encode(cells, points, n, tile, place);
	tile->spreads[place] += spreads / Max(n, 1);
}
