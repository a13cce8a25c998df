/*
 * phases.h
 *	  The rows of a scan, in the order of a score.
 */
#ifndef OMNI_SEARCH_PHASES_H
#define OMNI_SEARCH_PHASES_H

#include "utils/tuplesort.h"

#include "search/cursor.h"

/* The rows that one search finds, by their distance to the first probe. */
typedef enum OmniScanPhase
{
	OMNI_FIND_ALL,
	OMNI_FIND_NUMBERS,
	OMNI_FIND_NANS,
	OMNI_FIND_NULLS
} OmniScanPhase;

#define OMNI_MAX_PHASES 3

typedef struct OmniPhases
{
	OmniCursor *cursor;
	MemoryContext context; /* lasts until the phases are stopped */
	MemoryContext keys_context;

	IndexScanDesc desc;
	int wanted;
	OmniKeys keys; /* of the current phase */
	OmniScanPhase phases[OMNI_MAX_PHASES];
	int nphases;
	int current;

	/* For a score that does not follow the distance. */
	Tuplesortstate *sort;
	TupleTableSlot *sorted;
	OmniCandidate row;
} OmniPhases;

/* Lives in the current memory context.  The cursor need not be open yet. */
extern void omni_phases_init(OmniPhases *phases, OmniCursor *cursor);

/*
 * Start on the keys of a scan, which must not change until the next start or
 * stop.  The cursor must be open.  "wanted" is as for omni_cursor_start().
 */
extern void omni_phases_start(OmniPhases *phases, IndexScanDesc desc, int wanted);

/* Call before the cursor is closed, to release temporary files. */
extern void omni_phases_stop(OmniPhases *phases);

/* The next row, or NULL.  It may be invisible.  Valid until the next call. */
extern const OmniCandidate *omni_phases_next(OmniPhases *phases);

#endif
