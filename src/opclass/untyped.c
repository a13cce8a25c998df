/*
 * untyped.c
 *	  Distances between two untyped operands, under names that other extensions use too.
 *
 * With pgvector alone, hamming_distance('110', '011') has one candidate.  Ours
 * make the call ambiguous.  The parser prefers a string type for untyped
 * operands, so one more overload, on a string type that nothing else converts
 * to, receives all such calls and no others.  It then calls what the parser
 * would have chosen without omnihist.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_func.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

typedef struct Call
{
	const char *name;
	Oid catalog; /* of operators or of functions */
	char *operands[2];
} Call;

static bool
is_ours(Oid catalog, Oid object)
{
	Oid extension = getExtensionOfObject(catalog, object);

	return OidIsValid(extension) && (extension == get_extension_oid("omnihist", true) ||
									 extension == get_extension_oid("omnihist_vector", true));
}

static FuncCandidateList
candidates_on_path(const Call *call)
{
	List *name = list_make1(makeString(pstrdup(call->name)));

	return call->catalog == OperatorRelationId
			   ? OpernameGetCandidates(name, 'b', false)
			   : FuncnameGetCandidates(name, 2, NIL, false, false, false, false);
}

/* In any schema.  Objects outside extensions are left out, since any user can make one. */
static FuncCandidateList
candidates_in_extensions(const Call *call)
{
	bool is_operator = call->catalog == OperatorRelationId;
	CatCList *named = SearchSysCacheList1(is_operator ? OPERNAMENSP : PROCNAMEARGSNSP,
										  CStringGetDatum(call->name));
	FuncCandidateList found = NULL;

	for (int i = 0; i < named->n_members; i++)
	{
		void *entry = GETSTRUCT(&named->members[i]->tuple);
		Form_pg_operator operation = entry;
		Form_pg_proc function = entry;
		Oid object = is_operator ? operation->oid : function->oid;
		FuncCandidateList candidate;

		if ((is_operator ? operation->oprkind != 'b' : function->pronargs != 2) ||
			!OidIsValid(getExtensionOfObject(call->catalog, object)))
			continue;
		candidate = palloc0(sizeof(*candidate) + 2 * sizeof(Oid));
		candidate->next = found;
		candidate->oid = object;
		candidate->nargs = 2;
		candidate->args[0] = is_operator ? operation->oprleft : function->proargtypes.values[0];
		candidate->args[1] = is_operator ? operation->oprright : function->proargtypes.values[1];
		found = candidate;
	}
	ReleaseCatCacheList(named);
	return found;
}

/* Our overloads on one type or, given InvalidOid, all others. */
static FuncCandidateList
keep_eligible(const Call *call, FuncCandidateList next, Oid own_type)
{
	FuncCandidateList kept = NULL;

	while (next != NULL)
	{
		FuncCandidateList candidate = next;

		next = candidate->next;
		if (OidIsValid(own_type) ? candidate->args[0] == own_type && candidate->args[1] == own_type
								 : !is_ours(call->catalog, candidate->oid))
		{
			candidate->next = kept;
			kept = candidate;
		}
	}
	return kept;
}

/*
 * The parser's choice among the eligible.  The search path may hold none: the call
 * may have named its schema, or come from a view, and a restore empties the path.
 */
static FuncCandidateList
choose(const Call *call, Oid own_type)
{
	FuncCandidateList kept = keep_eligible(call, candidates_on_path(call), own_type);
	Oid types[2] = {UNKNOWNOID, UNKNOWNOID};

	if (kept == NULL)
		kept = keep_eligible(call, candidates_in_extensions(call), own_type);
	return kept != NULL ? func_select_candidate(2, types, kept) : NULL;
}

static Node *
literal(char *string, Oid type)
{
	Const *value = makeConst(UNKNOWNOID, -1, InvalidOid, -2, CStringGetDatum(string), false, false);

	return coerce_type(NULL, (Node *) value, UNKNOWNOID, type, -1, COERCION_IMPLICIT,
					   COERCE_IMPLICIT_CAST, -1);
}

/*
 * "own_type" is set if the operands can only be meant for our overload on that
 * type.  The executor makes the call, so that privileges are checked.
 */
static Datum
redirect(FunctionCallInfo fcinfo, const Call *call, Oid own_type)
{
	FuncCandidateList chosen = choose(call, own_type);
	Oid function = InvalidOid;
	Const *result;

	if (chosen != NULL)
		function = call->catalog == OperatorRelationId ? get_opcode(chosen->oid) : chosen->oid;
	if (!OidIsValid(function) || get_func_rettype(function) != FLOAT8OID)
		ereport(ERROR, (errcode(ERRCODE_AMBIGUOUS_FUNCTION),
						errmsg("could not determine the type of the operands of %s", call->name),
						errhint("Cast one of them.")));

	result = (Const *) evaluate_expr(
		(Expr *) makeFuncExpr(function, FLOAT8OID,
							  list_make2(literal(call->operands[0], chosen->args[0]),
										 literal(call->operands[1], chosen->args[1])),
							  InvalidOid, DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL),
		FLOAT8OID, -1, InvalidOid);
	fcinfo->isnull = result->constisnull;
	return result->constvalue;
}

/* Only we take a Jaccard distance between arrays. */
static Datum
redirect_strings(FunctionCallInfo fcinfo, const char *name, Oid catalog)
{
	Call call = {
		name,
		catalog,
		{TextDatumGetCString(PG_GETARG_DATUM(0)), TextDatumGetCString(PG_GETARG_DATUM(1))}};
	bool are_sets = (strcmp(name, "<%>") == 0 || strcmp(name, "jaccard_distance") == 0) &&
					strchr(call.operands[0], '{') != NULL;

	return redirect(fcinfo, &call, are_sets ? INT4ARRAYOID : InvalidOid);
}

#define UNTYPED_OVERLOAD(symbol, name, catalog)                                                    \
	PG_FUNCTION_INFO_V1(symbol);                                                                   \
	Datum symbol(PG_FUNCTION_ARGS)                                                                 \
	{                                                                                              \
		return redirect_strings(fcinfo, name, catalog);                                            \
	}                                                                                              \
	extern int no_such_variable

UNTYPED_OVERLOAD(omnihist_untyped_hamming_distance, "hamming_distance", ProcedureRelationId);
UNTYPED_OVERLOAD(omnihist_untyped_jaccard_distance, "jaccard_distance", ProcedureRelationId);
UNTYPED_OVERLOAD(omnihist_untyped_jaccard, "<%>", OperatorRelationId);
UNTYPED_OVERLOAD(omnihist_untyped_cosine, "<=>", OperatorRelationId);
UNTYPED_OVERLOAD(omnihist_untyped_ip, "<#>", OperatorRelationId);

PG_FUNCTION_INFO_V1(omnihist_untyped_hamming);

/*
 * Our <~> on text would win over any other string type, so this overload takes
 * the type unknown itself.  Bit strings of one length are pgvector's.
 */
Datum
omnihist_untyped_hamming(PG_FUNCTION_ARGS)
{
	char *left = PG_GETARG_CSTRING(0);
	char *right = PG_GETARG_CSTRING(1);
	Call call = {"<~>", OperatorRelationId, {left, right}};
	size_t length = strlen(left);
	bool are_bits = strlen(right) == length && strspn(left, "01") == length &&
					strspn(right, "01") == length && choose(&call, InvalidOid) != NULL;

	return redirect(fcinfo, &call, are_bits ? InvalidOid : TEXTOID);
}
