/*
 * worker.c
 *	  Background workers that merge, started when there is work.
 *
 * A worker serves one index and ends when no unclaimed merge is due there.
 * Several may serve one index, so that small merges need not wait for a large
 * one.  They share nothing but the metapage and locks, so the library need not
 * be preloaded, and nothing depends on a worker's starting or finishing.
 *
 * While a load leaves an index in many runs, one worker stays.  Once the writes
 * pause it tidies, as the next VACUUM would.
 */
#include "postgres.h"

#include <math.h>

#include "access/relation.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "page/reclaim.h"
#include "relation/settings.h"
#include "write/attempt.h"
#include "write/policy.h"
#include "write/tidy.h"
#include "write/worker.h"

/* How often a worker looks whether it is in somebody's way. */
#define WATCH_MS 20

/* How long it tries for the lock to truncate: VACUUM, which started it, has to end first. */
#define TRUNCATE_WAIT_MS 2000

/* Writes have paused if no part is begun for QUIET_MS.  A worker looks every NAP_MS. */
#define QUIET_MS 500
#define NAP_MS 50

typedef struct Request
{
	Oid database;
	Oid table;
	Oid index;
	Oid method;
	int slots; /* omnihist.max_merge_workers, as the session had it */
	OmniErrand errand;
} Request;

StaticAssertDecl(sizeof(Request) <= BGW_EXTRALEN, "a request must fit a BackgroundWorker");

typedef struct Worker
{
	Request request;
	TimeoutId timer;
	int slot;

	/* The metapage's next id, and when it was first seen. */
	uint64 next_id;
	TimestampTz since;
} Worker;

/* What follows a piece of work. */
typedef enum Sequel
{
	SEQUEL_END,
	SEQUEL_MORE,
	SEQUEL_NAP
} Sequel;

typedef struct HeldLock
{
	LOCKTAG tag;
	LOCKMODE mode;
} HeldLock;

/* Set only while the timer is off. */
static HeldLock held[4];

static volatile sig_atomic_t gave_way;

/*
 * Workers count themselves by advisory locks, which end with their process.
 * These belong to no database, so no user's can collide with them.  Returns the
 * lowest free slot, or -1.
 */
static int
take_slot(int slots, bool keep)
{
	for (int slot = 0; slot < slots; slot++)
	{
		LOCKTAG tag;

		SET_LOCKTAG_ADVISORY(tag, InvalidOid, OMNI_PAGE_MAGIC, slot, 2);
		if (LockAcquire(&tag, ExclusiveLock, keep, true) == LOCKACQUIRE_NOT_AVAIL)
			continue;
		if (!keep)
			LockRelease(&tag, ExclusiveLock, false);
		return slot;
	}
	return -1;
}

/* One worker may stay with each index, by another such lock, but none in the last slot. */
static bool
may_stay(const Worker *worker)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, InvalidOid, worker->request.database, worker->request.index, 3);
	return worker->slot < worker->request.slots - 1 &&
		   LockAcquire(&tag, ExclusiveLock, true, true) != LOCKACQUIRE_NOT_AVAIL;
}

/*
 * False if no worker could open the index during this transaction.  One that
 * has created, rebuilt or truncated it holds such a lock.  "table" may be NULL.
 */
bool
omni_worker_can_serve(Relation table, Relation index)
{
	return omni_max_merge_workers > 0 && !RelationUsesLocalBuffers(index) &&
		   !CheckRelationLockedByMe(index, AccessExclusiveLock, false) &&
		   (table == NULL || !CheckRelationLockedByMe(table, AccessExclusiveLock, false));
}

/* False if no slot is free.  Even a worker that is registered may never start. */
bool
omni_worker_start(Relation index, OmniErrand errand)
{
	Request request = {MyDatabaseId,		 index->rd_index->indrelid, RelationGetRelid(index),
					   index->rd_rel->relam, omni_max_merge_workers,	errand};
	BackgroundWorker worker = {.bgw_flags =
								   BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
							   .bgw_start_time = BgWorkerStart_RecoveryFinished,
							   .bgw_restart_time = BGW_NEVER_RESTART,
							   .bgw_name = "omnihist merge",
							   .bgw_type = "omnihist merge",
							   .bgw_library_name = "$libdir/omnihist",
							   .bgw_function_name = "omnihist_merge_worker",
							   .bgw_notify_pid = errand.wait ? MyProcPid : 0};
	BackgroundWorkerHandle *handle;

	memcpy(worker.bgw_extra, &request, sizeof(request));
	if (take_slot(request.slots, false) < 0 || !RegisterDynamicBackgroundWorker(&worker, &handle))
		return false;
	if (errand.wait)
		WaitForBackgroundWorkerShutdown(handle);
	pfree(handle);
	return true;
}

