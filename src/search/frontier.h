/*
 * frontier.h
 *	  The blocks of all runs, in the order of their mindist.
 */
#ifndef OMNI_SEARCH_FRONTIER_H
#define OMNI_SEARCH_FRONTIER_H

#include "lib/pairingheap.h"

#include "search/part.h"

/* A directory node, a block, or the next cells of a run, waiting for a visit. */
typedef struct OmniVisit
{
	pairingheap_node heap_node;
	OmniRank mindist; /* 0 if the search has no order */
	uint32 turn;	  /* among equal mindists; OMNI_ANY_TURN unless it comes from the cells */
	uint64 first_row;
	OmniLink link;
	OmniSearchPart *part;
	OmniPlacement placement;
	bool is_block;
} OmniVisit;

#define OMNI_ANY_TURN PG_UINT32_MAX

/* Rounds a box's gap down, by more than a kernel may have rounded it up. */
#define OMNI_BOX_ROUNDING (1 - 2e-5)

typedef struct OmniFrontier
{
	OmniKeys *keys; /* whose probes' reach may shrink between calls */
	OmniReader *reader;
	OmniScanStats *stats;

	pairingheap queue;
	uint32 turns; /* given so far */
	uint64 count;
	uint64 rows; /* below all that waits */
} OmniFrontier;

/* These allocate in the current memory context, which must stay the same. */
extern void omni_frontier_begin(OmniFrontier *frontier, OmniKeys *keys, OmniReader *reader,
								OmniScanStats *stats);

/* Add a run, none of whose wanted rows is nearer than "floor". */
extern void omni_frontier_add_run(OmniFrontier *frontier, OmniSearchPart *part, OmniRank floor);

/* Begin "directories" with all that waits, except for cells. */
extern void omni_frontier_split(OmniFrontier *frontier, OmniFrontier *directories);

/* The nearest node or block, or NULL if none is within reach.  Valid until the next change. */
extern const OmniVisit *omni_frontier_peek(OmniFrontier *frontier);

/* Remove and return what omni_frontier_peek() has just shown. */
extern OmniVisit omni_frontier_pop(OmniFrontier *frontier);

/*
 * Add those children of a node that may hold a wanted row, or the next cells.  "lacking"
 * says that too few rows have been found yet.  Turns the reader to the run.
 */
extern void omni_frontier_expand(OmniFrontier *frontier, const OmniVisit *parent, bool lacking);

#endif
