/*
 * row.h
 *	  A row outside any run: in a tail, or on its way into a run.
 */
#ifndef OMNI_ROW_H
#define OMNI_ROW_H

#include "storage/itemptr.h"

#include "space/space.h"

/* Followed by the object, the packed filter attributes, and zeros up to a multiple of 8. */
typedef struct OmniRow
{
	ItemPointerData tid; /* invalid once VACUUM has found the row dead */
	uint16 isnull;		 /* is the object NULL? */
	uint32 object_size;
	uint32 attributes_size;
} OmniRow;

static inline uint64
omni_row_size(const OmniRow *row)
{
	return OMNI_ALIGN(sizeof(OmniRow) + (uint64) row->object_size + row->attributes_size);
}

static inline OmniObject
omni_row_object(const OmniRow *row)
{
	return (OmniObject){(const char *) (row + 1), row->object_size};
}

static inline OmniObject
omni_row_attributes(const OmniRow *row)
{
	return (OmniObject){(const char *) (row + 1) + row->object_size, row->attributes_size};
}

#endif
