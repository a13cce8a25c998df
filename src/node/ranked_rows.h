/*
 * ranked_rows.h
 *	  Lowering the cutoff of a ranking by the rows that pass through a search node.
 */
#ifndef OMNI_NODE_RANKED_ROWS_H
#define OMNI_NODE_RANKED_ROWS_H

#include "executor/tuptable.h"

#include "node/plan.h"
#include "search/cutoff.h"

typedef struct OmniRankedRows
{
	const OmniRankingPlan *plan;
	OmniGroupKey *keys; /* NULL unless rows are grouped */
	MemoryContext context;
	OmniCutoff cutoff;
} OmniRankedRows;

typedef enum OmniRowFate
{
	OMNI_ROW_MATTERS,
	OMNI_ROW_IS_BEATEN, /* it cannot be in the answer */
	OMNI_ROW_NEEDS_ALL	/* the answer depends on rows that a cutoff would leave out */
} OmniRowFate;

/* The result lives in the current memory context.  "columns" describes the rows. */
extern OmniRankedRows *omni_ranked_rows_create(const OmniRankingPlan *plan, TupleDesc columns);

/* The most rows or groups for which there is room. */
extern double omni_ranked_rows_capacity(void);

/* Forget all rows.  From now on, the best "k" are wanted. */
extern void omni_ranked_rows_reset(OmniRankedRows *rows, int k);

/* Note a row that has passed all joins and conditions.  May allocate in the current context. */
extern OmniRowFate omni_ranked_rows_add(OmniRankedRows *rows, TupleTableSlot *row);

#endif
