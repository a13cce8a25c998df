/*
 * truncate.h
 *	  Giving the free pages at the end of the file back to the operating system.
 */
#ifndef OMNI_PAGE_TRUNCATE_H
#define OMNI_PAGE_TRUNCATE_H

#include "page/meta.h"

/* What the listed parts take of the file, retired ones included. */
typedef struct OmniFileUse
{
	BlockNumber used; /* how many pages, with the metapage */
	BlockNumber end;  /* one more than the last of them */
	OmniPart last;	  /* the part that has that one; zeros if none */
} OmniFileUse;

extern OmniFileUse omni_file_use(Relation index);
extern void omni_truncate(Relation index, int wait_ms);

#endif
