/*
 * stages.h
 *	  The sieve of a block whose slices are stored in stages.  Only sieve.c calls this.
 */
#ifndef OMNI_SEARCH_STAGES_H
#define OMNI_SEARCH_STAGES_H

#include "search/sieve.h"

/* The last step of opening a staged block.  It may decide against using coordinates. */
extern void omni_stages_open(OmniSieve *sieve);

/* Take the block's rows through the stages.  "next" is as for omni_sieve_run(). */
extern void omni_stages_sieve(OmniSieve *sieve, OmniReader *reader, OmniSieve *next);

/* Prefetch what is left of the front of any block. */
extern void omni_stages_fetch_front(OmniSieve *sieve);

#endif
