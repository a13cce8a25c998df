/*
 * members.c
 *	  Completing an operator family as it is defined.
 *
 * The executor accepts an index condition only if its operator is in the
 * column's family.  So a family that gets a distance gets the ball operator too,
 * and one that gets a comparison the operator of trees.
 * That belongs to the family, not to a class: pg_dump restores it with the
 * family, and the class then finds it there.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/pg_am.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "opclass/catalog.h"
#include "opclass/members.h"
#include "opclass/tree.h"

Oid
omni_ball_operator(Oid family)
{
	return get_opfamily_member(family, ANYELEMENTOID, INTERNALOID, OMNI_STRATEGY_WITHIN);
}

/*
 * Find one of the extension's operators, or return InvalidOid if the installed
 * version of its SQL has none of that name.  The extension is relocatable, so we
 * look in the schema of the access method's handler.  Others may create objects
 * there too, so the operator must belong to the handler's extension.
 */
static Oid
find_own_operator(const char *name)
{
	HeapTuple method = SearchSysCache1(AMNAME, CStringGetDatum("omnihist"));
	Oid handler;
	Oid opno;

	if (!HeapTupleIsValid(method))
		elog(ERROR, "could not find access method omnihist");
	handler = ((Form_pg_am) GETSTRUCT(method))->amhandler;
	ReleaseSysCache(method);

	opno = GetSysCacheOid4(OPERNAMENSP, Anum_pg_operator_oid, CStringGetDatum(name),
						   ObjectIdGetDatum(ANYELEMENTOID), ObjectIdGetDatum(INTERNALOID),
						   ObjectIdGetDatum(get_func_namespace(handler)));
	if (OidIsValid(opno) && getExtensionOfObject(OperatorRelationId, opno) !=
								getExtensionOfObject(ProcedureRelationId, handler))
		return InvalidOid;
	return opno;
}

/* The planner replaces a simple SQL function with its body, which then matches no index. */
static void
warn_if_inlined(const OpFamilyMember *distance)
{
	Node *call;

	/* While a dump is restored, a body may name what does not exist yet. */
	if (!check_function_bodies || IsPolymorphicType(distance->lefttype) ||
		IsPolymorphicType(distance->righttype))
		return;

	call = eval_const_expressions(
		NULL, (Node *) make_opclause(distance->object, get_op_rettype(distance->object), false,
									 (Expr *) makeVar(1, 1, distance->lefttype, -1, InvalidOid, 0),
									 (Expr *) makeVar(1, 2, distance->righttype, -1, InvalidOid, 0),
									 InvalidOid, InvalidOid));
	if (!IsA(call, OpExpr) || ((OpExpr *) call)->opno != distance->object)
		ereport(WARNING,
				(errmsg("queries with operator %s will not use an index, because its function "
						"is inlined",
						format_operator(distance->object)),
				 errhint("Prevent that with ALTER FUNCTION %s SET search_path FROM CURRENT.",
						 format_procedure(get_opcode(distance->object)))));
}

/* "operators" is not empty, and so grows in place: our caller stores the new member too. */
static void
add_own_operator(Oid family, List *operators, const char *name, int strategy)
{
	OpFamilyMember *member;
	Oid opno = find_own_operator(name);
	ListCell *lc;

	if (!OidIsValid(opno) ||
		OidIsValid(get_opfamily_member(family, ANYELEMENTOID, INTERNALOID, (int16) strategy)))
		return;
	foreach (lc, operators)
	{
		member = lfirst(lc);
		if (member->number == strategy && member->righttype == INTERNALOID)
			return;
	}

	member = palloc(sizeof(OpFamilyMember));
	*member = (OpFamilyMember){.object = opno,
							   .number = strategy,
							   .lefttype = ANYELEMENTOID,
							   .righttype = INTERNALOID,
							   .ref_is_family = true,
							   .refobjid = family};
	if (lappend(operators, member) != operators)
		elog(ERROR, "could not add operator %s to operator family %u", name, family);
}

void
omni_adjust_members(Oid family, Oid opclass, List *operators, List *functions)
{
	bool has_distance = false;
	bool has_comparison = false;
	ListCell *lc;

	foreach (lc, operators)
	{
		const OpFamilyMember *member = lfirst(lc);

		if (member->number == OMNI_STRATEGY_DISTANCE && OidIsValid(member->sortfamily))
		{
			has_distance = true;
			warn_if_inlined(member);
		}
	}
	foreach (lc, functions)
		has_comparison |= ((const OpFamilyMember *) lfirst(lc))->number == OMNI_PROC_COMPARE;

	if (has_distance)
		add_own_operator(family, operators, "<<@", OMNI_STRATEGY_WITHIN);
	else if (has_comparison && operators != NIL)
		add_own_operator(family, operators, "<<?", OMNI_STRATEGY_TREE);
}
