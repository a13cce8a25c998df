/*
 * score_expr.c
 *	  Translating an expression of the query into a score.
 *
 * Any expression can be spelled, since a part that we do not understand becomes "?", which may have
 * any value.  The caller has to find out whether the result says anything useful about distances.
 *
 * To "spell" an expression is to write it in the postfix notation of score/score.h.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "planner/clauses.h"
#include "planner/distance.h"
#include "planner/score_expr.h"
#include "score/values.h"

#define MAX_SYNONYMS 10

/* Functions that are spelled alike: as their arguments, followed by these words. */
typedef struct Spelling
{
	const char *words;
	Oid functions[MAX_SYNONYMS];
} Spelling;

/*
 * An operation on two reals is one on doubles followed by rounding: a double has more than twice
 * the digits, so rounding twice changes nothing.  Sums of integers, and products that fit 32 bits,
 * are exact as doubles.  A large bigint is not, but every source of one has been marked with
 * "about".
 */
/* clang-format off */
static const Spelling spellings[] = {
	{"+", {F_FLOAT8PL, F_FLOAT48PL, F_FLOAT84PL, F_DATE_PLI}},
	{"-", {F_FLOAT8MI, F_FLOAT48MI, F_FLOAT84MI, F_DATE_MI, F_DATE_MII}},
	{"*", {F_FLOAT8MUL, F_FLOAT48MUL, F_FLOAT84MUL, F_INT4MUL, F_INT2MUL, F_INT24MUL, F_INT42MUL}},
	{"/", {F_FLOAT8DIV, F_FLOAT48DIV, F_FLOAT84DIV}},
	{"+", {F_INT2PL, F_INT4PL, F_INT8PL, F_INT24PL, F_INT42PL, F_INT28PL, F_INT82PL, F_INT48PL, F_INT84PL}},
	{"-", {F_INT2MI, F_INT4MI, F_INT8MI, F_INT24MI, F_INT42MI, F_INT28MI, F_INT82MI, F_INT48MI, F_INT84MI}},
	{"+ single", {F_FLOAT4PL}},
	{"- single", {F_FLOAT4MI}},
	{"* single", {F_FLOAT4MUL}},
	{"/ single", {F_FLOAT4DIV}},
	{"+ about", {F_NUMERIC_ADD}},
	{"- about", {F_NUMERIC_SUB, F_TIMESTAMP_MI, F_TIMESTAMPTZ_MI}},
	{"* about", {F_NUMERIC_MUL, F_INT8MUL, F_INT28MUL, F_INT82MUL, F_INT48MUL, F_INT84MUL}},
	{"/ about", {F_NUMERIC_DIV}},
	{"/ about whole", {F_INT2DIV, F_INT4DIV, F_INT8DIV, F_INT24DIV, F_INT42DIV, F_INT28DIV, F_INT82DIV,
					   F_INT48DIV, F_INT84DIV}},
	{"neg", {F_FLOAT8UM, F_FLOAT4UM, F_INT2UM, F_INT4UM, F_INT8UM, F_NUMERIC_UMINUS}},
	{"abs", {F_ABS_FLOAT8, F_ABS_FLOAT4, F_ABS_INT2, F_ABS_INT4, F_ABS_INT8, F_ABS_NUMERIC, F_FLOAT8ABS}},
	{"exp about", {F_EXP_FLOAT8, F_DEXP, F_EXP_NUMERIC}},
	{"ln about", {F_LN_FLOAT8, F_DLOG1, F_LN_NUMERIC}},
	{"ln 10 ln / about", {F_LOG_FLOAT8, F_LOG10_FLOAT8, F_DLOG10, F_LOG_NUMERIC, F_LOG10_NUMERIC}},
	{"sqrt about", {F_SQRT_FLOAT8, F_DSQRT, F_SQRT_NUMERIC}},
	{"power about", {F_POWER_FLOAT8_FLOAT8, F_POW_FLOAT8_FLOAT8, F_DPOW, F_POWER_NUMERIC_NUMERIC,
					 F_POW_NUMERIC_NUMERIC, F_NUMERIC_POWER}},
	{"round", {F_ROUND_NUMERIC_INT4}},
	{"whole", {F_ROUND_FLOAT8, F_TRUNC_FLOAT8, F_FLOOR_FLOAT8, F_CEIL_FLOAT8, F_CEILING_FLOAT8,
			   F_ROUND_NUMERIC, F_TRUNC_NUMERIC, F_FLOOR_NUMERIC, F_CEIL_NUMERIC, F_CEILING_NUMERIC}},

	/* Casts. */
	{"", {F_FLOAT8_FLOAT4, F_FLOAT8_INT2, F_FLOAT8_INT4, F_FLOAT8_INT8, F_FLOAT8_NUMERIC, F_NUMERIC_INT2,
		  F_NUMERIC_INT4, F_NUMERIC_INT8, F_FLOAT8UP, F_FLOAT4UP}},
	{"", {F_INT2_INT4, F_INT2_INT8, F_INT4_INT2, F_INT4_INT8, F_INT8_INT2, F_INT8_INT4, F_INT4_BOOL}},
	{"single", {F_FLOAT4_FLOAT8, F_FLOAT4_INT2, F_FLOAT4_INT4, F_FLOAT4_INT8, F_FLOAT4_NUMERIC}},
	{"about", {F_NUMERIC_FLOAT8}},
	{"roughly", {F_NUMERIC_FLOAT4}},
	{"whole", {F_INT2_FLOAT4, F_INT2_FLOAT8, F_INT2_NUMERIC, F_INT4_FLOAT4, F_INT4_FLOAT8, F_INT4_NUMERIC}},
	{"whole about", {F_INT8_FLOAT4, F_INT8_FLOAT8, F_INT8_NUMERIC}},
	{"86400 *", {F_TIMESTAMP_DATE}},
	{"86400 * zone -", {F_TIMESTAMPTZ_DATE}},
	{"zone -", {F_TIMESTAMPTZ_TIMESTAMP}},
	{"zone +", {F_TIMESTAMP_TIMESTAMPTZ}},
	{"86400 / whole", {F_DATE_TIMESTAMP}},
	{"zone + 86400 / whole", {F_DATE_TIMESTAMPTZ}},
};

