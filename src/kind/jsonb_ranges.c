/*
 * jsonb_ranges.c
 *	  Comparing what is at a place in a jsonb value by order.
 *
 * Terms sort by their bytes.  That suits strings under the C collation, and the aliases of
 * numbers.  Any other comparison checks each distinct term of the place.
 *
 * The index never calls a query's cast, so no row can make it fail.  It works out instead
 * which decimal numbers the cast would take past the operand.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "catalog/pg_type.h"
#include "common/shortest_dec.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/varlena.h"

#include "kind/jsonb_ranges.h"

/* Numbers are compared as text only with an operand of at most so many bytes. */
#define MAX_NUMBER_OPERAND 128

/*
 * Where the numbers that a cast takes above an operand begin, as two lower bounds on aliases.
 * They differ if the cast rounds: a number between them may go either way.
 */
typedef struct Cut
{
	OmniBound maybe;
	OmniBound surely;
} Cut;

/* The other side of a bound. */
static OmniBound
flip(OmniBound bound)
{
	bound.inclusive = !bound.inclusive;
	return bound;
}

/* NaN sorts above all numbers, as infinity does. */
static OmniBound
alias_bound(const OmniPlace *place, Datum number, bool inclusive)
{
	const char *digits = numeric_normalize(DatumGetNumeric(number));
	int length = (int) strlen(digits);
	char *alias = palloc(place->path.len + length + OMNI_ALIAS_OVERHEAD);
	int size;

	memcpy(alias, place->path.data, place->path.len);
	size = omni_jsonb_number_alias(digits, length, alias + place->path.len);
	if (size == 0)
		size = omni_jsonb_infinity_alias(digits[0] == '-', alias + place->path.len);
	return (OmniBound){omni_term_order(place->index, place->column),
					   omni_bytes_term(alias, place->path.len + size), inclusive};
}

static Datum
parse_numeric(const char *string)
{
	return DirectFunctionCall3(numeric_in, CStringGetDatum(string), ObjectIdGetDatum(InvalidOid),
							   Int32GetDatum(-1));
}

static Cut
exact_cut(const OmniPlace *place, Datum number, bool inclusive)
{
	OmniBound bound = alias_bound(place, number, inclusive);

	return (Cut){bound, bound};
}

/* The cast never descends, and gives its results on either side of the cut for these numbers. */
static Cut
cut_between(const OmniPlace *place, Datum below, Datum above)
{
	return (Cut){alias_bound(place, below, false), alias_bound(place, above, true)};
}

/* The shortest decimal that reads back as the same float. */
static Datum
decimal_of(double value, bool single)
{
	return parse_numeric(single ? float_to_shortest_decimal((float) value)
								: double_to_shortest_decimal(value));
}

static Cut
float_cut(const OmniPlace *place, double operand, bool inclusive, bool single)
{
	double limit = single ? FLT_MAX : DBL_MAX;
	double nearest;
	double neighbour;
	bool above;

	if (!(fabs(operand) <= limit))
		return exact_cut(place, parse_numeric(operand < 0 ? "-Infinity" : "Infinity"), inclusive);
	nearest = single ? (float) operand : operand;
	above = inclusive ? nearest >= operand : nearest > operand;
	neighbour = single ? nextafterf((float) nearest, above ? -HUGE_VALF : HUGE_VALF)
					   : nextafter(nearest, above ? -HUGE_VAL : HUGE_VAL);
	return cut_between(place, decimal_of(above ? neighbour : nearest, single),
					   decimal_of(above ? nearest : neighbour, single));
}

static int
compare_numerics(Datum a, Datum b)
{
	return DatumGetInt32(DirectFunctionCall2(numeric_cmp, a, b));
}

static Cut
rounded_cut(const OmniPlace *place, Datum operand, bool inclusive, int scale)
{
	Datum step = parse_numeric(psprintf("1e%d", -scale));
	Datum nearest;

	/* Beyond any numeric(precision), a further step could overflow.  NaN is there too. */
	if (compare_numerics(DirectFunctionCall1(numeric_abs, operand), parse_numeric("1e3000")) > 0)
		return exact_cut(place, operand, inclusive);
	nearest = DirectFunctionCall2(numeric_trunc, operand, Int32GetDatum(scale));
	if (compare_numerics(nearest, operand) >= !inclusive)
		return cut_between(place, DirectFunctionCall2(numeric_sub, nearest, step), nearest);
	return cut_between(place, nearest, DirectFunctionCall2(numeric_add, nearest, step));
}

