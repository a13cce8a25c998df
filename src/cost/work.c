/*
 * work.c
 *	  Adding up the work of a search over the parts of an index.
 */
#include "postgres.h"

#include "cost/times.h"
#include "cost/work.h"
#include "model/stopping.h"
#include "page/directory.h"
#include "relation/postings.h"
#include "relation/synopses.h"

/* A code stands for at least this share of a column's rows, unless its value is a boundary. */
#define MIN_CODE_SHARE (1.0 / OMNI_CODES)

/* To find a term, its posting list and a few TIDs. */
#define LOOKUP_PAGES 8

/* For an index whose runs we may not look at. */
#define GUESSED_COORDINATES 16

/* What the work in a run depends on. */
typedef struct RunSize
{
	double rows;
	double blocks;
	double ncoords;
	double block_pages;
	double object_pages;
	bool has_lists; /* of the rows of each rare value */
} RunSize;

/* The rows that were live at the last VACUUM. */
double
omni_view_rows(const OmniView *view)
{
	double rows = 0;

	for (int i = 0; i < view->nparts; i++)
		rows += (double) (view->parts[i].part.rows - view->parts[i].part.dead);
	return rows;
}

static double
view_pages(const OmniView *view)
{
	double pages = 0;

	for (int i = 0; i < view->nparts; i++)
		pages += view->parts[i].part.pages;
	return pages;
}

/* The mean size in bytes of an object together with its filter values. */
double
omni_object_size(const OmniView *view)
{
	const OmniPart *largest = &view->parts[0].part;

	if (view->nparts == 0)
		return 0;
	return Max((double) largest->bytes / (double) largest->rows - sizeof(OmniRow), 0);
}

/* Nanoseconds for one distance to an object of the usual size. */
double
omni_measure_time(const OmniIndex *index, const OmniView *view)
{
	const OmniSpaceRoutine *routine = index->space.routine;

	return routine->cost_fixed + routine->cost_per_byte * omni_object_size(view);
}

/* How many of some places are hit by so many random throws. */
static double
places_hit(double places, double throws)
{
	return places > 0 ? places * -expm1(-throws / places) : 0;
}

/* A search by the directory and the coordinates. */
static void
add_sieving(OmniWork *work, const RunSize *run, OmniPruning pruning, OmniDemand demand)
{
	double possible = run->has_lists ? demand.matching : Max(demand.matching, MIN_CODE_SHARE);
	double near_blocks = Max(pruning.visited * run->blocks, 1);
	double near_rows = near_blocks * run->rows / run->blocks;
	double blocks = places_hit(near_blocks, near_rows * possible);
	double tiles = places_hit(near_rows / OMNI_TILE_ROWS, near_rows * possible);
	double sieved = pruning.measured * run->rows;
	double returned = demand.within * demand.matching * run->rows;
	double distances;

	/* Until its first block is done, an ordered search has a poor radius. */
	if (demand.ordered)
		sieved = Min(sieved + run->rows / run->blocks, near_rows);
	distances = sieved * demand.matching;

	work->distances += distances;
	work->pages += 1 + near_blocks / OMNI_FANOUT;
	work->pages += blocks * (1 + run->block_pages / run->blocks) / 2;
	work->pages += places_hit(blocks * (0.5 + run->object_pages / run->blocks), distances);
	work->pages += places_hit(blocks, sieved * (possible - demand.matching));
	work->pages += places_hit(blocks / 2, returned);
	work->time += sieved * (possible - demand.matching) * OMNI_TIME_ATTRIBUTES;
	work->time +=
		blocks * OMNI_TIME_BLOCK + tiles * OMNI_TILE_ROWS * run->ncoords * OMNI_TIME_COORDINATE +
		run->ncoords * run->object_pages * BLCKSZ / run->rows * OMNI_TIME_QUERY_COORDINATE;
}

static double
total_time(OmniWork work, double measure_time)
{
	return work.time + work.pages * OMNI_TIME_INDEX_PAGE + work.distances * measure_time;
}

/* A scan measures a rare filter's rows straight from their lists, if that is faster. */
static void
add_run(OmniWork *work, const RunSize *run, OmniPruning pruning, OmniDemand demand,
		double measure_time)
{
	double matching = demand.matching * run->rows;
	OmniWork direct = {.pages = LOOKUP_PAGES + places_hit(run->object_pages, matching),
					   .distances = matching};
	OmniWork best = {0};

	add_sieving(&best, run, pruning, demand);
	if (run->has_lists && matching <= (double) omni_few_rows((uint64) run->rows) &&
		total_time(direct, measure_time) < total_time(best, measure_time))
		best = direct;
	work->pages += best.pages;
	work->distances += best.distances;
	work->time += best.time;
}

