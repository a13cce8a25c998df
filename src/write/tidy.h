/*
 * tidy.h
 *	  The optional part of VACUUM: merging, and giving pages back.
 */
#ifndef OMNI_WRITE_TIDY_H
#define OMNI_WRITE_TIDY_H

#include "write/merge.h"

extern void omni_tidy(OmniMerge *merge, bool may_merge);
extern void omni_shrink(OmniMerge *merge, int wait_ms);

#endif
