/*
 * sum.h
 *	  Scores in which several distances occur only as one weighted sum.
 */
#ifndef OMNI_SCORE_SUM_H
#define OMNI_SCORE_SUM_H

#include "score/score.h"

/* Some consecutive steps of a score, whose value is a constant plus a multiple of each distance. */
typedef struct OmniWeightedSum
{
	int first_step;
	int last_step;
	double weights[OMNI_MAX_CENTRES];
	double constant;
	double size; /* bounds every value on the way, if no distance exceeds 1 */
} OmniWeightedSum;

/* False unless all of a score's distances are in one such sum, whose weights do not add up to 0. */
extern bool omni_find_weighted_sum(const OmniScore *score, OmniWeightedSum *sum);

/* 1 or -1, as the weights add up to more than 0 or to less. */
extern double omni_sum_sign(const OmniWeightedSum *sum);

/*
 * The score with one distance d in the place of all, given that the weighted distances without the
 * constant are within "error" of scale * d + offset, and that none of them exceeds "greatest".
 */
extern OmniScore omni_replace_sum(const OmniScore *score, const OmniWeightedSum *sum, double scale,
								  double offset, double error, double greatest);

#endif
