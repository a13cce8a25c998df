/*
 * distance.c
 *	  Recognising a distance, and arithmetic on it, however it is spelled.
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
#define NO_STEP '\0'

/* A symmetric function that gives, to the last bit, what a class's distance does or its negative.
 */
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

/*
 * A function as a step, by the side that the distance is on.  Whole numbers come
 * only from the distances that count something, and with these functions they
 * stay small enough to be exact as doubles.
 */
typedef struct Arithmetic
{
	Oid function;
	char on_left;
	char on_right;
} Arithmetic;

#define SUM(function)                                                                              \
	{                                                                                              \
		function, OMNI_STEP_ADD, OMNI_STEP_ADD                                                     \
	}
#define DIFFERENCE(function)                                                                       \
	{                                                                                              \
		function, OMNI_STEP_SUBTRACT, OMNI_STEP_SUBTRACT_FROM                                      \
	}
#define PRODUCT(function)                                                                          \
	{                                                                                              \
		function, OMNI_STEP_MULTIPLY, OMNI_STEP_MULTIPLY                                           \
	}
#define QUOTIENT(function)                                                                         \
	{                                                                                              \
		function, OMNI_STEP_DIVIDE, OMNI_STEP_DIVIDE_INTO                                          \
	}
#define NEGATION(function)                                                                         \
	{                                                                                              \
		function, OMNI_STEP_NEGATE                                                                 \
	}
#define IDENTITY(function)                                                                         \
	{                                                                                              \
		function, NO_STEP                                                                          \
	}

/* clang-format off */
static const Arithmetic arithmetic[] = {
	SUM(F_FLOAT8PL), SUM(F_FLOAT4PL), SUM(F_FLOAT48PL), SUM(F_FLOAT84PL),
	SUM(F_INT4PL), SUM(F_INT48PL), SUM(F_INT84PL),
	DIFFERENCE(F_FLOAT8MI), DIFFERENCE(F_FLOAT4MI), DIFFERENCE(F_FLOAT48MI), DIFFERENCE(F_FLOAT84MI),
	DIFFERENCE(F_INT4MI), DIFFERENCE(F_INT48MI), DIFFERENCE(F_INT84MI),
	PRODUCT(F_FLOAT8MUL), PRODUCT(F_FLOAT4MUL), PRODUCT(F_FLOAT48MUL), PRODUCT(F_FLOAT84MUL),
	PRODUCT(F_INT4MUL),
	QUOTIENT(F_FLOAT8DIV), QUOTIENT(F_FLOAT4DIV), QUOTIENT(F_FLOAT48DIV), QUOTIENT(F_FLOAT84DIV),
	NEGATION(F_FLOAT8UM), NEGATION(F_FLOAT4UM), NEGATION(F_INT4UM), NEGATION(F_INT8UM),
	IDENTITY(F_FLOAT8UP), IDENTITY(F_FLOAT4UP),
	IDENTITY(F_FLOAT8_FLOAT4), IDENTITY(F_FLOAT8_INT4), IDENTITY(F_FLOAT8_INT8),
	IDENTITY(F_FLOAT4_FLOAT8), IDENTITY(F_FLOAT4_INT4), IDENTITY(F_FLOAT4_INT8),
	IDENTITY(F_INT8_INT4), IDENTITY(F_INT4_INT8), IDENTITY(F_NUMERIC_INT4), IDENTITY(F_NUMERIC_INT8),
};
/* clang-format on */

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

static bool
add_step(OmniScoreExpr *score, char step)
{
	size_t nsteps = strlen(score->steps);

	if (nsteps == OMNI_MAX_STEPS)
		return false;
	score->steps[nsteps] = step;
	return true;
}

