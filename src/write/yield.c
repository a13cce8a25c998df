/*
 * yield.c
 *	  Making a merge worker yield to commands that wait for its locks.
 *
 * PostgreSQL cancels an autovacuum that is in the way of a command such as DROP TABLE,
 * but does that for no other process.  So a merge worker looks out for such commands
 * itself, and "yields" to them: it cancels its own work, which releases its locks.  It also
 * never queues for a lock.  It does not yield its claims on parts, so a VACUUM that has to
 * mark dead rows in a merge's inputs waits for that merge to end.
 *
 * Yielding loses all the work of a merge, so a large one might never end on a table that is
 * locked now and then.  But a merge hardly needs the table.  So it trades its lock on the table
 * for a stronger one on the index, and then yields only to commands that are about the index
 * itself.  Those nearly always drop or rebuild it.  The few steps that read the table borrow
 * it for a page at a time.
 *
 * The worker looks only in omni_check_interrupts().  The longest stretches without such a call
 * are one call of a user's function, and PostgreSQL's sorting of the rows of a run.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_database.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "interrupts.h"
#include "write/yield.h"

typedef struct HeldLock
{
	LOCKTAG tag;
	LOCKMODE mode; /* NoLock once it has been released */
} HeldLock;

/*
 * The locks that a worker watches.  Its own transaction is one of them, because a command with
 * CONCURRENTLY waits for that transaction, and not for a relation's lock.
 */
enum
{
	HELD_DATABASE,
	HELD_TABLE,
	HELD_INDEX,
	HELD_TRANSACTION,
	HELD_LOCKS
};

static HeldLock held[HELD_LOCKS];
static bool yielded;

/* Does any process wait for a lock that conflicts with this one?  This reads all of pg_locks. */
static bool
find_waiter(const HeldLock *lock)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist locks", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	const LockData *all = GetLockStatusData();
	bool found = false;

	for (const LockInstanceData *other = all->locks; other < all->locks + all->nelements; other++)
		found |= other->waitLockMode != NoLock &&
				 memcmp(&other->locktag, &lock->tag, sizeof(LOCKTAG)) == 0 &&
				 DoLockModesConflict(lock->mode, other->waitLockMode);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return found;
}

/*
 * LockHasWaiters() does not work on a lock that was taken by the fast path, as all but the
 * database's may be.  A conflicting request moves such a lock into the shared table, where
 * both are then counted.  So the cheap count rules a waiter out nearly every time.
 */
static bool
has_waiter(const HeldLock *lock)
{
	if (lock->mode == NoLock)
		return false;
	if (lock == &held[HELD_DATABASE])
		return LockHasWaiters(&lock->tag, lock->mode, false);
	return LockWaiterCount(&lock->tag) > 1 && find_waiter(lock);
}

/* Cancel our own work if another process waits for one of our locks. */
void
omni_yield_if_asked(void)
{
	for (int i = 0; i < HELD_LOCKS; i++)
		if (has_waiter(&held[i]))
		{
			yielded = true;
			omni_stop_watcher();
			ereport(ERROR, (errcode(ERRCODE_QUERY_CANCELED),
							errmsg_internal("canceling merge for a lock request")));
		}
}

/*
 * Try to lock our database for this transaction.  That makes DROP DATABASE wait for a
 * lock, where we notice it, and not for our connection to end, where we would not.
 */
bool
omni_lock_database(void)
{
	HeldLock *lock = &held[HELD_DATABASE];

	SET_LOCKTAG_OBJECT(lock->tag, InvalidOid, DatabaseRelationId, MyDatabaseId, 0);
	lock->mode = RowExclusiveLock;
	return LockAcquire(&lock->tag, lock->mode, false, true) != LOCKACQUIRE_NOT_AVAIL;
}

/* After omni_lock_database(), try to lock a table and its index for merging. */
bool
omni_lock_for_merging(Oid table, Oid index)
{
	VirtualTransactionId transaction;

	GET_VXID_FROM_PGPROC(transaction, *MyProc);
	SET_LOCKTAG_VIRTUALTRANSACTION(held[HELD_TRANSACTION].tag, transaction);
	SET_LOCKTAG_RELATION(held[HELD_TABLE].tag, MyDatabaseId, table);
	SET_LOCKTAG_RELATION(held[HELD_INDEX].tag, MyDatabaseId, index);
	held[HELD_TRANSACTION].mode = ExclusiveLock;
	held[HELD_TABLE].mode = AccessShareLock;
	held[HELD_INDEX].mode = RowExclusiveLock;

	return ConditionalLockRelationOid(table, held[HELD_TABLE].mode) &&
		   ConditionalLockRelationOid(index, held[HELD_INDEX].mode);
}

/*
 * Try to trade the lock on the table for a stronger one on the index.  The table must be closed,
 * unless it is borrowed.
 *
 * Every command that drops or replaces the index's file first takes at least a
 * ShareUpdateExclusiveLock on the index.  REINDEX CONCURRENTLY takes no more than that, and
 * otherwise only waits for those who have locked the table.  So that is the lock which we need.
 * It lets queries, inserts and VACUUM go on.  Only one worker can hold it, and any other keeps
 * its lock on the table meanwhile.
 */
void
omni_try_to_release_table(void)
{
	HeldLock *table = &held[HELD_TABLE];
	HeldLock *index = &held[HELD_INDEX];
	ResourceOwner owner = CurrentResourceOwner;

	if (table->mode == NoLock)
		return;

	/* The new lock must outlast the merge's subtransaction, as the old one would have. */
	CurrentResourceOwner = TopTransactionResourceOwner;
	if (LockAcquire(&index->tag, ShareUpdateExclusiveLock, false, true) != LOCKACQUIRE_NOT_AVAIL)
	{
		index->mode = ShareUpdateExclusiveLock;
		LockRelease(&table->tag, table->mode, false);
		table->mode = NoLock;
	}
	CurrentResourceOwner = owner;
}

/*
 * Lock and open the table of an index that is being merged, for a moment.  Whatever has happened
 * to it since the last time, its TIDs still mean the same, or the index would have been rebuilt.
 *
 * A worker gets NULL if the lock is not free, and must then do without.  It may not wait, since the
 * command in its way may be queued behind a VACUUM that waits for the worker.
 */
Relation
omni_borrow_table(Relation index)
{
	Oid table = index->rd_index->indrelid;

	if (!omni_has_watcher())
		return table_open(table, AccessShareLock);
	return ConditionalLockRelationOid(table, AccessShareLock) ? table_open(table, NoLock) : NULL;
}

/* Do this before the next omni_check_interrupts(), which may sleep. */
void
omni_return_table(Relation table)
{
	table_close(table, AccessShareLock);
}

/* Has the worker yielded since the last call?  This tells its own cancel from a user's. */
bool
omni_has_yielded(void)
{
	bool result = yielded;

	yielded = false;
	return result;
}
