/*
 * shortlist.c
 *	  Rows that have passed their coordinates, and wait to be measured.
 *
 * Waiting pays twice.  The most promising rows go first and shrink the radius,
 * which spares many of the others.  And objects lie scattered, so it is much
 * faster to fetch several at once than each when it is needed.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "page/recent.h"
#include "search/search.h"

#define FIRST_CAPACITY 128
#define MAX_WAITING 2048

/* Once the batch has its rows, fewer new rows than this are not worth a pass. */
#define MIN_NEW 16

/* About how many bytes of objects are fetched ahead, and the most of one. */
#define PREFETCH_BYTES 4096
#define MAX_AHEAD 16

void
omni_shortlist_begin(OmniSearch *search)
{
	OmniShortlist *list = &search->shortlist;

	*list = (OmniShortlist){.rows = palloc(FIRST_CAPACITY * sizeof(OmniListedRow)),
							.capacity = FIRST_CAPACITY,
							.nearest_old = OMNI_RANK_END};
	omni_topk_begin(&list->promising, 2 * Min(Max(search->wanted, 1), MAX_WAITING));
}

void
omni_shortlist_add(OmniSearch *search, const OmniListedRow *row)
{
	OmniShortlist *list = &search->shortlist;

	if (list->count == list->capacity)
	{
		list->capacity *= 2;
		list->rows = repalloc(list->rows, list->capacity * sizeof(OmniListedRow));
	}
	list->rows[list->count++] = *row;
	omni_topk_add(&list->promising, row->lower);
}

/* Returns how many bytes that was.  Where sizes vary, only the object's offset can be fetched. */
static uint32
prefetch_object(const OmniSearch *search, const OmniListedRow *row)
{
	bool varies = row->objects.size == OMNI_SIZE_VARIES;
	uint32 stride = varies ? sizeof(uint32) : row->objects.size;
	uint32 size = Min(stride, PREFETCH_BYTES);

	omni_prefetch(search->parts[row->part].view->run, OMNI_OBJECTS,
				  row->objects.offset + (uint64) row->position * stride, size);
	return size;
}

static void
measure_rows(OmniSearch *search, const OmniListedRow *rows, int n)
{
	int ahead = 0;
	uint32 size = 0;

	for (int i = 0; i < n && !search->stale; i++)
	{
		const OmniListedRow *row = &rows[i];
		OmniSearchPart *part = &search->parts[row->part];
		OmniObject object;

		for (; ahead < n && ahead - i < MAX_AHEAD && (ahead - i - 1) * (int) size < PREFETCH_BYTES;
			 ahead++)
			size = prefetch_object(search, &rows[ahead]);

		CHECK_FOR_INTERRUPTS();
		if (row->lower > search->probes[0].reach)
		{
			search->stats->by_coordinates++;
			continue;
		}
		omni_reader_switch(search->reader, part->view->run);
		object = omni_string(search->reader, OMNI_OBJECTS, &row->objects, row->position);
		if (object.data != NULL)
			omni_measure_row(search, part, row->number, object, row->lower);
	}
}

/* Of the rows from "first" on, measure those whose bound is at most "due". */
static void
measure_due(OmniSearch *search, int first, OmniRank due)
{
	OmniShortlist *list = &search->shortlist;
	OmniListedRow batch[FIRST_CAPACITY];
	int kept = first;
	int n = 0;

	if (first == 0)
		list->nearest_old = OMNI_RANK_END;
	for (int i = first; i < list->count; i++)
	{
		const OmniListedRow *row = &list->rows[i];

		if (row->lower > search->probes[0].reach)
			search->stats->by_coordinates++;
		else if (row->lower > due)
		{
			list->nearest_old = Min(list->nearest_old, row->lower);
			list->rows[kept++] = *row;
		}
		else
		{
			batch[n++] = *row;
			if (n == lengthof(batch))
			{
				measure_rows(search, batch, n);
				n = 0;
			}
		}
	}
	measure_rows(search, batch, n);
	list->count = list->nold = kept;
}

/*
 * Before a visit to a block at "mindist", measure the rows that are at least as
 * near, and those whose bounds are among the best so far.
 */
void
omni_shortlist_advance(OmniSearch *search, OmniRank mindist)
{
	OmniShortlist *list = &search->shortlist;

	if (search->index->space.routine->integral)
		mindist = Max(mindist, omni_rank(ceil(omni_unrank(mindist))));

	if (!search->ordered || list->count >= MAX_WAITING)
		omni_shortlist_finish(search);
	else if (list->count - list->nold >= MIN_NEW || omni_batch_is_short(&search->batch))
		measure_due(search, mindist >= list->nearest_old ? 0 : list->nold,
					Max(mindist, omni_topk_bound(&list->promising)));
}

void
omni_shortlist_finish(OmniSearch *search)
{
	OmniShortlist *list = &search->shortlist;

	if (search->ordered)
		measure_due(search, list->nold, omni_topk_bound(&list->promising));
	measure_due(search, 0, OMNI_RANK_END);
}