/* A call of the class's function, or of a synonym, on the column. */
static bool
match_call(PlannerInfo *root, IndexOptInfo *index, Node *call, OmniScoredDistance *match)
{
	List *arguments;
	Wanted wanted = {.function = omni_called_function(call, &arguments)};
	int side = varying_side(root, index, arguments);
	Oid collation = exprInputCollation(call);
	const char *symbol;
	Node *column;
	Node *centre;

	if (side < 0 || !match_index_to_operand(list_nth(arguments, side), 0, index) ||
		(OidIsValid(index->indexcollations[0]) && index->indexcollations[0] != collation))
		return false;
	column = list_nth(arguments, side);
	centre = list_nth(arguments, 1 - side);
	wanted.commuted = side == 1;
	if (exprType(call) == FLOAT8OID &&
		(match->distance = make_distance(root, index, wanted, column, centre, collation)) != NULL)
		return true;

	symbol = symbol_of(wanted.function);
	for (const Synonym *synonym = synonyms; synonym < synonyms + lengthof(synonyms); synonym++)
	{
		if (strcmp(symbol, synonym->written) != 0)
			continue;
		wanted.symbol = synonym->distance;
		wanted.centre_type = getBaseType(exprType(centre));
		match->distance = make_distance(root, index, wanted, column, centre, collation);
		return match->distance != NULL &&
			   (!synonym->negated || add_step(&match->score, OMNI_STEP_NEGATE));
	}
	return false;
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
static bool
match_bit_count(PlannerInfo *root, IndexOptInfo *index, Node *bits, OmniScoredDistance *match)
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
		return false;
	column = list_nth(arguments, side);
	centre = list_nth(arguments, 1 - side);

	if (word != NULL && length != WORD_BITS)
		return false;
	if (resized != NULL && (exprTypmod(column) < 0 || length < exprTypmod(column)))
		return false;
	if (word == NULL && (word = cast_to_bits(column, F_BIT_INT8_INT4, &length)) != NULL &&
		!match_index_to_operand(column, 0, index))
	{
		if (length != WORD_BITS || length_of_bits(centre) != WORD_BITS)
			return false;
		column = word;
		centre = (Node *) makeFuncExpr(F_INT8_BIT, INT8OID, list_make1(centre), InvalidOid,
									   InvalidOid, COERCE_EXPLICIT_CAST);
	}

	if (match_index_to_operand(column, 0, index))
		match->distance =
			make_distance(root, index, index->opcintype[0] == INT8OID ? on_words : on_bits, column,
						  centre, InvalidOid);
	return match->distance != NULL;
}

static const Arithmetic *
find_arithmetic(Oid function)
{
	for (const Arithmetic *entry = arithmetic; entry < arithmetic + lengthof(arithmetic); entry++)
		if (entry->function == function)
			return entry;
	return NULL;
}

static bool
match_steps(PlannerInfo *root, IndexOptInfo *index, Node *expression, OmniScoredDistance *match)
{
	List *arguments;
	Oid function = omni_called_function(expression, &arguments);
	const Arithmetic *entry = find_arithmetic(function);
	int side;

	check_stack_depth();
	if (function == F_BIT_COUNT_BIT)
		return match_bit_count(root, index, linitial(arguments), match);
	if (entry == NULL)
		return OidIsValid(function) && match_call(root, index, expression, match);

	side = list_length(arguments) == 1 ? 0 : varying_side(root, index, arguments);
	if (side < 0 || !match_steps(root, index, list_nth(arguments, side), match) ||
		!add_step(&match->score, side == 0 ? entry->on_left : entry->on_right))
		return false;
	if (list_length(arguments) == 2)
	{
		Node *operand = list_nth(arguments, 1 - side);

		if (getBaseType(exprType(operand)) == INT8OID)
			return false;
		match->score.operands = lappend(match->score.operands, operand);
	}
	return exprType(expression) != FLOAT4OID || add_step(&match->score, OMNI_STEP_ROUND);
}

bool
omni_match_score(PlannerInfo *root, IndexOptInfo *index, Node *expression,
				 OmniScoredDistance *match)
{
	*match = (OmniScoredDistance){0};
	return match_steps(root, index, expression, match);
}