/* The cut of ">= operand" if "inclusive", else that of "> operand". */
static Cut
find_cut(const OmniPlace *place, const char *reading, Datum operand, Oid type, bool inclusive)
{
	if (type == FLOAT4OID || type == FLOAT8OID)
		return float_cut(place,
						 type == FLOAT4OID ? DatumGetFloat4(operand) : DatumGetFloat8(operand),
						 inclusive, strcmp(reading, OMNI_READ_FLOAT4) == 0);
	if (type != NUMERICOID)
		operand = NumericGetDatum(int64_to_numeric(type == INT2OID	 ? DatumGetInt16(operand)
												   : type == INT4OID ? DatumGetInt32(operand)
																	 : DatumGetInt64(operand)));
	if (strcmp(reading, OMNI_READ_NUMERIC) == 0)
		return exact_cut(place, operand, inclusive);
	return rounded_cut(place, operand, inclusive,
					   pg_strtoint32(reading + strlen(OMNI_READ_ROUNDED)));
}

/* Narrow the range of all aliases of a place to those that may pass, and to those that do. */
static void
narrow_ranges(const OmniPlace *place, const char *reading, StrategyNumber strategy, Datum operand,
			  Oid type, OmniRange *maybe, OmniRange *surely)
{
	if (strategy >= BTEqualStrategyNumber)
	{
		Cut cut = find_cut(place, reading, operand, type, strategy != BTGreaterStrategyNumber);

		maybe->low = cut.maybe;
		surely->low = cut.surely;
	}
	if (strategy <= BTEqualStrategyNumber)
	{
		Cut cut = find_cut(place, reading, operand, type, strategy == BTLessStrategyNumber);

		maybe->high = flip(cut.surely);
		surely->high = flip(cut.maybe);
	}
}

static OmniCondition *
has_number(OmniPlace *place, const OmniTermSet *aliases)
{
	OmniTermSet set = omni_place_terms(place, OMNI_JSONB_NUMBER);

	set.aliases = palloc(sizeof(OmniTermSet));
	*set.aliases = *aliases;
	return omni_has_terms(place->column, set);
}

static OmniCondition *
has_checked(OmniPlace *place, OmniJsonbTag tag, OmniTermCheck check)
{
	OmniTermSet set = omni_place_terms(place, tag);

	set.checks = list_make1(memcpy(palloc(sizeof(check)), &check, sizeof(check)));
	return omni_has_terms(place->column, set);
}

typedef struct NumeralCheck
{
	int start; /* of the string in a term */
	OmniTermSet aliases;
	bool others_pass; /* such as " 7", "1e3" and "NaN", which a cast may take too */
} NumeralCheck;

static bool
numeral_passes(const void *argument, Datum term)
{
	const NumeralCheck *check = argument;
	OmniTermBuffer alias;

	return omni_jsonb_numeral_alias(term, check->start, &alias)
			   ? omni_set_has(&check->aliases, PointerGetDatum(&alias))
			   : check->others_pass;
}

/* A string that spells a number passes a cast from text as that number does. */
static OmniCondition *
has_numeral(OmniPlace *place, const OmniTermSet *aliases, bool others_pass)
{
	NumeralCheck *check = palloc(sizeof(NumeralCheck));

	*check = (NumeralCheck){place->path.len + 1, *aliases, others_pass};
	return has_checked(place, OMNI_JSONB_STRING, (OmniTermCheck){numeral_passes, check});
}

static OmniCondition *
is_hidden(OmniPlace *place)
{
	return omni_or(omni_place_is_opaque(place), omni_place_omitted(place));
}

OmniVerdict
omni_jsonb_compare_cast(OmniPlace *place, const char *reading, StrategyNumber strategy,
						OmniOperands operands)
{
	OmniRange all = *omni_place_terms(place, OMNI_JSONB_SORTED_NUMBER).ranges;
	OmniRange *possible = palloc_extended(operands.count * sizeof(OmniRange), MCXT_ALLOC_HUGE);
	OmniRange *certain = palloc_extended(operands.count * sizeof(OmniRange), MCXT_ALLOC_HUGE);
	OmniTermSet maybe;
	OmniTermSet surely;

	for (int i = 0; i < operands.count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		possible[i] = certain[i] = all;
		narrow_ranges(place, reading, strategy, operands.values[i], operands.type, &possible[i],
					  &certain[i]);
	}
	maybe = omni_union_of_ranges(possible, operands.count);
	surely = omni_union_of_ranges(certain, operands.count);
	return (OmniVerdict){omni_place_cases(place, has_number(place, &maybe),
										  has_numeral(place, &maybe, true), is_hidden(place)),
						 omni_or(has_number(place, &surely), has_numeral(place, &surely, false))};
}

static OmniCondition *
has_bytes(OmniPlace *place, StrategyNumber strategy, const char *bytes, int length)
{
	OmniTermSet set = omni_place_terms(place, OMNI_JSONB_STRING);
	OmniPlace term = omni_place_copy(place);
	OmniBound bound = set.ranges->low;

	appendStringInfoChar(&term.path, OMNI_JSONB_STRING);
	appendBinaryStringInfo(&term.path, bytes, length);
	bound.value = omni_bytes_term(term.path.data, term.path.len);
	bound.inclusive = strategy != BTLessStrategyNumber && strategy != BTGreaterStrategyNumber;
	if (strategy >= BTEqualStrategyNumber)
		set.ranges->low = bound;
	if (strategy <= BTEqualStrategyNumber)
		set.ranges->high = bound;
	return omni_has_terms(place->column, set);
}

