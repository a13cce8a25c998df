/*
 * policy.c
 *	  Which parts are merged, and when.
 *
 * Sizes are in full tails.  Each omni_plan_ function takes a merge without
 * parts, and either claims parts for it and returns true, or claims none.  The
 * merge is smaller than "limit".  Only omni_plan_vacuum() waits.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "page/tail.h"
#include "write/policy.h"

#define LEVELS 12

/* With more runs than this, and nobody else to merge them, inserts merge the two smallest. */
#define CROWDED_RUNS (OMNI_MAX_PARTS * 3 / 5)

/* VACUUM rewrites a run once this share of the rows is in smaller parts, or dead in it. */
#define MAX_OUTSIDE 0.1
#define MAX_DEAD 0.2

/*
 * A worker does not wait for VACUUM if the other parts have grown to this share of
 * the largest, at which autovacuum would come by default.  Small indexes can wait.
 */
#define SCATTERED_SHARE 0.2
#define MIN_SCATTERED_TAILS (OMNI_FAN_IN * OMNI_FAN_IN)

/* A run this small is not worth its own pages. */
#define TRIVIAL_BYTES (4 * BLCKSZ)

static double
tails_of(const OmniPart *part)
{
	return Max((double) part->bytes / OMNI_TAIL_MAX_BYTES,
			   (double) part->rows / OMNI_TAIL_MAX_ROWS);
}

/* The size of a merge, in full tails. */
double
omni_merge_tails(const OmniMerge *merge)
{
	double tails = 0;

	for (int i = 0; i < merge->nparts; i++)
		tails += tails_of(&merge->parts[i]);
	return tails;
}

/* A run made of one tail is on level 0. */
static int
level_of_size(double tails)
{
	return Min((int) (log(Max(2 * tails, 1)) / log(OMNI_FAN_IN)), LEVELS - 1);
}

/* Tails are on level -1. */
static int
level_of(const OmniPart *part)
{
	return part->kind == OMNI_TAIL ? -1 : level_of_size(tails_of(part));
}

static int
count_level(const OmniMeta *meta, int level)
{
	int count = 0;

	for (uint32 i = 0; i < meta->nparts; i++)
		count += meta->parts[i].state == OMNI_SEALED && level_of(&meta->parts[i]) == level;
	return count;
}

/* The live rows of the parts that are due to be merged, or are being merged for that reason. */
uint64
omni_backlog_rows(const OmniMeta *meta)
{
	uint64 rows = 0;

	for (const OmniPart *part = meta->parts; part < meta->parts + meta->nparts; part++)
		if (part->state == OMNI_SEALED &&
			(part->kind == OMNI_TAIL || count_level(meta, level_of(part)) >= OMNI_FAN_IN))
			rows += part->rows - part->dead;
	return rows;
}

/* Is so much outside the largest part that omni_plan_vacuum() should follow once writes pause? */
bool
omni_is_scattered(const OmniMeta *meta)
{
	double tails = 0;
	double rows = 0;
	double largest = 0;

	for (const OmniPart *part = meta->parts; part < meta->parts + meta->nparts; part++)
		if (omni_part_is_live(part))
		{
			tails += tails_of(part);
			rows += (double) (part->rows - part->dead);
			largest = Max(largest, (double) (part->rows - part->dead));
		}
	return tails > MIN_SCATTERED_TAILS && rows - largest > SCATTERED_SHARE * largest;
}

static int
compare_sizes(const void *left, const void *right)
{
	double a = tails_of(left);
	double b = tails_of(right);

	if (a != b)
		return a < b ? -1 : 1;
	return ((const OmniPart *) left)->id < ((const OmniPart *) right)->id ? -1 : 1;
}

static void
read_smallest_first(Relation relation, OmniMeta *meta)
{
	omni_meta_read(relation, meta);
	qsort(meta->parts, meta->nparts, sizeof(OmniPart), compare_sizes);
}

static bool
stays_below(const OmniMerge *merge, const OmniPart *part, double limit)
{
	return omni_merge_tails(merge) + tails_of(part) < limit;
}

/* Sealed tails: one, and more while the merge stays below "most". */
bool
omni_plan_tails(OmniMerge *merge, double limit, double most)
{
	OmniMeta meta;

	read_smallest_first(merge->relation, &meta);
	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
		if (part->state == OMNI_SEALED && part->kind == OMNI_TAIL &&
			stays_below(merge, part, merge->nparts == 0 ? limit : Min(limit, most)))
			omni_merge_take(merge, part->id);
	return merge->nparts > 0;
}

