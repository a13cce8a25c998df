/*
 * spool.c
 *	  Reading a table into temporary files of rows, with parallel workers if there are any.
 *
 * A build goes through its rows several times.  Fetching, detoasting and sketching a
 * value is done once, here, and by each participant into a file of its own.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_proc.h"
#include "commands/tablespace.h"
#include "mb/pg_wchar.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "storage/sharedfileset.h"
#include "tcop/tcopprot.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "interrupts.h"
#include "write/spool.h"

#define KEY_SHARED UINT64CONST(0x4F48000000000001)
#define KEY_TABLE_SCAN UINT64CONST(0x4F48000000000002)

/* What one participant found. */
typedef struct Tally
{
	double heap_rows;
	double rows;
	uint32 shape;
	bool broken_hot_chain;
} Tally;

typedef struct Shared
{
	OmniWorkerTask task;
	SharedFileSet files;
	Tally tallies[FLEXIBLE_ARRAY_MEMBER]; /* one for each worker */
} Shared;

typedef struct Participant
{
	const OmniIndex *index;
	BufFile *file;
	MemoryContext row_context;
	StringInfoData row;
	Tally tally;
} Participant;

static void
spool_row(Relation relation, ItemPointer tid, Datum *values, bool *nulls, bool alive, void *state)
{
	Participant *self = state;
	MemoryContext caller = MemoryContextSwitchTo(self->row_context);
	uint32 shape = omni_row_form(self->index, tid, values, nulls, &self->row);

	MemoryContextSwitchTo(caller);
	MemoryContextReset(self->row_context);

	omni_check_shape(self->index, shape, self->tally.shape);
	self->tally.shape = Max(shape, self->tally.shape);
	self->tally.rows++;
	BufFileWrite(self->file, self->row.data, self->row.len);
}

/* "shared_scan" is NULL in a serial build. */
static Tally
participate(const OmniIndex *index, Relation heap, IndexInfo *info, BufFile *file,
			ParallelTableScanDesc shared_scan)
{
	Participant self = {.index = index, .file = file};

	self.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist row", ALLOCSET_DEFAULT_SIZES);
	initStringInfo(&self.row);

	self.tally.heap_rows = table_index_build_scan(
		heap, index->relation, info, true, !IsParallelWorker(), spool_row, &self,
		shared_scan ? table_beginscan_parallel(heap, shared_scan) : NULL);
	self.tally.broken_hot_chain = info->ii_BrokenHotChain;

	MemoryContextDelete(self.row_context);
	return self.tally;
}

OmniWorkerTask
omni_task_for(const OmniIndex *index, bool concurrent)
{
	const char *query = debug_query_string != NULL ? debug_query_string : "";
	OmniWorkerTask task = {.heap = index->relation->rd_index->indrelid,
						   .index = RelationGetRelid(index->relation),
						   .concurrent = concurrent,
						   .shape = index->space.shape,
						   .sketches = index->space.sketches};

	memcpy(task.query, query, pg_mbcliplen(query, (int) strlen(query), sizeof(task.query) - 1));
	return task;
}

/* The locks are those that the leader holds. */
#define HEAP_LOCK(task) ((task)->concurrent ? ShareUpdateExclusiveLock : ShareLock)
#define INDEX_LOCK(task) ((task)->concurrent ? RowExclusiveLock : AccessExclusiveLock)

Relation
omni_task_begin(const OmniWorkerTask *task, OmniIndex *index)
{
	Relation heap = table_open(task->heap, HEAP_LOCK(task));

	debug_query_string = pstrdup(task->query);
	pgstat_report_activity(STATE_RUNNING, debug_query_string);
	omni_index_describe(index, index_open(task->index, INDEX_LOCK(task)), task->shape,
						task->sketches);
	return heap;
}

void
omni_task_end(const OmniWorkerTask *task, Relation heap, const OmniIndex *index)
{
	index_close(index->relation, INDEX_LOCK(task));
	table_close(heap, HEAP_LOCK(task));
}

static char *
file_name(int worker)
{
	return psprintf("%d", worker);
}

BufFile *
omni_spool_open_file(FileSet *files, int worker)
{
	return BufFileOpenFileSet(files, file_name(worker), O_RDONLY, false);
}

/* The entry point of a parallel worker. */
void
omnihist_spool_worker(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);
	OmniIndex index;
	Relation heap = omni_task_begin(&shared->task, &index);
	IndexInfo *info = BuildIndexInfo(index.relation);
	BufFile *file;

	SharedFileSetAttach(&shared->files, segment);
	file = BufFileCreateFileSet(&shared->files.fs, file_name(ParallelWorkerNumber));
	info->ii_Concurrent = shared->task.concurrent;
	shared->tallies[ParallelWorkerNumber] =
		participate(&index, heap, info, file, shm_toc_lookup(toc, KEY_TABLE_SCAN, false));
	BufFileClose(file);
	omni_task_end(&shared->task, heap, &index);
}

