/*
 * file_map.h
 *	  Which part each page of the index's file belongs to.
 */
#ifndef OMNI_PAGE_FILE_MAP_H
#define OMNI_PAGE_FILE_MAP_H

#include "page/meta.h"

#define OMNI_NO_OWNER PG_UINT8_MAX

typedef struct OmniFileMap
{
	OmniMeta meta;
	BlockNumber length; /* of the file */
	BlockNumber end;	/* one more than the last page in use */
	uint8 *owners;		/* for each page, its part's position in meta.parts, or OMNI_NO_OWNER */
} OmniFileMap;

extern OmniFileMap *omni_map_file(Relation index);

#endif
