/*
 * tidy.c
 *	  Tidying an index after VACUUM or a large load.
 *
 * Tidying frees pages that are no longer needed, and does the merge that gathers
 * nearly all rows into one run.  VACUUM tidies or has a worker do it, and either
 * then calls shrink.c.  All of this is optional, so a step that fails only warns.
 */
#include "postgres.h"

#include "page/reclaim.h"
#include "page/tail.h"
#include "page/view.h"
#include "write/attempt.h"
#include "write/policy.h"
#include "write/tidy.h"

#define SHAPE_ATTEMPTS 10

/* Does a part hold any value but NULL?  Dead rows count too, since scans may still measure them. */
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

/* Has a row been inserted between two readings?  It would have grown the open tail or begun one. */
static bool
has_new_rows(OmniMeta *before, OmniMeta *now)
{
	const OmniPart *tail = omni_meta_open_tail(before);
	const OmniPart *same = tail != NULL ? omni_meta_find(now, tail->id) : NULL;

	return now->next_id != before->next_id ||
		   (tail != NULL && (same == NULL || same->rows != tail->rows));
}

/*
 * The metapage's "shape" is the length that all vectors must have.  Once only NULLs are left,
 * clear it, so that the next vector may have any length.  The parts are read without a lock on the
 * metapage, so we start again if a row arrives meanwhile.
 */
static void
forget_shape(void *argument)
{
	Relation relation = ((const OmniMerge *) argument)->relation;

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

/* This runs in a subtransaction, whose claims pass to the caller when it commits. */
static void
claim_inputs(void *merge)
{
	omni_claim_for_tidying(merge);
}

/*
 * Tidy the index of "merge", which has no inputs before or after.  This may wait for
 * other merges, and raises no error but a cancel.  The caller has locked the table
 * and the index, holds no claim, view or page lock, and is not in parallel mode.
 */
void
omni_tidy(OmniMerge *merge, bool may_merge)
{
	/* Reclaim first, so that the merge can use the pages that a crash has leaked. */
	if (!omni_attempt(merge, reclaim, merge) || !may_merge)
		return;

	merge->tidying = true;
	if (!omni_attempt(merge, claim_inputs, merge))
		merge->nparts = 0; /* the error has released the claims */
	if (merge->nparts > 0)
	{
		omni_attempt_merge(merge);
		omni_attempt(merge, reclaim, merge);
	}
	merge->tidying = merge->reform = false;
	omni_attempt(merge, forget_shape, merge);
}
