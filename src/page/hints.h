/*
 * hints.h
 *	  What the backends of a server have learned about the pages of runs.
 */
#ifndef OMNI_PAGE_HINTS_H
#define OMNI_PAGE_HINTS_H

#include "storage/buf.h"

/*
 * Two arrays of slots, which recent.c gives their meaning.  They start as zeros,
 * and are read and written without a lock.
 */
typedef struct OmniHints
{
	Buffer *buffers;
	uint32 *proofs;
	uint32 mask; /* the number of slots, less 1 */
} OmniHints;

extern OmniHints omni_hints;

/* Set omni_hints for the life of the process.  May be repeated. */
extern void omni_hints_attach(void);

#endif
