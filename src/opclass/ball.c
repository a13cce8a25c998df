/*
 * ball.c
 *	  The right operand of a range search, and the operator that takes it.
 *
 * An index condition must have the form "column operator value", so the planner
 * spells "column <-> centre <= radius" as "column <<@ ball".  One operator serves
 * every class, because a ball names its distance function.  Its right operand is
 * declared as internal, so that no query can name a function of its own.
 *
 * A plan has no other place for what a scan must know of its order, so that is
 * passed as such a condition too, which every row meets.  The operand is one of:
 *
 *	  ROW(centre, radius, closed, distance)
 *	  ROW(centre, threshold, closed, distance, side, score, operand, ...)
 *	  ROW(direction, score, operand, ...)
 *	  ROW(best direction, score, operand, ..., the index column of the groups or 0)
 *
 * The side says whether scores below or above the threshold are inside, and what the ball is for.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "opclass/ball.h"
#include "score/values.h"

enum
{
	FIELD_CENTRE,
	FIELD_THRESHOLD,
	FIELD_CLOSED,
	FIELD_DISTANCE,
	BALL_FIELDS
};

/* A score takes a word, its text and its operands. */
#define MAX_FIELDS (BALL_FIELDS + 3 + OMNI_MAX_STEPS)

typedef struct Fields
{
	int count;
	Datum values[MAX_FIELDS];
	bool nulls[MAX_FIELDS];
	Oid types[MAX_FIELDS];
} Fields;

/* Two words for each OmniBallUse. */
static const char *const sides[] = {"below",	   "above",		 "lossy below",
									"lossy above", "skip below", "skip above"};

/* Four words for an order, and four for a ranking. */
#define FIRST_RANKING 4
static const char *const directions[] = {
	"asc nulls last",	   "asc nulls first",	   "desc nulls last",	   "desc nulls first",
	"best asc nulls last", "best asc nulls first", "best desc nulls last", "best desc nulls first"};

static Const *
make_text(const char *string)
{
	return makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(string), false,
					 false);
}

static List *
score_fields(const char *word, const OmniScoreExpr *score)
{
	return list_concat(list_make2(make_text(word), make_text(score->text)), score->operands);
}

static Expr *
make_row(List *fields)
{
	RowExpr *row = makeNode(RowExpr);

	row->args = fields;
	for (int i = 1; i <= list_length(fields); i++)
		row->colnames = lappend(row->colnames, makeString(psprintf("f%d", i)));
	row->row_typeid = RECORDOID;
	row->row_format = COERCE_EXPLICIT_CALL;
	row->location = -1;
	return (Expr *) row;
}

Expr *
omni_make_ball(Expr *centre, Oid distance, const OmniScoreExpr *score, Expr *threshold, bool above,
			   bool closed, OmniBallUse use)
{
	List *fields = list_make4(centre, threshold, makeBoolConst(closed, false),
							  makeConst(REGPROCEDUREOID, -1, InvalidOid, sizeof(Oid),
										ObjectIdGetDatum(distance), false, true));

	if (score->text[0] != '\0' || above || use != OMNI_BALL_EXACT)
		fields = list_concat(fields, score_fields(sides[2 * use + above], score));
	return make_row(fields);
}

/* The lossy ball with the same rows as an exact one. */
Expr *
omni_loosen_ball(const Expr *exact)
{
	List *fields = list_copy(((const RowExpr *) exact)->args);
	const char *const *lossy_sides = &sides[2 * (size_t) OMNI_BALL_LOSSY];
	ListCell *side;

	if (list_length(fields) == BALL_FIELDS)
		return make_row(list_concat(fields, score_fields(lossy_sides[0], &(OmniScoreExpr){""})));
	side = list_nth_cell(fields, BALL_FIELDS);
	lfirst(side) = make_text(lossy_sides[equal(lfirst(side), make_text(sides[1]))]);
	return make_row(fields);
}

Expr *
omni_make_order(const OmniScoreExpr *score, bool descending, bool nulls_first)
{
	return make_row(score_fields(directions[2 * descending + nulls_first], score));
}

Expr *
omni_make_ranking(const OmniScoreExpr *score, bool descending, bool nulls_first, int group_filter)
{
	Datum column = Int32GetDatum(group_filter >= 0 ? group_filter + 2 : 0);

	return make_row(
		lappend(score_fields(directions[FIRST_RANKING + 2 * descending + nulls_first], score),
				makeConst(INT4OID, -1, InvalidOid, sizeof(int32), column, false, true)));
}

/* The first field of a ball is a centre, which may be any text. */
bool
omni_is_ranking(const Node *condition)
{
	const RowExpr *row = IsA(condition, OpExpr) ? llast(((const OpExpr *) condition)->args) : NULL;

	if (row == NULL || !IsA(row, RowExpr) || list_length(row->args) < 2 ||
		exprType(lsecond(row->args)) != TEXTOID)
		return false;
	for (size_t i = FIRST_RANKING; i < lengthof(directions); i++)
		if (equal(linitial(row->args), make_text(directions[i])))
			return true;
	return false;
}

static void
read_fields(Datum row, Fields *fields)
{
	/* Not DatumGetHeapTupleHeader, which became a function that older minor versions lack. */
	HeapTupleHeader header = (HeapTupleHeader) PG_DETOAST_DATUM(row);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	TupleDesc layout =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header));

	if (layout->natts > MAX_FIELDS)
		elog(ERROR, "ball has %d fields", layout->natts);
	fields->count = layout->natts;
	heap_deform_tuple(&tuple, layout, fields->values, fields->nulls);
	for (int i = 0; i < fields->count; i++)
		fields->types[i] = TupleDescAttr(layout, i)->atttypid;
	ReleaseTupleDesc(layout);
}