/* extract(epoch FROM x) and date_part('epoch', x). */
static const Spelling epochs[] = {
	{"about", {F_EXTRACT_TEXT_INTERVAL, F_EXTRACT_TEXT_TIMESTAMP, F_EXTRACT_TEXT_TIMESTAMPTZ,
			   F_DATE_PART_TEXT_INTERVAL, F_DATE_PART_TEXT_TIMESTAMP, F_DATE_PART_TEXT_TIMESTAMPTZ}},
	{"86400 * about", {F_EXTRACT_TEXT_DATE}},
};
/* clang-format on */

typedef struct Speller
{
	PlannerInfo *root;
	IndexOptInfo *index;
	bool any_operands;
	OmniScoreMatch *match;
	StringInfoData text;
	int guards; /* how many conditions decide whether the query computes the part in hand */
} Speller;

static void spell(Speller *speller, Node *expression);

static void
add_words(Speller *speller, const char *words)
{
	if (words[0] != '\0')
		appendStringInfo(&speller->text, speller->text.len > 0 ? " %s" : "%s", words);
}

/* NULL if none of the spellings is for the function. */
static const char *
find_words(const Spelling *table, size_t count, Oid function)
{
	for (size_t i = 0; OidIsValid(function) && i < count; i++)
		for (int j = 0; j < MAX_SYNONYMS; j++)
			if (table[i].functions[j] == function)
				return table[i].words;
	return NULL;
}

/* A scan computes all its operands at the start, so a guarded one must be unable to fail. */
static bool
may_compute(const Speller *speller, const Node *expression)
{
	if (speller->guards == 0 || IsA(expression, Const) || IsA(expression, SQLValueFunction))
		return true;
	if (IsA(expression, Param))
		return ((const Param *) expression)->paramkind == PARAM_EXTERN;
	return IsA(expression, FuncExpr) && ((const FuncExpr *) expression)->funcid == F_NOW;
}

