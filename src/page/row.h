/*
 * row.h
 *	  A row outside any run: in a tail, or on its way into a run.
 */
#ifndef OMNI_ROW_H
#define OMNI_ROW_H

#include "storage/itemptr.h"

#include "format/row.h"
#include "space/space.h"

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
