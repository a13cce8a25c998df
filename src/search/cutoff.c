/*
 * cutoff.c
 *	  The score beyond which no row matters to a ranking any more.
 *
 * Once k rows have passed all of a query's joins and conditions, a row that is worse than all of
 * them cannot be among the best k.  If the query wants the best k groups, each group counts once,
 * with its best row.  The plan node sees the rows that pass, and keeps the cutoff here.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "search/cutoff.h"

static inline OmniRank
rank_of(double score, bool descending)
{
	if (!descending)
		return omni_rank(score);
	return isnan(score) ? OMNI_RANK_MIN : omni_rank(-score);
}

OmniRank
omni_best_rank(OmniBounds score, bool descending, bool nulls_first)
{
	if (nulls_first && (score.specials & OMNI_MAY_BE_NULL))
		return OMNI_RANK_MIN;
	if (omni_is_only_null(score))
		return OMNI_RANK_NULL;
	return rank_of(descending ? omni_highest(score) : omni_lowest(score), descending);
}

OmniRank
omni_worst_rank(OmniBounds score, bool descending, bool nulls_first)
{
	if (!nulls_first && (score.specials & OMNI_MAY_BE_NULL))
		return OMNI_RANK_NULL;
	if (omni_is_only_null(score))
		return nulls_first ? OMNI_RANK_MIN : OMNI_RANK_NULL;
	return rank_of(descending ? omni_lowest(score) : omni_highest(score), descending);
}

static int
compare_groups(const RBTNode *left, const RBTNode *right, void *argument)
{
	const OmniCutoff *cutoff = argument;
	const NullableDatum *a = ((const OmniGroup *) left)->values;
	const NullableDatum *b = ((const OmniGroup *) right)->values;
	int order = 0;

	for (int i = 0; i < cutoff->nkeys && order == 0; i++)
		order = ApplySortComparator(a[i].value, a[i].isnull, b[i].value, b[i].isnull,
									&cutoff->keys[i].order);
	return order;
}

static void
keep_existing(RBTNode *existing, const RBTNode *duplicate, void *unused)
{
}

static RBTNode *
allocate_group(void *cutoff)
{
	return MemoryContextAlloc(((OmniCutoff *) cutoff)->context, sizeof(OmniGroup));
}

void
omni_cutoff_begin(OmniCutoff *cutoff, int k, OmniGroupKey *keys, int nkeys, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);

	*cutoff = (OmniCutoff){.keys = keys, .nkeys = nkeys, .context = context};
	omni_topk_begin(&cutoff->best, k);
	if (keys != NULL)
		cutoff->groups = rbt_create(sizeof(OmniGroup), compare_groups, keep_existing,
									allocate_group, NULL, cutoff);
	MemoryContextSwitchTo(caller);
}

static void
adopt_group(OmniCutoff *cutoff, OmniGroup *group, const NullableDatum *values)
{
	MemoryContext caller = MemoryContextSwitchTo(cutoff->context);
	NullableDatum *copies = palloc(cutoff->nkeys * sizeof(NullableDatum));

	for (int i = 0; i < cutoff->nkeys; i++)
	{
		copies[i] = values[i];
		if (!values[i].isnull)
			copies[i].value =
				datumCopy(values[i].value, cutoff->keys[i].by_value, cutoff->keys[i].length);
	}
	group->values = copies;
	cutoff->numbered = lappend(cutoff->numbered, group);
	group->number = list_length(cutoff->numbered);
	MemoryContextSwitchTo(caller);
}

OmniGroup *
omni_cutoff_group(OmniCutoff *cutoff, const NullableDatum *values)
{
	OmniGroup wanted = {.best = OMNI_RANK_END, .values = unconstify(NullableDatum *, values)};
	OmniGroup *group;
	bool is_new;

	if (MemoryContextMemAllocated(cutoff->context, false) > (Size) work_mem * 1024 ||
		list_length(cutoff->numbered) == OMNI_MAX_GROUPS)
		return (OmniGroup *) rbt_find(cutoff->groups, &wanted.node);
	group = (OmniGroup *) rbt_insert(cutoff->groups, &wanted.node, &is_new);
	if (is_new)
		adopt_group(cutoff, group, values);
	return group;
}

/* A group for which there is no room is not counted, which only leaves the cutoff higher. */
void
omni_cutoff_note(OmniCutoff *cutoff, OmniRank rank, const NullableDatum *values)
{
	OmniGroup *group;

	if (cutoff->groups == NULL)
		omni_topk_add(&cutoff->best, rank);
	else if ((group = omni_cutoff_group(cutoff, values)) != NULL && rank < group->best)
	{
		omni_topk_lower(&cutoff->best, group->best, rank);
		group->best = rank;
	}
}
