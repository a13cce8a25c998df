/*
 * vacuum.c
 *	  Marking dead rows, and tidying up afterwards.
 *
 * Marking is the only part of VACUUM that answers depend on.  Tidying, compacting and
 * truncating follow in that order, in this process or in a worker.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "commands/defrem.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "tcop/pquery.h"
#include "utils/memutils.h"
#include "utils/wait_event.h"

#include "am/am.h"
#include "interrupts.h"
#include "page/reader.h"
#include "page/tail.h"
#include "write/attempt.h"
#include "write/shrink.h"
#include "write/tidy.h"
#include "write/worker.h"

/*
 * For how long VACUUM tries again when queries keep it from compacting or truncating.  The time
 * for truncating is short: VACUUM may already have truncated the table, and a standby keeps the
 * exclusive lock for that until VACUUM commits.
 */
#define COMPACT_WAIT_MS 2000
#define TRUNCATE_WAIT_MS 100
#define RETRY_MS 10

/* The OIDs of the indexes to truncate when this transaction commits, in its memory context. */
static List *to_truncate;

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
 * Claim one more live part that may hold rows from before VACUUM began, when "horizon" was
 * the next part id.  Returns false if there is none.  A merge that has copied a dead row
 * must finish before we look for that row, and no merge may copy it until it is marked.
 * We keep all claims until the end, so that merges cannot keep moving rows ahead of us.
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

/* ambulkdelete.  It calls no metric, needs no space, and waits for merges under way. */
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

/*
 * The TRUNCATE option of the VACUUM statement that is running, or NULL.
 *
 * IndexVacuumInfo does not carry VACUUM's options, and a ProcessUtility hook would miss
 * the very statement that loads this library, which is every statement of vacuumdb.  So we
 * read the statement from its portal.  VACUUM is always a top-level statement, alone in
 * its portal.  In any other state, as in autovacuum, the table's own option decides.
 */
static DefElem *
truncate_option(void)
{
	const Node *statement;
	ListCell *lc;

	if (!PortalIsValid(ActivePortal) || ActivePortal->status != PORTAL_ACTIVE ||
		ActivePortal->commandTag != CMDTAG_VACUUM || list_length(ActivePortal->stmts) != 1)
		return NULL;
	statement = linitial_node(PlannedStmt, ActivePortal->stmts)->utilityStmt;
	if (statement != NULL && IsA(statement, VacuumStmt))
		foreach (lc, ((const VacuumStmt *) statement)->options)
			if (strcmp(lfirst_node(DefElem, lc)->defname, "truncate") == 0)
				return lfirst(lc);
	return NULL;
}

/* Whoever keeps VACUUM from truncating the table wants no exclusive lock on its index either. */
static bool
may_truncate(Relation relation)
{
	DefElem *option = truncate_option();
	Relation table;
	bool allowed;

	if (option != NULL)
		return defGetBoolean(option);
	table = table_open(relation->rd_index->indrelid, NoLock);
	allowed = omni_table_may_be_truncated((const StdRdOptions *) table->rd_options);
	table_close(table, NoLock);
	return allowed;
}

/* An index that queries keep us from truncating is left to a worker, which has more time. */
static void
truncate_indexes(const List *indexes)
{
	int waited = 0;
	ListCell *lc;

	foreach (lc, indexes)
	{
		OmniMerge merge = {.relation = index_open(lfirst_oid(lc), RowExclusiveLock),
						   .by = OMNI_BY_VACUUM};
		bool done;

		for (; !(done = omni_truncate(&merge)) && waited < TRUNCATE_WAIT_MS; waited += RETRY_MS)
			omni_nap(RETRY_MS, WAIT_EVENT_VACUUM_TRUNCATE);
		if (!done && omni_worker_can_serve(NULL, merge.relation))
			omni_worker_start(merge.relation, (OmniErrand){.compact = true, .truncate = true});
		index_close(merge.relation, RowExclusiveLock);
	}
}

static void
at_transaction_end(XactEvent event, void *unused)
{
	const List *indexes = to_truncate;

	to_truncate = NIL;
	if (event == XACT_EVENT_PRE_COMMIT)
		truncate_indexes(indexes);
}

