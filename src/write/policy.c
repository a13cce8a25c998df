/*
 * policy.c
 *	  When merges happen, who runs them, and which parts they take.
 *
 * Sizes are counted in "tails".  A size of one tail is 1,024 rows or 256 kB,
 * whichever is reached first.  Runs are grouped into levels by size, each level eight
 * times as large as the one below.  There are four occasions for a merge:
 *
 * 1. The insert that fills a tail makes a run of it: omni_claim_sealed_tail().
 *
 * 2. Once a level has eight runs, that insert starts a background worker, which
 *	  merges them into one run of the next level: omni_claim_for_worker().
 *
 * 3. If no worker does so, runs pile up, and inserts merge some themselves, in
 *	  steps that are small enough for a statement: omni_claim_overdue().
 *
 * 4. Tidying gathers nearly all rows into one run and drops dead ones:
 *	  omni_claim_for_tidying().  It follows every VACUUM.  A worker also tidies by
 *	  itself after a large load, as soon as the writes are quiet.
 *
 * A large index, of more than 64 tails, is worth more of a worker's attention.  There an insert
 * leaves its tail to a worker, which stays for as long as rows arrive.  That worker makes one run
 * of several tails, and merges runs once the result would be about four times as large as each.
 * So no statement stalls for a merge, and a search finds fewer small runs.
 *
 * After a merge has failed, those of half its size or more are paused for a while: see pause.c.
 *
 * No queue of work is kept anywhere.  What is due follows from the metapage, so
 * whoever looks next finds the work that somebody else left undone.
 */
#include "postgres.h"

#include <math.h>

#include "utils/timestamp.h"

#include "page/tail.h"
#include "write/pause.h"
#include "write/policy.h"
#include "write/sketches.h"

/* This many runs of one level are merged into a run of the next. */
#define FAN_IN 8
#define LEVELS 12

/*
 * An insert may merge up to this many tails at a time, or twice as many as its statement has
 * inserted if that is more.
 */
#define SMALL_MERGE_TAILS (FAN_IN + 2)

/* With more runs than this above level 0, the metapage is in danger of filling up. */
#define CROWDED_RUNS (OMNI_MAX_PARTS * 3 / 5)

/*
 * Tidying rewrites a run once the smaller parts hold more than MAX_OUTSIDE of the live rows in it
 * and them together, or once more than MAX_DEAD of its own rows are dead.
 */
#define MAX_OUTSIDE 0.1
#define MAX_DEAD 0.2

/*
 * Tidying always merges a run of up to this size with any smaller parts, since so small a run
 * consists mostly of its header.
 */
#define TRIVIAL_BYTES (4 * BLCKSZ)

/* An index of more than this many tails is large. */
#define LARGE_INDEX_TAILS (FAN_IN * FAN_IN)

/* The worker that stays with a large index waits until this many tails are sealed. */
#define TAILS_AT_ONCE 4

/* If this many are sealed, the workers are not keeping up, and inserts merge their own again. */
#define MAX_WAITING_TAILS 24

/*
 * It merges runs if the result is this many times as large as the largest of them.  Four runs
 * qualify even if their sizes differ a little, and three never do.
 */
#define MIN_GROWTH 3.3

/* It leaves its place to another worker before it begins a merge of more than this many tails. */
#define LONG_MERGE_TAILS 32

/* The writes are quiet once no part has been begun for this long. */
#define QUIET_MS 500

/*
 * A worker tidies a large index without waiting for VACUUM once the other parts have grown to this
 * share of the largest, which is when autovacuum would come by default.
 */
#define SCATTERED_SHARE 0.2

/* A worker's merge of more than this many tails obeys a cost delay. */
#define LARGE_MERGE_TAILS 128

static double
tails_of(const OmniPart *part)
{
	return Max((double) part->bytes / OMNI_TAIL_MAX_BYTES,
			   (double) part->rows / OMNI_TAIL_MAX_ROWS);
}

/* The size of a merge's inputs. */
double
omni_merge_tails(const OmniMerge *merge)
{
	double tails = 0;

	for (int i = 0; i < merge->nparts; i++)
		tails += tails_of(&merge->parts[i]);
	return tails;
}

bool
omni_merge_is_large(const OmniMerge *merge)
{
	return omni_merge_tails(merge) > LARGE_MERGE_TAILS;
}

