/*
 * monitoring.c
 *	  The view omnihist_stat_indexes, and omnihist_stat_reset().
 *
 * A monitoring agent reads the view every few seconds, and needs it most when something is wrong.
 * So we read only the metapage of each index, wait for no lock on it, and show NULLs for an index
 * that we cannot read instead of failing.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/table.h"
#include "catalog/index.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/fmgroids.h"

#include "am/counters.h"
#include "inspect/access.h"
#include "inspect/result.h"
#include "page/meta.h"
#include "write/policy.h"
#include "write/try.h"

PG_FUNCTION_INFO_V1(omnihist_stat_get_indexes);
PG_FUNCTION_INFO_V1(omnihist_stat_reset);

/* The view's columns that come from the metapage. */
typedef struct Health
{
	Oid index;
	bool known; /* have the fields below been set? */
	uint64 runs;
	uint64 backlog_rows;
	uint64 dead_rows;
	uint64 free_pages;
	uint64 failed_merges;
	uint64 live_rows;
	uint64 used_pages;
} Health;

/*
 * Every page that no part on the metapage has counts as free.  omnihist_info() asks the free space
 * map instead, but that takes long for a large index, and a standby's map is not kept up to date.
 */
static void
read_metapage(Relation index, Health *health)
{
	BlockNumber pages;
	OmniMeta meta;

	omni_meta_read(index, &meta);
	pages = RelationGetNumberOfBlocks(index);
	health->used_pages = 1;
	for (const OmniPart *part = meta.parts; part < meta.parts + meta.nparts; part++)
	{
		health->used_pages += part->pages;
		if (!omni_part_is_live(part))
			continue;
		health->runs += part->kind == OMNI_RUN;
		health->dead_rows += part->dead;
	}
	health->live_rows = omni_meta_live_rows(&meta);
	health->backlog_rows = omni_backlog_rows(&meta);
	health->free_pages = pages - Min(health->used_pages, pages);
	health->failed_merges = omni_meta_read_log(index).failures;
	health->known = true;
}

/*
 * Others lock the table before its index.  We need not, since we wait for no lock while we hold
 * this one.
 */
static void
read_health(void *argument)
{
	Health *health = argument;
	Relation index;

	if (!ConditionalLockRelationOid(health->index, AccessShareLock))
		return;
	index = try_relation_open(health->index, NoLock);
	if (index != NULL)
	{
		if (omni_can_inspect(index))
			read_metapage(index, health);
		relation_close(index, NoLock);
	}
	UnlockRelationOid(health->index, AccessShareLock);
}

/* A damaged index gives a warning, and does not keep the others from being shown. */
static void
try_read_health(Health *health)
{
	ErrorData *error = NULL;

	if (omni_may_try())
		error = omni_try(read_health, health);
	else
		read_health(health);
	if (error == NULL)
		return;
	if (ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_OPERATOR_INTERVENTION ||
		ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_TRANSACTION_ROLLBACK)
		ReThrowError(error);
	error->elevel = WARNING;
	ThrowErrorData(error);
	FreeErrorData(error);
}

/*
 * The counts include rows that a policy hides.  The change that one query makes to them tells
 * how many such rows lie near its value, which is why EXPLAIN does not show them either.
 */
static bool
may_see_counts(const FormData_pg_class *index)
{
	return omni_may_monitor() || has_privs_of_role(GetUserId(), index->relowner);
}

static void
put_count(OmniResult *row, bool known, uint64 count)
{
	omni_put_if(row, known, Int64GetDatum((int64) count));
}

static void
emit_index(FunctionCallInfo fcinfo, const FormData_pg_class *index)
{
	Health health = {.index = index->oid};
	OmniCounts counts = {0};
	bool counted = false;
	OmniResult row = {0};

	if (may_see_counts(index))
	{
		counted = omni_counters_read(IndexGetRelation(index->oid, true), index->oid, &counts);
		try_read_health(&health);
	}

	omni_put(&row, ObjectIdGetDatum(index->oid));
	for (int i = 0; i < OMNI_COUNTERS; i++)
		put_count(&row, counted, counts.of[i]);
	put_count(&row, health.known, health.runs);
	put_count(&row, health.known, health.backlog_rows);
	put_count(&row, health.known, health.dead_rows);
	put_count(&row, health.known, health.free_pages);
	put_count(&row, health.known, health.failed_merges);
	put_count(&row, health.known, health.live_rows);
	put_count(&row, health.known, health.used_pages);
	omni_emit(fcinfo, &row);
}

/* Copies of the rows of pg_class for our indexes.  A partitioned index has nothing to show. */
static List *
list_indexes(void)
{
	Relation catalog = table_open(RelationRelationId, AccessShareLock);
	List *indexes = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_class_relam, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(get_index_am_oid("omnihist", false)));
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
	while ((tuple = systable_getnext(scan)) != NULL)
		if (((Form_pg_class) GETSTRUCT(tuple))->relkind == RELKIND_INDEX)
			indexes = lappend(indexes, heap_copytuple(tuple));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return indexes;
}

Datum
omnihist_stat_get_indexes(PG_FUNCTION_ARGS)
{
	List *indexes;
	ListCell *lc;

	InitMaterializedSRF(fcinfo, 0);
	omni_counters_sweep();
	indexes = list_indexes();
	foreach (lc, indexes)
	{
		CHECK_FOR_INTERRUPTS();
		emit_index(fcinfo, (Form_pg_class) GETSTRUCT((HeapTuple) lfirst(lc)));
	}
	return (Datum) 0;
}

Datum
omnihist_stat_reset(PG_FUNCTION_ARGS)
{
	omni_counters_reset();
	PG_RETURN_VOID();
}
