/*
 * row.h
 *	  A row as a tail holds it.
 */
#ifndef OMNI_FORMAT_ROW_H
#define OMNI_FORMAT_ROW_H

#include "storage/itemptr.h"

#include "format/stored.h"

/* Whether pivots and coordinates can say anything about an object. */
typedef enum OmniPlacement
{
	OMNI_PLACED = 0,
	OMNI_UNBOUNDED = 1, /* no: every query must measure it */
	OMNI_UNDEFINED = 2, /* its distance to every query is NaN */
	OMNI_ABSENT = 3		/* the value is NULL; never seen by a space */
} OmniPlacement;

#define OMNI_PLACEMENTS 4

/*
 * Followed by the object, the attributes, and zeros up to a multiple of 8.  The attributes
 * are the packed filter values and then, from format 2 on and if the object has an
 * error, a 64-bit digest of the indexed value.
 */
typedef struct OmniRow
{
	ItemPointerData tid; /* invalid once VACUUM has found the row dead */
	uint16 isnull;		 /* is the object NULL? */
	uint32 object_size;
	uint32 attributes_size;
} OmniRow;

OMNI_STORED_OFFSET(OmniRow, isnull, 6);
OMNI_STORED_OFFSET(OmniRow, object_size, 8);
OMNI_STORED_OFFSET(OmniRow, attributes_size, 12);
OMNI_STORED_SIZE(OmniRow, 16);

#endif
