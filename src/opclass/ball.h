/*
 * ball.h
 *	  The right operand of the operator <<@: a ball, or the order of a scan.
 */
#ifndef OMNI_BALL_H
#define OMNI_BALL_H

#include "nodes/primnodes.h"

#include "opclass/score.h"

/* A score in a plan: a string of OmniSteps, and an expression for each that has an operand. */
typedef struct OmniScoreExpr
{
	char steps[OMNI_MAX_STEPS + 1];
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

/* What an ordered scan sorts by, if that is not just its distance with NULLs last. */
typedef struct OmniScoreOrder
{
	OmniScore score;
	bool descending;
	bool nulls_first;
} OmniScoreOrder;

typedef enum OmniOperandKind
{
	OMNI_OPERAND_BALL,
	OMNI_OPERAND_EMPTY_BALL, /* a NULL keeps every row out */
	OMNI_OPERAND_ORDER,
	OMNI_OPERAND_ANY_ORDER /* a field is NULL, and so is every score */
} OmniOperandKind;

/* The results share their arguments.  "threshold" is of a type that omni_score_operand() takes. */
extern Expr *omni_make_ball(Expr *centre, Oid distance, const OmniScoreExpr *score, Expr *threshold,
							bool above, bool closed, OmniBallUse use);
extern Expr *omni_loosen_ball(const Expr *exact);
extern Expr *omni_make_order(const OmniScoreExpr *score, bool descending, bool nulls_first);

/* Fill in "ball" or "order" from the value of either.  The centre may point into the row. */
extern OmniOperandKind omni_decode_operand(Datum row, OmniBall *ball, OmniScoreOrder *order);

#endif