/*
 * A timer's handler, which cancels the work if somebody waits for one of our
 * locks.  A merge has long stretches, in a sort or in a user's metric, that
 * heed nothing but interrupts.  A handler can take no lock, but what it reads
 * stays in shared memory, and a torn value only costs a merge or a tick.
 */
static void
give_way(void)
{
	for (uint32 i = 0; i < ProcGlobal->allProcCount && !gave_way; i++)
	{
		const volatile PGPROC *process = &ProcGlobal->allProcs[i];
		const LOCK *awaited = process->waitLock;

		for (size_t j = 0; awaited != NULL && process != MyProc && j < lengthof(held); j++)
			if (memcmp(&awaited->tag, &held[j].tag, sizeof(LOCKTAG)) == 0 &&
				DoLockModesConflict(held[j].mode, process->waitLockMode))
			{
				gave_way = true;
				QueryCancelPending = true;
				InterruptPending = true;
			}
	}
}

/*
 * Lock and open the index, or return NULL if that would mean waiting, or it is
 * gone.  The lock on the database makes DROP DATABASE wait where give_way()
 * sees it.  The commands with CONCURRENTLY wait for the transaction's own lock.
 */
static Relation
open_index(const Request *request)
{
	VirtualTransactionId transaction;
	Relation index;

	GET_VXID_FROM_PGPROC(transaction, *MyProc);
	SET_LOCKTAG_VIRTUALTRANSACTION(held[0].tag, transaction);
	SET_LOCKTAG_OBJECT(held[1].tag, InvalidOid, DatabaseRelationId, request->database, 0);
	SET_LOCKTAG_RELATION(held[2].tag, request->database, request->table);
	SET_LOCKTAG_RELATION(held[3].tag, request->database, request->index);
	held[0].mode = ExclusiveLock;
	held[1].mode = held[3].mode = RowExclusiveLock;
	held[2].mode = AccessShareLock;

	if (LockAcquire(&held[1].tag, held[1].mode, false, true) == LOCKACQUIRE_NOT_AVAIL ||
		!ConditionalLockRelationOid(request->table, held[2].mode) ||
		!ConditionalLockRelationOid(request->index, held[3].mode) ||
		(index = try_relation_open(request->index, NoLock)) == NULL)
		return NULL;

	if (index->rd_rel->relkind == RELKIND_INDEX && index->rd_rel->relam == request->method &&
		index->rd_index->indrelid == request->table && index->rd_index->indisready &&
		!RelationUsesLocalBuffers(index))
		return index;
	relation_close(index, NoLock);
	return NULL;
}

/* As in VACUUM, the snapshot is only for functions that need one, and holds back no cleanup. */
static void
begin_transaction(void)
{
	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	LWLockAcquire(ProcArrayLock, LW_EXCLUSIVE);
	MyProc->statusFlags |= PROC_IN_VACUUM;
	ProcGlobal->statusFlags[MyProc->pgxactoff] = MyProc->statusFlags;
	LWLockRelease(ProcArrayLock);
	PushActiveSnapshot(GetTransactionSnapshot());
}

static void
run_errand(OmniMerge *merge, OmniErrand errand)
{
	OmniMergeLog log = omni_meta_read_log(merge->relation);

	omni_tidy(merge, errand.wait || isinf(omni_backoff_limit(&log, OMNI_BY_WORKER)));
	if (errand.shrink)
		omni_shrink(merge, TRUNCATE_WAIT_MS);
}

/* Small merges first: they are quick, and free as many slots. */
static bool
plan_due_merge(OmniMerge *merge)
{
	OmniMergeLog log;
	double limit;

	omni_reclaim_parts(merge->relation);
	log = omni_meta_read_log(merge->relation);
	limit = omni_backoff_limit(&log, OMNI_BY_WORKER);
	if (log.pages_leaked)
		omni_reclaim_pages(merge->relation, NULL);

	merge->transient =
		omni_plan_tails(merge, limit, limit) || omni_plan_level(merge, OMNI_FAN_IN, limit);
	return merge->nparts > 0;
}

