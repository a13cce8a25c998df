/*
 * worker.h
 *	  Background workers that merge, started when there is work.
 */
#ifndef OMNI_WRITE_WORKER_H
#define OMNI_WRITE_WORKER_H

#include "postmaster/bgworker.h"
#include "utils/rel.h"

/* What a worker is to do before the merges that inserts have made due. */
typedef struct OmniErrand
{
	bool tidy;	 /* omni_tidy() */
	bool shrink; /* and then omni_shrink() */
	bool wait;	 /* the caller waits for the worker's end, and overrides a pause after failure */
} OmniErrand;

extern bool omni_worker_can_serve(Relation table, Relation index);
extern bool omni_worker_start(Relation index, OmniErrand errand);

extern PGDLLEXPORT void omnihist_merge_worker(Datum unused);

#endif
