/*
 * recent.h
 *	  Where in shared buffers a run's pages were last seen, and checked.
 */
#ifndef OMNI_RECENT_H
#define OMNI_RECENT_H

#include "page/run.h"

/* All of these need a reader to have been opened. */
extern Buffer omni_recent_pin(Relation index, const OmniRun *run, OmniSegment stream, uint32 number,
							  BlockNumber block, BufferAccessStrategy strategy);
extern void omni_recent_check(Relation index, const OmniRun *run, OmniSegment stream, uint32 number,
							  Buffer buffer, Page page);
extern void omni_recent_forget(const OmniRun *run, OmniSegment stream, uint32 number);
extern bool omni_recent_is_cached(const OmniRun *run, OmniSegment stream, uint32 number);
extern const char *omni_recent_address(const OmniRun *run, OmniSegment stream, uint64 offset);
extern void omni_prefetch(const OmniRun *run, OmniSegment stream, uint64 offset, uint32 size);

#endif
