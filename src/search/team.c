/*
 * team.c
 *	  The shared memory of a parallel scan: two queues and a radius.
 *
 * Tasks go from the owner to whoever takes them, and finds from the assistants
 * to the owner.  parallel.c says what they are for.
 *
 * Nobody waits for ever.  The owner waits only for an assistant that has taken a
 * task, and so never for a worker that is late or fails to start.  An assistant
 * waits only for the owner, which deals and collects until it ends the team, and
 * does that before it returns to the executor.  An error in any participant ends
 * them all.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/atomics.h"
#include "storage/condition_variable.h"
#include "storage/latch.h"
#include "storage/spin.h"
#include "utils/wait_event.h"

#include "search/team.h"

#define MAX_TASKS 128
#define MAX_FINDS 512

/* The counts of OmniScanStats to which an assistant adds. */
static const size_t shared_counts[] = {
	offsetof(OmniScanStats, nodes),			  offsetof(OmniScanStats, blocks),
	offsetof(OmniScanStats, assisted_blocks), offsetof(OmniScanStats, pages),
	offsetof(OmniScanStats, by_buckets),	  offsetof(OmniScanStats, by_attribute_histograms),
	offsetof(OmniScanStats, by_filters),	  offsetof(OmniScanStats, by_coordinates),
	offsetof(OmniScanStats, by_objects),	  offsetof(OmniScanStats, distances),
	offsetof(OmniScanStats, rechecks)};

/* Entries "taken" to "added" of an array are in use, counted modulo its length. */
typedef struct Ring
{
	uint64 added;
	uint64 taken;
} Ring;

struct OmniTeam
{
	pg_atomic_uint64 reach; /* the owner's */
	ConditionVariable changed;

	slock_t mutex; /* for all below */
	bool owned;
	bool all_dealt;
	bool ended;
	bool stale;			 /* an assistant has left a task unfinished */
	int assistants;		 /* that have taken a task, and have not left */
	uint64 dealt_rows;	 /* below the tasks that wait */
	uint64 undealt_rows; /* below those to come */
	uint64 counts[lengthof(shared_counts)];
	Ring task_ring;
	Ring find_ring;
	OmniTask tasks[MAX_TASKS];
	OmniFind finds[MAX_FINDS];
};

static inline int
ring_length(const Ring *ring)
{
	return (int) (ring->added - ring->taken);
}

Size
omni_team_size(void)
{
	return sizeof(OmniTeam);
}

void
omni_team_init(OmniTeam *team)
{
	memset(team, 0, offsetof(OmniTeam, tasks));
	pg_atomic_init_u64(&team->reach, OMNI_RANK_NULL);
	ConditionVariableInit(&team->changed);
	SpinLockInit(&team->mutex);
}

bool
omni_team_join(OmniTeam *team)
{
	bool first;

	SpinLockAcquire(&team->mutex);
	first = !team->owned;
	team->owned = true;
	SpinLockRelease(&team->mutex);
	return first;
}

/* Returns with the mutex held, and the condition true. */
static void
lock_when(OmniTeam *team, bool (*condition)(const OmniTeam *))
{
	SpinLockAcquire(&team->mutex);
	while (!condition(team))
	{
		SpinLockRelease(&team->mutex);
		ConditionVariableSleep(&team->changed, PG_WAIT_EXTENSION);
		SpinLockAcquire(&team->mutex);
	}
}

static void
unlock_after_wait(OmniTeam *team)
{
	SpinLockRelease(&team->mutex);
	ConditionVariableCancelSleep();
}

/* The caller holds the mutex, and there is a task. */
static OmniTask
remove_task(OmniTeam *team)
{
	OmniTask task = team->tasks[team->task_ring.taken++ % MAX_TASKS];

	team->dealt_rows -= task.link.rows;
	return task;
}

/* Can another task be dealt? */
bool
omni_team_has_room(OmniTeam *team)
{
	bool room;

	SpinLockAcquire(&team->mutex);
	room = ring_length(&team->task_ring) < MAX_TASKS;
	SpinLockRelease(&team->mutex);
	return room;
}

void
omni_team_deal(OmniTeam *team, const OmniTask *task)
{
	SpinLockAcquire(&team->mutex);
	team->tasks[team->task_ring.added++ % MAX_TASKS] = *task;
	team->dealt_rows += task->link.rows;
	SpinLockRelease(&team->mutex);
}

/* After dealing: wake the assistants, and say how much is to come.  0 promises that nothing is. */
void
omni_team_announce(OmniTeam *team, uint64 undealt_rows)
{
	SpinLockAcquire(&team->mutex);
	team->undealt_rows = undealt_rows;
	team->all_dealt = undealt_rows == 0;
	SpinLockRelease(&team->mutex);
	ConditionVariableBroadcast(&team->changed);
}

/* For tests: leave the first task to an assistant, if one comes in time. */
void
omni_team_await_assistant(OmniTeam *team, long milliseconds)
{
	for (; milliseconds > 0; milliseconds--)
	{
		bool untouched;

		SpinLockAcquire(&team->mutex);
		untouched = team->task_ring.added > 0 && team->task_ring.taken == 0;
		SpinLockRelease(&team->mutex);
		if (!untouched)
			return;
		(void) WaitLatch(MyLatch, WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, 1, PG_WAIT_EXTENSION);
		CHECK_FOR_INTERRUPTS();
	}
}

