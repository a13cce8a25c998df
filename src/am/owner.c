/*
 * owner.c
 *	  How a scan finds the request of the plan node that owns it.
 *
 * An access method's callbacks get only an IndexScanDesc, which has no pointer to the plan, and
 * which the executor makes only when it first wants a row.  So a node enters each of its Index
 * Scans in a list, and a scan looks there for the one that holds its IndexScanDesc.
 */
#include "postgres.h"

#include "lib/ilist.h"

#include "am/owner.h"

typedef struct OwnedScan
{
	const IndexScanState *scan;
	const OmniRequest *request;
	dlist_node link;
	MemoryContextCallback on_end;
} OwnedScan;

/* The owned scans of all running executors, which may nest and interleave.  The newest is first. */
static dlist_head owned_scans = DLIST_STATIC_INIT(owned_scans);

static void
forget(void *owned)
{
	dlist_delete(&((OwnedScan *) owned)->link);
}

void
omni_own_scan(IndexScanState *scan, const OmniRequest *request)
{
	MemoryContext context = scan->ss.ps.state->es_query_cxt;
	OwnedScan *owned = MemoryContextAlloc(context, sizeof(OwnedScan));

	*owned = (OwnedScan){scan, request, .on_end = {.func = forget, .arg = owned}};
	dlist_push_head(&owned_scans, &owned->link);
	MemoryContextRegisterResetCallback(context, &owned->on_end);
}

const OmniRequest *
omni_find_request(IndexScanDesc desc)
{
	static const OmniRequest unowned = {.wanted = OMNI_DEFAULT_WANTED, .recall = 1};
	dlist_iter iterator;

	dlist_foreach (iterator, &owned_scans)
	{
		const OwnedScan *owned = dlist_container(OwnedScan, link, iterator.cur);

		if (owned->scan->iss_ScanDesc == desc)
			return owned->request;
	}
	return &unowned;
}