/* No merge is due.  If the index is scattered, wait for a pause in the writes, and tidy it. */
static Sequel
settle(Worker *worker, OmniMerge *merge)
{
	OmniMergeLog log = omni_meta_read_log(merge->relation);
	TimestampTz now = GetCurrentTimestamp();
	OmniMeta meta;

	omni_meta_read(merge->relation, &meta);
	if (!omni_is_scattered(&meta) || !isinf(omni_backoff_limit(&log, OMNI_BY_WORKER)) ||
		!may_stay(worker))
		return SEQUEL_END;
	if (meta.next_id != worker->next_id || now < worker->since)
	{
		worker->next_id = meta.next_id;
		worker->since = now;
	}
	if (!TimestampDifferenceExceeds(worker->since, now, QUIET_MS))
		return SEQUEL_NAP;

	omni_tidy(merge, true);
	if (omni_table_may_be_truncated((const StdRdOptions *) merge->table->rd_options))
		omni_shrink(merge, TRUNCATE_WAIT_MS);

	/* If it could not merge, trying again would not help. */
	omni_meta_read(merge->relation, &meta);
	return meta.next_id != worker->next_id ? SEQUEL_MORE : SEQUEL_END;
}

static Sequel
do_next(Worker *worker, OmniMerge *merge)
{
	OmniErrand *errand = &worker->request.errand;

	if (errand->tidy)
	{
		run_errand(merge, *errand);
		errand->tidy = false;
		return errand->wait ? SEQUEL_END : SEQUEL_MORE;
	}
	if (plan_due_merge(merge))
		return omni_attempt_merge(merge) ? SEQUEL_MORE : SEQUEL_END;
	return settle(worker, merge);
}

/* One piece of work in one transaction. */
static Sequel
work(Worker *worker)
{
	OmniMerge merge = {.by = OMNI_BY_WORKER};
	Sequel sequel = SEQUEL_END;

	begin_transaction();
	merge.relation = open_index(&worker->request);
	if (merge.relation != NULL)
	{
		pgstat_report_activity(STATE_RUNNING,
							   psprintf("omnihist: merging %s.%s",
										get_namespace_name(RelationGetNamespace(merge.relation)),
										RelationGetRelationName(merge.relation)));
		merge.table = table_open(worker->request.table, NoLock);
		enable_timeout_every(
			worker->timer, TimestampTzPlusMilliseconds(GetCurrentTimestamp(), WATCH_MS), WATCH_MS);
		sequel = do_next(worker, &merge);
		disable_timeout(worker->timer, false);
		table_close(merge.table, NoLock);
		relation_close(merge.relation, NoLock);
	}
	PopActiveSnapshot();
	CommitTransactionCommand();
	return sequel;
}

/* A worker that naps is in no transaction, and so in nobody's way. */
static void
serve(Worker *worker)
{
	Sequel sequel;

	while ((sequel = work(worker)) != SEQUEL_END)
	{
		if (sequel == SEQUEL_NAP)
		{
			pgstat_report_activity(STATE_IDLE, NULL);
			(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, NAP_MS,
							 PG_WAIT_EXTENSION);
			ResetLatch(MyLatch);
		}
		CHECK_FOR_INTERRUPTS();
	}
}

/* Settings of the database that are meant for its users' statements, as autovacuum overrides them.
 */
static void
override_settings(void)
{
	static const char *const settings[][2] = {{"search_path", ""},
											  {"zero_damaged_pages", "false"},
											  {"lock_timeout", "0"},
											  {"transaction_timeout", "0"},
											  {"default_transaction_isolation", "read committed"},
											  {"synchronous_commit", "local"}};

	for (size_t i = 0; i < lengthof(settings); i++)
		if (GetConfigOption(settings[i][0], true, false) != NULL)
			SetConfigOption(settings[i][0], settings[i][1], PGC_SUSET, PGC_S_OVERRIDE);
}

/* The entry point of a worker. */
void
omnihist_merge_worker(Datum unused)
{
	Request request;
	Worker worker;

	memcpy(&request, MyBgworkerEntry->bgw_extra, sizeof(request));
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnectionByOid(request.database, InvalidOid,
											  BGWORKER_BYPASS_ALLOWCONN);
	override_settings();
	worker = (Worker){.request = request,
					  .timer = RegisterTimeout(USER_TIMEOUT, give_way),
					  .slot = take_slot(request.slots, true)};
	if (worker.slot < 0)
		return;

	PG_TRY();
	{
		serve(&worker);
	}
	PG_CATCH();
	{
		if (!gave_way || geterrcode() != ERRCODE_QUERY_CANCELED)
			PG_RE_THROW();
		MemoryContextSwitchTo(TopMemoryContext);
		FlushErrorState();
		AbortOutOfAnyTransaction();
		ereport(LOG,
				(errmsg("merge of index with OID %u gave way to a lock request", request.index)));
	}
	PG_END_TRY();
}
