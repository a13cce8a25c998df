/*
 * recent.h
 *	  Where in shared buffers this backend last saw a run's pages.
 */
#ifndef OMNI_RECENT_H
#define OMNI_RECENT_H

#include "page/run.h"

extern Buffer omni_recent_pin(Relation index, const OmniRun *run, OmniSegment stream, uint32 number,
							  BufferAccessStrategy strategy);
extern void omni_read_ahead(Relation index, const OmniRun *run, OmniSegment stream, uint64 offset,
							uint64 size);
extern const char *omni_recent_address(const OmniRun *run, OmniSegment stream, uint64 offset);
extern void omni_prefetch(const OmniRun *run, OmniSegment stream, uint64 offset, uint32 size);

#endif
