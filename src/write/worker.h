/*
 * worker.h
 *	  Background workers that merge, started when there is work.
 */
#ifndef OMNI_WRITE_WORKER_H
#define OMNI_WRITE_WORKER_H

#include "postmaster/bgworker.h"
#include "utils/rel.h"

/*
 * An errand is the steps that VACUUM hands to a worker, which does them in this order.  A worker
 * that an insert starts has an empty errand.
 */
typedef struct OmniErrand
{
	bool tidy;	   /* omni_tidy() */
	bool compact;  /* omni_compact() */
	bool truncate; /* omni_truncate() */

	/*
	 * The caller waits for the worker, which then does nothing else, and tidies even
	 * during the pause after a failure.  Otherwise the worker begins these steps only
	 * once the caller's transaction has ended.
	 */
	bool awaited;
} OmniErrand;

extern bool omni_worker_can_serve(Relation table, Relation index);
extern bool omni_worker_stays(Relation index);
extern bool omni_worker_start(Relation index, OmniErrand errand);

extern PGDLLEXPORT void omnihist_merge_worker(Datum unused);

#endif
