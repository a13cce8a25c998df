/*
 * histogram.h
 *	  Cutting a distribution into buckets under a partition constraint.
 */
#ifndef OMNI_HISTOGRAM_H
#define OMNI_HISTOGRAM_H

#include "format/model.h"

/*
 * Partition "n" distinct, finite, ascending values with their frequencies into
 * at most "max_buckets" buckets, none empty.  Stores the index of each
 * bucket's first value in "starts", the first being 0, and returns how many.
 * Under equi-depth, a value with a bucket's share of the rows starts a bucket.
 */
extern int omni_histogram_partition(OmniConstraint constraint, const double *values,
									const double *frequencies, int n, int max_buckets, int *starts);

#endif
