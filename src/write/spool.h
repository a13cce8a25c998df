/*
 * spool.h
 *	  Reading a table into temporary files of rows, with parallel workers if there are any.
 */
#ifndef OMNI_SPOOL_H
#define OMNI_SPOOL_H

#include "access/parallel.h"
#include "nodes/execnodes.h"
#include "storage/buffile.h"

#include "write/design.h"

/* What any parallel worker of a build must know.  It is in shared memory. */
typedef struct OmniWorkerTask
{
	Oid heap;
	Oid index;
	bool concurrent;
	uint32 shape;
	bool sketches;
	char query[1024]; /* its start, for pg_stat_activity and the log */
} OmniWorkerTask;

typedef struct OmniSpool
{
	List *files; /* of BufFile */
	double heap_rows;
	double rows;
	bool concurrent;

	/* In a parallel build; else NULL. */
	ParallelContext *parallel; /* keeps the workers' files */
	FileSet *shared_files;
	ParallelContext *sorters; /* see parallel.c */
	Snapshot snapshot;		  /* registered by us, if the build is concurrent */
} OmniSpool;

extern void omni_spool_fill(OmniSpool *spool, OmniIndex *index, Relation heap, IndexInfo *info);
extern void omni_spool_visit(void *spool, OmniRowVisitor visitor, void *state);
extern void omni_spool_end(OmniSpool *spool);

extern BufFile *omni_spool_open_file(FileSet *files, int worker);

/* A worker's first and last steps: open and lock the table and the index, and close them. */
extern OmniWorkerTask omni_task_for(const OmniIndex *index, bool concurrent);
extern Relation omni_task_begin(const OmniWorkerTask *task, OmniIndex *index);
extern void omni_task_end(const OmniWorkerTask *task, Relation heap, const OmniIndex *index);

extern PGDLLEXPORT void omnihist_spool_worker(dsm_segment *segment, shm_toc *toc);

#endif
