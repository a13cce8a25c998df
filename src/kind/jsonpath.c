/*
 * jsonpath.c
 *	  What the terms of a jsonb column say about a jsonpath.
 *
 * We understand comparisons between a plain path and a scalar, exists(), and their combinations
 * by &&, || and !.  A plain path has keys, subscripts and [*], and may end in a filter.
 *
 * A comparison is true if any item of the path passes it.  In lax mode, which is the default,
 * every step looks into an array that it meets, and so does the comparison itself.  So "$.a > 1"
 * concerns four places: $.a, $.a[*], $[*].a and $[*].a[*].
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "kind/jsonb_ranges.h"
#include "kind/jsonpath.h"

/* A path that has more keys, or concerns more places, is left to the executor. */
#define MAX_KEYS 16
#define MAX_PLACES 64

typedef struct Judge
{
	OmniPlace *root;
	Jsonb *variables;
	bool lax;
	bool understood;
} Judge;

/* A plain path. */
typedef struct Route
{
	int nkeys;
	JsonbValue keys[MAX_KEYS];

	/* Before each key and at the end, it enters so many arrays: in lax mode, at most so many. */
	int arrays[MAX_KEYS + 1];
	bool has_wildcard;	/* [*], or a subscript */
	bool has_subscript; /* terms do not number elements, so then they prove nothing */

	/* Within a filter, a term in an array may belong to another item than the one in question. */
	bool in_filter;
} Route;

static OmniVerdict judge_predicate(Judge *judge, JsonPathItem *item, const Route *current,
								   bool negated);

static OmniVerdict
give_up(Judge *judge)
{
	judge->understood = false;
	return omni_undecided();
}

static JsonbValue
string_of(JsonPathItem *item)
{
	JsonbValue string = {.type = jbvString};

	string.val.string.val = jspGetString(item, &string.val.string.len);
	return string;
}

static bool
enters_array(const JsonPathItem *step)
{
	return step->type == jpiAnyArray || step->type == jpiIndexArray;
}

/*
 * Read a plain path, up to its end or to a filter that is its last step.  "step" is left there.
 * "current" is what @ stands for, if anything.  NULL if the path is not plain.
 */
static Route *
read_route(const Judge *judge, JsonPathItem *step, const Route *current)
{
	Route *route = palloc0(sizeof(Route));

	if (step->type == jpiCurrent && current != NULL)
		*route = *current;
	else if (step->type != jpiRoot)
		return NULL;
	route->in_filter = current != NULL;

	while (jspHasNext(step))
	{
		JsonPathItem previous = *step;

		jspGetNext(&previous, step);
		route->has_subscript |= step->type == jpiIndexArray;
		route->arrays[route->nkeys] += judge->lax || enters_array(step);
		if (step->type == jpiKey && route->nkeys < MAX_KEYS)
			route->keys[route->nkeys++] = string_of(step);
		else if (enters_array(step))
			route->has_wildcard = true;
		else if (step->type != jpiFilter || jspHasNext(step))
			return NULL;
	}
	return route;
}

static void
append_key(OmniPlace *place, const JsonbValue *key)
{
	omni_jsonb_append_key(&place->path, key->val.string.val, key->val.string.len);
}

/* Where a route leads if it meets no array. */
static OmniPlace
plain_place(const Judge *judge, const Route *route)
{
	OmniPlace place = omni_place_copy(judge->root);

	for (int i = 0; i < route->nkeys; i++)
		append_key(&place, &route->keys[i]);
	return place;
}

/* In strict mode, [*] fails on anything but an array. */
static bool
reaches_plain_place(const Judge *judge, const Route *route)
{
	return judge->lax || !route->has_wildcard;
}

/* The rows in which a route may enter an array before its last key. */
static OmniCondition *
may_enter_array(const Judge *judge, const Route *route)
{
	OmniPlace place = omni_place_copy(judge->root);
	OmniCondition *result = omni_constant(false);

	for (int i = 0; i < route->nkeys; append_key(&place, &route->keys[i++]))
		if (route->arrays[i] > 0)
			result = omni_or(result, omni_place_may_be_array(&place));
	return result;
}

/* Add the places that a route reaches through arrays, going on from before key i. */
static List *
add_array_places(const Judge *judge, const Route *route, int i, OmniPlace place, bool in_array,
				 List *places)
{
	for (int entered = 0; entered <= route->arrays[i] && list_length(places) <= MAX_PLACES;
		 entered++)
	{
		if (judge->lax || entered == route->arrays[i])
		{
			OmniPlace *next = palloc(sizeof(OmniPlace));

			*next = omni_place_copy(&place);
			if (i < route->nkeys)
			{
				append_key(next, &route->keys[i]);
				places = add_array_places(judge, route, i + 1, *next, in_array, places);
			}
			else if (in_array)
				places = lappend(places, next);
		}
		appendStringInfoChar(&place.path, OMNI_JSONB_ELEMENT);
		in_array = true;
	}
	return places;
}

/* In strict mode, one item that cannot be compared makes the whole comparison unknown. */
static bool
arrays_prove(const Judge *judge, const Route *route)
{
	return judge->lax && !route->in_filter;
}

