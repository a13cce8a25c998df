/*
 * owner.h
 *	  How a scan finds the request of the plan node that owns it.
 */
#ifndef OMNI_AM_OWNER_H
#define OMNI_AM_OWNER_H

#include "access/genam.h"
#include "nodes/execnodes.h"

#include "search/request.h"

/* Make a node's request known to a scan below it.  It must last as long as the executor. */
extern void omni_own_scan(IndexScanState *scan, const OmniRequest *request);

/* The request for a scan.  One that has no owner gets a request for an exact answer. */
extern const OmniRequest *omni_find_request(IndexScanDesc desc);

#endif
