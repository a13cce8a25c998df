/*
 * ball.h
 *	  The right operand of a range search.
 */
#ifndef OMNI_BALL_H
#define OMNI_BALL_H

#include "nodes/primnodes.h"

/* In a plan, a row of the centre and the fields after its type. */
typedef struct OmniBall
{
	Datum centre;
	Oid type; /* of the centre */
	double radius;
	bool closed;  /* is the boundary inside? */
	Oid distance; /* the function of the index's operator */
} OmniBall;

extern Expr *omni_make_ball(Expr *centre, Expr *radius, bool closed, Oid distance);
extern bool omni_ball_from_row(Datum row, OmniBall *ball);

#endif
