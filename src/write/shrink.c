/*
 * shrink.c
 *	  Making the index's file shorter.
 *
 * A merge writes its output before it frees its inputs, so the output tends to lie at
 * the end of the file and the free pages in front of it.  Compacting copies such runs
 * to the front.  Truncating then gives the free end back to the operating system.
 *
 * Compacting draws a line across the file, a little beyond the number of pages in use,
 * and calls a part that has pages past that line a "stray".  A stray is copied to the
 * free pages before the line.  If those are too few, that is because of the strays' own
 * pages there, so one of them is first copied to lie wholly past the line.  No part is
 * thus copied more than twice.
 */
#include "postgres.h"

#include "catalog/storage.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"
#include "storage/lmgr.h"
#include "storage/smgr.h"

#include "interrupts.h"
#include "page/file_map.h"
#include "page/reclaim.h"
#include "page/tail.h"
#include "write/attempt.h"
#include "write/shrink.h"

/*
 * The line is at this multiple of the pages in use, and at least MIN_SLACK_PAGES beyond
 * them.  If rows are arriving, the next large merge will need the free pages anyway.
 */
#define QUIET_LENGTH 1.25
#define BUSY_LENGTH 3.0
#define MIN_SLACK_PAGES 64

/* Tidying leaves few runs, so only concurrent writers can make us reach this. */
#define MAX_STEPS 24

/* As for a table, truncating is worth its lock for one page in 16, or for 1,000 pages. */
#define TRUNCATE_FRACTION 16
#define TRUNCATE_PAGES 1000
#define MIN_TRUNCATE_PAGES 32

typedef enum Outcome
{
	OUTCOME_DONE,
	OUTCOME_MORE,
	OUTCOME_BLOCKED
} Outcome;

typedef struct Compaction
{
	OmniMerge *merge;
	double length; /* QUIET_LENGTH or BUSY_LENGTH */
	Outcome outcome;
} Compaction;

typedef struct Truncation
{
	Relation index;
	bool blocked;
} Truncation;

/*
 * Have the free space map offer the free pages from "first" on, lowest first, and no
 * others.  The map is only a hint, so it does no harm if "file" is out of date.
 */
static void
offer_pages(Relation index, const OmniFileMap *file, BlockNumber first)
{
	RelationSetTargetBlock(index, InvalidBlockNumber);
	for (BlockNumber block = OMNI_META_BLOCK + 1; block < file->length; block++)
	{
		omni_check_interrupts();
		if (file->owners[block] != OMNI_NO_OWNER)
			continue;
		if (block >= first)
			RecordFreeIndexPage(index, block);
		else
			RecordUsedIndexPage(index, block);
	}
	IndexFreeSpaceMapVacuum(index);
}

/* Copy a part to the lowest free pages from "first" on.  A tail becomes a run on the way. */
static Outcome
move_part(OmniMerge *merge, const OmniFileMap *file, const OmniPart *part, BlockNumber first)
{
	bool moved;

	if (part->state == OMNI_OPEN)
		omni_tail_seal_now(merge->relation);
	if (!omni_merge_claim(merge, part->id))
		return OUTCOME_BLOCKED;

	offer_pages(merge->relation, file, first);
	moved = part->kind == OMNI_RUN ? omni_merge_copy(merge) : omni_attempt_merge(merge);
	omni_merge_release(merge, 0);
	if (first > 0)
		omni_reclaim_pages(merge->relation, merge->strategy);
	return moved ? OUTCOME_MORE : OUTCOME_DONE;
}

/* Move one stray, if there is any.  All listed parts are live. */
static Outcome
move_stray(OmniMerge *merge, const OmniFileMap *file, BlockNumber line)
{
	const OmniPart *parts = file->meta.parts;
	BlockNumber before_line[OMNI_MAX_PARTS] = {0};
	BlockNumber room = 0;
	int obstacle = -1; /* the stray that has the most pages before the line */

	for (BlockNumber block = OMNI_META_BLOCK + 1; block < Min(line, file->length); block++)
		if (file->owners[block] == OMNI_NO_OWNER)
			room++;
		else
			before_line[file->owners[block]]++;

	for (int i = 0; i < (int) file->meta.nparts; i++)
	{
		if (before_line[i] == parts[i].pages)
			continue;
		if (parts[i].pages <= room)
			return move_part(merge, file, &parts[i], 0);
		if (obstacle < 0 || before_line[i] > before_line[obstacle])
			obstacle = i;
	}
	return obstacle < 0 ? OUTCOME_DONE : move_part(merge, file, &parts[obstacle], line);
}

