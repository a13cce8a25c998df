/*
 * jsonb.c
 *	  Filter columns of type jsonb, whose terms are paths with what they lead to.
 *
 * This file recognises the tests on such a column, and judges equality, containment and keys.
 * Comparisons by order are judged in jsonb_ranges.c, and jsonpaths in jsonpath.c.
 *
 * A test's subject is a place in the value.  The tree's arguments are the steps to it: a text
 * for ->, and an array of them for #>.  A jsonpath's variables follow, as a jsonb value.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "kind/jsonb_ranges.h"
#include "kind/jsonpath.h"

#define CONTAINS "@>"
#define HAS_KEY "?"
#define HAS_ANY_KEY "?|"
#define HAS_ALL_KEYS "?&"
#define PATH_MATCHES "@@"
#define PATH_EXISTS "@?"

/* The index keeps no deeper terms. */
#define MAX_STEPS 16

static bool
reads_as(const OmniTree *tree, const char *reading)
{
	return tree->reading != NULL && strcmp(tree->reading, reading) == 0;
}

/* How a cast to a type reads a number, or NULL if the type is no number type. */
static const char *
number_reading(Oid type)
{
	switch (type)
	{
		case INT2OID:
		case INT4OID:
		case INT8OID:
			return OMNI_READ_INTEGER;
		case NUMERICOID:
			return OMNI_READ_NUMERIC;
		case FLOAT4OID:
			return OMNI_READ_FLOAT4;
		case FLOAT8OID:
			return OMNI_READ_FLOAT8;
		default:
			return NULL;
	}
}

/* A cast by a function, from jsonb or from a number that is exact. */
static const char *
function_reading(const FuncExpr *cast)
{
	int32 modifier;

	switch (cast->funcid)
	{
		case F_INT2_JSONB:
		case F_INT4_JSONB:
		case F_INT8_JSONB:
		case F_NUMERIC_JSONB:
		case F_FLOAT4_JSONB:
		case F_FLOAT8_JSONB:
		case F_INT2_NUMERIC:
		case F_INT4_NUMERIC:
		case F_INT8_NUMERIC:
		case F_FLOAT4_NUMERIC:
		case F_FLOAT8_NUMERIC:
		case F_INT8_INT4:
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_INT8:
			return number_reading(cast->funcresulttype);
		case F_NUMERIC_NUMERIC_INT4:
			/* The last eleven bits of the modifier are the scale, with its sign. */
			modifier = exprTypmod((const Node *) cast) - VARHDRSZ;
			return modifier < 0
					   ? NULL
					   : psprintf(OMNI_READ_ROUNDED "%d", ((modifier & 0x7FF) ^ 1024) - 1024);
		default:
			return NULL;
	}
}

/* A cast from text to an integer does not round, but fails. */
static const char *
text_reading(const CoerceViaIO *cast)
{
	const char *reading = number_reading(cast->resulttype);

	if (reading == NULL || exprType((Node *) cast->arg) != TEXTOID)
		return NULL;
	return strcmp(reading, OMNI_READ_INTEGER) == 0 ? OMNI_READ_NUMERIC : reading;
}

/* Of several casts in a row, only the outermost may round. */
static Node *
peel_cast(const char *reading, Node *argument, OmniTree *tree)
{
	if (reading == NULL || (tree->reading != NULL && strcmp(reading, OMNI_READ_NUMERIC) != 0))
		return NULL;
	if (tree->reading == NULL)
		tree->reading = reading;
	return argument;
}

static Node *
jsonb_peel(Node *expression, OmniTree *tree)
{
	OmniCall call = omni_call_of(expression);
	bool as_text =
		call.function == F_JSONB_OBJECT_FIELD_TEXT || call.function == F_JSONB_EXTRACT_PATH_TEXT;

	if (IsA(expression, RelabelType))
		return (Node *) ((RelabelType *) expression)->arg;
	if (IsA(expression, CoerceViaIO))
		return peel_cast(text_reading((CoerceViaIO *) expression),
						 (Node *) ((CoerceViaIO *) expression)->arg, tree);
	if (as_text || call.function == F_JSONB_OBJECT_FIELD || call.function == F_JSONB_EXTRACT_PATH)
	{
		if (as_text && tree->reading == NULL)
			tree->reading = OMNI_READ_TEXT;
		tree->argument_exprs = lcons(lsecond(call.args), tree->argument_exprs);
		return list_length(tree->argument_exprs) <= MAX_STEPS ? linitial(call.args) : NULL;
	}
	if (call.function == F_JSONB_TYPEOF)
		return peel_cast(OMNI_READ_TYPE, linitial(call.args), tree);
	if (IsA(expression, FuncExpr) && call.args != NIL)
		return peel_cast(function_reading((FuncExpr *) expression), linitial(call.args), tree);
	return NULL;
}