static OmniWork
finish(OmniWork work, double rows, double pages, double measure_time, OmniDemand demand)
{
	work.time = OMNI_TIME_SEARCH + total_time(work, measure_time) +
				work.pages * omni_miss_time(pages, false) +
				rows * demand.within * demand.matching *
					(demand.ordered ? OMNI_TIME_RANKED_ROW : OMNI_TIME_RETURNED_ROW);
	return work;
}

static RunSize
size_of_run(const OmniRun *run)
{
	const OmniRunHeader *header = run->header;

	return (RunSize){.rows = (double) run->rows,
					 .blocks = (double) Max(header->nblocks, 1),
					 .has_lists = header->format > 1,
					 .ncoords = header->geometry.ncoords,
					 .block_pages = (double) header->stream_size[OMNI_BLOCKS] / BLCKSZ,
					 .object_pages = (double) header->stream_size[OMNI_OBJECTS] / BLCKSZ};
}

static OmniPruning
pruning_in_run(const OmniRun *run, OmniDemand demand)
{
	const OmniPruningProfile *profile = omni_run_profile(run);
	OmniPruning pruning = profile != NULL ? omni_pruning_for(profile, demand.within)
										  : omni_pruning_guess(demand.within, (double) run->rows);

	if (demand.visited > 0)
	{
		pruning.measured *= demand.visited / pruning.visited;
		pruning.measured = Min(Max(pruning.measured, demand.within), demand.visited);
		pruning.visited = demand.visited;
	}
	if (demand.recall > 0 && demand.recall < 1 && omni_run_cells(run) != NULL)
	{
		/* Under a filter, the radius holds as many rows as that of a search for more would. */
		double within = demand.within * (double) run->rows;

		pruning.visited =
			Min(pruning.visited, omni_usual_share(omni_run_cells(run), demand.recall, within));
		pruning.measured = Min(pruning.measured, pruning.visited);
	}
	return pruning;
}

OmniWork
omni_estimate_work(const OmniIndex *index, const OmniView *view, OmniDemand demand)
{
	OmniWork work = {.pages = 1 + view->nparts};

	for (const OmniViewPart *part = view->parts; part < view->parts + view->nparts; part++)
	{
		if (part->run != NULL)
		{
			RunSize size = size_of_run(part->run);

			add_run(&work, &size, pruning_in_run(part->run, demand), demand,
					omni_measure_time(index, view));
		}
		else
		{
			work.pages += part->part.pages;
			work.distances += (double) part->part.rows * demand.matching;
			work.time += (double) part->part.rows * OMNI_TIME_TAIL_ROW;
		}
	}
	return finish(work, omni_view_rows(view), view_pages(view), omni_measure_time(index, view),
				  demand);
}

/* The time that a search has taken, by what it has counted. */
double
omni_time_spent(const OmniIndex *index, const OmniView *view, const OmniScanStats *stats)
{
	const OmniRun *largest = view->nparts > 0 ? view->parts[0].run : NULL;
	double ncoords = largest != NULL ? largest->header->geometry.ncoords : 0;
	OmniWork work = {.pages = (double) stats->pages, .distances = (double) stats->distances};

	work.time = (double) stats->searches * OMNI_TIME_SEARCH +
				(double) stats->blocks * OMNI_TIME_BLOCK +
				(double) stats->by_coordinates * ncoords * OMNI_TIME_COORDINATE +
				(double) stats->scored * OMNI_TIME_SCORED_ROW +
				(double) stats->returned * OMNI_TIME_RANKED_ROW +
				work.pages * omni_miss_time(view_pages(view), false);
	return total_time(work, omni_measure_time(index, view));
}

/* An estimate from nothing but what pg_class says of an index. */
OmniWork
omni_guess_work(double rows, double pages, double measure_time, OmniDemand demand)
{
	RunSize size = {.rows = Max(rows, 1),
					.blocks = ceil(Max(rows, 1) / OMNI_GUESSED_BLOCK_ROWS),
					.has_lists = true,
					.ncoords = GUESSED_COORDINATES,
					.block_pages = rows * GUESSED_COORDINATES / BLCKSZ,
					.object_pages = pages};
	OmniWork work = {.pages = 2};

	add_run(&work, &size, omni_pruning_guess(demand.within, rows), demand, measure_time);
	return finish(work, rows, pages, measure_time, demand);
}
