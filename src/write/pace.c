/*
 * pace.c
 *	  An insert's share of merging, and slowing writers that outrun the workers.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "storage/latch.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "page/reclaim.h"
#include "page/tail.h"
#include "write/attempt.h"
#include "write/pace.h"
#include "write/policy.h"
#include "write/try.h"
#include "write/worker.h"

/* Without a worker, a merge may have this many tails, or twice what its statement has inserted. */
#define SMALL_MERGE_TAILS (OMNI_FAN_IN + 2)

/* The delay for a full tail grows with the square of the live parts between these. */
#define FIRST_SLOW_PARTS (OMNI_MAX_PARTS / 3.0)
#define LAST_SLOW_PARTS (OMNI_MAX_PARTS * 5 / 6.0)
#define MAX_DELAY_MS 300

#define ROWS_BETWEEN_LOOKS 64

/* Delay that is owed but too short to sleep for.  It outlasts a statement of one row. */
static double owed_ms;

/* What is left of the first half of statement_timeout, which is all that we take of it. */
static double
spare_ms(void)
{
	TimestampTz start;
	TimestampTz middle;

	if (!get_timeout_active(STATEMENT_TIMEOUT))
		return HUGE_VAL;
	start = get_timeout_start_time(STATEMENT_TIMEOUT);
	middle = start + (get_timeout_finish_time(STATEMENT_TIMEOUT) - start) / 2;
	return (double) (middle - GetCurrentTimestamp()) / 1000;
}

/* Waiting helps only while somebody is merging. */
static double
delay_for_a_tail(Relation index)
{
	bool merging = false;
	double pressure;
	OmniMeta meta;
	int live = 0;

	omni_meta_read(index, &meta);
	for (uint32 i = 0; i < meta.nparts; i++)
	{
		live += omni_part_is_live(&meta.parts[i]);
		merging |= meta.parts[i].state == OMNI_WRITING;
	}
	pressure = Min((live - FIRST_SLOW_PARTS) / (LAST_SLOW_PARTS - FIRST_SLOW_PARTS), 1);
	return merging && pressure > 0 ? MAX_DELAY_MS * pressure * pressure : 0;
}

/* Count a row that has been inserted, and sleep a little if merges have fallen behind.  "nparts" is
 * how many the metapage listed.  No page may be locked. */
void
omni_pace_row(OmniPace *pace, Relation index, const OmniRow *row, uint32 nparts)
{
	double share = Max((double) omni_row_size(row) / OMNI_TAIL_MAX_BYTES, 1.0 / OMNI_TAIL_MAX_ROWS);
	double sleep_ms;

	pace->tails += share;
	if (nparts <= FIRST_SLOW_PARTS)
		return;
	if (pace->rows++ % ROWS_BETWEEN_LOOKS == 0)
		pace->delay_ms = delay_for_a_tail(index);
	owed_ms += share * pace->delay_ms;
	if (owed_ms < 1)
		return;

	sleep_ms = floor(owed_ms);
	owed_ms -= sleep_ms;
	if (sleep_ms < spare_ms())
	{
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, (long) sleep_ms,
						 PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
}

/* The size, in tails, from which on a merge is in its pause after a failure, or would take too
 * long. */
static double
insert_limit(Relation index)
{
	OmniMergeLog log = omni_meta_read_log(index);
	double in_time = spare_ms() * 1000 / Max(log.tail_microseconds, 1);

	return Min(omni_backoff_limit(&log, OMNI_BY_INSERT), in_time);
}

static bool
has_work_for_worker(OmniMerge *merge)
{
	OmniMergeLog log = omni_meta_read_log(merge->relation);
	double limit = omni_backoff_limit(&log, OMNI_BY_WORKER);
	bool found = omni_plan_tails(merge, limit, 0) || omni_plan_level(merge, OMNI_FAN_IN, limit);

	omni_merge_release(merge, 0);
	return found;
}

/*
 * For the insert that has sealed a tail.  It makes that a run, and has a worker
 * do the rest.  It waits for no claim, and raises no merge's error but a cancel.
 */
void
omni_merge_after_insert(const OmniPace *pace, Relation table, Relation index)
{
	OmniMerge *merge = palloc(sizeof(OmniMerge));
	double small = Max(SMALL_MERGE_TAILS, 2 * pace->tails);
	bool served = omni_worker_can_serve(table, index);
	int overdue = OMNI_FAN_IN;

	*merge = (OmniMerge){.relation = index, .by = OMNI_BY_INSERT, .transient = true};
	omni_reclaim_parts(index);
	if (!omni_may_try())
	{
		if (served)
			omni_worker_start(index, (OmniErrand){0});
		return;
	}

	if (omni_plan_tails(merge, insert_limit(index), served ? 0 : small))
		omni_attempt_merge(merge);
	if (served && !has_work_for_worker(merge))
		return;

	/* Slots may soon be free again.  And we step in if workers are registered but get nothing done.
	 */
	if (served)
		overdue = omni_worker_start(index, (OmniErrand){0}) ? 4 * OMNI_FAN_IN : 2 * OMNI_FAN_IN;

	while (omni_plan_level(merge, overdue, Min(insert_limit(index), small)) &&
		   omni_attempt_merge(merge))
		if (small <= SMALL_MERGE_TAILS)
			return;
	if (omni_plan_crowded(merge, insert_limit(index)))
		omni_attempt_merge(merge);
}
