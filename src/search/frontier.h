/*
 * frontier.h
 *	  The blocks of all runs, in the order of their mindist.
 */
#ifndef OMNI_SEARCH_FRONTIER_H
#define OMNI_SEARCH_FRONTIER_H

#include "lib/pairingheap.h"

#include "search/part.h"
#include "search/shell.h"

/* A directory node, a block, or the next cells of a run, waiting for a visit. */
typedef struct OmniVisit
{
	pairingheap_node heap_node;
	OmniRank mindist; /* 0 if the search has no order */
	uint32 turn;	  /* orders cells, which have equal mindists; else OMNI_ANY_TURN */
	uint64 first_row;
	OmniLink link;
	OmniSearchPart *part;
	OmniPlacement placement;
	bool is_block;
	bool requested; /* have its pages been read ahead? */
} OmniVisit;

#define OMNI_ANY_TURN PG_UINT32_MAX

typedef struct OmniFrontier
{
	OmniKeys *keys;
	const OmniShell *shell; /* whose reach may shrink between calls */
	OmniReader *reader;
	OmniScanStats *stats;

	pairingheap queue;
	uint32 turns; /* given so far */
	uint64 count;
	uint64 rows; /* below all the nodes and blocks that wait */
} OmniFrontier;

/* The frontier allocates in the current memory context, which must stay the same. */
extern void omni_frontier_begin(OmniFrontier *frontier, OmniKeys *keys, const OmniShell *shell,
								OmniReader *reader, OmniScanStats *stats);

/* Add a run's cells, if it has any for this round, and the roots of its directories. */
extern void omni_frontier_add_run(OmniFrontier *frontier, OmniSearchPart *part);

/* The nearest node or block, or NULL if none is within reach.  Valid until the next change. */
extern const OmniVisit *omni_frontier_peek(OmniFrontier *frontier);

/* Expand nodes until the nearest visit is to a block.  False if no block is within reach. */
extern bool omni_frontier_find_block(OmniFrontier *frontier);

/* Remove and return the nearest visit, which one of those two functions has just found. */
extern OmniVisit omni_frontier_pop(OmniFrontier *frontier);

/*
 * Which children of a node may hold a wanted row?  Bit i stands for child i.  If the first probe
 * was tested against their boxes, gaps[i] is its gap from child i.  This leaves the queue alone.
 */
extern uint32 omni_frontier_children(const OmniFrontier *frontier, OmniSearchPart *part,
									 OmniPlacement placement, const OmniNode *node,
									 uint64 first_row, double *gaps);

#endif
