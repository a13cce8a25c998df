/*
 * distance.h
 *	  Recognising a distance, and arithmetic on it, however it is spelled.
 */
#ifndef OMNI_DISTANCE_H
#define OMNI_DISTANCE_H

#include "nodes/pathnodes.h"

#include "opclass/ball.h"

/* An expression as a score of "column operator centre", with an operator of the index's class. */
typedef struct OmniScoredDistance
{
	OpExpr *distance;
	OmniScoreExpr score;
} OmniScoredDistance;

/*
 * False unless the expression is such a score, whose centre and operands have one
 * value throughout a scan.  The result shares nodes with the expression.
 */
extern bool omni_match_score(PlannerInfo *root, IndexOptInfo *index, Node *expression,
							 OmniScoredDistance *match);

/*
 * Find the function and the arguments of a call, be it written as an operator.
 * Returns InvalidOid for any other expression.
 */
extern Oid omni_called_function(Node *expression, List **arguments);

#endif
