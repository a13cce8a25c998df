/*
 * value.h
 *	  What the spaces of strings, sets and users' types share.
 */
#ifndef OMNI_VALUE_H
#define OMNI_VALUE_H

#include "access/tupmacs.h"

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

/* Append a value of any type as fetch_att() reads it: detoasted, and with a long header. */
static inline void
omni_append_datum(StringInfo out, Datum value, bool by_value, int16 length)
{
	if (by_value)
	{
		Datum bytes = 0;

		store_att_byval(&bytes, value, length);
		appendBinaryStringInfo(out, (char *) &bytes, length);
	}
	else if (length > 0)
		appendBinaryStringInfo(out, DatumGetPointer(value), length);
	else
	{
		struct varlena *plain = PG_DETOAST_DATUM(value);

		omni_check_value_size(VARSIZE(plain) - VARHDRSZ);
		appendBinaryStringInfo(out, (char *) plain, (int) VARSIZE(plain));
	}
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

/* Start a query whose object is the one that a row would have. */
static inline void
omni_init_query(OmniQuery *query, const OmniSpace *space, Datum value)
{
	StringInfoData object;

	initStringInfo(&object);
	query->space = space;
	query->shape = space->routine->encode(space, value, &object);
	query->object = (OmniObject){object.data, object.len};
	query->placed = true;
}

/* prepare(), for a space whose queries need nothing more. */
static inline OmniQuery *
omni_prepare_object(const OmniSpace *space, Datum value, Oid type)
{
	OmniQuery *query = palloc(sizeof(OmniQuery));

	omni_init_query(query, space, value);
	return query;
}

/* A cutoff on whole distances, from 0 to "most".  NaN cuts nothing off. */
static inline int
omni_whole_cutoff(double cutoff, int most)
{
	return cutoff < most ? (int) Max(cutoff, 0) : most;
}

static inline OmniInterval
omni_exactly(double distance)
{
	return (OmniInterval){distance, distance};
}

#endif
