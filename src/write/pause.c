/*
 * pause.c
 *	  Holding back merges that are likely to fail, or to outlast their statement.
 */
#include "postgres.h"

#include <math.h>

#include "utils/timestamp.h"

#include "write/pace.h"
#include "write/pause.h"
#include "write/policy.h"

/* The pause after a failure starts at the first of these, and doubles up to the second. */
#define MIN_PAUSE_SECONDS 1
#define MAX_PAUSE_SECONDS 600

/* A failure pauses the merges of half its size or more.  Smaller ones may well succeed. */
static double
smallest_paused_size(const OmniMergeLog *log)
{
	return log->failed_tails / 2.0;
}

/*
 * Is a pause after a failure in force for this kind of process?  An insert's
 * failure does not pause workers, which have other limits of time and memory.
 */
static bool
is_paused(const OmniMergeLog *log, OmniMerger by)
{
	double seconds = ldexp(MIN_PAUSE_SECONDS, (int) Min(log->failures, 20) - 1);
	TimestampTz now = GetCurrentTimestamp();

	return log->failures > 0 && (by != OMNI_BY_WORKER || log->failed_by == OMNI_BY_WORKER) &&
		   now >= log->failed_at &&
		   (double) (now - log->failed_at) < Min(seconds, MAX_PAUSE_SECONDS) * USECS_PER_SEC;
}

bool
omni_workers_are_paused(const OmniMergeLog *log)
{
	return is_paused(log, OMNI_BY_WORKER);
}

/* Does the success of this merge show that the cause of the last failure is gone? */
bool
omni_merge_ends_pause(const OmniMerge *merge, const OmniMergeLog *log)
{
	return merge->tidying || omni_merge_tails(merge) >= smallest_paused_size(log);
}

/*
 * A merge that this process begins now must be smaller than this many tails.  A pause after a
 * failure sets one limit.  An insert has a second, since a merge cannot be suspended: it must be
 * likely to end within the time that the statement can spare.  That is judged by the CPU time for
 * each tail in the last merge by an insert.
 */
double
omni_merge_size_limit(const OmniMerge *merge)
{
	OmniMergeLog log = omni_meta_read_log(merge->relation);
	double limit = is_paused(&log, merge->by) ? smallest_paused_size(&log) : HUGE_VAL;

	if (merge->by == OMNI_BY_INSERT)
		limit = Min(limit, omni_spare_ms() * 1000 / Max(log.tail_microseconds, 1));
	return limit;
}
