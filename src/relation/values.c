/*
 * values.c
 *	  Packing the values of a table row into an OmniRow, and unpacking them.
 *
 * Each attribute is a byte that says whether it is NULL, and if not its bytes,
 * unaligned.  Values of varying length are detoasted and keep a long header.
 * A value that is no scalar is kept as its terms.
 */
#include "postgres.h"

#include "access/tupmacs.h"
#include "common/hashfn.h"
#include "utils/datum.h"

#include "relation/index.h"
#include "relation/kind.h"
#include "space/value.h"

void
omni_pack_values(const OmniIndex *index, const Datum *values, const bool *nulls, StringInfo out)
{
	for (int f = 0; f < index->nfilters; f++)
	{
		appendStringInfoChar(out, (char) nulls[f + 1]);
		if (nulls[f + 1])
			continue;
		if (omni_is_scalar(&index->filters[f]))
			omni_append_datum(out, values[f + 1], index->filters[f].by_value,
							  index->filters[f].length);
		else
			omni_pack_terms(index, &index->filters[f], values[f + 1], out);
	}
}

bool
omni_object_is_lossless(const OmniSpace *space, OmniObject object)
{
	return space->routine->error == NULL || space->routine->error(space, object) == 0;
}

static uint64
digest_of(Datum value, Form_pg_attribute column)
{
	const void *bytes = column->attbyval ? (const void *) &value : DatumGetPointer(value);

	return hash_bytes_extended(
		bytes,
		(int) (column->attbyval ? sizeof(Datum) : datumGetSize(value, false, column->attlen)), 0);
}

uint32
omni_row_form(const OmniIndex *index, ItemPointer tid, const Datum *values, const bool *nulls,
			  StringInfo out)
{
	Form_pg_attribute column = TupleDescAttr(RelationGetDescr(index->relation), 0);
	OmniRow row = {.tid = *tid, .isnull = nulls[0]};
	OmniSpace space = index->space;
	Datum value = values[0];

	resetStringInfo(out);
	appendBinaryStringInfo(out, (char *) &row, sizeof(row));
	if (!row.isnull && column->attlen == -1)
		value = PointerGetDatum(PG_DETOAST_DATUM(value));
	space.shape = row.isnull ? 0 : space.routine->encode(&index->space, value, out);
	row.object_size = out->len - sizeof(row);

	omni_pack_values(index, values, nulls, out);
	if (!row.isnull &&
		!omni_object_is_lossless(&space, (OmniObject){out->data + sizeof(row), row.object_size}))
	{
		uint64 digest = digest_of(value, column);

		appendBinaryStringInfo(out, (char *) &digest, sizeof(digest));
	}
	row.attributes_size = out->len - sizeof(row) - row.object_size;
	omni_append_padding(out);
	memcpy(out->data, &row, sizeof(row));
	return space.routine->shape_noun != NULL ? space.shape : 0;
}

OmniPlacement
omni_row_placement(const OmniIndex *index, const OmniRow *row)
{
	return row->isnull ? OMNI_ABSENT : omni_place(&index->space, omni_row_object(row));
}

/* The size of the packed value at "data", or more than "available" if it is not all there. */
static Size
packed_size(const OmniColumn *column, const char *data, Size available)
{
	varattrib_4b header;

	if (column->length > 0)
		return column->length;
	if (available < VARHDRSZ)
		return VARHDRSZ;
	memcpy(&header, data, VARHDRSZ);
	return VARATT_IS_4B_U(&header) && VARSIZE(&header) >= VARHDRSZ ? VARSIZE(&header) : SIZE_MAX;
}

void
omni_unpack_values(const OmniIndex *index, OmniObject attributes, OmniValues *out)
{
	const char *data = attributes.data;
	const char *end = data + attributes.size;
	char *aligned;

	enlargeStringInfo(&out->aligned, (int) attributes.size + index->nfilters * MAXIMUM_ALIGNOF);
	aligned = out->aligned.data;

	for (int f = 0; f < index->nfilters; f++)
	{
		const OmniColumn *column = &index->filters[f];
		Size size;

		if (data == end)
			omni_corrupt(index->relation, "A row lacks column %d.", column->number);
		out->nulls[f] = *data++ != 0;
		if (out->nulls[f])
			continue;

		size = packed_size(column, data, end - data);
		if (size > (Size) (end - data))
			omni_corrupt(index->relation, "A value of column %d overruns its row.", column->number);
		memcpy(aligned, data, size);
		out->values[f] = fetch_att(aligned, column->by_value, column->length);
		aligned += MAXALIGN(size);
		data += size;
	}

	out->size = data - attributes.data;
	out->digest = 0;
	if (end - data == sizeof(out->digest))
		memcpy(&out->digest, data, sizeof(out->digest));
}
