/*
 * policy.h
 *	  Which parts are merged, and when.
 */
#ifndef OMNI_WRITE_POLICY_H
#define OMNI_WRITE_POLICY_H

#include "write/merge.h"

/* This many runs of one level make a run of the next. */
#define OMNI_FAN_IN 8

extern double omni_merge_tails(const OmniMerge *merge);
extern uint64 omni_backlog_rows(const OmniMeta *meta);

extern bool omni_plan_tails(OmniMerge *merge, double limit, double most);
extern bool omni_plan_level(OmniMerge *merge, int enough, double limit);
extern bool omni_plan_crowded(OmniMerge *merge, double limit);
extern bool omni_plan_vacuum(OmniMerge *merge);

#endif