/* The next task, for the owner itself.  False if none waits. */
bool
omni_team_take_back(OmniTeam *team, OmniTask *task)
{
	bool found;

	SpinLockAcquire(&team->mutex);
	found = ring_length(&team->task_ring) > 0;
	if (found)
		*task = remove_task(team);
	SpinLockRelease(&team->mutex);
	return found;
}

static bool
can_deliver(const OmniTeam *team)
{
	return team->ended || ring_length(&team->find_ring) <= MAX_FINDS - OMNI_FINDS_AT_ONCE;
}

/* Publish the reach, and fetch up to OMNI_FINDS_AT_ONCE finds.  Returns how many. */
int
omni_team_collect(OmniTeam *team, OmniRank reach, OmniFind *finds)
{
	bool was_full;
	int n = 0;

	pg_atomic_write_u64(&team->reach, reach);
	SpinLockAcquire(&team->mutex);
	was_full = !can_deliver(team);
	while (n < OMNI_FINDS_AT_ONCE && ring_length(&team->find_ring) > 0)
		finds[n++] = team->finds[team->find_ring.taken++ % MAX_FINDS];
	SpinLockRelease(&team->mutex);
	if (was_full)
		ConditionVariableBroadcast(&team->changed);
	return n;
}

static bool
has_news(const OmniTeam *team)
{
	return team->assistants == 0 || ring_length(&team->find_ring) > 0;
}

/* Once no task is left: wait for more finds.  False if none will come. */
bool
omni_team_await_finds(OmniTeam *team)
{
	bool found;

	lock_when(team, has_news);
	found = ring_length(&team->find_ring) > 0;
	unlock_after_wait(team);
	return found;
}

/* After that, add the assistants' work to the owner's.  False if one found its view stale. */
bool
omni_team_report(OmniTeam *team, OmniScanStats *stats)
{
	for (size_t i = 0; i < lengthof(shared_counts); i++)
		*(uint64 *) ((char *) stats + shared_counts[i]) += team->counts[i];
	return !team->stale;
}

/* Release the assistants.  What they find from now on is dropped.  May be repeated. */
void
omni_team_end(OmniTeam *team)
{
	SpinLockAcquire(&team->mutex);
	team->ended = team->all_dealt = true;
	team->task_ring.taken = team->task_ring.added;
	SpinLockRelease(&team->mutex);
	ConditionVariableBroadcast(&team->changed);
}

static bool
can_take(const OmniTeam *team)
{
	return team->all_dealt || ring_length(&team->task_ring) > 0;
}

/* Wait for a task, and tell its run and the rows below all that are left.  False if none is. */
bool
omni_team_await_task(OmniTeam *team, uint64 *run, uint64 *rows_left)
{
	bool found;

	lock_when(team, can_take);
	found = ring_length(&team->task_ring) > 0;
	if (found)
		*run = team->tasks[team->task_ring.taken % MAX_TASKS].run;
	*rows_left = team->dealt_rows + team->undealt_rows;
	unlock_after_wait(team);
	return found;
}

/*
 * Take the next task, if it is still one of this run.  From its first task on, the
 * owner waits for the caller to leave.
 */
bool
omni_team_take(OmniTeam *team, uint64 run, bool first, OmniTask *task)
{
	bool found;

	SpinLockAcquire(&team->mutex);
	found = ring_length(&team->task_ring) > 0 &&
			team->tasks[team->task_ring.taken % MAX_TASKS].run == run;
	if (found)
	{
		*task = remove_task(team);
		team->assistants += first;
	}
	SpinLockRelease(&team->mutex);
	return found;
}

/* The owner's reach only shrinks, so an old value is safe. */
OmniRank
omni_team_reach(OmniTeam *team)
{
	return pg_atomic_read_u64(&team->reach);
}

static void
add_finds(OmniTeam *team, const OmniFind *finds, int n)
{
	for (int i = 0; i < n && !team->ended; i++)
		team->finds[team->find_ring.added++ % MAX_FINDS] = finds[i];
}

/* Pass finds on, unless the owner is behind with those that it has. */
bool
omni_team_offer(OmniTeam *team, const OmniFind *finds, int n)
{
	bool room;

	SpinLockAcquire(&team->mutex);
	room = ring_length(&team->find_ring) + n <= MAX_FINDS / 2;
	if (room)
		add_finds(team, finds, n);
	SpinLockRelease(&team->mutex);
	return room;
}

/* Pass finds on, and wait for room if need be. */
void
omni_team_deliver(OmniTeam *team, const OmniFind *finds, int n)
{
	lock_when(team, can_deliver);
	add_finds(team, finds, n);
	unlock_after_wait(team);
	ConditionVariableBroadcast(&team->changed);
}

/* For an assistant that has taken a task, and has delivered all its finds unless it is stale. */
void
omni_team_leave(OmniTeam *team, const OmniScanStats *work, bool stale)
{
	SpinLockAcquire(&team->mutex);
	for (size_t i = 0; i < lengthof(shared_counts); i++)
		team->counts[i] += *(const uint64 *) ((const char *) work + shared_counts[i]);
	team->stale |= stale;
	team->assistants--;
	SpinLockRelease(&team->mutex);
	ConditionVariableBroadcast(&team->changed);
}