OmniCondition *
omni_jsonb_compare_scalar(OmniPlace *place, StrategyNumber strategy, const JsonbValue *operand)
{
	OmniTermSet aliases;

	if (operand->type == jbvString)
		return has_bytes(place, strategy, operand->val.string.val, operand->val.string.len);
	aliases = omni_place_terms(place, OMNI_JSONB_SORTED_NUMBER);
	narrow_ranges(place, OMNI_READ_NUMERIC, strategy, NumericGetDatum(operand->val.numeric),
				  NUMERICOID, aliases.ranges, aliases.ranges);
	return has_number(place, &aliases);
}

typedef struct TextCheck
{
	int start; /* of the value in a term */
	StrategyNumber strategy;
	const text *operand;
	Oid collation;
	bool surely; /* must every text that a term may stand for pass, or just one? */
} TextCheck;

/* -1, 0 or 1. */
static int
compare_with_operand(const TextCheck *check, const char *bytes, int length)
{
	int sign = varstr_cmp(bytes, length, VARDATA_ANY(check->operand),
						  (int) VARSIZE_ANY_EXHDR(check->operand), check->collation);

	return (sign > 0) - (sign < 0);
}

static bool
sign_passes(StrategyNumber strategy, int sign)
{
	if (sign == 0)
		return strategy != BTLessStrategyNumber && strategy != BTGreaterStrategyNumber;
	return sign < 0 ? strategy < BTEqualStrategyNumber : strategy > BTEqualStrategyNumber;
}

static bool
text_passes(const TextCheck *check, const char *bytes, int length)
{
	return sign_passes(check->strategy, compare_with_operand(check, bytes, length));
}

static bool
string_passes(const void *argument, Datum term)
{
	const TextCheck *check = argument;

	return text_passes(check, VARDATA_ANY(DatumGetPointer(term)) + check->start,
					   (int) VARSIZE_ANY_EXHDR(DatumGetPointer(term)) - check->start);
}

/*
 * The term of 1.5 also stands for 1.50, 1.500 and so on.  Each zero makes the text greater,
 * and once the text is longer than the operand, further zeros make no difference.
 */
static bool
number_passes(const void *argument, Datum term)
{
	const TextCheck *check = argument;
	int length = (int) VARSIZE_ANY_EXHDR(DatumGetPointer(term)) - check->start;
	int padding = (int) VARSIZE_ANY_EXHDR(check->operand) + 2;
	char longest[OMNI_MAX_TERM_SIZE + MAX_NUMBER_OPERAND + 2];
	int last;

	memcpy(longest, VARDATA_ANY(DatumGetPointer(term)) + check->start, length);
	memset(longest + length, '0', padding);
	if (memchr(longest, '.', length) == NULL)
		longest[length] = '.';
	last = compare_with_operand(check, longest, length + padding);
	for (int sign = compare_with_operand(check, longest, length); sign < last; sign++)
		if (sign_passes(check->strategy, sign) != check->surely)
			return !check->surely;
	return sign_passes(check->strategy, last);
}

static OmniCondition *
text_condition(OmniPlace *place, TextCheck comparison, bool surely)
{
	TextCheck *check = memcpy(palloc(sizeof(TextCheck)), &comparison, sizeof(TextCheck));
	int length = (int) VARSIZE_ANY_EXHDR(check->operand);
	OmniCondition *others = surely ? omni_constant(false) : is_hidden(place);
	OmniCondition *numbers;
	OmniCondition *strings;

	check->surely = surely;
	if (length <= MAX_NUMBER_OPERAND && get_collation_isdeterministic(check->collation))
		numbers = has_checked(place, OMNI_JSONB_NUMBER, (OmniTermCheck){number_passes, check});
	else
		numbers = surely
					  ? omni_constant(false)
					  : omni_has_terms(place->column, omni_place_terms(place, OMNI_JSONB_NUMBER));
	strings = omni_collation_orders_bytes(check->collation)
				  ? has_bytes(place, check->strategy, VARDATA_ANY(check->operand), length)
				  : has_checked(place, OMNI_JSONB_STRING, (OmniTermCheck){string_passes, check});
	if (text_passes(check, "true", 4))
		others = omni_or(others,
						 omni_has_terms(place->column, omni_place_terms(place, OMNI_JSONB_TRUE)));
	if (text_passes(check, "false", 5))
		others = omni_or(others,
						 omni_has_terms(place->column, omni_place_terms(place, OMNI_JSONB_FALSE)));
	return omni_place_cases(place, numbers, strings, others);
}

OmniVerdict
omni_jsonb_compare_text(OmniPlace *place, StrategyNumber strategy, Datum operand, Oid collation)
{
	TextCheck comparison = {place->path.len + 1, strategy, DatumGetTextPP(operand), collation};

	return (OmniVerdict){text_condition(place, comparison, false),
						 text_condition(place, comparison, true)};
}
