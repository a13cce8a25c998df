/*
 * format1.h
 *	  Reading the metapage of format 1.
 */
#ifndef OMNI_FORMAT1_H
#define OMNI_FORMAT1_H

#include "page/meta.h"

extern bool omni_format1_is_metapage(Page page);
extern OmniMetaTrailer omni_format1_trailer(void);

#endif