/* Would tails pile up if the worker that stays with the index did this merge? */
bool
omni_merge_is_long(const OmniMerge *merge)
{
	return omni_merge_tails(merge) > LONG_MERGE_TAILS;
}

bool
omni_index_is_large(const OmniMeta *meta)
{
	double tails = 0;

	for (const OmniPart *part = meta->parts; part < meta->parts + meta->nparts; part++)
		if (omni_part_is_live(part))
			tails += tails_of(part);
	return tails > LARGE_INDEX_TAILS;
}

/* Runs of under 4 tails are on level 0, those of 4 to 32 on level 1, and so on. */
static int
level_of_size(double tails)
{
	return Min((int) (log(Max(2 * tails, 1)) / log(FAN_IN)), LEVELS - 1);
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

/* Claim one sealed tail that is smaller than "limit", and more while all stay below "most". */
static bool
claim_tails(OmniMerge *merge, double limit, double most)
{
	OmniMeta meta;

	read_smallest_first(merge->relation, &meta);
	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
		if (part->state == OMNI_SEALED && part->kind == OMNI_TAIL &&
			stays_below(merge, part, merge->nparts == 0 ? limit : Min(limit, most)))
			omni_merge_claim(merge, part->id);
	return merge->nparts > 0;
}

/*
 * Claim the runs of the lowest level that has "enough" unclaimed ones, or as many
 * of them as stay below "limit".  Fewer than FAN_IN are taken only if they make a
 * run of a higher level, since the same rows would otherwise be merged over and over.
 */
static bool
claim_level(OmniMerge *merge, int enough, double limit)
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
				omni_merge_claim(merge, part->id);

		due = merge->nparts >= enough;
		while (merge->nparts > 0 && omni_merge_tails(merge) >= limit)
			omni_merge_release(merge, merge->nparts - 1);
		if (due && (merge->nparts >= FAN_IN || level_of_size(omni_merge_tails(merge)) > level))
			return true;
		omni_merge_release(merge, 0);
	}
	return false;
}

/*
 * Of some runs, smallest first, how many are due to be merged in a large index?  They are as many
 * as stay below "limit" and make a run that is MIN_GROWTH times as large as the last of them.  A
 * row is therefore written only a logarithmic number of times.
 */
static int
count_growing(const OmniPart *runs, int count, double limit)
{
	double tails = 0;
	int due = 0;

	for (int i = 0; i < count && (tails += tails_of(&runs[i])) < limit; i++)
		if (tails >= MIN_GROWTH * tails_of(&runs[i]))
			due = i + 1;
	return due;
}

/* Leave only the sealed runs in a copy of the metapage, smallest first. */
static void
keep_sealed_runs(OmniMeta *meta)
{
	uint32 kept = 0;

	for (uint32 i = 0; i < meta->nparts; i++)
		if (meta->parts[i].state == OMNI_SEALED && meta->parts[i].kind == OMNI_RUN)
			meta->parts[kept++] = meta->parts[i];
	meta->nparts = kept;
	qsort(meta->parts, meta->nparts, sizeof(OmniPart), compare_sizes);
}

/* Claim the runs of a large index that are due, among those that nobody else has claimed. */
static bool
claim_growing(OmniMerge *merge, double limit)
{
	OmniMeta meta;
	int due;

	omni_meta_read(merge->relation, &meta);
	if (!omni_index_is_large(&meta))
		return false;
	keep_sealed_runs(&meta);
	due = count_growing(meta.parts, (int) meta.nparts, limit);
	for (int i = 0; i < due; i++)
		omni_merge_claim(merge, meta.parts[i].id);
	omni_merge_release(merge, count_growing(merge->parts, merge->nparts, limit));
	return merge->nparts > 0;
}

/*
 * If the metapage is filling up with runs above level 0, claim the two smallest.
 * Merging those is the least work that makes lasting room in its list of parts.
 */
static bool
claim_pair_if_crowded(OmniMerge *merge, double limit)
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
			/* If this run is claimed, another process is already making room. */
			if (!stays_below(merge, part, limit) || !omni_merge_claim(merge, part->id))
				break;
			if (merge->nparts == 2)
				return true;
		}
	omni_merge_release(merge, 0);
	return false;
}

static double
insert_allowance(const OmniInsertTurn *turn)
{
	return Max(SMALL_MERGE_TAILS, 2 * turn->statement_tails);
}

