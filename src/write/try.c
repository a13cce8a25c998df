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
