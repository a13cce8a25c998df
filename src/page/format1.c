/*
 * format1.c
 *	  Reading the metapage of format 1, which omnihist 1.0.0 wrote.
 *
 * It has the same OmniMeta, and no special space.  Even its longest list of
 * parts leaves room for a trailer, which the first change adds.
 */
#include "postgres.h"

#include "page/format1.h"

#define FORMAT1_MAX_PARTS Min(120, (OMNI_PAGE_CAPACITY - 64) / (int) sizeof(OmniPart))

StaticAssertDecl(BLCKSZ < 8192 || FORMAT1_MAX_PARTS <= OMNI_MAX_PARTS,
				 "a metapage of format 1 may list more parts than fit");

/* Does a page that has the metapage's stamp have format 1? */
bool
omni_format1_is_metapage(Page page)
{
	return ((const OmniMeta *) omni_page_data(page))->version == 1;
}

/* Format 1 has no trailer, so make one up, without histograms or a log of merges. */
OmniMetaTrailer
omni_format1_trailer(void)
{
	return (OmniMetaTrailer){0};
}
