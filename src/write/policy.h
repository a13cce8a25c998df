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

/* What the policy knows of an insert that has sealed a tail. */
typedef struct OmniInsertTurn
{
	OmniWorkerHelp help;
	double statement_tails; /* how much its statement has inserted so far */
	bool finished;			/* it should merge no more; set by omni_claim_overdue() */
} OmniInsertTurn;

/* What a worker remembers in order to tell that writes are quiet.  It starts as zeros. */
typedef struct OmniQuietTimer
{
	uint64 next_id;	   /* the metapage's, which every new tail or run advances */
	TimestampTz since; /* when that value was first seen */
} OmniQuietTimer;

/*
 * Each of these is given a merge without inputs.  If a merge is due, it claims the inputs and
 * returns true.  Otherwise it claims none.  omni_attempt_merge() or omni_merge_release() gives the
 * claims up.  The caller holds no page lock.  Only omni_claim_for_tidying() waits for a claim.
 */
extern bool omni_claim_sealed_tail(OmniMerge *merge, const OmniInsertTurn *turn);
extern bool omni_claim_overdue(OmniMerge *merge, OmniInsertTurn *turn);
extern bool omni_claim_for_worker(OmniMerge *merge, bool stays);
extern bool omni_claim_for_tidying(OmniMerge *merge);

extern bool omni_index_is_large(const OmniMeta *meta);
extern bool omni_tail_is_for_worker(Relation index);
extern bool omni_needs_worker(Relation index);
extern bool omni_needs_tidying(const OmniMeta *meta);
extern bool omni_writes_are_quiet(OmniQuietTimer *timer, const OmniMeta *meta);
extern uint64 omni_backlog_rows(const OmniMeta *meta);

extern bool omni_merge_is_large(const OmniMerge *merge);
extern bool omni_merge_is_long(const OmniMerge *merge);
extern double omni_merge_tails(const OmniMerge *merge);

#endif
