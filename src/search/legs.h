/*
 * legs.h
 *	  The rows of a scan, in the order of a score.
 */
#ifndef OMNI_SEARCH_LEGS_H
#define OMNI_SEARCH_LEGS_H

#include "utils/tuplesort.h"

#include "search/cursor.h"

/* A leg is one search of a scan.  These say which rows it finds, by their distance. */
typedef enum OmniLeg
{
	OMNI_FIND_ALL,
	OMNI_FIND_NUMBERS,
	OMNI_FIND_NANS,
	OMNI_FIND_NULLS
} OmniLeg;

#define OMNI_MAX_LEGS 3

typedef struct OmniLegs
{
	OmniCursor *cursor;
	MemoryContext context; /* lasts until the legs are stopped */
	MemoryContext keys_context;

	IndexScanDesc desc;
	OmniRequest request;
	OmniKeys keys; /* of the current leg */
	OmniLeg legs[OMNI_MAX_LEGS];
	int nlegs;
	int current;

	/* For a score that does not follow the distance. */
	Tuplesortstate *sort;
	TupleTableSlot *sorted;
	OmniCandidate row;
} OmniLegs;

/* Lives in the current memory context.  The cursor need not be open yet. */
extern void omni_legs_init(OmniLegs *legs, OmniCursor *cursor);

/*
 * Start on the keys of a scan, which must not change until the next start or
 * stop.  The cursor must be open.
 */
extern void omni_legs_start(OmniLegs *legs, IndexScanDesc desc, const OmniRequest *request);

/* Call before the cursor is closed, to release temporary files. */
extern void omni_legs_stop(OmniLegs *legs);

/* The next row, or NULL.  It may be invisible.  Valid until the next call. */
extern const OmniCandidate *omni_legs_next(OmniLegs *legs);

#endif
