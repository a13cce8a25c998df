/*
 * merge.h
 *	  Replacing several parts with one run.
 */
#ifndef OMNI_WRITE_MERGE_H
#define OMNI_WRITE_MERGE_H

#include "write/arrange.h"

/* A merge: who runs it, and its inputs, which are sealed parts that this process has claimed. */
typedef struct OmniMerge
{
	Relation relation;
	OmniMerger by;
	BufferAccessStrategy strategy; /* or NULL */
	bool tidying;				   /* the output is meant to last, so it is trained in full */
	bool reform;				   /* convert rows to the index's form: see reform.c */
	int nparts;
	OmniPart parts[OMNI_MAX_PARTS];
} OmniMerge;

/* visit.c */
extern void omni_visit_part(const OmniIndex *index, const OmniPart *part,
							BufferAccessStrategy strategy, OmniRowVisitor visitor, void *state);
extern uint64 omni_count_live_objects(Relation relation, OmniRun *run,
									  BufferAccessStrategy strategy);

/* merge.c */
extern bool omni_merge_claim(OmniMerge *merge, uint64 id);
extern void omni_merge_release(OmniMerge *merge, int keep);
extern OmniSource omni_merge_source(const OmniMerge *merge, const OmniIndex *index);
extern bool omni_merge_write(const OmniMerge *merge, const OmniIndex *index);
extern bool omni_merge_copy(const OmniMerge *merge);
extern void omni_write_first_run(const OmniIndex *index, const OmniSource *source, bool judged);

#endif
