/*
 * index.c
 *	  Reading an index's space and filter columns from the catalogs.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_index.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "opclass/catalog.h"
#include "opclass/tree.h"
#include "opclass/validate.h"
#include "relation/index.h"
#include "relation/kind.h"

static bool
has_procedure(Relation relation, int column, int number)
{
	return OidIsValid(index_getprocid(relation, (AttrNumber) column, number));
}

/* The names of the object classes that take a type, or "" if there is none. */
static char *
object_classes(Oid method, Oid type)
{
	CatCList *classes = SearchSysCacheList1(CLAAMNAMENSP, ObjectIdGetDatum(method));
	StringInfoData names;

	initStringInfo(&names);
	for (int i = 0; i < classes->n_members; i++)
	{
		Form_pg_opclass class = (Form_pg_opclass) GETSTRUCT(&classes->members[i]->tuple);
		Oid input = class->opcintype;

		if (IsBinaryCoercible(type, input) &&
			(OidIsValid(get_opfamily_proc(class->opcfamily, input, input, OMNI_PROC_SPACE)) ||
			 OidIsValid(get_opfamily_proc(class->opcfamily, input, input, OMNI_PROC_METRIC))))
			appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "", NameStr(class->opcname));
	}
	ReleaseSysCacheList(classes);
	return names.data;
}

/* False if the column's class is no filter class. */
static bool
describe_filter(Relation relation, AttrNumber number, OmniColumn *column)
{
	Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(relation), number - 1);
	OmniTermType *term = &column->term;

	*column = (OmniColumn){.number = number,
						   .length = attribute->attlen,
						   .by_value = attribute->attbyval,
						   .collation = relation->rd_indcollation[number - 1],
						   .kind = &omni_scalar_kind,
						   .term = {attribute->atttypid, attribute->attlen, attribute->attbyval}};
	if (has_procedure(relation, number, OMNI_PROC_COMPARE))
		return true;

	/* Arrays of floats get the class of vectors by default, wherever they stand. */
	if (has_procedure(relation, number, OMNI_PROC_TERMS))
		FunctionCall1(index_getprocinfo(relation, number, OMNI_PROC_TERMS),
					  PointerGetDatum(column));
	else if (OidIsValid(omni_tree_operator(relation->rd_opfamily[number - 1])))
		column->kind = &omni_array_kind;
	if (omni_is_scalar(column))
		return false;
	term->type = column->kind->term_type(attribute->atttypid);
	if (OidIsValid(term->type))
		get_typlenbyval(term->type, &term->length, &term->by_value);
	return OidIsValid(term->type);
}

static void
check_filter(Relation relation, AttrNumber number)
{
	OmniColumn column;

	if (!describe_filter(relation, number, &column))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("column %d of index \"%s\" needs a filter operator class", number,
							   RelationGetRelationName(relation)),
						errhint("Only the first column can be searched by distance.")));
	if (!omni_is_scalar(&column) &&
		!OidIsValid(lookup_type_cache(column.term.type, TYPECACHE_CMP_PROC)->cmp_proc))
		ereport(
			ERROR,
			(errcode(ERRCODE_UNDEFINED_FUNCTION),
			 errmsg("column %d of index \"%s\" has elements of type %s, which cannot be compared",
					number, RelationGetRelationName(relation), format_type_be(column.term.type))));
	if (has_procedure(relation, number, OMNI_PROC_SPACE))
		ereport(NOTICE, (errmsg("column %d of index \"%s\" is a filter on the elements of an array",
								number, RelationGetRelationName(relation)),
						 errhint("Only the first column can be searched by distance.")));
}

/* The first column must have an object class, and every other a filter class. */
void
omni_check_columns(Relation relation)
{
	const oidvector *classes;
	bool isnull;

	if (!has_procedure(relation, 1, OMNI_PROC_SPACE) &&
		!has_procedure(relation, 1, OMNI_PROC_METRIC))
	{
		Oid type = TupleDescAttr(RelationGetDescr(relation), 0)->atttypid;
		char *names = object_classes(relation->rd_rel->relam, type);

		ereport(
			ERROR,
			(errcode(ERRCODE_WRONG_OBJECT_TYPE),
			 errmsg(
				 "first column of index \"%s\" needs an operator class with a distance, not a filter operator class",
				 RelationGetRelationName(relation)),
			 *names != '\0'
				 ? errhint("Name one of the operator classes for type %s: %s.",
						   format_type_be(type), names)
				 : errhint(
					   "Put the column to search by distance first. Type %s has no such operator class.",
					   format_type_be(type))));
	}

	for (int column = 2; column <= IndexRelationGetNumberOfKeyAttributes(relation); column++)
		check_filter(relation, (AttrNumber) column);

	/* Nothing makes a user run amvalidate(). */
	classes = (const oidvector *) DatumGetPointer(
		SysCacheGetAttr(INDEXRELID, relation->rd_indextuple, Anum_pg_index_indclass, &isnull));
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(relation); i++)
		omni_require_valid(classes->values[i]);
}

