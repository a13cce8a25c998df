/*
 * shortlist.c
 *	  Deciding when a row that has passed its coordinates is measured.
 *
 * Waiting pays twice.  The most promising rows go first and shrink the radius,
 * which spares many of the others.  And objects lie scattered, so it is much
 * faster to fetch several at once than each when it is needed.
 */
#include "postgres.h"

#include "search/shortlist.h"

#define FIRST_CAPACITY 128
#define MAX_WAITING 2048

/* Once the round has its candidates, new rows are looked through only when there are so many. */
#define MIN_NEW 16

void
omni_shortlist_begin(OmniShortlist *list)
{
	list->rows = palloc(FIRST_CAPACITY * sizeof(OmniListedRow));
	list->capacity = FIRST_CAPACITY;
	list->count = list->nold = 0;
	list->nearest_old = OMNI_RANK_END;
	omni_topk_begin(&list->promising, 2 * Min(Max(list->shell->wanted, 1), MAX_WAITING));
}

void
omni_shortlist_add(OmniShortlist *list, const OmniListedRow *row)
{
	if (list->count == list->capacity)
	{
		list->capacity *= 2;
		list->rows = repalloc(list->rows, list->capacity * sizeof(OmniListedRow));
	}
	list->rows[list->count++] = *row;
	omni_topk_add(&list->promising, row->lower);
}

/* Of the rows from "first" on, hand on those whose bound is at most "due". */
static void
hand_on(OmniShortlist *list, int first, OmniRank due)
{
	OmniListedRow due_rows[FIRST_CAPACITY];
	int kept = first;
	int n = 0;

	if (first == 0)
		list->nearest_old = OMNI_RANK_END;
	for (int i = first; i < list->count; i++)
	{
		const OmniListedRow *row = &list->rows[i];

		if (row->lower > omni_shell_reach(list->shell))
			(*list->dropped)++;
		else if (row->lower > due)
		{
			list->nearest_old = Min(list->nearest_old, row->lower);
			list->rows[kept++] = *row;
		}
		else
		{
			due_rows[n++] = *row;
			if (n == lengthof(due_rows))
			{
				list->sink(list->state, due_rows, n);
				n = 0;
			}
		}
	}
	list->sink(list->state, due_rows, n);
	list->count = list->nold = kept;
}

void
omni_shortlist_advance(OmniShortlist *list, OmniRank mindist, bool urgent)
{
	mindist = Max(mindist, omni_shell_least_radius(list->shell));
	if (list->count >= MAX_WAITING)
		omni_shortlist_finish(list, true);
	else if (list->count - list->nold >= MIN_NEW || urgent)
		hand_on(list, mindist >= list->nearest_old ? 0 : list->nold,
				Max(mindist, omni_topk_bound(&list->promising)));
}

void
omni_shortlist_finish(OmniShortlist *list, bool ordered)
{
	if (ordered)
		hand_on(list, list->nold, omni_topk_bound(&list->promising));
	hand_on(list, 0, OMNI_RANK_END);
}