static bool
has_null_from(const Fields *fields, int first)
{
	return memchr(fields->nulls + first, true, fields->count - first) != NULL;
}

/* Returns the position of the score's word among "words". */
static int
read_score(const Fields *fields, int field, const char *const *words, int nwords, OmniScore *score)
{
	const char *word = TextDatumGetCString(fields->values[field++]);
	const char *spelling = TextDatumGetCString(fields->values[field++]);
	OmniBounds operands[MAX_FIELDS];

	for (int i = field; i < fields->count; i++)
		operands[i - field] =
			omni_value_bounds(fields->values[i], fields->nulls[i], getBaseType(fields->types[i]));
	*score = omni_parse_score(spelling, operands);
	for (int i = 0; i < nwords; i++)
		if (strcmp(word, words[i]) == 0)
			return i;
	elog(ERROR, "score has an unknown use \"%s\"", word);
}

/* An order has an exact score, and a NULL makes all of those NULL. */
static OmniOperandKind
decode_order(const Fields *fields, OmniScoreOrder *order)
{
	int direction = read_score(fields, 0, directions, lengthof(directions), &order->score);

	order->descending = direction / 2 % 2;
	order->nulls_first = direction % 2;
	order->group_filter = -1;
	if (direction < FIRST_RANKING)
		return has_null_from(fields, 0) ? OMNI_OPERAND_ANY_ORDER : OMNI_OPERAND_ORDER;
	order->group_filter = Max(DatumGetInt32(fields->values[fields->count - 1]) - 2, -1);
	return OMNI_OPERAND_RANKING;
}

OmniOperandKind
omni_decode_operand(Datum row, OmniBall *ball, OmniScoreOrder *order)
{
	Fields fields;
	int side = 0;

	read_fields(row, &fields);
	if (fields.count < BALL_FIELDS || fields.types[FIELD_DISTANCE] != REGPROCEDUREOID)
		return decode_order(&fields, order);

	ball->centre = (NullableDatum){fields.values[FIELD_CENTRE], fields.nulls[FIELD_CENTRE]};
	ball->type = getBaseType(fields.types[FIELD_CENTRE]);
	ball->distance = DatumGetObjectId(fields.values[FIELD_DISTANCE]);
	if (fields.count > BALL_FIELDS)
		side = read_score(&fields, BALL_FIELDS, sides, lengthof(sides), &ball->score);
	else
		ball->score = omni_parse_score("", NULL);
	if (fields.nulls[FIELD_THRESHOLD] ||
		(ball->score.exact && has_null_from(&fields, FIELD_THRESHOLD)) ||
		(ball->centre.isnull && func_strict(ball->distance)))
		return OMNI_OPERAND_EMPTY_BALL;

	ball->use = side / 2;
	ball->threshold.above = side % 2;
	ball->threshold.closed = DatumGetBool(fields.values[FIELD_CLOSED]);
	ball->threshold.value = omni_threshold_value(fields.values[FIELD_THRESHOLD],
												 getBaseType(fields.types[FIELD_THRESHOLD]),
												 ball->threshold.above, ball->score.exact);
	return OMNI_OPERAND_BALL;
}

/* A polymorphic function learns the types of its arguments from the expression that calls it. */
static FmgrInfo *
look_up_distance(FunctionCallInfo fcinfo, const OmniBall *ball)
{
	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	FmgrInfo *function = palloc(sizeof(FmgrInfo));
	Oid collation = PG_GET_COLLATION();
	List *arguments = list_make2(
		makeNullConst(getBaseType(get_fn_expr_argtype(fcinfo->flinfo, 0)), -1, collation),
		makeNullConst(ball->type, -1, collation));

	fmgr_info(ball->distance, function);
	fmgr_info_set_expr((Node *) makeFuncExpr(ball->distance, FLOAT8OID, arguments, InvalidOid,
											 collation, COERCE_EXPLICIT_CALL),
					   function);
	MemoryContextSwitchTo(caller);
	return function;
}

PG_FUNCTION_INFO_V1(omnihist_within);

/*
 * The executor calls this for a row that the scan could not decide, or that has
 * been updated.  It is strict only until the extension is updated from 1.0.0.
 */
Datum
omnihist_within(PG_FUNCTION_ARGS)
{
	FmgrInfo *function = fcinfo->flinfo->fn_extra;
	LOCAL_FCINFO(call, 2);
	OmniBall ball;
	OmniScoreOrder order;
	OmniOperandKind kind;
	Datum distance;

	if (PG_ARGISNULL(1))
		PG_RETURN_NULL();
	kind = omni_decode_operand(PG_GETARG_DATUM(1), &ball, &order);
	if (kind != OMNI_OPERAND_BALL || ball.use != OMNI_BALL_EXACT)
		PG_RETURN_BOOL(kind != OMNI_OPERAND_EMPTY_BALL);

	if (function == NULL || function->fn_oid != ball.distance)
		fcinfo->flinfo->fn_extra = function = look_up_distance(fcinfo, &ball);
	if (PG_ARGISNULL(0) && function->fn_strict)
		PG_RETURN_BOOL(false);

	InitFunctionCallInfoData(*call, function, 2, PG_GET_COLLATION(), NULL, NULL);
	call->args[0] = fcinfo->args[0];
	call->args[1] = ball.centre;
	distance = FunctionCallInvoke(call);
	PG_RETURN_BOOL(!call->isnull &&
				   omni_score_may_pass(&ball.score, ball.threshold, DatumGetFloat8(distance)));
}
