/*
 * sketch.h
 *	  A point in one byte a dimension, and bounds on distances to it.
 *
 * A sketch stands for offset + step * code[i], on a grid of its own.  It also
 * records its error: how far that is from the true point, in one norm.
 */
#ifndef OMNI_SKETCH_H
#define OMNI_SKETCH_H

#include "space/space.h"

/* The largest element that can be sketched; sums of such elements stay finite. */
#define OMNI_SKETCH_MAX_ELEMENT 0x1p1000

/* How many integers there are, their sum, and that of their squares. */
typedef struct OmniWordSums
{
	double count;
	double sum;
	double squares;
} OmniWordSums;

/* A query point, ready to be compared with sketches. */
typedef struct OmniSketchQuery
{
	/* Set by the caller.  OMNI_SUM_DOT bounds the negative of the inner product. */
	OmniSum sum;
	int n;
	const double *point;
	double slack;			/* widens every bound */
	double product_error;	/* widens a product, for each unit of the two lengths' product */
	double product_ceiling; /* of a greater product of lengths nothing is known */

	/* The point on a 16-bit grid: offset + step * word[i]. */
	double offset;
	double step;
	double error;
	double error_unit; /* of a sketch, in its steps */

	/* For L2 and products. */
	int16 *planes;
	OmniWordSums words;
	double length;
	double root_n;

	/* For L1 and Linf. */
	float *floats; /* in steps from the offset */
	double float_norm;
	char *sketch; /* the point's own sketch, if that is as good as exact */
} OmniSketchQuery;

extern int omni_sketch_steps(const double *elements, int n);
extern void omni_sketch_encode(const double *point, int n, int steps, OmniNorm norm, char *sketch);
extern void omni_sketch_encode_unknown(int n, char *sketch);
extern bool omni_sketch_is_unknown(const char *sketch);
extern bool omni_sketch_is_zero(const char *sketch);
extern void omni_sketch_grid(const char *sketch, double *offset, double *step);
extern void omni_sketch_decode(const char *sketch, int n, double *point);
extern double omni_sketch_error(const char *sketch, int n, OmniNorm norm);
extern bool omni_sketch_metric(const char *a, const char *b, int n, OmniNorm norm, double *metric);

extern void omni_sketch_prepare(OmniSketchQuery *query);

/*
 * Bound the distance to a sketch's true point, or return false if it is above
 * "reach".  The upper bound is NaN if nothing is known.
 */
extern bool omni_sketch_measure(const OmniSketchQuery *query, const char *sketch, double reach,
								OmniInterval *bounds);

/* Of at most 16 sketches, a mask that includes all those within "reach". */
extern uint32 omni_sketch_screen(const OmniSketchQuery *query, const char *sketches, int count,
								 double reach);

#endif
