/*
 * hints.c
 *	  Shared memory for hints about pages, without preloading.
 *
 * The first backend to need it makes a dynamic segment that lasts until the
 * server stops or crashes, as shared buffers do.  The segment's handle is in the
 * spare room of the main shared memory, where pg_prewarm keeps its state too.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "storage/dsm.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/memutils.h"

#include "page/hints.h"

/*
 * The name of our entry in shared memory.  Change it whenever the meaning of the slots
 * changes, since two versions of the library can be loaded in one server.
 */
#define SHARED_NAME "omnihist hints 1"

#define MIN_SLOTS (128 * 1024)
#define MAX_SLOTS (1024 * 1024)

OmniHints omni_hints;

/* Attach to the shared hints, or create them.  NULL if the server has no segment to spare. */
static void *
map_segment(Size size)
{
	dsm_handle *handle;
	dsm_segment *segment;
	bool found;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	handle = ShmemInitStruct(SHARED_NAME, sizeof(dsm_handle), &found);
	if (!found)
		*handle = DSM_HANDLE_INVALID;

	if (*handle != DSM_HANDLE_INVALID)
		segment = dsm_attach(*handle);
	else if ((segment = dsm_create(size, DSM_CREATE_NULL_IF_MAXSEGMENTS)) != NULL)
	{
		memset(dsm_segment_address(segment), 0, size);
		dsm_pin_segment(segment);
		*handle = dsm_segment_handle(segment);
	}
	LWLockRelease(AddinShmemInitLock);

	if (segment == NULL)
		return NULL;
	dsm_pin_mapping(segment);
	return dsm_segment_address(segment);
}

void
omni_hints_attach(void)
{
	uint32 slots;
	Size size;
	Buffer *memory;

	if (omni_hints.buffers != NULL)
		return;
	slots = pg_nextpower2_32(Min(Max((uint32) NBuffers * 2, MIN_SLOTS), MAX_SLOTS));
	size = slots * (sizeof(Buffer) + sizeof(uint32));
	memory = IsUnderPostmaster ? map_segment(size) : NULL;
	if (memory == NULL)
		memory = MemoryContextAllocZero(TopMemoryContext, size);
	omni_hints = (OmniHints){memory, (uint32 *) (memory + slots), slots - 1};
}
