/*
 * merge.h
 *	  Replacing several parts with one run.
 */
#ifndef OMNI_WRITE_MERGE_H
#define OMNI_WRITE_MERGE_H

#include "write/arrange.h"

/* The inputs of a merge: sealed parts that we have claimed. */
typedef struct OmniMerge
{
	Relation relation;
	Relation table; /* locked, if the merge may look there for pruned rows; else NULL */
	OmniMerger by;
	BufferAccessStrategy strategy; /* or NULL */
	bool transient;				   /* see OmniSource */
	int nparts;
	OmniPart parts[OMNI_MAX_PARTS];
} OmniMerge;

/* visit.c */
extern void omni_visit_part(const OmniIndex *index, const OmniPart *part,
							BufferAccessStrategy strategy, OmniRowVisitor visitor, void *state);
extern uint64 omni_count_live_objects(Relation relation, OmniRun *run,
									  BufferAccessStrategy strategy);

/* merge.c */
extern bool omni_merge_take(OmniMerge *merge, uint64 id);
extern void omni_merge_release(OmniMerge *merge, int keep);
extern void omni_merge_visit(const OmniMerge *merge, const OmniIndex *index, OmniRowVisitor visitor,
							 void *state);
extern bool omni_merge_write(const OmniMerge *merge, const OmniIndex *index);
extern bool omni_merge_copy(const OmniMerge *merge);
extern void omni_write_first_run(const OmniIndex *index, const OmniSource *source);

#endif
