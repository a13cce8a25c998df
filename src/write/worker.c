/*
 * worker.c
 *	  Background workers that merge, started when there is work.
 *
 * A worker serves one index.  It does the steps that VACUUM has handed to it, and the merges that
 * policy.c finds due, and ends when there are none.  With a large index, one worker stays until
 * the writes are quiet, and makes runs of the tails that inserts seal.  Several may serve one
 * index, so that small merges need not wait for a large one.  They share nothing but the
 * metapage and locks, so the library need not be preloaded.
 *
 * Each step has a transaction of its own.  If the table or the index cannot be locked, or
 * a step has yielded to a lock request (see yield.c), the worker naps without those locks and
 * then tries that step again.  If the database cannot be locked, the worker ends.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/table.h"
#include "access/xact.h"
#include "commands/vacuum.h"
#include "pgstat.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "interrupts.h"
#include "page/reclaim.h"
#include "relation/settings.h"
#include "write/attempt.h"
#include "write/pause.h"
#include "write/policy.h"
#include "write/shrink.h"
#include "write/throttle.h"
#include "write/tidy.h"
#include "write/worker.h"
#include "write/yield.h"

#define NAP_MS 20
#define WATCH_MS 10

/*
 * A worker that has been blocked for this long ends, and leaves the rest to the next one.  The
 * longer time applies if may_stay() allows it and no VACUUM is waiting for the worker.
 */
#define SHORT_PATIENCE_MS 2000
#define LONG_PATIENCE_MS 60000

/* What a worker is told by the session that starts it. */
typedef struct Request
{
	Oid database;
	Oid table;
	Oid index;
	Oid method;
	int slots; /* the session's omnihist.max_merge_workers */
	VirtualTransactionId requester;
	OmniErrand errand;
} Request;

StaticAssertDecl(sizeof(Request) <= BGW_EXTRALEN, "a request must fit a BackgroundWorker");

typedef struct Worker
{
	Request request;
	OmniErrand errand; /* the steps that remain */
	int slot;		   /* -1 until it has one */
	bool stays;		   /* see may_stay() */
	OmniQuietTimer quiet;
	uint64 tidied_at; /* the next id on the metapage when it last chose to tidy */

	/* Of the step under way. */
	OmniMerge merge;
	OmniThrottle throttle;
	bool may_truncate; /* by the table's options */
} Worker;

/* How a transaction of the worker has ended. */
typedef enum Outcome
{
	OUTCOME_FINISHED, /* there is nothing left to do */
	OUTCOME_MORE,	  /* a step is done, and another may follow at once */
	OUTCOME_WAITING,  /* for something that is sure to end, such as another process's work */
	OUTCOME_BLOCKED	  /* by something that may last, such as a lock or an open cursor */
} Outcome;

/*
 * Take the lowest free one of the omnihist.max_merge_workers slots, and return its number, or -1
 * if all are taken.  Unless "keep" is set, the slot is released again at once.  A slot is an
 * advisory lock, which ends with its process.  It belongs to no database, so no user's lock can
 * collide with it.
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

/* Only one worker for each index may have either of these roles, which are advisory locks too. */
typedef enum Role
{
	ROLE_STAYING = 3,
	ROLE_TIDYING = 4 /* after a load; it is kept until the worker ends */
} Role;

static LOCKTAG
role_tag(Oid index, Role role)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, InvalidOid, MyDatabaseId, index, role);
	return tag;
}

static bool
take_role(const Worker *worker, Role role)
{
	LOCKTAG tag = role_tag(worker->request.index, role);

	return LockAcquire(&tag, ExclusiveLock, true, true) != LOCKACQUIRE_NOT_AVAIL;
}

/*
 * May this worker stay idle for long, as when it waits for more tails?  Only one worker for each
 * index may.  The worker in the last slot never may, so that idle workers cannot fill all slots.
 */
static bool
may_stay(Worker *worker)
{
	if (!worker->stays)
		worker->stays = worker->slot < worker->request.slots - 1 && take_role(worker, ROLE_STAYING);
	return worker->stays;
}