/* Should an insert leave the tail that it has sealed to a worker, if it can have one? */
bool
omni_tail_is_for_worker(Relation index)
{
	OmniMergeLog log = omni_meta_read_log(index);
	OmniMeta meta;

	omni_meta_read(index, &meta);
	return omni_index_is_large(&meta) && !omni_workers_are_paused(&log) &&
		   count_level(&meta, -1) < MAX_WAITING_TAILS && meta.nparts < CROWDED_RUNS;
}

/*
 * Occasion 1.  The insert claims one sealed tail, and further ones only if no worker can open the
 * index.
 */
bool
omni_claim_sealed_tail(OmniMerge *merge, const OmniInsertTurn *turn)
{
	return claim_tails(merge, omni_merge_size_limit(merge),
					   turn->help == OMNI_NO_WORKERS ? insert_allowance(turn) : 0);
}

/*
 * Occasion 2.  The smallest merge that is due comes first, since it is the quickest way to shorten
 * the list of parts.  A worker that "stays" will look again soon, so it lets a few tails gather.
 */
bool
omni_claim_for_worker(OmniMerge *merge, bool stays)
{
	double limit = omni_merge_size_limit(merge);
	OmniMeta meta;

	omni_meta_read(merge->relation, &meta);
	if ((!stays || count_level(&meta, -1) >= TAILS_AT_ONCE) && claim_tails(merge, limit, limit))
		return true;
	return claim_growing(merge, limit) || claim_level(merge, FAN_IN, limit);
}

/* Would a new worker find a merge that nobody has claimed? */
bool
omni_needs_worker(Relation index)
{
	OmniMerge *merge = palloc(sizeof(OmniMerge));
	bool found;

	*merge = (OmniMerge){.relation = index, .by = OMNI_BY_WORKER};
	found = omni_claim_for_worker(merge, false);
	omni_merge_release(merge, 0);
	pfree(merge);
	return found;
}

/*
 * While a large index is being merged, a writer that is too fast had better be slowed evenly, as
 * pace.c does, than stall for a merge.  That holds until the list of parts is half full.
 */
static bool
pace_suffices(Relation index)
{
	bool merging = false;
	OmniMeta meta;
	int live = 0;

	omni_meta_read(index, &meta);
	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
	{
		live += omni_part_is_live(part);
		merging |= part->state == OMNI_WRITING;
	}
	return merging && live < OMNI_MAX_PARTS / 2 && omni_index_is_large(&meta);
}

/*
 * Occasion 3.  The likelier it is that a worker will come, the more runs an insert
 * lets pile up first.  Even a worker that has been started may get nothing done, so
 * there is always a limit.  A small statement does one merge; a large one goes on.
 */
bool
omni_claim_overdue(OmniMerge *merge, OmniInsertTurn *turn)
{
	static const int overdue_runs[] = {[OMNI_NO_WORKERS] = FAN_IN,
									   [OMNI_WORKERS_BUSY] = 2 * FAN_IN,
									   [OMNI_WORKER_STARTED] = 4 * FAN_IN};
	double allowance = insert_allowance(turn);

	if (turn->finished || (turn->help != OMNI_NO_WORKERS && pace_suffices(merge->relation)))
		return false;
	if (claim_level(merge, overdue_runs[turn->help], Min(omni_merge_size_limit(merge), allowance)))
	{
		turn->finished = allowance <= SMALL_MERGE_TAILS;
		return true;
	}
	turn->finished = true;
	return claim_pair_if_crowded(merge, omni_merge_size_limit(merge));
}

/*
 * Claim all sealed parts that hold rows from before this call, smallest first.  If another process
 * has claimed one of them, release all claims, wait for that part and start again.  VACUUM waits
 * for claims while it holds others, so we could deadlock with it if we did the same.  A part that
 * somebody claims again before we get to it is left out.
 */
static void
claim_all(OmniMerge *merge)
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
				!omni_merge_claim(merge, part->id) && part->id != awaited)
				busy = part->id;
		if (busy == 0 || round == OMNI_MAX_PARTS)
			return;

		omni_merge_release(merge, 0);
		omni_part_await(merge->relation, busy);
		awaited = busy;
	}
}

static bool
has_many_dead_rows(const OmniPart *part)
{
	return (double) part->dead > MAX_DEAD * (double) part->rows;
}

/*
 * Like has_many_dead_rows(), but counting only the rows that are not NULL.  Otherwise a few dead
 * vectors among many NULLs would stay for good, and keep the column from changing its length.
 */