static OmniVerdict
judge_equal(const Judge *judge, const Route *route, List *array_places, const JsonbValue *scalar)
{
	OmniPlace plain = plain_place(judge, route);
	OmniAlternatives alternatives = {0};
	ListCell *cell;

	if (reaches_plain_place(judge, route))
		omni_allow_term(&alternatives, omni_jsonb_scalar_term(&plain.path, scalar), true);
	foreach (cell, array_places)
		omni_allow_term(&alternatives,
						omni_jsonb_scalar_term(&((OmniPlace *) lfirst(cell))->path, scalar),
						arrays_prove(judge, route));
	return omni_place_has_any(&plain, alternatives);
}

static OmniVerdict
judge_existence(const Judge *judge, const Route *route)
{
	OmniPlace plain = plain_place(judge, route);
	OmniVerdict exists = omni_place_exists(&plain);

	/* A lax filter looks into an array, which may be empty. */
	if (route->arrays[route->nkeys] > 0)
		exists.surely = omni_and(exists.surely, omni_not(omni_place_may_be_array(&plain)));
	return (OmniVerdict){omni_or(exists.maybe, may_enter_array(judge, route)),
						 route->has_wildcard ? omni_constant(false) : exists.surely};
}

/* Some item must exist, and the only item must not be the scalar. */
static OmniVerdict
judge_unequal(const Judge *judge, const Route *route, const JsonbValue *scalar)
{
	OmniPlace plain = plain_place(judge, route);
	OmniVerdict equal = omni_place_has(&plain, omni_jsonb_scalar_term(&plain.path, scalar));

	return omni_at_most(omni_and(judge_existence(judge, route).maybe, omni_not(equal.surely)));
}

static OmniCondition *
compare_any_place(List *places, StrategyNumber strategy, const JsonbValue *scalar)
{
	OmniCondition *result = omni_constant(false);
	ListCell *cell;

	foreach (cell, places)
		result = omni_or(result, omni_jsonb_compare_scalar(lfirst(cell), strategy, scalar));
	return result;
}

static OmniVerdict
judge_order(const Judge *judge, const Route *route, List *array_places, StrategyNumber strategy,
			const JsonbValue *scalar)
{
	OmniPlace plain = plain_place(judge, route);
	List *plain_places = reaches_plain_place(judge, route) ? list_make1(&plain) : NIL;
	OmniCondition *direct = compare_any_place(plain_places, strategy, scalar);
	OmniCondition *surely = compare_any_place(plain_places, strategy, scalar);
	OmniCondition *hashed = omni_has_terms(
		plain.column, omni_prefix_set(plain.index, plain.column, &(char){OMNI_JSONB_HASH}, 1));
	OmniCondition *others;

	/* Most runs have no row with an array or a hash at the place, and their counts show that. */
	others = omni_and(omni_or(omni_place_is_opaque(&plain), may_enter_array(judge, route)),
					  omni_or(compare_any_place(array_places, strategy, scalar), hashed));
	others = omni_or(others, omni_place_omitted(&plain));
	if (arrays_prove(judge, route))
		surely = omni_or(surely, compare_any_place(array_places, strategy, scalar));
	return (OmniVerdict){scalar->type == jbvNumeric
							 ? omni_place_cases(&plain, direct, omni_constant(false), others)
							 : omni_place_cases(&plain, omni_constant(false), direct, others),
						 surely};
}

static bool
is_scalar_operand(JsonPathItem *item)
{
	return (jspIsScalar(item->type) || item->type == jpiVariable) && !jspHasNext(item);
}

/* False for a variable that is missing or no scalar. */
static bool
read_scalar(const Judge *judge, JsonPathItem *item, JsonbValue *scalar)
{
	JsonbValue name;

	switch (item->type)
	{
		case jpiString:
			*scalar = string_of(item);
			return true;
		case jpiNumeric:
			*scalar = (JsonbValue){.type = jbvNumeric, .val.numeric = jspGetNumeric(item)};
			return true;
		case jpiBool:
			*scalar = (JsonbValue){.type = jbvBool, .val.boolean = jspGetBool(item)};
			return true;
		case jpiNull:
			*scalar = (JsonbValue){.type = jbvNull};
			return true;
		default:
			name = string_of(item);
			return judge->variables != NULL &&
				   getKeyJsonValueFromContainer(&judge->variables->root, name.val.string.val,
												name.val.string.len, scalar) != NULL &&
				   IsAJsonbScalar(scalar);
	}
}

/* Strings are ordered by their code points, which their bytes follow only in these encodings. */
static bool
is_ordered_as_its_term(const JsonbValue *scalar)
{
	return scalar->type == jbvNumeric ||
		   (scalar->type == jbvString &&
			(GetDatabaseEncoding() == PG_UTF8 || GetDatabaseEncoding() == PG_SQL_ASCII));
}

