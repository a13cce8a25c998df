/*
 * shared_memory.c
 *	  Memory that all backends of a server share, without preloading.
 *
 * The first backend to need it makes a dynamic segment that lasts until the server stops or
 * crashes, as shared buffers do.  The segment's handle is in the spare room of the main shared
 * memory, where pg_prewarm keeps its state too.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"

#include "shared_memory.h"

/* An error leaves nothing behind, since the segment is pinned last. */
static dsm_segment *
create_segment(Size size, void (*initialize)(dsm_segment *))
{
	dsm_segment *segment = dsm_create(size, DSM_CREATE_NULL_IF_MAXSEGMENTS);

	if (segment == NULL)
		return NULL;
	memset(dsm_segment_address(segment), 0, size);
	if (initialize != NULL)
		initialize(segment);
	dsm_pin_segment(segment);
	return segment;
}

dsm_segment *
omni_shared_segment(const char *name, Size size, void (*initialize)(dsm_segment *))
{
	dsm_handle *handle;
	dsm_segment *segment;
	bool found;

	if (!IsUnderPostmaster)
		return NULL;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	handle = ShmemInitStruct(name, sizeof(dsm_handle), &found);
	if (!found)
		*handle = DSM_HANDLE_INVALID;

	if (*handle == DSM_HANDLE_INVALID)
		segment = create_segment(size, initialize);
	else if ((segment = dsm_find_mapping(*handle)) == NULL)
		segment = dsm_attach(*handle);
	if (segment != NULL)
	{
		*handle = dsm_segment_handle(segment);
		dsm_pin_mapping(segment);
	}
	LWLockRelease(AddinShmemInitLock);
	return segment;
}
