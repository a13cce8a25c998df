/*
 * attempt.c
 *	  Running a merge as the table's owner, and keeping a record of failures.
 *
 * Merging is optional: a failure must not fail the insert or the VACUUM that
 * happened to try, nor be repeated by every one that follows.
 */
#include "postgres.h"

#include <sys/resource.h>

#include "access/genam.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "tcop/tcopprot.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/rls.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "opclass/catalog.h"
#include "page/reclaim.h"
#include "write/attempt.h"
#include "write/pause.h"
#include "write/policy.h"
#include "write/refused.h"
#include "write/try.h"

typedef struct Writing
{
	const OmniMerge *merge;
	bool merged;
} Writing;

static double
cpu_microseconds(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return (double) (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * USECS_PER_SEC +
		   (double) (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

static void
log_failure(OmniMergeLog *log, const OmniMerge *merge, const ErrorData *error)
{
	const char *message = error->message != NULL ? error->message : "";

	if (merge->by == OMNI_BY_WORKER && omni_is_cancel(error))
		message = "canceled by a signal or a lock request";
	log->failed_at = GetCurrentTimestamp();
	log->failed_tails = (uint32) omni_merge_tails(merge);
	log->failed_by = merge->by;
	log->sqlstate = error->sqlerrcode;
	log->failures++;
	memset(log->message, 0, sizeof(log->message));
	memcpy(log->message, message,
		   pg_mbcliplen(message, (int) strlen(message), sizeof(log->message) - 1));
}

/*
 * Update the metapage's log of merges.  "error" is NULL after a success.  "microseconds" is the
 * CPU time of an insert's merge, or 0 for any other.
 */
static void
record_outcome(const OmniMerge *merge, const ErrorData *error, double microseconds)
{
	double tails = omni_merge_tails(merge);
	double per_tail = Min(microseconds / Max(tails, 1), PG_UINT32_MAX);
	OmniMetaChange change;
	OmniMergeLog before;
	OmniMergeLog log;

	omni_meta_begin(merge->relation, &change);
	log = before = omni_meta_trailer(merge->relation, change.page).log;
	if (error != NULL)
		log_failure(&log, merge, error);
	else if (omni_merge_ends_pause(merge, &log))
		log.failures = 0;

	/* A canceled merge would have taken longer, so its time may only raise the estimate. */
	if (per_tail > 0 &&
		(error == NULL || (omni_is_cancel(error) && per_tail > log.tail_microseconds)))
		log.tail_microseconds = (uint32) per_tail;

	if (memcmp(&log, &before, sizeof(log)) == 0)
	{
		omni_meta_abort(&change);
		return;
	}
	omni_meta_set_log(merge->relation, &change, &log);
	omni_meta_commit(&change);
}

/*
 * May the client see the notices and errors of a merge?  They may quote any user's rows, dead ones
 * too, so it must be the table's owner and exempt from row-level security.  That holds for VACUUM
 * as well, which needs no right to read the table.  We test the outer user, since a SECURITY
 * DEFINER function does not make its caller the owner.  Background processes have no client.
 */
static bool
client_sees_all_rows(const OmniMerge *merge)
{
	Relation relation = merge->relation;

	return merge->by == OMNI_BY_WORKER || omni_is_autovacuum_worker() ||
		   (has_privs_of_role(GetOuterUserId(), relation->rd_rel->relowner) &&
			check_enable_rls(relation->rd_index->indrelid, GetOuterUserId(), true) != RLS_ENABLED);
}

static void
warn_without_reason(const OmniMerge *merge, int sqlstate)
{
	ereport(WARNING,
			(errcode(sqlstate),
			 errmsg("could not reorganize index \"%s\"", RelationGetRelationName(merge->relation)),
			 errdetail("The reason may quote a row, so it is only in the server's log.")));
}

/*
 * Raise an error again.  merge_as_owner() may have turned off output to the client when the error
 * was first raised, so turn that on again.  Without "with_context", leave out the statement that a
 * user's metric was running, which the client may not see.
 */
static void
pass_on(ErrorData *error, bool with_context)
{
	error->output_to_client = whereToSendOutput == DestRemote;
	if (!with_context)
		error->context = error->internalquery = NULL;
	ReThrowError(error);
}

/* Pass on a cancel, and turn any other error into a warning. */
static void
report_failure(const OmniMerge *merge, ErrorData *error, bool to_client)
{
	if (omni_is_cancel(error))
		pass_on(error, to_client);
	ereport(to_client ? WARNING : LOG_SERVER_ONLY,
			(errcode(error->sqlerrcode),
			 errmsg("could not reorganize index \"%s\": %s",
					RelationGetRelationName(merge->relation), error->message),
			 error->detail != NULL ? errdetail_internal("%s", error->detail) : 0,
			 errhint("%s", error->hint != NULL
							   ? error->hint
							   : "Searches may be slower until a later merge succeeds.")));
	if (!to_client && merge->by == OMNI_BY_VACUUM)
		warn_without_reason(merge, error->sqlerrcode);
}

/* Tell VACUUM's client of a failure that a worker has recorded while it merged for that VACUUM. */
void
omni_report_recorded_failure(const OmniMerge *merge, const OmniMergeLog *log)
{
	if (client_sees_all_rows(merge))
		ereport(WARNING, (errcode(log->sqlstate),
						  errmsg("could not reorganize index \"%s\": %s",
								 RelationGetRelationName(merge->relation), log->message)));
	else
		warn_without_reason(merge, log->sqlstate);
}

static bool
has_user_metric(Relation index)
{
	return OidIsValid(index_getprocid(index, 1, OMNI_PROC_METRIC));
}

static void
write_merge(void *argument)
{
	Writing *writing = argument;
	OmniIndex index;

	omni_index_open(&index, writing->merge->relation);
	writing->merged = omni_merge_write(writing->merge, &index);
}

/* omni_merge_write() in a subtransaction.  Returns its error, or NULL and its result in *merged. */
static ErrorData *
try_merge(const OmniMerge *merge, bool *merged)
{
	Writing writing = {merge, false};
	ErrorData *error;

	if (has_user_metric(merge->relation))
		return omni_merge_despite_refusals(merge, merged);
	error = omni_try(write_merge, &writing);
	*merged = writing.merged;
	return error;
}

/*
 * The owner chose the metric, so it runs with the owner's rights and no
 * others, and not on a search path that somebody else has set.  An index has
 * the owner of its table.
 */
static ErrorData *
merge_as_owner(const OmniMerge *merge, bool to_client, bool *merged)
{
	Oid owner = merge->relation->rd_rel->relowner;
	CommandDest destination = whereToSendOutput;
	ErrorData *volatile error = NULL;
	MemoryContext context = CurrentMemoryContext;
	volatile bool escaped = false; /* was the error raised outside a subtransaction? */
	int security_context;
	int level;
	Oid user;

	GetUserIdAndSecContext(&user, &security_context);
	SetUserIdAndSecContext(owner, security_context | SECURITY_RESTRICTED_OPERATION);
	level = NewGUCNestLevel();
	if (user != owner || !to_client)
		set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, 0, false);

	/* Turn off all output, since raising client_min_messages would still let INFO through. */
	if (!to_client && has_user_metric(merge->relation))
		whereToSendOutput = DestNone;
	PG_TRY();
	{
		error = try_merge(merge, merged);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
		escaped = true;
	}
	PG_END_TRY();
	if (!ClientConnectionLost)
		whereToSendOutput = destination;
	if (escaped)
		pass_on(error, to_client);

	AtEOXact_GUC(false, level);
	SetUserIdAndSecContext(user, security_context);
	return error;
}

/*
 * Merge the claimed parts, release the claims, and free the parts unless a scan still reads them.
 * Returns whether they were merged.  A cancel is raised again.  Any other error in the merge is
 * recorded on the metapage, and reported as a warning or only in the server's log.
 */
bool
omni_attempt_merge(OmniMerge *merge)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist merge", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	bool to_client = client_sees_all_rows(merge);
	double start = cpu_microseconds();
	bool merged = false;
	ErrorData *error = merge_as_owner(merge, to_client, &merged);

	if (merged || error != NULL)
		record_outcome(merge, error, merge->by == OMNI_BY_INSERT ? cpu_microseconds() - start : 0);
	omni_merge_release(merge, 0);
	if (error != NULL)
		report_failure(merge, error, to_client);
	else
		omni_reclaim_parts(merge->relation);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return merged && error == NULL;
}

/*
 * Do other optional work for the process that merges, such as freeing pages.  A cancel is raised
 * again, and any other error becomes a warning.  Returns true if there was no error.
 */
bool
omni_attempt(const OmniMerge *merge, void (*work)(void *), void *argument)
{
	ErrorData *error = omni_try(work, argument);

	if (error != NULL)
		report_failure(merge, error, true);
	return error == NULL;
}
