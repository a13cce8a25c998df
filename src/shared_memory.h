/*
 * shared_memory.h
 *	  Memory that all backends of a server share, without preloading.
 */
#ifndef OMNI_SHARED_MEMORY_H
#define OMNI_SHARED_MEMORY_H

#include "storage/dsm.h"

/*
 * Map the segment of this name for the life of the process.  The first backend to ask for it fills
 * it with zeros and then calls "initialize", which may be NULL.  Returns NULL if the server has no
 * segment to spare, or runs in single-user mode.
 *
 * Two versions of the library can be loaded in one server, so a segment needs a new name whenever
 * its layout or meaning changes.
 */
extern dsm_segment *omni_shared_segment(const char *name, Size size,
										void (*initialize)(dsm_segment *));

#endif
