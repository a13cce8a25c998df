/*
 * tidy.c
 *	  The optional part of VACUUM: merging, and giving pages back.
 *
 * VACUUM does this itself or hands it to a worker.  Each step that fails is
 * reported with a warning.
 */
#include "postgres.h"

#include "page/reclaim.h"
#include "page/tail.h"
#include "page/truncate.h"
#include "page/view.h"
#include "write/attempt.h"
#include "write/policy.h"
#include "write/tidy.h"

/* A run is moved only if the file could lose this share of its used pages, and this many. */
#define MIN_MOVE_GAIN 0.25
#define MIN_MOVE_PAGES 64

#define MAX_MOVES 4
#define SHAPE_ATTEMPTS 10

typedef struct Shrink
{
	OmniMerge *merge;
	int wait_ms;
} Shrink;

/* Dead objects count, since scans may measure them. */
static bool
has_objects(Relation relation, const OmniViewPart *part)
{
	OmniTailReader reader;
	const OmniRow *row;

	if (part->run != NULL)
		return part->run->header->roots[OMNI_ABSENT].rows < part->part.rows;

	omni_tail_open(&reader, relation, &part->part);
	while ((row = omni_tail_next(&reader)) != NULL && row->isnull)
		;
	omni_tail_close(&reader);
	return row != NULL;
}

static bool
holds_only_nulls(Relation relation)
{
	OmniView *view = omni_view_open(relation);
	bool found = false;

	for (int i = 0; i < view->nparts && !found; i++)
		found = has_objects(relation, &view->parts[i]);
	omni_view_close(view);
	return !found;
}

/* An insert either lengthens the tail that was open, or uses up an id. */
static bool
has_new_rows(OmniMeta *before, OmniMeta *now)
{
	const OmniPart *tail = omni_meta_open_tail(before);
	const OmniPart *same = tail != NULL ? omni_meta_find(now, tail->id) : NULL;

	return now->next_id != before->next_id ||
		   (tail != NULL && (same == NULL || same->rows != tail->rows));
}

/* Once only NULLs are left, the next object may have any length. */
static void
forget_shape(Relation relation)
{
	for (int attempt = 0; attempt < SHAPE_ATTEMPTS; attempt++)
	{
		OmniMetaChange change;
		OmniMeta before;

		omni_meta_read(relation, &before);
		if (before.shape == 0 || !holds_only_nulls(relation))
			return;

		omni_meta_begin(relation, &change);
		if (!has_new_rows(&before, change.meta))
		{
			change.meta->shape = 0;
			omni_meta_commit(&change);
			return;
		}
		omni_meta_abort(&change);
	}
}

static void
reclaim(void *argument)
{
	const OmniMerge *merge = argument;

	omni_reclaim_parts(merge->relation);
	omni_reclaim_pages(merge->relation, merge->strategy);
}

/* Claims pass to the caller when the subtransaction commits. */
static void
plan(void *merge)
{
	omni_plan_vacuum(merge);
}

static void
reset_shape(void *argument)
{
	forget_shape(((const OmniMerge *) argument)->relation);
}

/* Free what can be freed, and merge what VACUUM merges.  "merge" has no parts, before and after. */
void
omni_tidy(OmniMerge *merge, bool may_merge)
{
	/* Before the merge, so that it can use what a crash has leaked. */
	if (!omni_attempt(merge, reclaim, merge) || !may_merge)
		return;
	if (!omni_attempt(merge, plan, merge))
	{
		merge->nparts = 0;
		return;
	}
	if (merge->nparts > 0)
	{
		omni_attempt_merge(merge);
		omni_attempt(merge, reclaim, merge);
	}
	omni_attempt(merge, reset_shape, merge);
}

/*
 * A merge writes beyond its inputs, so it leaves their free pages in front of
 * its own.  Copy the last run of the file into those, if all of it fits, and
 * unless rows are arriving that will fill them anyway.
 */
static bool
move_last_run(const OmniMerge *caller)
{
	OmniMerge *merge = memcpy(palloc(sizeof(OmniMerge)), caller, sizeof(OmniMerge));
	OmniFileUse use = omni_file_use(merge->relation);
	double holes = (double) use.end - use.used;
	OmniMeta meta;
	bool moved;

	omni_meta_read(merge->relation, &meta);
	if (omni_meta_open_tail(&meta) != NULL || use.last.kind != OMNI_RUN || holes < use.last.pages ||
		holes < Max(MIN_MOVE_GAIN * use.used, MIN_MOVE_PAGES) ||
		!omni_merge_take(merge, use.last.id))
		return false;

	moved = omni_merge_copy(merge);
	omni_merge_release(merge, 0);
	reclaim(merge);
	return moved;
}

static void
move_runs(void *merge)
{
	for (int i = 0; i < MAX_MOVES && move_last_run(merge); i++)
		;
}

static void
truncate_file(void *argument)
{
	const Shrink *shrink = argument;

	omni_truncate(shrink->merge->relation, shrink->wait_ms);
}

/* Make the file shorter, if that is worth it.  "wait_ms" is as for omni_truncate(). */
void
omni_shrink(OmniMerge *merge, int wait_ms)
{
	Shrink shrink = {merge, wait_ms};

	if (!omni_attempt(merge, move_runs, merge))
		omni_attempt(merge, reclaim, merge);
	omni_attempt(merge, truncate_file, &shrink);
}