/* Runs of the lowest level that has "enough" unclaimed ones, if they make a run of a higher. */
bool
omni_plan_level(OmniMerge *merge, int enough, double limit)
{
	OmniMeta meta;

	read_smallest_first(merge->relation, &meta);
	for (int level = 0; level < LEVELS; level++)
	{
		bool due;

		if (count_level(&meta, level) < enough)
			continue;
		for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
			if (part->state == OMNI_SEALED && level_of(part) == level)
				omni_merge_take(merge, part->id);

		due = merge->nparts >= enough;
		while (merge->nparts > 0 && omni_merge_tails(merge) >= limit)
			omni_merge_release(merge, merge->nparts - 1);
		if (due && (merge->nparts >= OMNI_FAN_IN || level_of_size(omni_merge_tails(merge)) > level))
			return true;
		omni_merge_release(merge, 0);
	}
	return false;
}

/*
 * The two smallest runs above level 0, if the metapage is filling up with
 * those.  That is the least work that frees a slot for long.
 */
bool
omni_plan_crowded(OmniMerge *merge, double limit)
{
	OmniMeta meta;
	int runs = 0;

	read_smallest_first(merge->relation, &meta);
	for (int level = 1; level < LEVELS; level++)
		runs += count_level(&meta, level);
	if (runs <= CROWDED_RUNS)
		return false;

	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
		if (part->state == OMNI_SEALED && level_of(part) > 0)
		{
			/* If it is claimed, somebody is at work, and the next are larger. */
			if (!stays_below(merge, part, limit) || !omni_merge_take(merge, part->id))
				break;
			if (merge->nparts == 2)
				return true;
		}
	omni_merge_release(merge, 0);
	return false;
}

/*
 * Claim all sealed parts that hold rows from before now.  We hold no claim
 * while we wait for one, so we cannot deadlock with a VACUUM, which does.  A
 * part that is taken again before we get to it is left out.
 */
static void
take_all(OmniMerge *merge)
{
	uint64 awaited = 0;
	uint64 horizon;
	OmniMeta meta;

	omni_meta_read(merge->relation, &meta);
	horizon = meta.next_id;
	for (int round = 0;; round++)
	{
		uint64 busy = 0;

		read_smallest_first(merge->relation, &meta);
		for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
			if (part->state == OMNI_SEALED && part->oldest < horizon &&
				!omni_merge_take(merge, part->id) && part->id != awaited)
				busy = part->id;
		if (busy == 0 || round == OMNI_MAX_PARTS)
			return;

		omni_merge_release(merge, 0);
		if (omni_part_claim(merge->relation, busy, true))
			omni_part_release(merge->relation, busy);
		awaited = busy;
	}
}

/* Dead objects count by themselves: a few among many NULLs would else fix the length for good. */
static bool
is_decayed(const OmniMerge *merge, const OmniPart *part)
{
	OmniRun *run;
	double objects;

	if (part->kind == OMNI_TAIL || (double) part->dead > MAX_DEAD * (double) part->rows)
		return true;
	if (part->dead == 0)
		return false;

	run = omni_run_load(merge->relation, part);
	objects = (double) (part->rows - run->header->roots[OMNI_ABSENT].rows);
	return (double) part->dead > MAX_DEAD * objects &&
		   (double) omni_count_live_objects(merge->relation, run, merge->strategy) <
			   (1 - MAX_DEAD) * objects;
}

/*
 * What VACUUM merges: the largest part that has decayed, or that is not nine
 * times as large as all smaller ones together, and those.  So the work is in
 * proportion to the change, and n rows leave at most log10(n) runs.  It seals
 * the open tail, and waits for merges under way.
 */
bool
omni_plan_vacuum(OmniMerge *merge)
{
	OmniMetaChange change;
	double smaller = 0;
	int count = 0;

	omni_meta_begin(merge->relation, &change);
	if (omni_tail_seal(change.meta))
		omni_meta_commit(&change);
	else
		omni_meta_abort(&change);

	take_all(merge);
	for (int i = 0; i < merge->nparts; i++)
	{
		const OmniPart *part = &merge->parts[i];
		double live = (double) (part->rows - part->dead);

		if ((i > 0 && (part->bytes <= TRIVIAL_BYTES || smaller > MAX_OUTSIDE * (smaller + live))) ||
			is_decayed(merge, part))
			count = i + 1;
		smaller += live;
	}
	omni_merge_release(merge, count);
	return count > 0;
}
