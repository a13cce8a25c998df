/*
 * access.c
 *	  Opening an index for a user who wants to look into it.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/partition.h"
#include "catalog/pg_authid.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "am/am.h"
#include "inspect/access.h"

/* Not through the relation cache, which would evaluate constant parts with the caller's rights. */
static void
add_columns_of(Relation index, AttrNumber field, Bitmapset **columns)
{
	bool isnull;
	Datum tree = SysCacheGetAttr(INDEXRELID, index->rd_indextuple, field, &isnull);

	if (!isnull)
		pull_varattnos(stringToNode(TextDatumGetCString(tree)), 1, columns);
}

/* The table's columns that an index tells of, as pull_varattnos() numbers them. */
static Bitmapset *
indexed_columns(Relation index)
{
	Bitmapset *columns = NULL;

	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(index); i++)
		if (index->rd_index->indkey.values[i] != 0)
			columns = bms_add_member(columns, index->rd_index->indkey.values[i] -
												  FirstLowInvalidHeapAttributeNumber);
	add_columns_of(index, Anum_pg_index_indexprs, &columns);
	add_columns_of(index, Anum_pg_index_indpred, &columns);
	return columns;
}

/* "through" is the table, or a partitioned one above it that numbers columns its own way. */
static bool
may_select(Oid through, Oid table, const Bitmapset *columns)
{
	if (pg_class_aclcheck(through, GetUserId(), ACL_SELECT) == ACLCHECK_OK)
		return true;

	for (int i = -1; (i = bms_next_member(columns, i)) >= 0;)
	{
		AttrNumber number = (AttrNumber) (i + FirstLowInvalidHeapAttributeNumber);

		if (number == InvalidAttrNumber ||
			pg_attribute_aclcheck(through, get_attnum(through, get_attname(table, number, false)),
								  GetUserId(), ACL_SELECT) != ACLCHECK_OK)
			return false;
	}
	return !bms_is_empty(columns);
}

/* Some query of the user's must be able to return every indexed value. */
static void
check_readable(Relation index)
{
	Oid table = index->rd_index->indrelid;
	Bitmapset *columns = indexed_columns(index);
	List *routes =
		lcons_oid(table, get_rel_relispartition(table) ? get_partition_ancestors(table) : NIL);
	Oid secured = InvalidOid;
	ListCell *lc;

	foreach (lc, routes)
	{
		if (!may_select(lfirst_oid(lc), table, columns))
			continue;
		if (check_enable_rls(lfirst_oid(lc), InvalidOid, true) != RLS_ENABLED)
			return;
		secured = lfirst_oid(lc);
	}

	ereport(ERROR,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("permission denied to inspect index \"%s\"", RelationGetRelationName(index)),
			 OidIsValid(secured)
				 ? errdetail("Row-level security applies to table \"%s\".", get_rel_name(secured))
				 : errdetail(
					   "That needs the SELECT privilege on table \"%s\" or on the indexed columns.",
					   get_rel_name(table))));
}

static bool
is_omnihist(Relation relation)
{
	return relation->rd_rel->relkind == RELKIND_INDEX && relation->rd_indam->ambuild == omni_build;
}

static void
check_kind(Relation relation)
{
	const char *name = RelationGetRelationName(relation);

	if (relation->rd_rel->relkind == RELKIND_PARTITIONED_INDEX)
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is a partitioned index", name),
				 errhint("Name the index of a partition; pg_partition_tree() lists them.")));
	if (!is_omnihist(relation))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not an omnihist index", name),
						errhint("omnihist_distances() lists those of a table.")));
}

static bool
has_no_pages_in_recovery(Relation index)
{
	return !RelationIsPermanent(index) && RecoveryInProgress();
}

static bool
is_unfinished(Relation index)
{
	return !index->rd_index->indisvalid || ReindexIsProcessingIndex(RelationGetRelid(index));
}

bool
omni_can_inspect(Relation relation)
{
	return is_omnihist(relation) && !RELATION_IS_OTHER_TEMP(relation) &&
		   !has_no_pages_in_recovery(relation) && !is_unfinished(relation);
}

static void
check_usable(Relation index)
{
	const char *name = RelationGetRelationName(index);

	if (RELATION_IS_OTHER_TEMP(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot inspect temporary index \"%s\" of another session", name)));
	if (has_no_pages_in_recovery(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot inspect unlogged index \"%s\" during recovery", name)));
	if (is_unfinished(index))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("cannot inspect invalid index \"%s\"", name),
						errhint("Wait until it is built, or REINDEX it.")));
}