/* From now on, an insert that seals a tail starts another worker. */
static void
stop_staying(Worker *worker)
{
	LOCKTAG tag = role_tag(worker->request.index, ROLE_STAYING);

	if (worker->stays)
		LockRelease(&tag, ExclusiveLock, true);
	worker->stays = false;
}

/* Is a worker staying with this index?  If so, it will see every tail that is sealed by now. */
bool
omni_worker_stays(Relation index)
{
	LOCKTAG tag = role_tag(RelationGetRelid(index), ROLE_STAYING);

	return LockWaiterCount(&tag) > 0;
}

/*
 * Could a worker open this index while our transaction lasts?  Not if it is temporary, or
 * if we have locked it exclusively, as by creating or truncating it.  "table" may be NULL.
 */
bool
omni_worker_can_serve(Relation table, Relation index)
{
	return omni_max_merge_workers > 0 && !RelationUsesLocalBuffers(index) &&
		   !CheckRelationLockedByMe(index, AccessExclusiveLock, false) &&
		   (table == NULL || !CheckRelationLockedByMe(table, AccessExclusiveLock, false));
}

/* Returns false if no slot is free.  Even after true, the postmaster may fail to start it. */
bool
omni_worker_start(Relation index, OmniErrand errand)
{
	Request request = {.database = MyDatabaseId,
					   .table = index->rd_index->indrelid,
					   .index = RelationGetRelid(index),
					   .method = index->rd_rel->relam,
					   .slots = omni_max_merge_workers,
					   .errand = errand};
	BackgroundWorker worker = {.bgw_flags =
								   BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
							   .bgw_start_time = BgWorkerStart_RecoveryFinished,
							   .bgw_restart_time = BGW_NEVER_RESTART,
							   .bgw_name = "omnihist merge",
							   .bgw_type = "omnihist merge",
							   .bgw_library_name = "$libdir/omnihist",
							   .bgw_function_name = "omnihist_merge_worker",
							   .bgw_notify_pid = errand.awaited ? MyProcPid : 0};
	BackgroundWorkerHandle *handle;

	GET_VXID_FROM_PGPROC(request.requester, *MyProc);
	memcpy(worker.bgw_extra, &request, sizeof(request));
	if (take_slot(request.slots, false) < 0 || !RegisterDynamicBackgroundWorker(&worker, &handle))
		return false;
	if (errand.awaited)
		WaitForBackgroundWorkerShutdown(handle);
	pfree(handle);
	return true;
}

static bool
has_errand(const Worker *worker)
{
	return worker->errand.tidy || worker->errand.compact || worker->errand.truncate;
}

/*
 * Do the next step of the errand.  During the pause after a failure, tidying merges nothing.
 * But if that failure was a cancel, trying again is likely to work, so we wait for the
 * pause to end.
 */
static Outcome
run_errand(OmniErrand *errand, OmniMerge *merge)
{
	if (errand->tidy)
	{
		OmniMergeLog log = omni_meta_read_log(merge->relation);
		bool paused = !errand->awaited && omni_workers_are_paused(&log);

		if (paused && log.sqlstate == ERRCODE_QUERY_CANCELED)
			return OUTCOME_BLOCKED;
		omni_tidy(merge, !paused);
		errand->tidy = false;
	}
	else if (errand->compact)
	{
		if (!omni_compact(merge))
			return OUTCOME_BLOCKED;
		errand->compact = false;
	}
	else
	{
		if (!omni_truncate(merge))
			return OUTCOME_BLOCKED;
		errand->truncate = false;
	}
	return OUTCOME_MORE;
}

/*
 * No merge is due, and the writes are quiet.  If the index needs tidying, take on the errand that
 * VACUUM would give.  If the last tidying has left the metapage as it was, as when it had no room
 * for a run, then trying again would not help.
 */
