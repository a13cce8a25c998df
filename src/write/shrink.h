/*
 * shrink.h
 *	  Making the index's file shorter.
 */
#ifndef OMNI_WRITE_SHRINK_H
#define OMNI_WRITE_SHRINK_H

#include "write/merge.h"

/*
 * Each returns false if other users of the index are in its way, so that it is worth
 * calling again a little later.  Each turns its errors into warnings, except a cancel.
 * The caller is in the same state as for omni_tidy().
 */
extern bool omni_compact(OmniMerge *merge);
extern bool omni_truncate(const OmniMerge *merge);

#endif