/* A polymorphic function learns the types of its arguments from the expression that calls it. */
static Node *
metric_call(Relation relation, Oid function)
{
	Oid type = TupleDescAttr(RelationGetDescr(relation), 0)->atttypid;
	Oid collation = relation->rd_indcollation[0];
	Var *value = makeVar(1, 1, getBaseType(type), -1, collation, 0);

	return (Node *) makeFuncExpr(function, FLOAT8OID, list_make2(value, value), InvalidOid,
								 collation, COERCE_EXPLICIT_CALL);
}

/* Reads the catalogs but no page.  The result needs "relation" open, and the current context. */
void
omni_index_describe(OmniIndex *index, Relation relation, uint32 shape, bool sketches)
{
	OmniSpace *space = &index->space;

	index->relation = relation;
	*space = (OmniSpace){.type = relation->rd_opcintype[0],
						 .collation = relation->rd_indcollation[0],
						 .shape = shape,
						 .sketches = sketches};

	if (has_procedure(relation, 1, OMNI_PROC_SPACE))
		space->routine = (const OmniSpaceRoutine *) DatumGetPointer(
			FunctionCall1(index_getprocinfo(relation, 1, OMNI_PROC_SPACE), PointerGetDatum(space)));
	else
	{
		/* A copy, because SQL functions keep state in it that must not outlive a statement. */
		space->routine = &omni_user_space;
		space->function = palloc(sizeof(FmgrInfo));
		fmgr_info_copy(space->function, index_getprocinfo(relation, 1, OMNI_PROC_METRIC),
					   CurrentMemoryContext);
		if (IsPolymorphicType(space->type))
			fmgr_info_set_expr(metric_call(relation, space->function->fn_oid), space->function);
	}

	index->nfilters = IndexRelationGetNumberOfKeyAttributes(relation) - 1;
	for (int f = 0; f < index->nfilters; f++)
		describe_filter(relation, (AttrNumber) (f + 2), &index->filters[f]);
}

/* The same, with the shape that the metapage has now. */
void
omni_index_open(OmniIndex *index, Relation relation)
{
	OmniMeta meta;

	omni_meta_read(relation, &meta);
	omni_index_describe(index, relation, meta.shape, meta.sketches);
}

/* The type in which the space takes a centre of this type, or InvalidOid if it takes none. */
Oid
omni_centre_type(const OmniIndex *index, Oid type)
{
	Oid column = index->space.type;
	Oid family = index->relation->rd_opfamily[0];

	if (IsBinaryCoercible(type, column))
		return column;
	if (OidIsValid(get_opfamily_member(family, column, type, OMNI_STRATEGY_DISTANCE)))
		return type;
	return InvalidOid;
}

/*
 * A space's prepare(), but NULL if it refuses the value.  Whether that is an
 * error depends on the rows that the query meets, so the operator must decide.
 * The caller compares shapes.
 *
 * prepare() acquires nothing but memory, so no subtransaction is needed.
 */
OmniQuery *
omni_try_prepare(const OmniSpace *space, Datum value, Oid type)
{
	MemoryContext context = CurrentMemoryContext;
	volatile Datum plain =
		get_typlen(type) == -1 ? PointerGetDatum(PG_DETOAST_DATUM(value)) : value;
	OmniQuery *volatile query = NULL;

	PG_TRY();
	{
		query = space->routine->prepare(space, plain, type);
	}
	PG_CATCH();
	{
		int code = geterrcode();

		if (ERRCODE_TO_CATEGORY(code) != ERRCODE_DATA_EXCEPTION &&
			code != ERRCODE_PROGRAM_LIMIT_EXCEEDED && code != ERRCODE_DATATYPE_MISMATCH)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);
		FlushErrorState();
	}
	PG_END_TRY();
	return query;
}

/* A shape of 0 fits any other. */
void
omni_check_shape(const OmniIndex *index, uint32 shape, uint32 expected)
{
	const OmniSpaceRoutine *routine = index->space.routine;

	if (shape != 0 && expected != 0 && shape != expected)
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION),
				 errmsg("%s has %u %s, but index \"%s\" holds %u", routine->shape_noun, shape,
						routine->shape_unit, RelationGetRelationName(index->relation), expected),
				 errhint("Use a partial index for each length.")));
}