static Outcome
tidy_after_load(Worker *worker, const OmniMerge *merge, const OmniMeta *meta)
{
	OmniMergeLog log = omni_meta_read_log(merge->relation);
	bool shrink = worker->may_truncate;

	if (!omni_needs_tidying(meta) || meta->next_id == worker->tidied_at ||
		(omni_workers_are_paused(&log) && log.sqlstate != ERRCODE_QUERY_CANCELED) ||
		!take_role(worker, ROLE_TIDYING))
		return OUTCOME_FINISHED;

	worker->tidied_at = meta->next_id;
	worker->errand = (OmniErrand){.tidy = true, .compact = shrink, .truncate = shrink};
	return OUTCOME_MORE;
}

/*
 * Do a merge that inserts have made due.  A worker that is about to leave says so before it
 * looks for the last time, so that no insert leaves it a tail that it does not see.
 */
static Outcome
follow_inserts(Worker *worker, OmniMerge *merge)
{
	OmniMeta meta;
	bool quiet;
	bool stays;

	omni_meta_read(merge->relation, &meta);
	quiet = omni_writes_are_quiet(&worker->quiet, &meta);
	stays = !quiet && omni_index_is_large(&meta) && may_stay(worker);
	if (!stays)
		stop_staying(worker);

	if (omni_claim_for_worker(merge, stays))
	{
		if (omni_merge_is_long(merge))
			stop_staying(worker);
		return omni_attempt_merge(merge) ? OUTCOME_MORE : OUTCOME_FINISHED;
	}
	if (has_errand(worker))
		return OUTCOME_BLOCKED;
	if (stays)
		return OUTCOME_WAITING;
	return quiet ? tidy_after_load(worker, merge, &meta) : OUTCOME_FINISHED;
}

/* An errand that is blocked does not hold up the merges that inserts make due meanwhile. */
static Outcome
take_step(Worker *worker, OmniMerge *merge)
{
	if (has_errand(worker))
	{
		stop_staying(worker);
		if (run_errand(&worker->errand, merge) == OUTCOME_MORE)
			return OUTCOME_MORE;
	}
	if (worker->errand.awaited)
		return has_errand(worker) ? OUTCOME_BLOCKED : OUTCOME_FINISHED;

	omni_reclaim_parts(merge->relation);
	if (omni_meta_read_log(merge->relation).pages_leaked)
		omni_reclaim_pages(merge->relation, merge->strategy);
	return follow_inserts(worker, merge);
}

/* Returns NULL if the index has been dropped, and perhaps its OID given to something else. */
static Relation
open_index(const Request *request)
{
	Relation index = try_relation_open(request->index, NoLock);

	if (index == NULL ||
		(index->rd_rel->relkind == RELKIND_INDEX && index->rd_rel->relam == request->method &&
		 index->rd_index->indrelid == request->table && index->rd_index->indisready &&
		 !RelationUsesLocalBuffers(index)))
		return index;
	relation_close(index, NoLock);
	return NULL;
}

/* A step may release its lock on the table, so it takes what it needs of it beforehand. */
static void
read_table_options(Worker *worker)
{
	Relation table = table_open(worker->request.table, NoLock);

	worker->may_truncate = omni_table_may_be_truncated((const StdRdOptions *) table->rd_options);
	omni_throttle_begin(&worker->throttle, table);
	table_close(table, NoLock);
}

/* Called every WATCH_MS during a step.  A change of the cost delay applies at once. */
static void
watch(void *argument)
{
	Worker *worker = argument;

	do
	{
		if (ConfigReloadPending)
		{
			ConfigReloadPending = false;
			ProcessConfigFile(PGC_SIGHUP);
		}
		if (worker->merge.nparts > 0)
			omni_try_to_release_table();
		omni_yield_if_asked();
	} while (omni_throttle_sleep(&worker->throttle, &worker->merge));
}

/*
 * VACUUM may go on to truncate the table after it has started us, and our lock on the table
 * would prevent that.  So an errand begins only when VACUUM has ended.  It also waits for
 * a slot, if other workers have taken the one that VACUUM saw.
 */
