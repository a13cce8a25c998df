/*
 * reclaim.h
 *	  Freeing the pages of parts that are no longer needed.
 */
#ifndef OMNI_RECLAIM_H
#define OMNI_RECLAIM_H

#include "page/meta.h"

extern BlockNumber *omni_part_blocks(Relation index, const OmniPart *part);
extern void omni_reclaim_parts(Relation index);
extern BlockNumber omni_reclaim_pages(Relation index, BufferAccessStrategy strategy);

#endif
