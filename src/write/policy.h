/*
 * policy.h
 *	  When merges happen, who runs them, and which parts they take.
 */
#ifndef OMNI_WRITE_POLICY_H
#define OMNI_WRITE_POLICY_H

#include "datatype/timestamp.h"

#include "write/merge.h"

/* What an insert that has sealed a tail can expect of background workers. */
typedef enum OmniWorkerHelp
{
	OMNI_NO_WORKERS,   /* none can open this index */
	OMNI_WORKERS_BUSY, /* one could, but none has been started */
	OMNI_WORKER_STARTED
} OmniWorkerHelp;

/* What the policy knows of such an insert. */
typedef struct OmniInsertTurn
{
	OmniWorkerHelp help;
	double statement_tails; /* how much its statement has inserted so far */
	bool finished;			/* it has done its part; set by omni_plan_overdue() */
} OmniInsertTurn;

/* What a worker remembers in order to tell that writes have paused.  It starts as zeros. */
typedef struct OmniWriteWatch
{
	uint64 next_id;	   /* the metapage's, which every new tail or run advances */
	TimestampTz since; /* when that value was first seen */
} OmniWriteWatch;

/*
 * Each of these takes a merge without inputs.  It either claims inputs and returns
 * true, or claims none.  omni_attempt_merge() or omni_merge_release() gives the
 * claims up.  The caller holds no page lock.  Only the last waits for a claim.
 */
extern bool omni_plan_sealed_tail(OmniMerge *merge, const OmniInsertTurn *turn);
extern bool omni_plan_overdue(OmniMerge *merge, OmniInsertTurn *turn);
extern bool omni_plan_for_worker(OmniMerge *merge);
extern bool omni_plan_tidying(OmniMerge *merge);

extern bool omni_needs_worker(Relation index);
extern bool omni_needs_tidying(const OmniMeta *meta);
extern bool omni_writes_have_paused(OmniWriteWatch *watch, const OmniMeta *meta);
extern uint64 omni_backlog_rows(const OmniMeta *meta);

extern bool omni_workers_are_paused(const OmniMergeLog *log);
extern bool omni_merge_ends_pause(const OmniMerge *merge, const OmniMergeLog *log);
extern double omni_merge_tails(const OmniMerge *merge);

#endif