static Outcome
open_and_step(Worker *worker)
{
	const Request *request = &worker->request;
	Relation index;
	Outcome outcome;

	if (!omni_lock_database())
		return OUTCOME_FINISHED;
	if (worker->slot < 0)
	{
		if (has_errand(worker) && !worker->errand.awaited &&
			!VirtualXactLock(request->requester, false))
			return OUTCOME_WAITING;
		if ((worker->slot = take_slot(request->slots, true)) < 0)
			return has_errand(worker) ? OUTCOME_WAITING : OUTCOME_FINISHED;
	}
	if (!omni_lock_for_merging(request->table, request->index))
		return OUTCOME_BLOCKED;
	if ((index = open_index(request)) == NULL)
		return OUTCOME_FINISHED;

	pgstat_report_activity(STATE_RUNNING, psprintf("omnihist: merging %s.%s",
												   get_namespace_name(RelationGetNamespace(index)),
												   RelationGetRelationName(index)));
	read_table_options(worker);
	worker->merge = (OmniMerge){
		.relation = index, .by = OMNI_BY_WORKER, .strategy = GetAccessStrategy(BAS_BULKREAD)};
	omni_start_watcher(watch, worker, WATCH_MS);
	outcome = take_step(worker, &worker->merge);
	omni_stop_watcher();
	relation_close(index, NoLock);
	return outcome;
}

/*
 * A merge sees no row through its snapshot, which is only there for functions that need
 * one.  So we set the flag by which VACUUM keeps its own snapshot from holding back the
 * removal of dead rows, in the way that vacuum_rel() does.
 */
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

/* Run one transaction.  Any error ends the worker, except the cancel by which it yields. */
static Outcome
run_transaction(Worker *worker)
{
	volatile Outcome outcome = OUTCOME_BLOCKED;

	PG_TRY();
	{
		begin_transaction();
		outcome = open_and_step(worker);
		PopActiveSnapshot();
		CommitTransactionCommand();
	}
	PG_CATCH();
	{
		if (!omni_has_yielded() || geterrcode() != ERRCODE_QUERY_CANCELED)
			PG_RE_THROW();
		MemoryContextSwitchTo(TopMemoryContext);
		FlushErrorState();
		AbortOutOfAnyTransaction();
		ereport(LOG, (errmsg("merge of index with OID %u gave way to a lock request",
							 worker->request.index)));
	}
	PG_END_TRY();
	return outcome;
}

static bool
is_out_of_patience(Worker *worker, TimestampTz blocked_since)
{
	long blocked_ms = TimestampDifferenceMilliseconds(blocked_since, GetCurrentTimestamp());

	return blocked_ms > LONG_PATIENCE_MS ||
		   (blocked_ms > SHORT_PATIENCE_MS && (worker->errand.awaited || !may_stay(worker)));
}

static void
serve(Worker *worker)
{
	TimestampTz blocked_since = 0;
	Outcome outcome;

	while ((outcome = run_transaction(worker)) != OUTCOME_FINISHED)
	{
		if (outcome != OUTCOME_BLOCKED)
			blocked_since = 0;
		else if (blocked_since == 0)
			blocked_since = GetCurrentTimestamp();
		else if (is_out_of_patience(worker, blocked_since))
			return;

		CHECK_FOR_INTERRUPTS();
		if (outcome != OUTCOME_MORE)
		{
			pgstat_report_activity(STATE_IDLE, NULL);
			omni_nap(NAP_MS, omni_wait_event("OmnihistWorkerRetry"));
		}
	}
}

/* Like autovacuum, ignore the settings of the database that are meant for its users' statements. */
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
	Worker worker = {.slot = -1};

	memcpy(&worker.request, MyBgworkerEntry->bgw_extra, sizeof(Request));
	worker.errand = worker.request.errand;
	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnectionByOid(worker.request.database, InvalidOid,
											  BGWORKER_BYPASS_ALLOWCONN);
	override_settings();
	serve(&worker);
}
