/*
 * distance.h
 *	  Recognising a distance, however it is spelled.
 */
#ifndef OMNI_DISTANCE_H
#define OMNI_DISTANCE_H

#include "nodes/pathnodes.h"

/*
 * A call as "column operator centre", with an operator of the index's class and a centre that has
 * one value throughout a scan.  NULL if it is no such thing.  Sets "negated" if the call gives the
 * negative of that.  The result shares nodes with the expression.
 */
extern OpExpr *omni_match_distance(PlannerInfo *root, IndexOptInfo *index, Node *expression,
								   bool *negated);

/*
 * Find the function and the arguments of a call, be it written as an operator.
 * Returns InvalidOid for any other expression.
 */
extern Oid omni_called_function(Node *expression, List **arguments);

#endif