static int
jsonb_strategy(const OmniIndex *index, const OmniColumn *column, Oid opno, Oid collation,
			   OmniTree *tree)
{
	bool as_text = reads_as(tree, OMNI_READ_TEXT) || reads_as(tree, OMNI_READ_TYPE);
	int strategy;
	Oid left;
	Oid right;

	if (tree->reading == NULL)
		return get_opcode(opno) == F_JSONB_EQ ? BTEqualStrategyNumber : 0;
	op_input_types(opno, &left, &right);
	if (as_text ? left != TEXTOID || right != TEXTOID || !OidIsValid(collation)
				: number_reading(left) == NULL || number_reading(right) == NULL)
		return 0;
	strategy = get_op_opfamily_strategy(
		opno, lookup_type_cache(left, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	tree->collation = collation;

	/* Terms answer only exact matches with a list, or with the name of a type. */
	if ((tree->any || reads_as(tree, OMNI_READ_TYPE)) &&
		(strategy != BTEqualStrategyNumber ||
		 (as_text && !get_collation_isdeterministic(collation))))
		return 0;
	return strategy;
}

/* The functions take variables and "silent" too, and are NULL if that is. */
static bool
recognise_jsonpath(const OmniIndex *index, const OmniColumn *column, OmniCall call, OmniTree *tree)
{
	const Const *path = lsecond(call.args);
	OmniPlace root = {index, column};
	OmniVerdict verdict;
	bool understood;

	if (list_length(call.args) > 2)
	{
		const Const *silent = list_length(call.args) == 4 ? lfourth(call.args) : NULL;

		if (silent == NULL || !IsA(silent, Const) || silent->constisnull)
			return false;
		tree->argument_exprs = lappend(tree->argument_exprs, lthird(call.args));
	}
	if (!IsA(path, Const) || path->constisnull)
		return tree->loose = true;

	initStringInfo(&root.path);
	verdict = omni_jsonpath_verdict(&root, DatumGetJsonPathP(path->constvalue),
									omni_test_is(tree, PATH_EXISTS), NULL, &understood);
	tree->loose = !understood;
	return understood || list_length(call.args) > 2 || !omni_is_constant(verdict.maybe, true);
}

static bool
jsonb_recognise(const OmniIndex *index, const OmniColumn *column, OmniCall call, int side,
				OmniTree *tree)
{
	static const struct
	{
		Oid function;
		int side;
		const char *name;
	} tests[] = {{F_JSONB_CONTAINS, 0, CONTAINS},
				 {F_JSONB_CONTAINED, 1, CONTAINS},
				 {F_JSONB_EXISTS, 0, HAS_KEY},
				 {F_JSONB_EXISTS_ANY, 0, HAS_ANY_KEY},
				 {F_JSONB_EXISTS_ALL, 0, HAS_ALL_KEYS},
				 {F_JSONB_PATH_MATCH, 0, PATH_MATCHES},
				 {F_JSONB_PATH_MATCH_OPR, 0, PATH_MATCHES},
				 {F_JSONB_PATH_MATCH_TZ, 0, PATH_MATCHES},
				 {F_JSONB_PATH_EXISTS, 0, PATH_EXISTS},
				 {F_JSONB_PATH_EXISTS_OPR, 0, PATH_EXISTS},
				 {F_JSONB_PATH_EXISTS_TZ, 0, PATH_EXISTS}};

	for (size_t i = 0; i < lengthof(tests); i++)
	{
		if (call.function != tests[i].function || side != tests[i].side)
			continue;
		tree->name = tests[i].name;
		return exprType(lsecond(call.args)) != JSONPATHOID ||
			   recognise_jsonpath(index, column, call, tree);
	}
	return false;
}

static Datum
tag_term(OmniPlace *place, OmniJsonbTag tag, const char *text)
{
	return omni_jsonb_term(&place->path, tag, text, (int) strlen(text));
}

/* The value is the scalar, or an array with that element. */
static void
allow_scalar_or_element(OmniAlternatives *alternatives, OmniPlace *place, const JsonbValue *scalar)
{
	omni_allow_term(alternatives, omni_jsonb_scalar_term(&place->path, scalar), true);
	appendStringInfoChar(&place->path, OMNI_JSONB_ELEMENT);
	omni_allow_term(alternatives, omni_jsonb_scalar_term(&place->path, scalar), true);
	place->path.len--;
}

/*
 * Containment below the top level.  Terms do not tell which element of an array
 * they come from, and an empty container has none.
 */
static OmniVerdict
contains(OmniPlace *place, const JsonbValue *value, bool in_array)
{
	int before = place->path.len;
	OmniVerdict verdict = in_array ? omni_undecided() : omni_always(true);
	JsonbIterator *iterator;
	JsonbIteratorToken token;
	JsonbValue member;

	check_stack_depth();
	if (IsAJsonbScalar(value))
		return omni_place_has(place, omni_jsonb_scalar_term(&place->path, value));
	if (JsonContainerSize(value->val.binary.data) == 0)
		return in_array ? verdict : omni_at_most(omni_place_exists(place).maybe);

	iterator = JsonbIteratorInit(value->val.binary.data);
	while ((token = JsonbIteratorNext(&iterator, &member, true)) != WJB_DONE)
	{
		if (token == WJB_KEY)
			omni_jsonb_append_key(&place->path, member.val.string.val, member.val.string.len);
		if (token == WJB_ELEM)
			appendStringInfoChar(&place->path, OMNI_JSONB_ELEMENT);
		if (token != WJB_VALUE && token != WJB_ELEM)
			continue;
		verdict = omni_both(verdict, contains(place, &member, in_array || token == WJB_ELEM));
		place->path.len = before;
	}
	return verdict;
}

/* The value equals one of some jsonb values, or else it contains one. */
static OmniVerdict
matches_any_value(OmniPlace *place, OmniOperands values, bool equals)
{
	OmniVerdict verdict = omni_always(false);
	OmniAlternatives scalars = {0};

	for (int i = 0; i < values.count; i++)
	{
		JsonbContainer *root = &DatumGetJsonbP(values.values[i])->root;
		JsonbValue value = {.type = jbvBinary, .val.binary.data = root};

		CHECK_FOR_INTERRUPTS();
		if (JsonContainerIsScalar(root))
			JsonbExtractScalar(root, &value);
		if (!IsAJsonbScalar(&value))
			verdict =
				omni_either(verdict, equals ? omni_at_most(contains(place, &value, false).maybe)
											: contains(place, &value, false));
		else if (equals)
			omni_allow_term(&scalars, omni_jsonb_scalar_term(&place->path, &value), true);
		else
			allow_scalar_or_element(&scalars, place, &value);
	}
	return scalars.maybe.count > 0 ? omni_either(verdict, omni_place_has_any(place, scalars))
								   : verdict;
}

/* The operator ? finds a key, a string in an array, or a string by itself. */
static OmniVerdict
has_any_key(OmniPlace *place, const Datum *keys, int n)
{
	OmniAlternatives alternatives = {0};
	int before = place->path.len;

	for (int i = 0; i < n; i++)
	{
		char *key = TextDatumGetCString(keys[i]);
		JsonbValue string = {.type = jbvString,
							 .val.string = {.len = (int) strlen(key), .val = key}};

		CHECK_FOR_INTERRUPTS();
		allow_scalar_or_element(&alternatives, place, &string);
		omni_jsonb_append_key(&place->path, key, string.val.string.len);
		omni_allow_term(&alternatives, tag_term(place, OMNI_JSONB_EXISTS, ""), true);
		place->path.len = before;
		pfree(key);
	}
	return n > 0 ? omni_place_has_any(place, alternatives) : omni_always(false);
}

static OmniVerdict
has_all_keys(OmniPlace *place, OmniOperands keys)
{
	OmniVerdict verdict = keys.count == 0 ? omni_place_exists(place) : omni_always(true);

	for (int i = 0; i < keys.count; i++)
		verdict = omni_both(verdict, has_any_key(place, &keys.values[i], 1));
	return verdict;
}

/* The digits of the number that ->> shows as this text, if there can be one, else NULL. */
static char *
as_number(const char *text)
{
	size_t length = strlen(text);
	char *digits;

	if (length == 0 || strspn(text, "-.0123456789") < length)
		return NULL;
	digits = pstrdup(text);
	while (strchr(digits, '.') != NULL && (digits[length - 1] == '0' || digits[length - 1] == '.'))
		digits[--length] = '\0';
	return digits;
}

/* ->> shows any value as text.  1 and 1.0 have one term, but not one text. */
static OmniVerdict
shows_any_text(OmniPlace *place, OmniOperands texts)
{
	OmniAlternatives alternatives = {0};
	bool has_container = false;

	for (int i = 0; i < texts.count; i++)
	{
		char *string = TextDatumGetCString(texts.values[i]);
		const char *digits = as_number(string);

		CHECK_FOR_INTERRUPTS();
		omni_allow_term(&alternatives, tag_term(place, OMNI_JSONB_STRING, string), true);
		if (strcmp(string, "true") == 0 || strcmp(string, "false") == 0)
			omni_allow_term(
				&alternatives,
				tag_term(place, string[0] == 't' ? OMNI_JSONB_TRUE : OMNI_JSONB_FALSE, ""), true);
		else if (digits != NULL)
			omni_allow_term(&alternatives, tag_term(place, OMNI_JSONB_NUMBER, digits), false);
		has_container |= string[0] == '{' || string[0] == '[';
		pfree(string);
	}
	return omni_either(
		omni_place_has_any(place, alternatives),
		omni_at_most(has_container ? omni_place_is_opaque(place) : omni_constant(false)));
}

/* jsonb_typeof() is one of some names. */
static OmniVerdict
has_any_type(OmniPlace *place, OmniOperands names)
{
	static const struct
	{
		const char *name;
		OmniJsonbTag tag;
	} scalars[] = {{"string", OMNI_JSONB_STRING},
				   {"number", OMNI_JSONB_NUMBER},
				   {"null", OMNI_JSONB_NULL},
				   {"boolean", OMNI_JSONB_TRUE},
				   {"boolean", OMNI_JSONB_FALSE}};
	OmniVerdict verdict =
		omni_at_most(omni_or(omni_place_is_opaque(place), omni_place_omitted(place)));

	for (size_t s = 0; s < lengthof(scalars); s++)
		for (int i = 0; i < names.count; i++)
		{
			if (strcmp(TextDatumGetCString(names.values[i]), scalars[s].name) != 0)
				continue;
			verdict = omni_either(
				verdict,
				(OmniVerdict){
					omni_has_terms(place->column, omni_place_terms(place, scalars[s].tag)),
					omni_has_terms(place->column, omni_place_terms(place, scalars[s].tag))});
			break;
		}
	return verdict;
}

/* ->> and casts read a JSON null as NULL. */
static OmniVerdict
is_not_null(OmniPlace *place, const OmniTree *tree)
{
	if (tree->reading == NULL || reads_as(tree, OMNI_READ_TYPE))
		return omni_place_exists(place);
	return omni_both(omni_place_exists(place),
					 omni_opposite(omni_place_has(place, tag_term(place, OMNI_JSONB_NULL, ""))));
}

static OmniVerdict
compare(OmniPlace *place, const OmniTree *tree, OmniOperands operands)
{
	if (operands.count == 0)
		return omni_always(false);
	if (tree->reading == NULL)
		return matches_any_value(place, operands, true);
	if (reads_as(tree, OMNI_READ_TYPE))
		return has_any_type(place, operands);
	if (!reads_as(tree, OMNI_READ_TEXT))
		return omni_jsonb_compare_cast(place, tree->reading, tree->test, operands);
	if (tree->test == OMNI_TEST_EQUAL && get_collation_isdeterministic(tree->collation))
		return shows_any_text(place, operands);
	return omni_jsonb_compare_text(place, tree->test, operands.values[0], tree->collation);
}

static bool
is_jsonpath_test(const OmniTree *tree)
{
	return omni_test_is(tree, PATH_MATCHES) || omni_test_is(tree, PATH_EXISTS);
}

static OmniVerdict
judge_jsonpath(OmniPlace *place, const OmniTree *tree, Datum path)
{
	const OmniArgument *last = tree->arguments != NIL ? llast(tree->arguments) : NULL;
	Jsonb *variables = last != NULL && last->type == JSONBOID ? DatumGetJsonbP(last->value) : NULL;
	bool understood;

	if (variables != NULL && !JB_ROOT_IS_OBJECT(variables))
		return omni_undecided();
	return omni_both(omni_jsonpath_verdict(place, DatumGetJsonPathP(path),
										   omni_test_is(tree, PATH_EXISTS), variables, &understood),
					 (OmniVerdict){omni_constant(true), omni_place_exists(place).surely});
}

static OmniVerdict
judge_place(OmniPlace *place, const OmniTree *tree, OmniOperands operands)
{
	if (tree->test == OMNI_TEST_NOT_NULL)
		return is_not_null(place, tree);
	if (tree->test != OMNI_TEST_OWN)
		return compare(place, tree, operands);
	if (omni_test_is(tree, CONTAINS))
		return matches_any_value(place, operands, false);
	if (is_jsonpath_test(tree))
		return judge_jsonpath(place, tree, operands.values[0]);
	if (!omni_test_is(tree, HAS_KEY))
		operands = omni_array_operands(operands.values[0]);
	return omni_test_is(tree, HAS_ALL_KEYS) ? has_all_keys(place, operands)
											: has_any_key(place, operands.values, operands.count);
}

static bool
is_subscript(const char *step)
{
	char *end;

	(void) strtol(step, &end, 10);
	return end != step && *end == '\0';
}

/*
 * Take a tree's steps as keys.  False if an argument is NULL.  A step of #> that spells an integer
 * may also pick an element of an array, which terms do not number.  *picks is set to the rows
 * in which that may happen.
 */
static bool
follow_steps(OmniPlace *place, const OmniTree *tree, OmniCondition **picks)
{
	ListCell *cell;

	*picks = omni_constant(false);
	foreach (cell, tree->arguments)
	{
		const OmniArgument *argument = lfirst(cell);
		bool is_path = argument->type == TEXTARRAYOID;
		OmniOperands steps;

		if (argument->isnull)
			return false;
		if (argument->type == JSONBOID)
			continue;
		steps = is_path ? omni_array_operands(argument->value)
						: omni_one_operand(argument->value, TEXTOID);
		for (int i = 0; i < steps.count; i++)
		{
			const char *step = TextDatumGetCString(steps.values[i]);

			if (is_path && is_subscript(step) && i <= MAX_STEPS)
				*picks = omni_or(*picks, omni_place_may_be_array(place));
			omni_jsonb_append_key(&place->path, step, (int) strlen(step));
		}
		if (steps.has_null)
			return false;
	}
	return true;
}

static OmniVerdict
jsonb_judge(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
			OmniOperands operands)
{
	OmniPlace place = {index, column};
	OmniCondition *picks;
	OmniVerdict verdict;

	initStringInfo(&place.path);
	if (!follow_steps(&place, tree, &picks))
		return (OmniVerdict){omni_constant(false), omni_constant(false), true};
	verdict = judge_place(&place, tree, operands);

	/* Where the steps lead nowhere, the test is not false but NULL. */
	verdict.may_be_null = tree->arguments != NIL || tree->reading != NULL || is_jsonpath_test(tree);
	if (verdict.may_be_null && tree->test != OMNI_TEST_NOT_NULL && omni_is_constant(picks, false))
		verdict.defined = is_not_null(&place, tree).maybe;
	verdict.maybe = omni_or(verdict.maybe, picks);
	return verdict;
}

static const OmniKindRoutine jsonb_kind = {.term_type = omni_bytes_term_type,
										   .split = omni_jsonb_split,
										   .alias = omni_jsonb_alias,
										   .describe = omni_jsonb_describe,
										   .peel = jsonb_peel,
										   .strategy = jsonb_strategy,
										   .recognise = jsonb_recognise,
										   .judge = jsonb_judge};

PG_FUNCTION_INFO_V1(omnihist_jsonb_terms);

Datum
omnihist_jsonb_terms(PG_FUNCTION_ARGS)
{
	return omni_name_kind(fcinfo, &jsonb_kind);
}
