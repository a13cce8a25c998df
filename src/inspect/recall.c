/*
 * recall.c
 *	  omnihist_measure_recall(), which runs some queries under omnihist.recall and exactly.
 *
 * They are ordinary queries of the caller's, so they need its privileges and obey its row policies.
 * They run the index's expressions, which the table's owner chose.  So a caller who has that
 * owner's rights and more, such as a superuser, runs them as the owner.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/index.h"
#include "catalog/partition.h"
#include "catalog/pg_operator.h"
#include "commands/defrem.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "portability/instr_time.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "cost/stats.h"
#include "inspect/access.h"
#include "inspect/result.h"
#include "opclass/catalog.h"

PG_FUNCTION_INFO_V1(omnihist_measure_recall);

typedef struct Measurement
{
	Relation index;
	const char *statement; /* takes a query's value, and returns its nearest distances */
	Oid type;			   /* of that value */
	int queries;
	double recalls; /* their sum */
	double least_recall;
	double milliseconds;
	double exact_milliseconds;
} Measurement;

/* The table is locked first, as it is by any query. */
static Relation
open_index(Oid oid)
{
	Oid table = IndexGetRelation(oid, true);
	Relation index;

	if (OidIsValid(table))
		LockRelationOid(table, AccessShareLock);
	if ((index = try_relation_open(oid, AccessShareLock)) == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("index with OID %u does not exist", oid)));
	if (index->rd_index == NULL || index->rd_rel->relam != get_index_am_oid("omnihist", false))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not an omnihist index", RelationGetRelationName(index)),
						errhint("omnihist_distances() lists those of a table.")));
	return index;
}

static char *
operator_name(Relation index)
{
	Oid opno = get_opfamily_member(index->rd_opfamily[0], index->rd_opcintype[0],
								   index->rd_opcintype[0], OMNI_STRATEGY_DISTANCE);
	Oid schema = GetSysCacheOid1(OPEROID, Anum_pg_operator_oprnamespace, ObjectIdGetDatum(opno));

	/*
	 * An index that has never been built, such as a partitioned one, may start with a filter
	 * column.
	 */
	if (!OidIsValid(schema) || get_op_rettype(opno) != FLOAT8OID)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("the first column of index \"%s\" has no distance",
							   RelationGetRelationName(index))));
	return psprintf("OPERATOR(%s.%s)", quote_identifier(get_namespace_name(schema)),
					get_opname(opno));
}

static char *
predicate_text(Relation index)
{
	Oid table = index->rd_index->indrelid;

	return deparse_expression((Node *) make_ands_explicit(RelationGetIndexPredicate(index)),
							  deparse_context_for(get_rel_name(table), table), false, false);
}

static char *
collation_text(Relation index)
{
	Oid collation = index->rd_indcollation[0];

	return OidIsValid(collation) ? psprintf("COLLATE %s", generate_collation_name(collation)) : "";
}

static char *
statement_for(Relation index, int k)
{
	Oid table = index->rd_index->indrelid;
	Datum object =
		DirectFunctionCall3(pg_get_indexdef_ext, ObjectIdGetDatum(RelationGetRelid(index)),
							Int32GetDatum(1), BoolGetDatum(false));

	return psprintf(
		"SELECT (%s) %s %s $1::%s FROM %s %s WHERE %s ORDER BY 1 LIMIT %d",
		TextDatumGetCString(object), collation_text(index), operator_name(index),
		format_type_with_typemod(TupleDescAttr(RelationGetDescr(index), 0)->atttypid, -1),
		index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX ? "" : "ONLY",
		quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)),
								   get_rel_name(table)),
		predicate_text(index), k);
}

static void
set_for_now(const char *name, const char *value)
{
	(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
							 false);
}

static bool
was_scanned(Relation index)
{
	Oid scanned = omni_last_scan.index;

	return scanned == RelationGetRelid(index) ||
		   (OidIsValid(scanned) && get_rel_relispartition(scanned) &&
			list_member_oid(get_partition_ancestors(scanned), RelationGetRelid(index)));
}