static bool
spell_operand(Speller *speller, Node *expression)
{
	if (!may_compute(speller, expression) ||
		(!IsA(expression, Const) && !omni_is_given(speller->root, speller->index, expression)) ||
		(!speller->any_operands && contain_var_clause(expression)))
		return false;
	speller->match->score.operands = lappend(speller->match->score.operands, expression);
	add_words(speller, "$");
	return true;
}

/* The column's histogram must be in the order of numbers, which a user's class need not be. */
static bool
spell_column(Speller *speller, Node *expression, Oid type)
{
	IndexOptInfo *index = speller->index;

	for (int column = 1; column < index->nkeycolumns; column++)
	{
		if (index->opcintype[column] != type ||
			!match_index_to_operand(expression, column, index) ||
			get_op_opfamily_strategy(lookup_type_cache(type, TYPECACHE_LT_OPR)->lt_opr,
									 index->opfamily[column]) != BTLessStrategyNumber)
			continue;
		add_words(speller, psprintf("c%d", column + 1));
		speller->match->has_columns = true;
		return true;
	}
	return false;
}

static bool
spell_distance(Speller *speller, Node *expression)
{
	List **distances = &speller->match->distances;
	bool negated = false;
	OpExpr *distance = omni_match_distance(speller->root, speller->index, expression, &negated);
	int number = 0;

	if (distance == NULL || !may_compute(speller, lsecond(distance->args)))
		return false;
	while (number < list_length(*distances) && !equal(list_nth(*distances, number), distance))
		number++;
	if (number == OMNI_MAX_CENTRES)
		return false;
	if (number == list_length(*distances))
		*distances = lappend(*distances, distance);
	add_words(speller, number == 0 ? "d" : psprintf("d%d", number + 1));
	add_words(speller, negated ? "neg" : "");
	return true;
}

/* Join any number of values by a binary operation.  Those from "first_guarded" on are guarded. */
static void
spell_all(Speller *speller, const List *values, const char *operation, int first_guarded)
{
	int guards = speller->guards;
	ListCell *lc;

	foreach (lc, values)
	{
		speller->guards = guards + (foreach_current_index(lc) >= first_guarded);
		spell(speller, lfirst(lc));
		if (foreach_current_index(lc) > 0)
			add_words(speller, operation);
	}
	speller->guards = guards;
}

static bool
is_unit(const Node *argument, const char *unit)
{
	const Const *name = (const Const *) argument;

	return IsA(argument, Const) && name->consttype == TEXTOID && !name->constisnull &&
		   pg_strcasecmp(TextDatumGetCString(name->constvalue), unit) == 0;
}

/* The difference of two timestamps has no months, so its days follow from its seconds. */
static const char *
words_for_field(Oid function, const List *arguments)
{
	const char *words = find_words(epochs, lengthof(epochs), function);
	List *unused;
	Oid inner;

	if (words == NULL || is_unit(linitial(arguments), "epoch"))
		return words;
	inner = omni_called_function(lsecond(arguments), &unused);
	if ((inner == F_TIMESTAMP_MI || inner == F_TIMESTAMPTZ_MI) &&
		(is_unit(linitial(arguments), "day") || is_unit(linitial(arguments), "days")))
		return "86400 / about whole";
	return NULL;
}

/* The decimal places of numeric(p, s), which may be negative. */
static Const *
scale_of(int32 typmod)
{
	int32 scale = (((typmod - VARHDRSZ) & 0x7FF) ^ 0x400) - 0x400;

	return makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(scale), false, true);
}

