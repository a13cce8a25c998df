/*
 * parallel.c
 *	  Making and sorting the items of a build with parallel workers.
 *
 * Each process that read a part of the table has left a file in the spool.  Once the leader has
 * designed the run, it launches as many workers again, and each turns one file into sorted items.
 * The leader takes its own file, and that of any worker that could not be launched.  It then merges
 * the items as it writes the run.  No two items are equal, so the run is that of a serial build.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "utils/lsyscache.h"

#include "write/forest.h"
#include "write/parallel.h"
#include "write/spool.h"

/* The keys of what is in shared memory. */
typedef enum Piece
{
	PIECE_SHARED,
	PIECE_SORT,
	PIECE_COUNTS,
	PIECE_MODEL,
	PIECE_DICTIONARIES,
	PIECE_CLUSTERS,
	PIECE_GRID,
	PIECE_FOREST
} Piece;

#define PIECES (PIECE_FOREST + 1)

typedef struct Shared
{
	OmniWorkerTask task;
	FileSet files;
	OmniDesign design; /* whose pointers are the leader's */
	int memory;		   /* for the sort of each participant, in kilobytes */
} Shared;

/* The leader's design, with pointers into shared memory for all that items are made from. */
static OmniDesign
attach_design(shm_toc *toc, const Shared *shared, const OmniIndex *index)
{
	OmniDesign design = shared->design;

	design.index = index;
	design.model = shm_toc_lookup(toc, PIECE_MODEL, false);
	design.sections[OMNI_SECTION_DICTIONARIES].data = shm_toc_lookup(toc, PIECE_DICTIONARIES, true);
	design.clusters.means = shm_toc_lookup(toc, PIECE_CLUSTERS, true);
	design.grid = shm_toc_lookup(toc, PIECE_GRID, true);
	design.forest = shm_toc_lookup(toc, PIECE_FOREST, true);
	return design;
}

static void
participate(shm_toc *toc, const OmniDesign *design, List *files, bool is_leader)
{
	const Shared *shared = shm_toc_lookup(toc, PIECE_SHARED, false);
	SortCoordinateData coordinate = {.isWorker = true,
									 .nParticipants = -1,
									 .sharedsort = shm_toc_lookup(toc, PIECE_SORT, false)};
	OmniSpool spool = {.files = files};
	OmniSource source = {.visit = omni_spool_visit, .source = &spool, .is_build = is_leader};
	OmniSort *sort = omni_sort_begin_parallel(shared->memory, &coordinate);

	omni_make_items(design, &source, sort, shm_toc_lookup(toc, PIECE_COUNTS, false));
	omni_sort_perform(sort);
	omni_sort_end(sort);
}

/* The entry point of a parallel worker. */
void
omnihist_items_worker(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, PIECE_SHARED, false);
	BufFile *file = omni_spool_open_file(&shared->files, ParallelWorkerNumber);
	OmniIndex index;
	Relation heap = omni_task_begin(&shared->task, &index);
	OmniDesign design = attach_design(toc, shared, &index);

	tuplesort_attach_shared(shm_toc_lookup(toc, PIECE_SORT, false), segment);
	participate(toc, &design, list_make1(file), false);
	BufFileClose(file);
	omni_task_end(&shared->task, heap, &index);
}

/* Pieces without data are left for the caller to fill.  False if there is no memory to be had. */
static bool
share_pieces(ParallelContext *parallel, const OmniObject *pieces)
{
	for (int key = 0; key < PIECES; key++)
		shm_toc_estimate_chunk(&parallel->estimator, pieces[key].size);
	shm_toc_estimate_keys(&parallel->estimator, PIECES);
	InitializeParallelDSM(parallel);
	if (parallel->seg == NULL)
		return false;
	for (int key = 0; key < PIECES; key++)
	{
		void *copy;

		if (pieces[key].size == 0)
			continue;
		copy = shm_toc_allocate(parallel->toc, pieces[key].size);
		if (pieces[key].data != NULL)
			memcpy(copy, pieces[key].data, pieces[key].size);
		shm_toc_insert(parallel->toc, key, copy);
	}
	return true;
}

static bool
share_design(ParallelContext *parallel, const Shared *shared)
{
	const OmniDesign *design = &shared->design;
	const OmniMeans *clusters = &design->clusters;
	OmniObject pieces[PIECES] = {
		[PIECE_SHARED] = {(const char *) shared, sizeof(Shared)},
		[PIECE_SORT] = {NULL, tuplesort_estimate_shared(parallel->nworkers + 1)},
		[PIECE_COUNTS] = {NULL, omni_item_counts_size(design)},
		[PIECE_MODEL] = design->sections[OMNI_SECTION_MODEL],
		[PIECE_DICTIONARIES] = design->sections[OMNI_SECTION_DICTIONARIES],
		[PIECE_CLUSTERS] = {(const char *) clusters->means,
							sizeof(float) * clusters->count * clusters->ncoords}};

	if (design->grid != NULL)
	{
		pieces[PIECE_GRID] =
			(OmniObject){(const char *) design->grid, omni_cells_size((int) design->grid->ncoords)};
		pieces[PIECE_FOREST] =
			(OmniObject){(const char *) design->forest, omni_forest_size(design->forest)};
	}
	return share_pieces(parallel, pieces);
}

/* Unlike those that read the table, these workers call the metric. */
static bool
may_run_in_workers(const OmniIndex *index)
{
	const FmgrInfo *metric = index->space.function;

	return metric == NULL || func_parallel(metric->fn_oid) == PROPARALLEL_SAFE;
}

OmniSort *
omni_make_items_in_parallel(const OmniDesign *design, const OmniSource *source,
							OmniItemCounts **counts)
{
	OmniSpool *spool = source->source;
	int nworkers = list_length(spool->files) - 1;
	SortCoordinate coordinate;
	ParallelContext *parallel;
	Shared shared;
	List *files;

	if (nworkers == 0 || !may_run_in_workers(design->index))
		return NULL;
	shared = (Shared){.task = omni_task_for(design->index, spool->concurrent),
					  .files = *spool->shared_files,
					  .design = *design,
					  .memory = source->memory / 2 / (nworkers + 1)};
	parallel = spool->sorters =
		CreateParallelContext("$libdir/omnihist", "omnihist_items_worker", nworkers);
	if (!share_design(parallel, &shared))
		return NULL;

	coordinate = palloc0(sizeof(SortCoordinateData));
	coordinate->sharedsort = shm_toc_lookup(parallel->toc, PIECE_SORT, false);
	tuplesort_initialize_shared(coordinate->sharedsort, nworkers + 1, parallel->seg);
	*counts = omni_item_counts_init(design, shm_toc_lookup(parallel->toc, PIECE_COUNTS, false));
	LaunchParallelWorkers(parallel);
	coordinate->nParticipants = parallel->nworkers_launched + 1;
	ereport(DEBUG1, (errmsg_internal("computing coordinates with %d parallel workers",
									 parallel->nworkers_launched)));

	/* The spool's first file is the leader's, and the others are in the order of the workers. */
	files = list_copy_tail(spool->files, coordinate->nParticipants);
	participate(parallel->toc, design, lcons(linitial(spool->files), files), true);
	WaitForParallelWorkersToFinish(parallel);
	return omni_sort_begin_parallel(source->memory / 2, coordinate);
}
