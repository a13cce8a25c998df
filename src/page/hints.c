/*
 * hints.c
 *	  Shared memory for hints about pages.
 *
 * If the server has no slot for another dynamic segment, a backend keeps hints of its own.  If the
 * operating system has no room for one, the search fails, as a parallel query would.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "shared_memory.h"
#include "page/hints.h"

/* Change it whenever the meaning of the slots changes. */
#define SHARED_NAME "omnihist hints 1"

#define MIN_SLOTS (128 * 1024)
#define MAX_SLOTS (1024 * 1024)

OmniHints omni_hints;

void
omni_hints_attach(void)
{
	uint32 slots;
	Size size;
	dsm_segment *segment;
	Buffer *memory;

	if (omni_hints.buffers != NULL)
		return;
	slots = pg_nextpower2_32(Min(Max((uint32) NBuffers * 2, MIN_SLOTS), MAX_SLOTS));
	size = slots * (sizeof(Buffer) + sizeof(uint32));
	segment = omni_shared_segment(SHARED_NAME, size, NULL);
	memory = segment != NULL ? dsm_segment_address(segment)
							 : MemoryContextAllocZero(TopMemoryContext, size);
	omni_hints = (OmniHints){memory, (uint32 *) (memory + slots), slots - 1};
}
