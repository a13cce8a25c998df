/*
 * try.c
 *	  Running work that may fail without failing the statement.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "write/try.h"

/*
 * May a subtransaction begin in the middle of a query or an insert?  Before PostgreSQL 17
 * it may not in parallel mode.  Citus would send it to other servers, and fail if it is
 * copying rows to them.
 */
bool
omni_may_try(void)
{
	return !IsInParallelMode() && GetConfigOption("citus.version", true, false) == NULL;
}

/*
 * Call "work" in a subtransaction and in a memory context of its own.  Returns
 * NULL, or its error, allocated in the caller's context; the locks, pins and
 * files that it had are then released.  Changes to index pages stay.
 *
 * The caller holds no page lock, and is not in parallel mode.
 */
ErrorData *
omni_try(void (*work)(void *), void *argument)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext context =
		AllocSetContextCreate(caller, "omnihist attempt", ALLOCSET_DEFAULT_SIZES);
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		work(argument);
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
	}
	PG_END_TRY();

	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;
	MemoryContextDelete(context);
	return error;
}

/* Could a user's function have raised an error with this code, for reasons of its own? */
static bool
may_come_from_function(int code)
{
	int category = ERRCODE_TO_CATEGORY(code);

	return code != ERRCODE_INDEX_CORRUPTED && code != ERRCODE_DATA_CORRUPTED &&
		   category != ERRCODE_OPERATOR_INTERVENTION && category != ERRCODE_TRANSACTION_ROLLBACK &&
		   category != ERRCODE_INSUFFICIENT_RESOURCES && category != ERRCODE_SYSTEM_ERROR;
}

/*
 * A SQL function that has failed would resume its aborted execution if it were called again through
 * the same FmgrInfo or ExprState.  So after a failure the caller must discard those that it used.
 */
bool
omni_try_function(void (*work)(void *), void *argument)
{
	ErrorData *error = omni_try(work, argument);

	if (error == NULL)
		return true;
	if (!may_come_from_function(error->sqlerrcode))
		ReThrowError(error);
	FreeErrorData(error);
	return false;
}
