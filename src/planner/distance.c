/*
 * distance.c
 *	  Recognising a distance, however it is spelled.
 *
 * Functions of other extensions are known by their C symbols, since their OIDs
 * vary and anyone can take their names.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/varbit.h"

#include "opclass/catalog.h"
#include "planner/clauses.h"
#include "planner/distance.h"
#include "planner/security.h"

#define WORD_BITS 64

/* A symmetric function that gives, to the last bit, a class's distance or its negative. */
typedef struct Synonym
{
	const char *written;
	const char *distance;
	bool negated;
} Synonym;

static const Synonym synonyms[] = {
	{"levenshtein", "omnihist_edit_distance", false},
	{"omnihist_inner_product", "omnihist_negative_inner_product", true},
	{"inner_product", "vector_negative_inner_product", true},
	{"halfvec_inner_product", "halfvec_negative_inner_product", true},
	{"sparsevec_inner_product", "sparsevec_negative_inner_product", true},
};

/* The operator to look for in a class: by its function, its commutator's, or its C symbol. */
typedef struct Wanted
{
	Oid function;
	const char *symbol;
	bool commuted;
	Oid centre_type; /* with a symbol, which several operators may share */
} Wanted;

Oid
omni_called_function(Node *expression, List **arguments)
{
	if (IsA(expression, OpExpr))
	{
		set_opfuncid((OpExpr *) expression);
		*arguments = ((OpExpr *) expression)->args;
		return ((OpExpr *) expression)->opfuncid;
	}
	*arguments = IsA(expression, FuncExpr) ? ((FuncExpr *) expression)->args : NIL;
	return IsA(expression, FuncExpr) ? ((FuncExpr *) expression)->funcid : InvalidOid;
}

/* "" unless the function is in a loadable library. */
static const char *
symbol_of(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	const char *symbol = "";
	bool isnull;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);
	if (((Form_pg_proc) GETSTRUCT(tuple))->prolang == ClanguageId)
		symbol = TextDatumGetCString(SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull));
	ReleaseSysCache(tuple);
	return symbol;
}

static bool
is_wanted(Form_pg_amop member, Wanted wanted)
{
	if (member->amopstrategy != OMNI_STRATEGY_DISTANCE || member->amoppurpose != AMOP_ORDER)
		return false;
	if (wanted.symbol != NULL)
		return member->amoprighttype == wanted.centre_type &&
			   strcmp(symbol_of(get_opcode(member->amopopr)), wanted.symbol) == 0;
	return get_opcode(wanted.commuted ? get_commutator(member->amopopr) : member->amopopr) ==
		   wanted.function;
}

/* The executor checks the right to call only those functions that stay in the plan. */
static OpExpr *
make_distance(PlannerInfo *root, IndexOptInfo *index, Wanted wanted, Node *column, Node *centre,
			  Oid collation)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(index->opfamily[0]));
	Oid found = InvalidOid;

	for (int i = 0; i < members->n_members && !OidIsValid(found); i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (is_wanted(member, wanted))
			found = member->amopopr;
	}
	ReleaseCatCacheList(members);

	if (!OidIsValid(found) || !omni_may_call(root, wanted.function) ||
		!omni_may_call(root, get_opcode(found)))
		return NULL;
	return omni_make_operation(found, FLOAT8OID, (Expr *) column, (Expr *) centre, collation);
}

/* The side of a call that is not fixed for a scan, if the other is.  Else -1. */
static int
varying_side(PlannerInfo *root, IndexOptInfo *index, const List *arguments)
{
	bool left;

	if (list_length(arguments) != 2)
		return -1;
	left = omni_is_given(root, index, linitial(arguments));
	return left == omni_is_given(root, index, lsecond(arguments)) ? -1 : left;
}

