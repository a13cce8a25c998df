/*
 * sketches.h
 *	  Choosing whether an index keeps wide vectors whole or as sketches.
 */
#ifndef OMNI_WRITE_SKETCHES_H
#define OMNI_WRITE_SKETCHES_H

#include "write/merge.h"

extern bool omni_rows_decide_sketches(const OmniIndex *index, double rows);
extern bool omni_sketches_suit(const OmniIndex *index, const OmniSource *source);
extern int omni_review_sketches(OmniMerge *merge, bool rewriting_all);

#endif
