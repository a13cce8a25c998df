/*
 * page.h
 *	  What all pages of an index have in common.
 *
 * Every page carries a stamp that says whose it is.  A page is free exactly
 * when the metapage no longer lists the part named in its stamp; the free
 * space map is only a hint.
 */
#ifndef OMNI_PAGE_H
#define OMNI_PAGE_H

#include "storage/bufmgr.h"
#include "storage/bufpage.h"
#include "utils/rel.h"

#include "compat.h"
#include "format/page.h"

static inline uint32
omni_pages_for(uint64 bytes)
{
	return (bytes + OMNI_PAGE_CAPACITY - 1) / OMNI_PAGE_CAPACITY;
}

static inline OmniStamp *
omni_page_stamp(Page page)
{
	return (OmniStamp *) PageGetContents(page);
}

static inline char *
omni_page_data(Page page)
{
	return (char *) page + OMNI_DATA_OFFSET;
}

static inline uint32
omni_page_used(Page page)
{
	return ((PageHeader) page)->pd_lower - OMNI_DATA_OFFSET;
}

/* Is this the page that a reader was sent to?  If so, omni_page_used() is sane. */
static inline bool
omni_page_is(Page page, uint64 part, OmniSegment segment, uint32 number)
{
	const OmniStamp *stamp = omni_page_stamp(page);

	return stamp->magic == OMNI_PAGE_MAGIC && stamp->part == part && stamp->segment == segment &&
		   stamp->number == number && omni_page_used(page) <= OMNI_PAGE_CAPACITY;
}

extern void omni_page_init(Page page, uint64 part, OmniSegment segment, uint32 number);
extern void omni_page_seal(Page page, uint32 used);
extern void omni_page_append(Page page, const void *data, uint32 size);
extern void omni_page_check(Relation index, BlockNumber block, Page page);
extern void omni_page_install(Relation index, Buffer buffer, Page image);
extern void omni_page_kill_tids(Relation index, BlockNumber block, const uint32 *offsets, int n);
extern void omni_page_unexpected(Relation index, BlockNumber block, uint64 part, bool *stale);

omni_noreturn extern void omni_corrupt(Relation index, const char *detail, ...)
	pg_attribute_printf(2, 3);
omni_noreturn extern void omni_page_misplaced(Relation index, BlockNumber block, uint64 part);
omni_noreturn extern void omni_overtaken(Relation index);

#endif
