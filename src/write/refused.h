/*
 * refused.h
 *	  Merging rows on which a user's metric raises an error.
 */
#ifndef OMNI_WRITE_REFUSED_H
#define OMNI_WRITE_REFUSED_H

#include "write/merge.h"

/* As for omni_try().  The inputs stay claimed, whatever the outcome. */
extern ErrorData *omni_merge_despite_refusals(const OmniMerge *merge, bool *merged);

#endif