static Outcome
take_step(OmniMerge *merge, double length)
{
	Relation index = merge->relation;
	double used;
	double line;
	OmniMeta meta;
	OmniFileMap *file;

	omni_reclaim_parts(index);
	omni_meta_read(index, &meta);
	used = omni_meta_live_pages(&meta);
	line = Max(length * used, used + MIN_SLACK_PAGES);
	if (RelationGetNumberOfBlocks(index) <= line)
		return OUTCOME_DONE;

	/* A merge under way will free and take pages, so let it finish first. */
	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
		if (part->state == OMNI_WRITING)
		{
			omni_part_await(index, part->id);
			return OUTCOME_MORE;
		}

	file = omni_map_file(index);
	return file == NULL ? OUTCOME_BLOCKED : move_stray(merge, file, (BlockNumber) line);
}

static void
compact_once(void *argument)
{
	Compaction *compaction = argument;

	compaction->outcome = take_step(compaction->merge, compaction->length);
}

static void
reclaim_after_failure(void *argument)
{
	const OmniMerge *merge = argument;

	omni_reclaim_parts(merge->relation);
	omni_reclaim_pages(merge->relation, merge->strategy);
}

/*
 * Move parts to the front of the file.  Tidying has sealed the open tail, so if there
 * is one again, rows are arriving.  Queries that still read retired parts block this.
 */
bool
omni_compact(OmniMerge *merge)
{
	Compaction compaction = {.merge = merge, .outcome = OUTCOME_MORE};
	OmniMeta meta;

	omni_meta_read(merge->relation, &meta);
	compaction.length = omni_meta_open_tail(&meta) != NULL ? BUSY_LENGTH : QUIET_LENGTH;
	for (int step = 0; step < MAX_STEPS && compaction.outcome == OUTCOME_MORE; step++)
		if (!omni_attempt(merge, compact_once, &compaction))
		{
			merge->nparts = 0; /* the error has released the claim */
			omni_attempt(merge, reclaim_after_failure, merge);
			break;
		}
	return compaction.outcome != OUTCOME_BLOCKED;
}

static bool
is_worth_truncating(BlockNumber length, BlockNumber end)
{
	return end < length &&
		   length - end >= Max(Min(length / TRUNCATE_FRACTION, TRUNCATE_PAGES), MIN_TRUNCATE_PAGES);
}

/*
 * Truncating takes an exclusive lock on the index, as it does for a table.  Nobody is
 * then between finding a free page and using it, and a standby's queries end before
 * replay removes pages that they may be reading.  We never queue for the lock, so
 * that nobody queues behind us.
 */
static void
truncate_once(void *argument)
{
	Truncation *truncation = argument;
	Relation index = truncation->index;
	OmniFileMap *file;
	OmniMeta meta;

	omni_reclaim_parts(index);
	omni_meta_read(index, &meta);
	if (!is_worth_truncating(RelationGetNumberOfBlocks(index), omni_meta_live_pages(&meta)))
		return;
	file = omni_map_file(index);
	if (file != NULL && !is_worth_truncating(file->length, file->end))
		return;
	if (file == NULL || !ConditionalLockRelation(index, AccessExclusiveLock))
	{
		truncation->blocked = true;
		return;
	}

	/* Only now can the map be relied on. */
	file = omni_map_file(index);
	truncation->blocked = file == NULL;
	if (file != NULL && is_worth_truncating(file->length, file->end))
		RelationTruncate(index, file->end);
	UnlockRelation(index, AccessExclusiveLock);
}

/*
 * Cut off the free pages at the end of the file.  A standby keeps the exclusive lock
 * until this transaction ends, so the caller must commit right afterwards.
 */
bool
omni_truncate(const OmniMerge *merge)
{
	Truncation truncation = {.index = merge->relation};

	omni_attempt(merge, truncate_once, &truncation);
	return !truncation.blocked;
}
