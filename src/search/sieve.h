/*
 * sieve.h
 *	  Ruling out the rows of a block by their Omni-coordinates.
 */
#ifndef OMNI_SEARCH_SIEVE_H
#define OMNI_SEARCH_SIEVE_H

#include "page/blocks.h"
#include "page/mask.h"
#include "search/position.h"

/* The first stages of a block, which are prefetched whole while the block before it is sieved. */
typedef struct OmniFront
{
	int ncoords;
	uint32 left;	   /* the bytes that have not been prefetched */
	uint64 offset;	   /* of the first of them */
	const uint8 *data; /* where that probably is, or NULL */
	uint32 in_page;	   /* how many of them are there; 0 if "data" is yet to be looked up */
} OmniFront;

/* A block that has been opened.  It points into no page. */
typedef struct OmniSieve
{
	OmniRun *run;
	OmniBlock block;
	OmniRowMask *alive;		/* the rows that are still of interest */
	OmniPosition *position; /* NULL if coordinates are not used */

	/* Private. */
	const OmniGeometry *geometry;
	int ntiles;
	uint32 tile_size; /* in the first stage, if there are stages */
	uint32 lead;	  /* how much of a tile is prefetched */
	uint64 tiles;	  /* their offset */
	int next_fetch;	  /* the first tile that has not been prefetched */
	int fetched;
	OmniFront front;
	uint64 live_tiles; /* with stages: bit t is set if tile t has a row left */
	double inverse_step;
	double margin; /* in steps, for all rounding and for the slack of the block */
	int16 query[OMNI_MAX_COORDINATES];
	int32 sums[OMNI_BLOCK_ROWS];
} OmniSieve;

/*
 * Prepare to sieve the rows in "alive", which must last as long as the sieve.  "head" has just
 * been read through "link".  If "position" is NULL, the sieve lets all rows through.
 */
extern void omni_sieve_open(OmniSieve *sieve, OmniRun *run, const OmniBlock *head, OmniLink link,
							OmniPosition *position, OmniRowMask *alive);

/*
 * Clear the rows that are beyond the probe's reach, through a reader that is on
 * the sieve's run.  "next" will be run after this one, or is NULL; its tiles are prefetched.
 */
extern void omni_sieve_run(OmniSieve *sieve, OmniReader *reader, OmniSieve *next);

/* The greatest sum of a row that is kept at the end of a stage, which may be any later one. */
extern int32 omni_sieve_limit(const OmniSieve *sieve, int stage);

/*
 * Afterwards, a lower bound on the distance of a row that is left.  In an approximate search it is
 * a low estimate instead, which a few rows are nearer than.
 */
extern OmniRank omni_sieve_bound(const OmniSieve *sieve, int row);

#endif
