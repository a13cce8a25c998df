/*
 * estimate_work.c
 *	  Adding up the work of a search over the parts of an index.
 */
#include "postgres.h"

#include <math.h>

#include "model/model.h"
#include "planner/estimate_work.h"

/* Nanoseconds. */
#define TIME_SEARCH 4000.0
#define TIME_PAGE 250.0
#define TIME_BLOCK 400.0
#define TIME_TAIL_ROW 15.0
#define TIME_COORDINATE 0.08

double
omni_view_rows(const OmniView *view)
{
	double rows = 0;

	for (int i = 0; i < view->nparts; i++)
		rows += (double) view->parts[i].part.rows;
	return rows;
}

double
omni_measure_time(const OmniIndex *index, const OmniView *view)
{
	const OmniSpaceRoutine *routine = index->space.routine;
	const OmniPart *largest = &view->parts[0].part;

	return routine->cost_fixed +
		   (view->nparts > 0 ? routine->cost_per_byte * largest->bytes / largest->rows : 0);
}

static void
add_run(OmniWork *work, const OmniViewPart *part, OmniDemand demand)
{
	const OmniModel *model = (const OmniModel *) part->run->sections[OMNI_SECTION_MODEL].data;
	double blocks = (double) part->run->header->nblocks;
	double rows = (double) part->part.rows;
	double dimension = Max(model->dimension, 1);
	double side = pow(1 / blocks, 1 / dimension) + pow(demand.within, 1 / dimension);
	double visited = Min(pow(side, dimension), 1);
	double distances =
		rows * demand.matching * (model->ncoords > 0 ? sqrt(visited * demand.within) : visited);

	work->distances += distances;
	work->pages += visited * blocks + Min(distances, visited * part->part.pages);
	work->time += visited * (blocks * TIME_BLOCK + rows * model->ncoords * TIME_COORDINATE);
}

OmniWork
omni_estimate_work(const OmniIndex *index, const OmniView *view, OmniDemand demand)
{
	OmniWork work = {.pages = 1 + view->nparts, .time = TIME_SEARCH};

	for (const OmniViewPart *part = view->parts; part < view->parts + view->nparts; part++)
	{
		if (part->run != NULL)
			add_run(&work, part, demand);
		else
		{
			work.pages += part->part.pages;
			work.distances += (double) part->part.rows * demand.matching;
			work.time += (double) part->part.rows * TIME_TAIL_ROW;
		}
	}
	work.time += work.pages * TIME_PAGE + work.distances * omni_measure_time(index, view);
	return work;
}
