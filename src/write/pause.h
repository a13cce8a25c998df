/*
 * pause.h
 *	  Holding back merges that are likely to fail, or to outlast their statement.
 */
#ifndef OMNI_WRITE_PAUSE_H
#define OMNI_WRITE_PAUSE_H

#include "write/merge.h"

extern bool omni_workers_are_paused(const OmniMergeLog *log);
extern bool omni_merge_ends_pause(const OmniMerge *merge, const OmniMergeLog *log);
extern double omni_merge_size_limit(const OmniMerge *merge);

#endif
