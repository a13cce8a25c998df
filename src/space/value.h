/*
 * value.h
 *	  Checks that the spaces of strings, sets and users' types share.
 */
#ifndef OMNI_VALUE_H
#define OMNI_VALUE_H

#include "compat.h"
#include "space/space.h"

/*
 * How far a metric may be off, relative to its result.  That is some sixteen
 * roundings in single precision.
 */
#define OMNI_METRIC_ROUNDING 1e-6

static inline void
omni_check_value_size(Size size)
{
	if (unlikely(size > OMNI_MAX_VALUE_SIZE))
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("value of %zu bytes exceeds the limit of %d bytes", size,
							   OMNI_MAX_VALUE_SIZE)));
}

/* "sound" says whether a stored object could have come from encode(). */
static inline void
omni_check_object(const OmniSpace *space, OmniObject object, bool sound)
{
	if (unlikely(!sound))
		ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
						errmsg("index holds a malformed object of %u bytes in space \"%s\"",
							   object.size, space->routine->name),
						errhint("Please REINDEX it.")));
}

/* The payload of a detoasted value. */
static inline OmniObject
omni_varlena_object(const struct varlena *value)
{
	omni_check_value_size(VARSIZE_ANY_EXHDR(value));
	return (OmniObject){VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
}

static inline OmniObject
omni_copy_object(OmniObject object)
{
	return (OmniObject){memcpy(palloc(object.size), object.data, object.size), object.size};
}

static inline OmniInterval
omni_exactly(double distance)
{
	return (OmniInterval){distance, distance};
}

#endif
