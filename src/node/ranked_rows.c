/*
 * ranked_rows.c
 *	  Lowering the cutoff of a ranking by the rows that pass through a search node.
 *
 * Each row has its score as the executor has computed it, and the columns by which it is grouped.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "node/ranked_rows.h"
#include "score/values.h"

OmniRankedRows *
omni_ranked_rows_create(const OmniRankingPlan *plan, TupleDesc columns)
{
	OmniRankedRows *rows = palloc0(sizeof(OmniRankedRows));

	rows->plan = plan;
	rows->context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist cutoff", ALLOCSET_DEFAULT_SIZES);
	if (plan->grouped)
		rows->keys = palloc0(plan->nkeys * sizeof(OmniGroupKey));
	for (int i = 0; i < plan->nkeys; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, plan->keys[i].column - 1);
		OmniGroupKey *key = &rows->keys[i];

		key->length = column->attlen;
		key->by_value = column->attbyval;
		key->order.ssup_cxt = CurrentMemoryContext;
		key->order.ssup_collation = plan->keys[i].collation;
		PrepareSortSupportFromOrderingOp(plan->keys[i].sort_operator, &key->order);
	}
	return rows;
}

double
omni_ranked_rows_capacity(void)
{
	return (double) Min((Size) work_mem * 1024, MaxAllocSize) / (2 * sizeof(OmniRank));
}

void
omni_ranked_rows_reset(OmniRankedRows *rows, int k)
{
	MemoryContextReset(rows->context);
	omni_cutoff_begin(&rows->cutoff, k, rows->keys, rows->plan->nkeys, rows->context);
}

/*
 * min() and max() pass over NULLs.  So if NULL sorts first, a group comes first only if it has no
 * other score, and to know that takes all of its rows.
 */
OmniRowFate
omni_ranked_rows_add(OmniRankedRows *rows, TupleTableSlot *row)
{
	const OmniRankingPlan *plan = rows->plan;
	NullableDatum group[OMNI_MAX_GROUP_KEYS];
	bool isnull;
	Datum value = slot_getattr(row, plan->score_column, &isnull);
	OmniBounds score = omni_value_bounds(value, isnull, plan->score_type);

	if (isnull && plan->aggregated && plan->nulls_first)
		return OMNI_ROW_NEEDS_ALL;
	if (omni_best_rank(score, plan->descending, plan->nulls_first) >
		omni_cutoff_rank(&rows->cutoff))
		return OMNI_ROW_IS_BEATEN;
	for (int i = 0; i < plan->nkeys; i++)
		group[i].value = slot_getattr(row, plan->keys[i].column, &group[i].isnull);
	omni_cutoff_note(&rows->cutoff, omni_worst_rank(score, plan->descending, plan->nulls_first),
					 group);
	return OMNI_ROW_MATTERS;
}
