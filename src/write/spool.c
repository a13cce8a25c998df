/*
 * spool.c
 *	  Reading a table into temporary files of rows, with parallel workers if there are any.
 *
 * A build goes through its rows twice.  Fetching, detoasting and sketching a
 * value is done once, here, and by each participant into a file of its own.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_proc.h"
#include "commands/tablespace.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "storage/buffile.h"
#include "storage/sharedfileset.h"
#include "tcop/tcopprot.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "interrupts.h"
#include "write/spool.h"

#define KEY_SHARED UINT64CONST(0x4F48000000000001)
#define KEY_TABLE_SCAN UINT64CONST(0x4F48000000000002)
#define KEY_QUERY_TEXT UINT64CONST(0x4F48000000000003)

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
	Oid heap;
	Oid index;
	bool concurrent;
	bool sketches;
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

/* The entry point of a parallel worker. */
void
omnihist_spool_worker(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);
	LOCKMODE heap_lock = shared->concurrent ? ShareUpdateExclusiveLock : ShareLock;
	LOCKMODE index_lock = shared->concurrent ? RowExclusiveLock : AccessExclusiveLock;
	Relation heap = table_open(shared->heap, heap_lock);
	Relation relation = index_open(shared->index, index_lock);
	IndexInfo *info = BuildIndexInfo(relation);
	OmniIndex index;
	BufFile *file;

	debug_query_string = shm_toc_lookup(toc, KEY_QUERY_TEXT, false);
	pgstat_report_activity(STATE_RUNNING, debug_query_string);

	SharedFileSetAttach(&shared->files, segment);
	file = BufFileCreateFileSet(&shared->files.fs, psprintf("%d", ParallelWorkerNumber));
	info->ii_Concurrent = shared->concurrent;
	omni_index_describe(&index, relation, 0, shared->sketches);

	shared->tallies[ParallelWorkerNumber] =
		participate(&index, heap, info, file, shm_toc_lookup(toc, KEY_TABLE_SCAN, false));

	BufFileClose(file);
	index_close(relation, index_lock);
	table_close(heap, heap_lock);
}

/* Returns NULL, having launched nothing, if there is no shared memory to be had. */
static Shared *
launch_workers(OmniSpool *spool, const OmniIndex *index, Relation heap, bool concurrent,
			   int nworkers)
{
	Snapshot snapshot = SnapshotAny;
	const char *query = debug_query_string ? debug_query_string : "";
	Size sizes[3] = {offsetof(Shared, tallies) + nworkers * sizeof(Tally), 0, strlen(query) + 1};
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
	shared->heap = RelationGetRelid(heap);
	shared->index = RelationGetRelid(index->relation);
	shared->concurrent = concurrent;
	shared->sketches = index->space.sketches;
	SharedFileSetInit(&shared->files, parallel->seg);
	shm_toc_insert(parallel->toc, KEY_SHARED, shared);

	scan = shm_toc_allocate(parallel->toc, sizes[1]);
	table_parallelscan_initialize(heap, scan, snapshot);
	shm_toc_insert(parallel->toc, KEY_TABLE_SCAN, scan);
	shm_toc_insert(parallel->toc, KEY_QUERY_TEXT,
				   memcpy(shm_toc_allocate(parallel->toc, sizes[2]), query, sizes[2]));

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
 * version 17.  They never call the metric, but parallel mode lasts until the
 * spool is ended.  TRUNCATE builds an empty index, which needs no help.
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
		add_file(spool, index, info,
				 BufFileOpenFileSet(&shared->files.fs, psprintf("%d", i), O_RDONLY, false),
				 &shared->tallies[i]);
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
	if (spool->parallel != NULL)
	{
		DestroyParallelContext(spool->parallel);
		ExitParallelMode();
	}
	memset(spool, 0, sizeof(OmniSpool));
}
