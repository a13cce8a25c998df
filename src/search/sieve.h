/*
 * sieve.h
 *	  Deciding which rows of a block are worth measuring.
 */
#ifndef OMNI_SIEVE_H
#define OMNI_SIEVE_H

#include "search/search.h"

/* A block that has been opened.  It points into no page. */
typedef struct OmniSieve
{
	OmniSearch *search;
	OmniSearchPart *part;
	const OmniGeometry *geometry;
	OmniBlock block;
	int ntiles;
	uint32 tile_size;
	uint64 tiles;	/* their offset */
	int matching;	/* rows that may pass the filters */
	int next_fetch; /* the first tile that has not been prefetched */
	int fetched;
	pg_attribute_aligned(8) uint16 alive[OMNI_BLOCK_TILES];
	uint16 certain[OMNI_BLOCK_TILES]; /* to pass the filters, by their codes */

	/* of the first probe, if its coordinates are used */
	bool summed;
	double inverse_step;
	double margin; /* in steps, for all rounding and for the slack of the block */
	int16 query[OMNI_MAX_COORDINATES];
	int32 sums[OMNI_BLOCK_ROWS];
} OmniSieve;

extern bool omni_sieve_open(OmniSieve *sieve, OmniSearch *search, OmniSearchPart *part,
							OmniLink link);
extern void omni_sieve_run(OmniSieve *sieve, OmniSieve *next);

#endif
