/*
 * merge.h
 *	  Replacing several parts with one run.
 */
#ifndef OMNI_MERGE_H
#define OMNI_MERGE_H

#include "write/arrange.h"

extern void omni_visit_part(const OmniIndex *index, const OmniPart *part,
							BufferAccessStrategy strategy, OmniRowVisitor visitor, void *state);

extern bool omni_write_run(const OmniIndex *index, const OmniSource *source,
						   const OmniPart *replaced, int nreplaced);
extern bool omni_allows_parallel_mode(const OmniIndex *index);

extern void omni_merge_after_insert(Relation relation);
extern bool omni_merge_in_vacuum(Relation relation, BufferAccessStrategy strategy);

#endif
