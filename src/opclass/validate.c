/*
 * validate.c
 *	  Checking the definition of an operator class.
 *
 * A class's own support function tells which kind it is, and the whole of its
 * family is held to the rules of that kind.
 */
#include "postgres.h"

#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "opclass/catalog.h"
#include "opclass/members.h"
#include "opclass/validate.h"

/* The bits of strategies 1 to 5 in an OpFamilyOpFuncGroup. */
#define BTREE_STRATEGIES ((UINT64CONST(1) << (BTMaxStrategyNumber + 1)) - 2)

typedef struct Validation
{
	Form_pg_opclass opclass;
	Oid metric; /* the class's own support functions, where it has them */
	Oid space;
	bool is_object;
	int level; /* at which faults are reported */
	bool valid;
} Validation;

static void
fault(Validation *validation, const char *what)
{
	ereport(validation->level,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg("operator class \"%s\" of access method omnihist is invalid: %s",
					NameStr(validation->opclass->opcname), what)));
	validation->valid = false;
}

/* These three return what is wrong with a member of the family, or NULL. */
static const char *
function_fault(const Validation *validation, Form_pg_amproc member)
{
	Oid left = member->amproclefttype;
	Oid right = member->amprocrighttype;

	if (validation->is_object ==
		(member->amprocnum == OMNI_PROC_COMPARE || member->amprocnum == OMNI_PROC_TERMS))
		return "mixes object and filter classes in one family";

	switch (member->amprocnum)
	{
		case OMNI_PROC_METRIC:
			if (left != right ||
				!check_amproc_signature(member->amproc, FLOAT8OID, false, 2, 2, left, left))
				return "must take two values of the indexed type and return double precision";
			if (func_volatile(member->amproc) != PROVOLATILE_IMMUTABLE)
				return "must be immutable";
			return NULL;
		case OMNI_PROC_SPACE:
			if (!check_amproc_signature(member->amproc, INTERNALOID, true, 1, 1, INTERNALOID))
				return "must take and return type internal";
			return NULL;
		case OMNI_PROC_COMPARE:
			if (!check_amproc_signature(member->amproc, INT4OID, true, 2, 2, left, right))
				return "must take the two types that it compares and return integer";
			return func_volatile(member->amproc) == PROVOLATILE_VOLATILE ? "must not be volatile"
																		 : NULL;
		case OMNI_PROC_TERMS:
			if (!check_amproc_signature(member->amproc, INT4OID, true, 1, 1, INTERNALOID))
				return "must take type internal and return integer";
			return NULL;
		default:
			return "has an unknown support number";
	}
}

static const char *
condition_fault(Form_pg_amop member)
{
	if (member->amoppurpose != AMOP_SEARCH ||
		!check_amop_signature(member->amopopr, BOOLOID, member->amoplefttype,
							  member->amoprighttype))
		return "must be a search operator that returns boolean";
	if (!op_strict(member->amopopr))
		return "must be strict";
	return NULL;
}

static const char *
operator_fault(const Validation *validation, Form_pg_amop member)
{
	if (member->amopstrategy == OMNI_STRATEGY_TREE && member->amoprighttype == INTERNALOID)
		return NULL;
	if (member->amopstrategy > (validation->is_object ? OMNI_STRATEGY_WITHIN : BTMaxStrategyNumber))
		return "has an unknown strategy number";
	if (!validation->is_object)
		return condition_fault(member);
	if (member->amopstrategy == OMNI_STRATEGY_WITHIN)
		return member->amopopr == omni_ball_operator(member->amopfamily)
				   ? NULL
				   : "has the strategy number of the ball operator";

	if (member->amoppurpose != AMOP_ORDER ||
		member->amopsortfamily !=
			lookup_type_cache(FLOAT8OID, TYPECACHE_BTREE_OPFAMILY)->btree_opf ||
		!check_amop_signature(member->amopopr, FLOAT8OID, member->amoplefttype,
							  member->amoprighttype))
		return "must return double precision and be declared FOR ORDER BY float_ops";

	/* The index orders rows by the metric, and the executor takes its word. */
	if (OidIsValid(validation->metric) && member->amoplefttype == validation->opclass->opcintype &&
		get_opcode(member->amopopr) != validation->metric)
		return "must call the metric";
	return NULL;
}

static void
check_members(Validation *validation, CatCList *operators, CatCList *functions)
{
	for (int i = 0; i < functions->n_members; i++)
	{
		Form_pg_amproc member = (Form_pg_amproc) GETSTRUCT(&functions->members[i]->tuple);
		const char *what = function_fault(validation, member);

		if (what != NULL)
			fault(validation, psprintf("function %s %s", format_procedure(member->amproc), what));
	}
	for (int i = 0; i < operators->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&operators->members[i]->tuple);
		const char *what = operator_fault(validation, member);

		if (what != NULL)
			fault(validation, psprintf("operator %s %s", format_operator(member->amopopr), what));
	}
}

static void
check_object_class(Validation *validation)
{
	Oid type = validation->opclass->opcintype;

	if (OidIsValid(validation->metric) && OidIsValid(validation->space))
		fault(validation, "it has both a metric and a space");
	if (!OidIsValid(get_opfamily_member(validation->opclass->opcfamily, type, type,
										OMNI_STRATEGY_DISTANCE)))
		fault(validation, "it has no distance operator");
}

static void
check_filter_family(Validation *validation, CatCList *operators, CatCList *functions)
{
	ListCell *cell;

	foreach (cell, identify_opfamily_groups(operators, functions))
	{
		OpFamilyOpFuncGroup *group = lfirst(cell);

		if (group->righttype == INTERNALOID)
			continue;
		if (group->operatorset != BTREE_STRATEGIES ||
			(group->functionset & (1 << OMNI_PROC_COMPARE)) == 0)
			fault(validation,
				  psprintf("types %s and %s need five operators and a comparison function",
						   format_type_be(group->lefttype), format_type_be(group->righttype)));
	}
}

static Oid
own_function(Form_pg_opclass opclass, int16 number)
{
	return get_opfamily_proc(opclass->opcfamily, opclass->opcintype, opclass->opcintype, number);
}

static bool
validate(Oid opclass, int level)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass));
	Validation validation = {.level = level, .valid = true};
	CatCList *operators;
	CatCList *functions;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass);
	validation.opclass = (Form_pg_opclass) GETSTRUCT(tuple);
	validation.metric = own_function(validation.opclass, OMNI_PROC_METRIC);
	validation.space = own_function(validation.opclass, OMNI_PROC_SPACE);
	validation.is_object = OidIsValid(validation.metric) || OidIsValid(validation.space);
	operators = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(validation.opclass->opcfamily));
	functions = SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(validation.opclass->opcfamily));

	if (validation.is_object)
	{
		check_members(&validation, operators, functions);
		check_object_class(&validation);
	}
	else if (OidIsValid(own_function(validation.opclass, OMNI_PROC_COMPARE)))
	{
		check_members(&validation, operators, functions);
		if (level < ERROR)
			check_filter_family(&validation, operators, functions);
	}
	else if (OidIsValid(own_function(validation.opclass, OMNI_PROC_TERMS)))
		check_members(&validation, operators, functions);
	else
		fault(&validation, "it has no metric, space or comparison function");

	ReleaseCatCacheList(functions);
	ReleaseCatCacheList(operators);
	ReleaseSysCache(tuple);
	return validation.valid;
}

bool
omni_validate(Oid opclass)
{
	return validate(opclass, INFO);
}

/* A filter class that lacks operators is of less use, but gives no wrong answer. */
void
omni_require_valid(Oid opclass)
{
	validate(opclass, ERROR);
}
