/*
 * members.c
 *	  Completing an operator family as it is defined.
 *
 * The executor accepts an index condition only if its operator is in the
 * column's family.  So a family that gets a distance gets the ball operator too.
 * That belongs to the family, not to a class: pg_dump restores it with the
 * family, and the class then finds it there.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "opclass/catalog.h"
#include "opclass/members.h"

Oid
omni_ball_operator(Oid family)
{
	return get_opfamily_member(family, ANYELEMENTOID, INTERNALOID, OMNI_STRATEGY_WITHIN);
}

/* The extension is relocatable, so look in the schema of the access method's handler. */
static Oid
find_ball_operator(void)
{
	HeapTuple method = SearchSysCache1(AMNAME, CStringGetDatum("omnihist"));
	Oid ball = InvalidOid;

	if (HeapTupleIsValid(method))
	{
		Oid schema = get_func_namespace(((Form_pg_am) GETSTRUCT(method))->amhandler);

		ball = GetSysCacheOid4(OPERNAMENSP, Anum_pg_operator_oid, CStringGetDatum("<<@"),
							   ObjectIdGetDatum(ANYELEMENTOID), ObjectIdGetDatum(INTERNALOID),
							   ObjectIdGetDatum(schema));
		ReleaseSysCache(method);
	}
	if (!OidIsValid(ball))
		elog(ERROR, "could not find the ball operator of access method omnihist");
	return ball;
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

void
omni_adjust_members(Oid family, Oid opclass, List *operators, List *functions)
{
	bool has_distance = false;
	bool has_ball = OidIsValid(omni_ball_operator(family));
	OpFamilyMember *ball;
	ListCell *cell;

	foreach (cell, operators)
	{
		const OpFamilyMember *member = lfirst(cell);

		has_ball |= member->number == OMNI_STRATEGY_WITHIN && member->righttype == INTERNALOID;
		if (member->number == OMNI_STRATEGY_DISTANCE && OidIsValid(member->sortfamily))
		{
			has_distance = true;
			warn_if_inlined(member);
		}
	}
	if (!has_distance || has_ball)
		return;

	ball = palloc(sizeof(OpFamilyMember));
	*ball = (OpFamilyMember){.object = find_ball_operator(),
							 .number = OMNI_STRATEGY_WITHIN,
							 .lefttype = ANYELEMENTOID,
							 .righttype = INTERNALOID,
							 .ref_is_family = true,
							 .refobjid = family};

	/* A list that is not empty grows in place, so our caller stores this member too. */
	if (lappend(operators, ball) != operators)
		elog(ERROR, "could not add the ball operator to operator family %u", family);
}
