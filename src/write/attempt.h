/*
 * attempt.h
 *	  Running a merge as the table's owner, and keeping a record of failures.
 */
#ifndef OMNI_WRITE_ATTEMPT_H
#define OMNI_WRITE_ATTEMPT_H

#include "write/merge.h"

/* These start subtransactions: the caller holds no page lock, and is not in parallel mode. */
extern bool omni_attempt_merge(OmniMerge *merge);
extern bool omni_attempt(const OmniMerge *merge, void (*work)(void *), void *argument);

extern void omni_report_recorded_failure(const OmniMerge *merge, const OmniMergeLog *log);

#endif
