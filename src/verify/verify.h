/*
 * verify.h
 *	  Checking that an index is sound, and that it agrees with its table.
 *
 * Verification takes no more locks than a scan.  It checks one view, which
 * later inserts, merges and VACUUMs change only by marking rows dead.
 */
#ifndef OMNI_VERIFY_H
#define OMNI_VERIFY_H

#include "utils/snapshot.h"

#include "page/view.h"
#include "relation/index.h"
#include "write/sort.h"

typedef struct OmniVerifier
{
	Relation relation;
	OmniIndex index;
	BufferAccessStrategy strategy;
	MemoryContext row_context;

	BlockNumber npages; /* when verification began */
	uint8 *checked;		/* a bit for each of them */

	/* Where we are, for errors. */
	uint64 part; /* 0 outside any */
	int64 row;	 /* within the part; -1 outside any */

	OmniValues values; /* of that row */
	OmniSort *digests; /* NULL unless the table is checked too */
} OmniVerifier;

/* verify.c */
extern void omni_verify(Relation table, Relation relation, bool check_heap);
extern OmniPlacement omni_verify_row(OmniVerifier *verifier, const ItemPointerData *tid,
									 bool isnull, OmniObject object, OmniObject attributes);

/* verify_pages.c */
extern void omni_verify_metapage(OmniVerifier *verifier);
extern void omni_verify_streams(OmniVerifier *verifier, const OmniRun *run);
extern void omni_verify_other_pages(OmniVerifier *verifier);

/* verify_header.c */
extern void omni_verify_header(OmniVerifier *verifier, const OmniPart *part, const OmniRun *run);

/* verify_run.c; returns the number of dead rows */
extern uint64 omni_verify_run(OmniVerifier *verifier, const OmniPart *part, OmniRun *run);

/* verify_heap.c */
extern void omni_digests_begin(OmniVerifier *verifier);
extern void omni_digests_add(OmniVerifier *verifier, const ItemPointerData *tid, bool isnull,
							 OmniObject object, OmniObject attributes);
extern void omni_verify_heap(OmniVerifier *verifier, Relation table, Snapshot snapshot);

#endif
