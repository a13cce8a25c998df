/*
 * plan.c
 *	  Keeping a struct in a plan.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"

#include "compat.h"
#include "node/plan.h"

Const *
omni_pack(const void *data, Size size)
{
	bytea *bytes = palloc(VARHDRSZ + size);

	SET_VARSIZE(bytes, VARHDRSZ + size);
	memcpy(VARDATA(bytes), data, size);
	return makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(bytes), false, false);
}

void
omni_unpack(const Const *packed, void *data, Size size)
{
	const bytea *bytes = (const bytea *) DatumGetPointer(packed->constvalue);

	Assert(VARSIZE(bytes) == VARHDRSZ + size);
	memcpy(data, VARDATA(bytes), size);
}
