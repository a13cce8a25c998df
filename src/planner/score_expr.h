/*
 * score_expr.h
 *	  Spelling an expression of the query as a score.
 */
#ifndef OMNI_PLANNER_SCORE_EXPR_H
#define OMNI_PLANNER_SCORE_EXPR_H

#include "nodes/pathnodes.h"

#include "opclass/ball.h"

/* Beyond any distance that a query would ask for. */
#define OMNI_FAR_DISTANCE 1e9

/* It shares nodes with the query's expression. */
typedef struct OmniScoreMatch
{
	OmniScoreExpr score;
	List *distances; /* "column operator centre" for each centre, by the index's class */
	Node *unknown;	 /* the first part that the index cannot bound, or NULL */
	bool has_columns;
} OmniScoreMatch;

/*
 * False if the expression has no distance that the index serves.  Centres may name other tables,
 * and so may operands if "any_operands" is set.
 */
extern bool omni_match_score(PlannerInfo *root, IndexOptInfo *index, Node *expression,
							 bool any_operands, OmniScoreMatch *match);

/* Does the score depend on nothing that varies from row to row but one distance? */
static inline bool
omni_is_of_one_distance(const OmniScoreMatch *match)
{
	return list_length(match->distances) == 1 && !match->has_columns && match->unknown == NULL;
}

/* The score as far as planning can tell.  "guess" stands for each operand that is no constant. */
extern OmniScore omni_foresee_score(const OmniScoreExpr *score, double guess, bool *is_known);

#endif