/* Returns NULL, having launched nothing, if there is no shared memory to be had. */
static Shared *
launch_workers(OmniSpool *spool, const OmniIndex *index, Relation heap, bool concurrent,
			   int nworkers)
{
	Snapshot snapshot = SnapshotAny;
	Size sizes[2] = {offsetof(Shared, tallies) + nworkers * sizeof(Tally)};
	ParallelContext *parallel;
	ParallelTableScanDesc scan;
	Shared *shared;

	EnterParallelMode();
	spool->parallel = parallel =
		CreateParallelContext("$libdir/omnihist", "omnihist_spool_worker", nworkers);
	if (concurrent)
		spool->snapshot = snapshot = RegisterSnapshot(GetTransactionSnapshot());

	sizes[1] = table_parallelscan_estimate(heap, snapshot);
	for (size_t i = 0; i < lengthof(sizes); i++)
		shm_toc_estimate_chunk(&parallel->estimator, sizes[i]);
	shm_toc_estimate_keys(&parallel->estimator, lengthof(sizes));
	InitializeParallelDSM(parallel);
	if (parallel->seg == NULL)
	{
		omni_spool_end(spool);
		return NULL;
	}

	shared = memset(shm_toc_allocate(parallel->toc, sizes[0]), 0, sizes[0]);
	shared->task = omni_task_for(index, concurrent);
	SharedFileSetInit(&shared->files, parallel->seg);
	spool->shared_files = &shared->files.fs;
	spool->concurrent = concurrent;
	shm_toc_insert(parallel->toc, KEY_SHARED, shared);

	scan = shm_toc_allocate(parallel->toc, sizes[1]);
	table_parallelscan_initialize(heap, scan, snapshot);
	shm_toc_insert(parallel->toc, KEY_TABLE_SCAN, scan);

	LaunchParallelWorkers(parallel);
	ereport(DEBUG1, (errmsg_internal("reading the table with %d parallel workers",
									 parallel->nworkers_launched)));
	return shared;
}

static void
add_file(OmniSpool *spool, OmniIndex *index, IndexInfo *info, BufFile *file, const Tally *tally)
{
	omni_check_shape(index, tally->shape, index->space.shape);
	index->space.shape = Max(tally->shape, index->space.shape);
	info->ii_BrokenHotChain |= tally->broken_hot_chain;
	spool->heap_rows += tally->heap_rows;
	spool->rows += tally->rows;
	spool->files = lappend(spool->files, file);
}

/* A user's metric might not run in parallel mode, even in the leader. */
static bool
allows_parallel_mode(const OmniIndex *index)
{
	const FmgrInfo *metric = index->space.function;

	return metric == NULL || func_parallel(metric->fn_oid) != PROPARALLEL_UNSAFE;
}

/*
 * PostgreSQL plans workers for other access methods than B-tree only from
 * version 17.  Those that read the table never call the metric, but parallel mode lasts
 * until the spool is ended.  TRUNCATE builds an empty index, which needs no help.
 */
static int
plan_workers(const OmniIndex *index, Relation heap)
{
	if (IsInParallelMode() || !allows_parallel_mode(index) || RelationGetNumberOfBlocks(heap) == 0)
		return 0;
	return plan_create_index_workers(RelationGetRelid(heap), RelationGetRelid(index->relation));
}

/*
 * Read the rows that a build must index, and set the shape of the index's
 * space.  Parallel mode, if it is entered, lasts until omni_spool_end().
 */
void
omni_spool_fill(OmniSpool *spool, OmniIndex *index, Relation heap, IndexInfo *info)
{
	int nworkers = plan_workers(index, heap);
	Shared *shared = NULL;
	BufFile *file;
	Tally tally;

	memset(spool, 0, sizeof(OmniSpool));
	PrepareTempTablespaces();
	if (nworkers > 0)
		shared = launch_workers(spool, index, heap, info->ii_Concurrent, nworkers);

	file = BufFileCreateTemp(false);
	tally =
		participate(index, heap, info, file,
					shared ? shm_toc_lookup(spool->parallel->toc, KEY_TABLE_SCAN, false) : NULL);
	add_file(spool, index, info, file, &tally);
	if (shared == NULL)
		return;

	WaitForParallelWorkersToFinish(spool->parallel);
	for (int i = 0; i < spool->parallel->nworkers_launched; i++)
		add_file(spool, index, info, omni_spool_open_file(spool->shared_files, i),
				 &shared->tallies[i]);

	/* This waits for the workers to exit, so that parallel.c can launch others in their slots. */
	ReinitializeParallelDSM(spool->parallel);
}

static void
visit_file(BufFile *file, StringInfo row, OmniRowVisitor visitor, void *state)
{
	if (BufFileSeek(file, 0, 0, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(), errmsg("could not rewind temporary file")));

	for (;;)
	{
		size_t got = BufFileRead(file, row->data, sizeof(OmniRow));
		size_t size =
			got == sizeof(OmniRow) ? omni_row_size((OmniRow *) row->data) : sizeof(OmniRow);

		if (got == 0)
			return;
		enlargeStringInfo(row, (int) size);
		if (got + BufFileRead(file, row->data + got, size - got) != size)
			ereport(ERROR, (errcode(ERRCODE_IO_ERROR), errmsg("temporary file ends in mid-row")));

		omni_check_interrupts();
		visitor(state, (const OmniRow *) row->data);
	}
}

/* An OmniSource's visit(). */
void
omni_spool_visit(void *spool, OmniRowVisitor visitor, void *state)
{
	StringInfoData row;
	ListCell *lc;

	initStringInfo(&row);
	foreach (lc, ((OmniSpool *) spool)->files)
		visit_file(lfirst(lc), &row, visitor, state);
	pfree(row.data);
}

/* Remove the files, and leave parallel mode. */
void
omni_spool_end(OmniSpool *spool)
{
	ListCell *lc;

	foreach (lc, spool->files)
		BufFileClose(lfirst(lc));
	if (spool->snapshot != NULL)
		UnregisterSnapshot(spool->snapshot);
	if (spool->sorters != NULL)
		DestroyParallelContext(spool->sorters);
	if (spool->parallel != NULL)
	{
		DestroyParallelContext(spool->parallel);
		ExitParallelMode();
	}
	memset(spool, 0, sizeof(OmniSpool));
}
