/*
 * throttle.c
 *	  The cost delay of a worker's large merges.
 *
 * A large merge takes minutes of a core and writes gigabytes, and nobody waits for its result.  So
 * it sleeps by the settings that hold for an autovacuum of its table.  Small merges do not: they
 * keep the list of parts short, which is what makes queries fast while rows arrive.
 *
 * vacuum_delay_point() would not do, for two reasons.  It charges only for pages, whereas a merge
 * spends most of its time on training, clustering and sorting.  And a worker must go on looking
 * for lock requests while it sleeps.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "storage/latch.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "write/pace.h"
#include "write/policy.h"
#include "write/throttle.h"

/* Working for this long costs as much as the limit, whatever pages are touched meanwhile. */
#define WORK_MS_PER_LIMIT 20

/* A longer delay is served in pieces, between which the worker looks for lock requests. */
#define MAX_SLEEP_MS 20

static double
milliseconds_since(TimestampTz start)
{
	return (double) Max(GetCurrentTimestamp() - start, 0) / 1000;
}

static void
mark_charged(OmniThrottle *throttle)
{
	throttle->charged_at = GetCurrentTimestamp();
	throttle->charged = pgBufferUsage;
}

/* Begin to count the work of a step.  The table need not stay open. */
void
omni_throttle_begin(OmniThrottle *throttle, Relation table)
{
	const StdRdOptions *options = (const StdRdOptions *) table->rd_options;

	*throttle = (OmniThrottle){
		.table_delay_ms = options != NULL ? options->autovacuum.vacuum_cost_delay : -1,
		.table_limit = options != NULL ? options->autovacuum.vacuum_cost_limit : -1};
	mark_charged(throttle);
}

static double
cost_delay_ms(const OmniThrottle *throttle)
{
	if (throttle->table_delay_ms >= 0)
		return throttle->table_delay_ms;
	return autovacuum_vac_cost_delay >= 0 ? autovacuum_vac_cost_delay : VacuumCostDelay;
}

static int
cost_limit(const OmniThrottle *throttle)
{
	if (throttle->table_limit > 0)
		return throttle->table_limit;
	return autovacuum_vac_cost_limit > 0 ? autovacuum_vac_cost_limit : VacuumCostLimit;
}

/* The cost of the work that has not been charged yet, as a multiple of the limit. */
static double
limits_spent(const OmniThrottle *throttle)
{
	BufferUsage pages = {0};
	int64 cost;

	BufferUsageAccumDiff(&pages, &pgBufferUsage, &throttle->charged);
	cost = pages.shared_blks_hit * VacuumCostPageHit + pages.shared_blks_read * VacuumCostPageMiss +
		   pages.shared_blks_dirtied * VacuumCostPageDirty;
	return (double) cost / cost_limit(throttle) +
		   milliseconds_since(throttle->charged_at) / WORK_MS_PER_LIMIT;
}

/*
 * Is somebody waiting for this merge after all?  That may be a VACUUM that needs one of its
 * inputs, or writers that are being slowed until the list of parts is shorter.  A VACUUM that
 * wants to shrink the file waits for the parts that are being written instead; see shrink.c.
 */
static bool
is_awaited(const OmniMerge *merge)
{
	OmniMeta meta;

	omni_meta_read(merge->relation, &meta);
	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
		if (part->state == OMNI_WRITING && omni_part_is_awaited(merge->relation, part->id))
			return true;
	for (int i = 0; i < merge->nparts; i++)
		if (omni_part_is_awaited(merge->relation, merge->parts[i].id))
			return true;
	return omni_insert_delay_ms(merge->relation) > 0;
}

/*
 * Charge the work since the last call, and sleep for a part of what is owed.  Returns false if
 * nothing was.  The caller holds no page lock.
 */
bool
omni_throttle_sleep(OmniThrottle *throttle, const OmniMerge *merge)
{
	double delay_ms = cost_delay_ms(throttle);
	double spent = limits_spent(throttle); /* first, so that our own look costs nothing */
	bool sleeps;

	if (delay_ms > 0 && omni_merge_is_large(merge) && !is_awaited(merge))
		throttle->owed_ms += delay_ms * spent;
	else
		throttle->owed_ms = 0;

	sleeps = throttle->owed_ms >= 1;
	if (sleeps)
	{
		TimestampTz start = GetCurrentTimestamp();

		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
						 (long) Min(throttle->owed_ms, MAX_SLEEP_MS), WAIT_EVENT_VACUUM_DELAY);
		ResetLatch(MyLatch);
		throttle->owed_ms = Max(throttle->owed_ms - milliseconds_since(start), 0);
		CHECK_FOR_INTERRUPTS();
	}
	mark_charged(throttle);
	return sleeps;
}
