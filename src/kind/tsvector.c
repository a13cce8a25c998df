/*
 * tsvector.c
 *	  Filter columns of type tsvector, whose terms are their lexemes.
 *
 * Positions and weights are not kept.  For a phrase or a weight the index finds the rows that
 * have the words, and the executor decides.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "tsearch/ts_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "filter/verdict.h"

typedef struct Judge
{
	const OmniIndex *index;
	const OmniColumn *column;
	TSQuery query;
} Judge;

static int
tsvector_split(const OmniColumn *column, Datum value, Datum **terms, bool *complete)
{
	TSVector vector = DatumGetTSVector(value);
	const WordEntry *words = ARRPTR(vector);

	*terms = palloc(vector->size * sizeof(Datum));
	for (int i = 0; i < vector->size; i++)
		(*terms)[i] = omni_bytes_term(STRPTR(vector) + words[i].pos, words[i].len);
	return vector->size;
}

static char *
tsvector_describe(Datum term)
{
	return TextDatumGetCString(term);
}

static bool
tsvector_recognise(const OmniIndex *index, const OmniColumn *column, OmniCall call, int side,
				   OmniTree *tree)
{
	tree->name = "@@";
	return call.function == (side == 0 ? F_TS_MATCH_VQ : F_TS_MATCH_QV);
}

static OmniCondition *
has_word(const Judge *judge, const QueryOperand *word)
{
	const char *bytes = GETOPERAND(judge->query) + word->distance;

	if (word->prefix)
		return omni_has_terms(judge->column,
							  omni_prefix_set(judge->index, judge->column, bytes, word->length));
	return omni_has_term(judge->index, judge->column, omni_bytes_term(bytes, word->length));
}

/* Inside a phrase, "!word" rules the word out in one position only. */
static OmniVerdict
judge_item(const Judge *judge, const QueryItem *item, bool in_phrase)
{
	OmniVerdict left;
	OmniVerdict right;

	check_stack_depth();
	if (item->type == QI_VAL && item->qoperand.weight != 0)
		return omni_at_most(has_word(judge, &item->qoperand));
	if (item->type == QI_VAL)
		return (OmniVerdict){has_word(judge, &item->qoperand), has_word(judge, &item->qoperand)};
	if (item->qoperator.oper == OP_NOT)
		return in_phrase ? omni_undecided() : omni_opposite(judge_item(judge, item + 1, false));

	in_phrase |= item->qoperator.oper == OP_PHRASE;
	left = judge_item(judge, item + item->qoperator.left, in_phrase);
	right = judge_item(judge, item + 1, in_phrase);
	if (item->qoperator.oper == OP_PHRASE)
		return omni_at_most(omni_and(left.maybe, right.maybe));
	return item->qoperator.oper == OP_AND ? omni_both(left, right) : omni_either(left, right);
}

static OmniVerdict
tsvector_judge(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
			   OmniOperands operands)
{
	Judge judge = {index, column};

	if (tree->test == OMNI_TEST_NOT_NULL)
		return omni_always(true);
	judge.query = DatumGetTSQuery(operands.values[0]);
	return judge.query->size == 0 ? omni_always(false)
								  : judge_item(&judge, GETQUERY(judge.query), false);
}

static const OmniKindRoutine tsvector_kind = {.term_type = omni_bytes_term_type,
											  .split = tsvector_split,
											  .describe = tsvector_describe,
											  .recognise = tsvector_recognise,
											  .judge = tsvector_judge};

PG_FUNCTION_INFO_V1(omnihist_tsvector_terms);

Datum
omnihist_tsvector_terms(PG_FUNCTION_ARGS)
{
	return omni_name_kind(fcinfo, &tsvector_kind);
}