static bool
has_many_dead_objects(const OmniMerge *merge, const OmniPart *part)
{
	OmniRun *run;
	double objects;

	if (part->dead == 0)
		return false;
	run = omni_run_load(merge->relation, part);
	objects = (double) (part->rows - run->header->roots[OMNI_ABSENT].rows);
	return (double) part->dead > MAX_DEAD * objects &&
		   (double) omni_count_live_objects(merge->relation, run, merge->strategy) <
			   (1 - MAX_DEAD) * objects;
}

/* Should tidying rewrite input i, given that the smaller inputs have so many live rows? */
static bool
needs_rewriting(const OmniMerge *merge, int i, double smaller)
{
	const OmniPart *part = &merge->parts[i];
	double live = (double) (part->rows - part->dead);

	if (part->kind == OMNI_TAIL || has_many_dead_rows(part))
		return true;
	if (i > 0 && (part->bytes <= TRIVIAL_BYTES || smaller > MAX_OUTSIDE * (smaller + live)))
		return true;

	/* The largest run decides a search's speed, so it gets the model that a build would give it. */
	if (i == merge->nparts - 1 && part->provisional)
		return true;
	return has_many_dead_objects(merge, part);
}

/*
 * Occasion 4.  Seal the open tail, and take the largest part that needs rewriting
 * together with all smaller ones.  The work is thus in proportion to what has
 * changed, and n rows are left in at most log10(n) runs.
 */
bool
omni_claim_for_tidying(OmniMerge *merge)
{
	double smaller = 0;
	int count = 0;
	int unconverted;

	omni_tail_seal_now(merge->relation);
	claim_all(merge);
	for (int i = 0; i < merge->nparts; i++)
	{
		if (needs_rewriting(merge, i, smaller))
			count = i + 1;
		smaller += (double) (merge->parts[i].rows - merge->parts[i].dead);
	}

	unconverted = omni_review_sketches(merge, count == merge->nparts);
	merge->reform = unconverted > 0;
	omni_merge_release(merge, Max(count, unconverted));
	return merge->nparts > 0;
}

/* Should a worker tidy this index without waiting for VACUUM, once the writes are quiet? */
bool
omni_needs_tidying(const OmniMeta *meta)
{
	const OmniPart *largest = NULL;
	double most;

	for (const OmniPart *part = meta->parts; part < meta->parts + meta->nparts; part++)
		if (omni_part_is_live(part) && (largest == NULL || part->rows > largest->rows))
			largest = part;
	if (largest == NULL || !omni_index_is_large(meta))
		return false;

	/* Dead rows are left over if the tidying that VACUUM had asked for was interrupted. */
	most = (double) (largest->rows - largest->dead);
	return (double) omni_meta_live_rows(meta) - most > SCATTERED_SHARE * most ||
		   has_many_dead_rows(largest);
}

/*
 * Has no part been begun for QUIET_MS?  A worker calls this again and again, each time with the
 * metapage as it is then.
 */
bool
omni_writes_are_quiet(OmniQuietTimer *timer, const OmniMeta *meta)
{
	TimestampTz now = GetCurrentTimestamp();

	if (meta->next_id != timer->next_id || now < timer->since)
		*timer = (OmniQuietTimer){meta->next_id, now};
	return TimestampDifferenceExceeds(timer->since, now, QUIET_MS);
}

/* The live rows of the parts that are due for occasion 1 or 2, or are being merged for it. */
uint64
omni_backlog_rows(const OmniMeta *meta)
{
	OmniMeta runs;
	uint64 rows = 0;
	int growing = 0;

	memcpy(&runs, meta, offsetof(OmniMeta, parts) + meta->nparts * sizeof(OmniPart));
	keep_sealed_runs(&runs);
	if (omni_index_is_large(meta))
		growing = count_growing(runs.parts, (int) runs.nparts, HUGE_VAL);
	for (int i = 0; i < (int) runs.nparts; i++)
		if (i < growing || count_level(meta, level_of(&runs.parts[i])) >= FAN_IN)
			rows += runs.parts[i].rows - runs.parts[i].dead;

	for (const OmniPart *part = meta->parts; part < meta->parts + meta->nparts; part++)
		if (part->state == OMNI_SEALED && part->kind == OMNI_TAIL)
			rows += part->rows - part->dead;
	return rows;
}
