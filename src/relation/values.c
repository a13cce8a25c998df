/*
 * values.c
 *	  Packing the values of a table row into an OmniRow, and unpacking them.
 *
 * Each attribute is a byte that says whether it is NULL, and if not its bytes,
 * unaligned.  Values of varying length are detoasted and keep a long header.
 */
#include "postgres.h"

#include "access/tupmacs.h"

#include "relation/index.h"
#include "space/value.h"

/* Replace the contents of "out" with a row, and return its object's shape. */
uint32
omni_row_form(const OmniIndex *index, ItemPointer tid, const Datum *values, const bool *nulls,
			  StringInfo out)
{
	OmniRow row = {.tid = *tid, .isnull = nulls[0]};
	uint32 shape = 0;

	resetStringInfo(out);
	appendBinaryStringInfo(out, (char *) &row, sizeof(row));
	if (!row.isnull)
		shape = index->space.routine->encode(&index->space, values[0], out);
	row.object_size = out->len - sizeof(row);

	for (int f = 0; f < index->nfilters; f++)
	{
		appendStringInfoChar(out, (char) nulls[f + 1]);
		if (!nulls[f + 1])
			omni_append_datum(out, values[f + 1], index->filters[f].by_value,
							  index->filters[f].length);
	}
	row.attributes_size = out->len - sizeof(row) - row.object_size;

	omni_append_padding(out);
	memcpy(out->data, &row, sizeof(row));
	return index->space.routine->shape_noun != NULL ? shape : 0;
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
}