/* The table comes first, as for everybody else, or we could deadlock.  NULL if gone. */
static Relation
open_with_table(Oid index, Relation *table)
{
	Oid table_id = IndexGetRelation(index, true);
	Relation relation;

	*table = OidIsValid(table_id) ? try_relation_open(table_id, AccessShareLock) : NULL;
	relation = try_relation_open(index, AccessShareLock);

	/* The OID may have passed to another index before we had the locks. */
	if (relation != NULL && relation->rd_index != NULL &&
		(*table == NULL || relation->rd_index->indrelid != table_id))
	{
		relation_close(relation, AccessShareLock);
		return NULL;
	}
	return relation;
}

bool
omni_check_index_readable(Oid index)
{
	Relation table;
	Relation relation = open_with_table(index, &table);
	bool exists = relation != NULL && is_omnihist(relation);

	if (exists)
		check_readable(relation);
	if (relation != NULL)
		relation_close(relation, AccessShareLock);
	if (table != NULL)
		relation_close(table, AccessShareLock);
	return exists;
}

/*
 * The table's owner chose the metric and the expressions, so they must not run
 * with a superuser's rights.  Nor may a mere reader, who controls arguments and
 * settings, have them run with the owner's.
 */
OmniCallerRights
omni_restrict_rights(Oid owner)
{
	OmniCallerRights caller;

	GetUserIdAndSecContext(&caller.user, &caller.security_context);
	SetUserIdAndSecContext(has_privs_of_role(caller.user, owner) ? owner : caller.user,
						   caller.security_context | SECURITY_RESTRICTED_OPERATION);
	caller.settings_level = NewGUCNestLevel();
	omni_restrict_search_path();
	return caller;
}

void
omni_restore_rights(const OmniCallerRights *caller)
{
	AtEOXact_GUC(false, caller->settings_level);
	SetUserIdAndSecContext(caller->user, caller->security_context);
}

/*
 * Pivots and the boundaries of histograms are values of rows that may have been
 * deleted since.  Only the owner may see them, or distances to them.
 */
bool
omni_may_see_values(Relation index)
{
	return has_privs_of_role(GetUserId(), index->rd_rel->relowner);
}

/* pg_monitor includes this role. */
bool
omni_may_monitor(void)
{
	return has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS);
}

static void
open_index(OmniInspection *inspection, Oid index, bool needs_select)
{
	Relation relation = open_with_table(index, &inspection->table);

	if (relation == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("index with OID %u does not exist", index)));
	check_kind(relation);
	if (needs_select)
		check_readable(relation);
	check_usable(relation);

	inspection->caller = omni_restrict_rights(inspection->table->rd_rel->relowner);

	inspection->relation = relation;
	inspection->view = NULL;
}

static void
open_view(OmniInspection *inspection)
{
	inspection->view = omni_view_open(inspection->relation);
	omni_index_describe(&inspection->index, inspection->relation, inspection->view->shape,
						inspection->view->sketches);
}

void
omni_inspection_open(OmniInspection *inspection, Oid index)
{
	open_index(inspection, index, true);
}

void
omni_inspection_begin(OmniInspection *inspection, Oid index)
{
	open_index(inspection, index, true);
	open_view(inspection);
}

void
omni_inspection_begin_for_sizes(OmniInspection *inspection, Oid index)
{
	open_index(inspection, index, !omni_may_monitor());
	open_view(inspection);
}

/* Nothing was changed, so the locks need not outlast the call. */
void
omni_inspection_end(OmniInspection *inspection)
{
	if (inspection->view != NULL)
		omni_view_close(inspection->view);
	omni_restore_rights(&inspection->caller);
	relation_close(inspection->relation, AccessShareLock);
	relation_close(inspection->table, AccessShareLock);
}

Datum
omni_list_runs(FunctionCallInfo fcinfo, OmniRunLister list)
{
	OmniInspection inspection;

	InitMaterializedSRF(fcinfo, 0);
	omni_inspection_begin(&inspection, PG_GETARG_OID(0));
	for (int i = 0; i < inspection.view->nparts; i++)
		if (inspection.view->parts[i].run != NULL)
			list(fcinfo, &inspection.index, inspection.view->parts[i].run);
	omni_inspection_end(&inspection);
	return (Datum) 0;
}
