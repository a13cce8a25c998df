/*
 * tidy.h
 *	  The optional part of VACUUM: merging, and giving pages back.
 */
#ifndef OMNI_WRITE_TIDY_H
#define OMNI_WRITE_TIDY_H

#include "write/merge.h"

/*
 * The caller holds RowExclusiveLock on the index, but no claim, view or page lock,
 * and is not in parallel mode.  Both may wait for other merges.  omni_shrink() also
 * tries for AccessExclusiveLock, and releases it.  Of their errors they raise only a cancel.
 */
extern void omni_tidy(OmniMerge *merge, bool may_merge);
extern void omni_shrink(OmniMerge *merge, int wait_ms);

#endif
