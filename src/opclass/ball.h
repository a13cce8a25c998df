/*
 * ball.h
 *	  The right operand of the operator <<@: a ball, the order of a scan, or a ranking.
 */
#ifndef OMNI_BALL_H
#define OMNI_BALL_H

#include "nodes/primnodes.h"

#include "score/score.h"

/* A score in a plan: its text, as score/score.h describes it, and an expression for each "$". */
typedef struct OmniScoreExpr
{
	const char *text;
	List *operands;
} OmniScoreExpr;

/* What a scan is to do with a ball. */
typedef enum OmniBallUse
{
	OMNI_BALL_EXACT, /* return just the rows inside it; the plan does not test them again */
	OMNI_BALL_LOSSY, /* return at least those; the plan tests the query's own condition */
	OMNI_BALL_FLOOR	 /* return at least the rows outside it; the plan tests the condition too */
} OmniBallUse;

/* The values for which a score of the distance to a centre passes a threshold. */
typedef struct OmniBall
{
	NullableDatum centre; /* NULL only if the distance is not strict */
	Oid type;			  /* of the centre */
	Oid distance;		  /* the function of the index's operator */
	OmniScore score;
	OmniThreshold threshold;
	OmniBallUse use;
} OmniBall;

/* What the query sorts by, if that is not just one distance with NULLs last. */
typedef struct OmniScoreOrder
{
	OmniScore score;
	bool descending;
	bool nulls_first;
	int group_filter; /* of a ranking: the filter column by which rows are grouped, or -1 */
} OmniScoreOrder;

typedef enum OmniOperandKind
{
	OMNI_OPERAND_BALL,
	OMNI_OPERAND_EMPTY_BALL, /* a NULL keeps every row out */
	OMNI_OPERAND_ORDER,		 /* the scan returns its rows in that order */
	OMNI_OPERAND_RANKING,	 /* it returns those that may be among the best; see search/ranking.c */
	OMNI_OPERAND_ANY_ORDER	 /* a field is NULL, and so is every score */
} OmniOperandKind;

/* The results share their arguments.  "threshold" is of a number type. */
extern Expr *omni_make_ball(Expr *centre, Oid distance, const OmniScoreExpr *score, Expr *threshold,
							bool above, bool closed, OmniBallUse use);
extern Expr *omni_loosen_ball(const Expr *exact);
extern Expr *omni_make_order(const OmniScoreExpr *score, bool descending, bool nulls_first);
extern Expr *omni_make_ranking(const OmniScoreExpr *score, bool descending, bool nulls_first,
							   int group_filter);

/* Is an index condition of a plan one whose operand omni_make_ranking() has made? */
extern bool omni_is_ranking(const Node *condition);

/* Fill in "ball" or "order" from the value of either.  The centre may point into the row. */
extern OmniOperandKind omni_decode_operand(Datum row, OmniBall *ball, OmniScoreOrder *order);

#endif
