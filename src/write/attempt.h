/*
 * attempt.h
 *	  Running a merge as the owner, and keeping a record of failures.
 */
#ifndef OMNI_WRITE_ATTEMPT_H
#define OMNI_WRITE_ATTEMPT_H

#include "write/merge.h"

/* These start subtransactions: the caller holds no page lock, and is not in parallel mode. */
extern bool omni_attempt_merge(OmniMerge *merge);
extern bool omni_attempt(const OmniMerge *merge, void (*work)(void *), void *argument);

/* In full tails; infinite unless a pause after a failure is in force. */
extern double omni_backoff_limit(const OmniMergeLog *log, OmniMerger by);

#endif
