/*
 * spool.h
 *	  Reading a table into temporary files of rows, with parallel workers if there are any.
 */
#ifndef OMNI_SPOOL_H
#define OMNI_SPOOL_H

#include "access/parallel.h"
#include "nodes/execnodes.h"

#include "write/arrange.h"

typedef struct OmniSpool
{
	List *files; /* of BufFile */
	double heap_rows;
	double rows;
	ParallelContext *parallel; /* keeps the workers' files; NULL in a serial build */
	Snapshot snapshot;		   /* registered by us, or NULL */
} OmniSpool;

extern void omni_spool_fill(OmniSpool *spool, OmniIndex *index, Relation heap, IndexInfo *info);
extern void omni_spool_visit(void *spool, OmniRowVisitor visitor, void *state);
extern void omni_spool_end(OmniSpool *spool);

extern PGDLLEXPORT void omnihist_spool_worker(dsm_segment *segment, shm_toc *toc);

#endif