/* A call of the class's function, or of a synonym, on the column. */
static OpExpr *
match_call(PlannerInfo *root, IndexOptInfo *index, Node *call, bool *negated)
{
	List *arguments;
	Wanted wanted = {.function = omni_called_function(call, &arguments)};
	int side = varying_side(root, index, arguments);
	Oid collation = exprInputCollation(call);
	const char *symbol;
	OpExpr *distance;
	Node *column;
	Node *centre;

	if (side < 0 || !match_index_to_operand(list_nth(arguments, side), 0, index) ||
		(OidIsValid(index->indexcollations[0]) && index->indexcollations[0] != collation))
		return NULL;
	column = list_nth(arguments, side);
	centre = list_nth(arguments, 1 - side);
	wanted.commuted = side == 1;
	if (exprType(call) == FLOAT8OID &&
		(distance = make_distance(root, index, wanted, column, centre, collation)) != NULL)
		return distance;

	symbol = symbol_of(wanted.function);
	for (const Synonym *synonym = synonyms; synonym < synonyms + lengthof(synonyms); synonym++)
	{
		if (strcmp(symbol, synonym->written) != 0)
			continue;
		wanted.symbol = synonym->distance;
		wanted.centre_type = getBaseType(exprType(centre));
		*negated = synonym->negated;
		return make_distance(root, index, wanted, column, centre, collation);
	}
	return NULL;
}

/* The value that a function casts to bit(n), or NULL.  Sets "length" to n. */
static Node *
cast_to_bits(Node *expression, Oid cast, int32 *length)
{
	List *arguments;

	if (omni_called_function(expression, &arguments) != cast ||
		!exprIsLengthCoercion(expression, length))
		return NULL;
	return linitial(arguments);
}

/* The declared length of a string of bits, or that of a constant.  Else -1. */
static int32
length_of_bits(Node *bits)
{
	if (IsA(bits, Const) && !((Const *) bits)->constisnull)
		return VARBITLEN(DatumGetVarBitP(((Const *) bits)->constvalue));
	return exprTypmod(bits);
}

/*
 * bit_count(v # q) on bits, and on bigints with a cast to bit(64) around the
 * whole or around each.  Any other cast must not cut off a bit.
 */
static OpExpr *
match_bit_count(PlannerInfo *root, IndexOptInfo *index, Node *bits)
{
	Wanted on_bits = {F_BIT_COUNT_BIT, "hamming_distance", false, BITOID};
	Wanted on_words = {F_BIT_COUNT_BIT, "omnihist_int8_hamming_distance", false, INT8OID};
	int32 length = -1;
	Node *word = cast_to_bits(bits, F_BIT_INT8_INT4, &length);
	Node *resized = word == NULL ? cast_to_bits(bits, F_BIT_BIT_INT4_BOOL, &length) : NULL;
	List *arguments;
	Oid function = omni_called_function(word ? word : resized ? resized : bits, &arguments);
	int side = varying_side(root, index, arguments);
	Node *column;
	Node *centre;

	if (side < 0 || function != (word != NULL ? F_INT8XOR : F_BITXOR))
		return NULL;
	column = list_nth(arguments, side);
	centre = list_nth(arguments, 1 - side);

	if (word != NULL && length != WORD_BITS)
		return NULL;
	if (resized != NULL && (exprTypmod(column) < 0 || length < exprTypmod(column)))
		return NULL;
	if (word == NULL && (word = cast_to_bits(column, F_BIT_INT8_INT4, &length)) != NULL &&
		!match_index_to_operand(column, 0, index))
	{
		if (length != WORD_BITS || length_of_bits(centre) != WORD_BITS)
			return NULL;
		column = word;
		centre = (Node *) makeFuncExpr(F_INT8_BIT, INT8OID, list_make1(centre), InvalidOid,
									   InvalidOid, COERCE_EXPLICIT_CAST);
	}

	if (!match_index_to_operand(column, 0, index))
		return NULL;
	return make_distance(root, index, index->opcintype[0] == INT8OID ? on_words : on_bits, column,
						 centre, InvalidOid);
}

OpExpr *
omni_match_distance(PlannerInfo *root, IndexOptInfo *index, Node *expression, bool *negated)
{
	List *arguments;

	*negated = false;
	if (omni_called_function(expression, &arguments) == F_BIT_COUNT_BIT)
		return match_bit_count(root, index, linitial(arguments));
	return match_call(root, index, expression, negated);
}