static bool
spell_call(Speller *speller, Node *expression)
{
	List *arguments;
	Oid function = omni_called_function(expression, &arguments);
	const char *words = find_words(spellings, lengthof(spellings), function);
	int32 typmod;

	if (words == NULL && (words = words_for_field(function, arguments)) != NULL)
		arguments = list_make1(lsecond(arguments));
	else if (function == F_NUMERIC_NUMERIC_INT4 && exprIsLengthCoercion(expression, &typmod) &&
			 typmod >= VARHDRSZ)
	{
		words = "round";
		arguments = list_make2(linitial(arguments), scale_of(typmod));
	}
	if (words == NULL)
		return OidIsValid(function) && spell_distance(speller, expression);
	spell_all(speller, arguments, "", list_length(arguments));
	add_words(speller, words);
	return true;
}

/* We do not look at the conditions of a CASE, so they may be of any kind. */
static List *
results_of_case(const CaseExpr *choice)
{
	List *results = NIL;
	ListCell *lc;

	foreach (lc, choice->args)
		results = lappend(results, lfirst_node(CaseWhen, lc)->result);
	return lappend(results, choice->defresult);
}

/* Intervals are not compared by their seconds, so the least of some is left unknown. */
static bool
spell_construct(Speller *speller, Node *expression, Oid type)
{
	const MinMaxExpr *extreme = (const MinMaxExpr *) expression;

	if (IsA(expression, RelabelType))
		spell(speller, (Node *) ((RelabelType *) expression)->arg);
	else if (IsA(expression, CaseExpr))
		spell_all(speller, results_of_case((CaseExpr *) expression), "either", 0);
	else if (IsA(expression, CoalesceExpr))
		spell_all(speller, ((CoalesceExpr *) expression)->args, "coalesce", 1);
	else if (IsA(expression, MinMaxExpr) && type != INTERVALOID)
		spell_all(speller, extreme->args, extreme->op == IS_LEAST ? "least" : "greatest",
				  list_length(extreme->args));
	else if (IsA(expression, NullIfExpr))
	{
		spell(speller, linitial(((NullIfExpr *) expression)->args));
		add_words(speller, "null either");
	}
	else
		return false;
	return true;
}

static void
spell(Speller *speller, Node *expression)
{
	Oid type = getBaseType(exprType(expression));

	check_stack_depth();
	if (omni_is_score_type(type) &&
		(spell_column(speller, expression, type) || spell_operand(speller, expression) ||
		 spell_call(speller, expression) || spell_construct(speller, expression, type)))
		return;
	if (speller->match->unknown == NULL)
		speller->match->unknown = expression;
	add_words(speller, "?");
}

bool
omni_match_score(PlannerInfo *root, IndexOptInfo *index, Node *expression, bool any_operands,
				 OmniScoreMatch *match)
{
	Speller speller = {root, index, any_operands, match};
	int steps = 1;

	*match = (OmniScoreMatch){0};
	if (IsA(expression, Var) || IsA(expression, Const) || IsA(expression, Param))
		return false;

	/* We bound an interval by its seconds, but it is not sorted by them. */
	if (getBaseType(exprType(expression)) == INTERVALOID)
		return false;
	initStringInfo(&speller.text);
	spell(&speller, expression);
	for (const char *letter = speller.text.data; *letter != '\0'; letter++)
		steps += *letter == ' ';
	match->score.text = strcmp(speller.text.data, "d") == 0 ? "" : speller.text.data;
	return match->distances != NIL && steps <= OMNI_MAX_STEPS;
}

OmniScore
omni_foresee_score(const OmniScoreExpr *score, double guess, bool *is_known)
{
	OmniBounds *operands = palloc(list_length(score->operands) * sizeof(OmniBounds));
	ListCell *lc;

	*is_known = true;
	foreach (lc, score->operands)
	{
		const Const *operand = lfirst(lc);
		Oid type = getBaseType(exprType(lfirst(lc)));
		OmniBounds *bounds = &operands[foreach_current_index(lc)];

		if (IsA(operand, Const) && !operand->constisnull)
			*bounds = omni_value_bounds(operand->constvalue, false, type);
		else
		{
			*bounds = omni_just(guess);
			*is_known = false;
			if (!omni_is_exact_type(type))
				*bounds = omni_apply_unary(OMNI_ABOUT, *bounds);
		}
	}
	return omni_parse_score(score->text, operands);
}
