/*
 * tidy.h
 *	  Tidying an index after VACUUM or a large load.
 */
#ifndef OMNI_WRITE_TIDY_H
#define OMNI_WRITE_TIDY_H

#include "write/merge.h"

extern void omni_tidy(OmniMerge *merge, bool may_merge);

#endif