/* Run one query, and add its time to the measurement.  The caller frees the result. */
static SPITupleTable *
search(Measurement *measurement, Datum value, bool exactly)
{
	int level = NewGUCNestLevel();
	instr_time start;
	instr_time time;

	set_for_now("enable_seqscan", "off");
	set_for_now("enable_sort", "off");
	if (exactly)
		set_for_now("omnihist.recall", "1");
	omni_last_scan.index = InvalidOid;

	INSTR_TIME_SET_CURRENT(start);
	if (SPI_execute_with_args(measurement->statement, 1, &measurement->type, &value, NULL, true,
							  0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", measurement->statement);
	INSTR_TIME_SET_CURRENT(time);
	INSTR_TIME_SUBTRACT(time, start);
	*(exactly ? &measurement->exact_milliseconds : &measurement->milliseconds) +=
		INSTR_TIME_GET_MILLISEC(time);
	AtEOXact_GUC(true, level);

	if (SPI_processed > 0 && !was_scanned(measurement->index))
		ereport(
			ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("a search of the table does not use index \"%s\"",
					RelationGetRelationName(measurement->index)),
			 errhint(
				 "The index may be invalid, or the planner may prefer another one on that column.")));
	return SPI_tuptable;
}

/* Whether a row of one answer is no farther than the last of another.  NULL is the farthest. */
static bool
is_within(const SPITupleTable *answer, uint64 row, const SPITupleTable *exact)
{
	bool isnull;
	bool last_is_null;
	Datum distance = SPI_getbinval(answer->vals[row], answer->tupdesc, 1, &isnull);
	Datum last = SPI_getbinval(exact->vals[exact->numvals - 1], exact->tupdesc, 1, &last_is_null);

	return last_is_null || (!isnull && DatumGetBool(DirectFunctionCall2(float8le, distance, last)));
}

/* The second search finds pages in the cache, so the two kinds take turns to be first. */
static void
measure(Measurement *measurement, Datum value)
{
	bool exact_first = measurement->queries++ % 2 == 0;
	SPITupleTable *first = search(measurement, value, exact_first);
	SPITupleTable *second = search(measurement, value, !exact_first);
	const SPITupleTable *exact = exact_first ? first : second;
	const SPITupleTable *answer = exact_first ? second : first;
	double recall = 1;

	if (exact->numvals > 0)
	{
		int found = 0;

		for (uint64 row = 0; row < answer->numvals; row++)
			found += is_within(answer, row, exact);
		recall = found / (double) exact->numvals;
	}
	measurement->recalls += recall;
	measurement->least_recall = Min(measurement->least_recall, recall);
	SPI_freetuptable(first);
	SPI_freetuptable(second);
}

/* If the objects are arrays themselves, "queries" has a second dimension. */
static void
measure_all(Measurement *measurement, ArrayType *queries, Oid column_type)
{
	bool are_arrays = type_is_array_domain(column_type) && ARR_NDIM(queries) > 1;
	ArrayIterator iterator =
		array_create_iterator(queries, are_arrays ? ARR_NDIM(queries) - 1 : 0, NULL);
	Datum value;
	bool isnull;

	measurement->type = are_arrays ? get_array_type(ARR_ELEMTYPE(queries)) : ARR_ELEMTYPE(queries);
	SPI_connect();
	while (array_iterate(iterator, &value, &isnull))
		if (!isnull)
			measure(measurement, value);
	SPI_finish();
}

Datum
omnihist_measure_recall(PG_FUNCTION_ARGS)
{
	Relation index = open_index(PG_GETARG_OID(0));
	int k = PG_GETARG_INT32(2);
	Measurement measurement = {.index = index, .least_recall = 1};
	Oid owner = index->rd_rel->relowner;
	bool as_owner = GetUserId() != owner && has_privs_of_role(GetUserId(), owner);
	OmniCallerRights caller = {0};
	OmniResult row = {0};
	TupleDesc columns;
	double count;

	if (k < 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("k must be at least 1")));
	if (as_owner)
		caller = omni_restrict_rights(owner);
	measurement.statement = statement_for(index, k);
	measure_all(&measurement, PG_GETARG_ARRAYTYPE_P(1),
				TupleDescAttr(RelationGetDescr(index), 0)->atttypid);
	if (as_owner)
		omni_restore_rights(&caller);
	relation_close(index, NoLock);

	count = Max(measurement.queries, 1);
	omni_put_integer(&row, measurement.queries);
	omni_put_if(&row, measurement.queries > 0, Float8GetDatum(measurement.recalls / count));
	omni_put_if(&row, measurement.queries > 0, Float8GetDatum(measurement.least_recall));
	omni_put_if(&row, measurement.queries > 0, Float8GetDatum(measurement.milliseconds / count));
	omni_put_if(&row, measurement.queries > 0,
				Float8GetDatum(measurement.exact_milliseconds / count));
	get_call_result_type(fcinfo, NULL, &columns);
	omni_check_result(&row, columns);
	return HeapTupleGetDatum(heap_form_tuple(columns, row.values, row.nulls));
}
