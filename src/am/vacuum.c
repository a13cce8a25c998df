/*
 * vacuum.c
 *	  Marking dead rows, and tidying up afterwards.
 */
#include "postgres.h"

#include "am/am.h"
#include "page/reclaim.h"
#include "page/tail.h"
#include "write/merge.h"

typedef struct Claims
{
	int count;
	uint64 ids[OMNI_MAX_PARTS];
} Claims;

static bool
is_claimed(const Claims *claims, uint64 id)
{
	for (int i = 0; i < claims->count; i++)
		if (claims->ids[i] == id)
			return true;
	return false;
}

/*
 * Claim one more live part that may hold rows from before "horizon", if there
 * is any.  A merge that has copied a row must finish before we look for that
 * row, and none may copy it until it is marked.  We keep the claims, so that
 * merges cannot keep moving rows ahead of us.
 */
static bool
claim_next(Relation relation, uint64 horizon, Claims *claims, OmniPart *result)
{
	for (;;)
	{
		const OmniPart *part;
		OmniMeta meta;
		uint64 id = 0;

		omni_meta_read(relation, &meta);
		for (part = meta.parts; part < meta.parts + meta.nparts && id == 0; part++)
			if (omni_part_is_live(part) && part->oldest < horizon && !is_claimed(claims, part->id))
				id = part->id;
		if (id == 0)
			return false;

		omni_part_claim(relation, id, true);
		omni_meta_read(relation, &meta);
		part = omni_meta_find(&meta, id);
		if (part != NULL && omni_part_is_live(part))
		{
			claims->ids[claims->count++] = id;
			*result = *part;
			return true;
		}
		omni_part_release(relation, id);
	}
}

static uint64
vacuum_part(IndexVacuumInfo *info, const OmniPart *part, IndexBulkDeleteCallback is_dead,
			void *state)
{
	uint64 removed = 0;
	uint64 dead;

	if (part->kind == OMNI_TAIL)
		dead = omni_tail_vacuum(info->index, part, is_dead, state, &removed);
	else
	{
		OmniReader reader;

		omni_reader_open(&reader, info->index);
		reader.strategy = info->strategy;
		omni_reader_switch(&reader, omni_run_load(info->index, part));
		dead = omni_run_vacuum(&reader, is_dead, state, &removed);
		omni_reader_close(&reader);
	}

	if (dead != part->dead)
	{
		OmniMetaChange change;

		omni_meta_begin(info->index, &change);
		omni_meta_find(change.meta, part->id)->dead = dead;
		omni_meta_commit(&change);
	}
	return removed;
}

static void
count_rows(Relation relation, IndexBulkDeleteResult *result)
{
	OmniMeta meta;

	omni_meta_read(relation, &meta);
	result->num_index_tuples = (double) omni_meta_live_rows(&meta);
	result->num_pages = RelationGetNumberOfBlocks(relation);
}

IndexBulkDeleteResult *
omni_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *result,
				 IndexBulkDeleteCallback is_dead, void *state)
{
	Claims claims = {0};
	OmniMeta meta;
	OmniPart part;

	if (result == NULL)
		result = palloc0(sizeof(IndexBulkDeleteResult));

	omni_meta_read(info->index, &meta);
	while (claim_next(info->index, meta.next_id, &claims, &part))
		result->tuples_removed += (double) vacuum_part(info, &part, is_dead, state);
	for (int i = 0; i < claims.count; i++)
		omni_part_release(info->index, claims.ids[i]);

	count_rows(info->index, result);
	return result;
}

IndexBulkDeleteResult *
omni_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *result)
{
	if (info->analyze_only)
		return result;
	if (result == NULL)
		result = palloc0(sizeof(IndexBulkDeleteResult));

	/* Before the merge, so that it can use what a crash has leaked. */
	omni_reclaim_parts(info->index);
	result->pages_free = omni_reclaim_pages(info->index, info->strategy);
	if (omni_merge_in_vacuum(info->index, info->strategy))
		result->pages_free = omni_reclaim_pages(info->index, info->strategy);
	result->pages_deleted = result->pages_free;

	count_rows(info->index, result);
	return result;
}
