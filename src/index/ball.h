/*
 * ball.h
 *	  The right operand of a range search.
 */
#ifndef OMNI_BALL_H
#define OMNI_BALL_H

#include "fmgr.h"

/* In SQL, a row of a centre, a radius and, optionally, whether the boundary is inside. */
typedef struct OmniBall
{
	Datum centre;
	Oid type; /* of the centre */
	double radius;
	bool closed;
} OmniBall;

extern bool omni_ball_from_row(Datum row, OmniBall *ball);

#endif
