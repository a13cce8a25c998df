/*
 * parallel.h
 *	  Making and sorting the items of a build with parallel workers.
 */
#ifndef OMNI_PARALLEL_H
#define OMNI_PARALLEL_H

#include "access/parallel.h"

#include "write/items.h"

/*
 * For the source of a build.  Returns a sort that has all items and is ready to be performed, and
 * sets *counts.  Both are valid until the spool is ended.  NULL if the leader must do this alone.
 */
extern OmniSort *omni_make_items_in_parallel(const OmniDesign *design, const OmniSource *source,
											 OmniItemCounts **counts);

extern PGDLLEXPORT void omnihist_items_worker(dsm_segment *segment, shm_toc *toc);

#endif