/*
 * Truncating takes an exclusive lock, which a standby keeps until the transaction ends.
 * VACUUM may still have the table's other indexes to go through, so we put it off until
 * VACUUM commits.  By then a parallel VACUUM has also left parallel mode.
 */
static void
truncate_at_commit(Relation relation)
{
	static bool registered;
	MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);

	if (!registered)
		RegisterXactCallback(at_transaction_end, NULL);
	registered = true;
	to_truncate = lappend_oid(to_truncate, RelationGetRelid(relation));
	MemoryContextSwitchTo(caller);
}

static void
tidy_here(OmniMerge *merge, bool shrink)
{
	omni_tidy(merge, true);
	if (!shrink)
		return;
	for (int waited = 0; !omni_compact(merge) && waited < COMPACT_WAIT_MS; waited += RETRY_MS)
		omni_nap(RETRY_MS, WAIT_EVENT_VACUUM_TRUNCATE);
	truncate_at_commit(merge->relation);
}

/* Set the metapage's note that an autovacuum is tidying, and return what it was. */
static bool
set_autovacuum_merging(Relation relation, bool merging)
{
	OmniMetaChange change;
	OmniMergeLog log;
	bool before;

	omni_meta_begin(relation, &change);
	log = omni_meta_trailer(relation, change.page).log;
	before = log.autovacuum_merging;
	log.autovacuum_merging = merging;
	omni_meta_set_log(relation, &change, &log);
	omni_meta_commit(&change);
	return before;
}

/*
 * A lock request cancels an autovacuum, which then does not advance relfrozenxid.  So an
 * autovacuum hands the long work of tidying to a worker.  If there is none it tidies by
 * itself, unless the previous one was canceled while it did so.  That way at least
 * every second autovacuum of the table can finish.
 */
static void
tidy_in_autovacuum(OmniMerge *merge, bool shrink)
{
	Relation relation = merge->relation;
	bool cut_short;

	if (omni_worker_can_serve(NULL, relation) &&
		omni_worker_start(relation,
						  (OmniErrand){.tidy = true, .compact = shrink, .truncate = shrink}))
		return;

	cut_short = set_autovacuum_merging(relation, true);
	if (!cut_short)
		tidy_here(merge, shrink);
	set_autovacuum_merging(relation, false);
}

/* The leader of a parallel VACUUM could not catch a merge's error, so it waits for a worker. */
static void
tidy_in_parallel_mode(const OmniMerge *merge, bool shrink)
{
	Relation relation = merge->relation;
	int64 failed_at = omni_meta_read_log(relation).failed_at;
	OmniMergeLog log;

	if (!omni_worker_can_serve(NULL, relation) ||
		!omni_worker_start(relation,
						   (OmniErrand){.tidy = true, .compact = shrink, .awaited = true}))
	{
		ereport(WARNING,
				(errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
				 errmsg("could not reorganize index \"%s\": %s", RelationGetRelationName(relation),
						"no background worker is available"),
				 errhint("Use VACUUM (PARALLEL 0).")));
		return;
	}

	log = omni_meta_read_log(relation);
	if (log.failed_at != failed_at)
		omni_report_recorded_failure(merge, &log);
	if (shrink)
		truncate_at_commit(relation);
}

static BlockNumber
count_free_pages(Relation relation, BlockNumber pages)
{
	uint64 used = 1;
	OmniMeta meta;

	omni_meta_read(relation, &meta);
	for (uint32 i = 0; i < meta.nparts; i++)
		used += meta.parts[i].pages;
	return pages > used ? pages - used : 0;
}

/* amvacuumcleanup.  All of its work is optional, and an error in that is only a warning. */
IndexBulkDeleteResult *
omni_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *result)
{
	OmniMerge merge = {.relation = info->index, .by = OMNI_BY_VACUUM, .strategy = info->strategy};
	bool shrink;

	if (info->analyze_only)
		return result;
	if (result == NULL)
		result = palloc0(sizeof(IndexBulkDeleteResult));

	shrink = may_truncate(info->index);
	if (omni_is_autovacuum_worker())
		tidy_in_autovacuum(&merge, shrink);
	else if (IsInParallelMode())
		tidy_in_parallel_mode(&merge, shrink);
	else
		tidy_here(&merge, shrink);

	count_rows(info->index, result);
	result->pages_deleted = result->pages_free = count_free_pages(info->index, result->num_pages);
	return result;
}