/* "path comparison scalar".  The strategy of != is 0, and "scalar" is NULL if it is not known. */
static OmniVerdict
compare_path(Judge *judge, JsonPathItem path, const Route *current, StrategyNumber strategy,
			 const JsonbValue *scalar)
{
	Route *route = read_route(judge, &path, current);
	List *array_places;
	OmniVerdict verdict;

	if (route == NULL || path.type == jpiFilter)
		return give_up(judge);
	route->arrays[route->nkeys] += judge->lax;
	array_places = add_array_places(judge, route, 0, omni_place_copy(judge->root), false, NIL);
	if (list_length(array_places) > MAX_PLACES)
		return give_up(judge);
	if (scalar == NULL)
		return omni_undecided();
	if (strategy == BTEqualStrategyNumber)
		verdict = judge_equal(judge, route, array_places, scalar);
	else if (strategy == InvalidStrategy)
		verdict = judge_unequal(judge, route, scalar);
	else if (is_ordered_as_its_term(scalar))
		verdict = judge_order(judge, route, array_places, strategy, scalar);
	else
		return give_up(judge);
	return route->has_subscript ? omni_at_most(verdict.maybe) : verdict;
}

static pg_noinline OmniVerdict
judge_comparison(Judge *judge, JsonPathItem *item, const Route *current, StrategyNumber strategy)
{
	JsonPathItem sides[2];
	JsonbValue scalar;
	int path;

	jspGetLeftArg(item, &sides[0]);
	jspGetRightArg(item, &sides[1]);
	path = is_scalar_operand(&sides[0]);
	if (!is_scalar_operand(&sides[1 - path]))
		return give_up(judge);
	if (path == 1 && strategy != InvalidStrategy)
		strategy = BTMaxStrategyNumber + 1 - strategy;
	return compare_path(judge, sides[path], current, strategy,
						read_scalar(judge, &sides[1 - path], &scalar) ? &scalar : NULL);
}

/* Does a path have any item? */
static OmniVerdict
judge_path(Judge *judge, JsonPathItem path, const Route *current)
{
	const Route *route = read_route(judge, &path, current);
	JsonPathItem predicate;

	if (route == NULL)
		return give_up(judge);
	if (path.type != jpiFilter)
		return judge_existence(judge, route);
	jspGetArg(&path, &predicate);
	return omni_both(judge_predicate(judge, &predicate, route, false),
					 (OmniVerdict){omni_constant(true), judge_existence(judge, route).surely});
}

/* Is a predicate without connectives true? */
static OmniVerdict
judge_test(Judge *judge, JsonPathItem *item, const Route *current)
{
	JsonPathItem path;

	switch (item->type)
	{
		case jpiLess:
			return judge_comparison(judge, item, current, BTLessStrategyNumber);
		case jpiLessOrEqual:
			return judge_comparison(judge, item, current, BTLessEqualStrategyNumber);
		case jpiEqual:
			return judge_comparison(judge, item, current, BTEqualStrategyNumber);
		case jpiGreaterOrEqual:
			return judge_comparison(judge, item, current, BTGreaterEqualStrategyNumber);
		case jpiGreater:
			return judge_comparison(judge, item, current, BTGreaterStrategyNumber);
		case jpiNotEqual:
			return judge_comparison(judge, item, current, InvalidStrategy);
		case jpiExists:
			jspGetArg(item, &path);
			return judge_path(judge, path, current);
		default:
			return give_up(judge);
	}
}

/*
 * Is a predicate true or, if "negated", false?  It may also be unknown, which terms cannot tell
 * from false.  So ! is pushed down to the tests, of which none is ever surely false.
 */
static OmniVerdict
judge_predicate(Judge *judge, JsonPathItem *item, const Route *current, bool negated)
{
	JsonPathItem argument;
	OmniVerdict verdict;

	check_stack_depth();
	if (jspHasNext(item))
		return give_up(judge);
	if (item->type == jpiNot)
	{
		jspGetArg(item, &argument);
		return judge_predicate(judge, &argument, current, !negated);
	}
	if (item->type != jpiAnd && item->type != jpiOr)
	{
		verdict = judge_test(judge, item, current);
		return negated ? omni_at_most(omni_not(verdict.surely)) : verdict;
	}
	jspGetLeftArg(item, &argument);
	verdict = judge_predicate(judge, &argument, current, negated);
	jspGetRightArg(item, &argument);
	return ((item->type == jpiAnd) != negated ? omni_both : omni_either)(
		verdict, judge_predicate(judge, &argument, current, negated));
}

OmniVerdict
omni_jsonpath_verdict(OmniPlace *place, JsonPath *path, bool exists, Jsonb *variables,
					  bool *understood)
{
	Judge judge = {place, variables, (path->header & JSONPATH_LAX) != 0, true};
	JsonbValue true_value = {.type = jbvBool, .val.boolean = true};
	JsonPathItem item;
	OmniVerdict verdict;

	jspInit(&item, path);
	if (exists)
		verdict = judge_path(&judge, item, NULL);
	else if (item.type == jpiRoot) /* a path matches if its only item is true */
		verdict = omni_at_most(
			compare_path(&judge, item, NULL, BTEqualStrategyNumber, &true_value).maybe);
	else
		verdict = judge_predicate(&judge, &item, NULL, false);
	*understood = judge.understood;
	return verdict;
}
