/*
 * allocate.h
 *	  Finding free pages and filling them.
 */
#ifndef OMNI_ALLOCATE_H
#define OMNI_ALLOCATE_H

#include "page/meta.h"

extern bool omni_page_is_free(Page page, OmniMeta *meta);
extern bool omni_page_has_spare(Relation index);
extern void omni_page_set_aside(Relation index);
extern BlockNumber omni_page_write(Relation index, OmniMeta *meta, OmniStamp stamp,
								   const char *data, uint32 size, BufferAccessStrategy strategy);
extern BlockNumber omni_chain_write(Relation index, OmniMeta *meta, OmniStamp first,
									const char *data, uint64 size, BlockNumber *last);

#endif
