/*
 * policy.h
 *	  Which parts are merged, and when.
 */
#ifndef OMNI_WRITE_POLICY_H
#define OMNI_WRITE_POLICY_H

#include "write/merge.h"

/* This many runs of one level make a run of the next. */
#define OMNI_FAN_IN 8

/* Sizes are in full tails: 1,024 rows or 256 kB, whichever comes first, count as one. */
extern double omni_merge_tails(const OmniMerge *merge);
extern uint64 omni_backlog_rows(const OmniMeta *meta);
extern bool omni_is_scattered(const OmniMeta *meta);

/*
 * Each of these takes a merge without parts.  It either claims inputs for it and
 * returns true, or claims none; omni_attempt_merge() or omni_merge_release() gives
 * them up.  Their size is below "limit".  "most" is a lower limit that one tail
 * alone may exceed.  "enough" counts runs.  The caller holds no page lock.
 */
extern bool omni_plan_tails(OmniMerge *merge, double limit, double most);
extern bool omni_plan_level(OmniMerge *merge, int enough, double limit);
extern bool omni_plan_crowded(OmniMerge *merge, double limit);
extern bool omni_plan_vacuum(OmniMerge *merge);

#endif
