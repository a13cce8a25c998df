/*
 * state.h
 *	  The state of a search node, which the files of this folder share.
 */
#ifndef OMNI_NODE_STATE_H
#define OMNI_NODE_STATE_H

#include "commands/explain.h"
#include "utils/tuplestore.h"

#include "node/key_source.h"
#include "node/ranked_rows.h"
#include "search/request.h"

/* An ordered Index Scan of the ordered plan. */
typedef struct OmniOwnedScan
{
	IndexScanState *node;
	OmniRequest request;
	uint64 searches_before; /* the scan's count when the attempt began */
} OmniOwnedScan;

/* A condition on the keys of other relations, which one scan can apply once they are known. */
typedef struct OmniKeyFilter
{
	OmniOwnedScan *scan;
	const List *sources; /* their numbers */
	ExprState *tree;
} OmniKeyFilter;

typedef struct OmniSearchState
{
	CustomScanState base;
	OmniSearchPlan plan;
	PlanState *ordered;		 /* the first child, even if that is a ranked plan */
	PlanState *fallback;	 /* may be NULL */
	Instrumentation *passed; /* counts the rows that a sort within "ordered" has got; may be NULL */
	List *limit_states;		 /* ExprStates, as in OMNI_PRIVATE_LIMIT */
	List *scans;			 /* of OmniOwnedScan */
	List *gates;			 /* the ResultStates above those scans, outermost first */
	OmniRankedRows *ranked;	 /* NULL unless the plan ranks */
	MemoryContext row_context; /* for looking at one of its rows */
	OmniKeySource *sources;
	int nsources;
	List *filters;	   /* of OmniKeyFilter */
	bool ordered_only; /* only the ordered plan may run; see rescan_node() */

	/* Since the last rescan. */
	bool started;
	bool holding;		   /* no row has left the node, so the ordered plan can still be dropped */
	OmniDecision decision; /* about the current attempt of the ordered plan */
	double limit;		   /* LIMIT plus OFFSET, or 0 */
	bool needs_all;		   /* the ranking has to do without a cutoff */
	double recall;
	double first_round; /* the rows that each scan is asked for */
	int nfilters;		/* how many key filters the current attempt has */
	OmniProgress progress;
	double scanned_before; /* the scans' counts when the attempt began */
	double time_before;
	double passed_before;
	double taken;		   /* rows of the first child, in this attempt */
	Tuplestorestate *held; /* NULL until it is needed */
	TupleTableSlot *held_row;
	PlanState *input; /* from which further rows come after those held; NULL if none do */

	/* For EXPLAIN, over all rescans. */
	int64 loops;
	double most_wanted;
	int64 restarts;
	int64 gave_way;
} OmniSearchState;

/* attempt.c: find the first rows.  Afterwards they are in "held", and "input" is set. */
extern void omni_find_first_rows(OmniSearchState *state);
extern OmniDecision omni_consult_node(void *owner, OmniCheckpoint checkpoint, int *more);

/* explain.c */
extern void omni_explain_search(CustomScanState *node, List *ancestors, ExplainState *explain);

#endif
