/*
 * terms.c
 *	  Splitting filter values into terms, and packing those.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "relation/kind.h"
#include "relation/terms.h"
#include "space/value.h"

/* Of a value's distinct terms, so many are kept. */
#define MAX_TERMS 1024

OmniOrder
omni_term_order(const OmniIndex *index, const OmniColumn *column)
{
	if (omni_is_scalar(column))
		return omni_order(index_getprocinfo(index->relation, column->number, OMNI_PROC_COMPARE),
						  column->collation);
	return omni_order(
		&lookup_type_cache(column->term.type, TYPECACHE_CMP_PROC_FINFO)->cmp_proc_finfo,
		column->collation);
}

Oid
omni_term_family(const OmniIndex *index, const OmniColumn *column)
{
	if (omni_is_scalar(column))
		return index->relation->rd_opfamily[column->number - 1];
	return lookup_type_cache(column->term.type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
}

int
omni_term_strategy(const OmniIndex *index, const OmniColumn *column, Oid opno, Oid collation)
{
	if (!OidIsValid(opno) || (OidIsValid(column->collation) && column->collation != collation))
		return 0;
	return get_op_opfamily_strategy(opno, omni_term_family(index, column));
}

Oid
omni_bytes_term_type(Oid type)
{
	return BYTEAOID;
}

Datum
omni_bytes_term(const char *bytes, int length)
{
	return PointerGetDatum(cstring_to_text_with_len(bytes, length));
}

/* An operand is never converted to the column's type. */
static OmniOrder
find_order(const OmniIndex *index, const OmniColumn *column, Oid type, bool both, bool missing_ok)
{
	OmniOrder order = omni_term_order(index, column);
	bool scalar = omni_is_scalar(column);
	Oid own = scalar
				  ? index->relation->rd_opcintype[column->number - 1]
				  : lookup_type_cache(column->term.type, TYPECACHE_BTREE_OPFAMILY)->btree_opintype;
	Oid function;

	if (type == own)
		return order;
	function = get_opfamily_proc(omni_term_family(index, column), both ? type : own, type,
								 scalar ? OMNI_PROC_COMPARE : BTORDER_PROC);
	if (OidIsValid(function))
	{
		FmgrInfo *compare = palloc(sizeof(FmgrInfo));

		fmgr_info(function, compare);
		order = omni_order(compare, column->collation);
	}
	else if (IsBinaryCoercible(type, own))
		return order;
	else if (missing_ok)
		return (OmniOrder){0};
	else
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				 errmsg("operator class of column %d of index \"%s\" cannot compare %s with %s",
						column->number, RelationGetRelationName(index->relation),
						format_type_be(both ? type : own), format_type_be(type))));
	return order;
}

OmniOrder
omni_operand_order(const OmniIndex *index, const OmniColumn *column, Oid type)
{
	return find_order(index, column, type, false, false);
}

OmniOrder
omni_value_order(const OmniIndex *index, const OmniColumn *column, Oid type, bool missing_ok)
{
	return find_order(index, column, type, true, missing_ok);
}

bool
omni_term_is_listed(const OmniTermType *type, Datum term)
{
	if (type->length == -1)
		return VARSIZE_ANY_EXHDR(DatumGetPointer(term)) <= OMNI_MAX_TERM_SIZE - VARHDRSZ;
	return type->length > 0 && type->length <= OMNI_MAX_TERM_SIZE;
}

void
omni_pack_term(const OmniTermType *type, Datum term, StringInfo out)
{
	const char *bytes = DatumGetPointer(term);
	char header;

	if (type->length != -1 || VARSIZE_ANY_EXHDR(bytes) + VARHDRSZ_SHORT > VARATT_SHORT_MAX)
	{
		omni_append_datum(out, term, type->by_value, type->length);
		return;
	}
	SET_VARSIZE_SHORT(&header, VARSIZE_ANY_EXHDR(bytes) + VARHDRSZ_SHORT);
	appendStringInfoChar(out, header);
	appendBinaryStringInfo(out, VARDATA_ANY(bytes), (int) VARSIZE_ANY_EXHDR(bytes));
}

/* The terms must ascend. */
static Datum
pack_value(const OmniColumn *column, const Datum *terms, int n, bool complete)
{
	StringInfoData packed;

	initStringInfo(&packed);
	appendStringInfoSpaces(&packed, VARHDRSZ);
	appendStringInfoChar(&packed, complete ? OMNI_TERMS_COMPLETE : OMNI_TERMS_PARTIAL);
	for (int i = 0; i < n; i++)
		omni_pack_term(&column->term, terms[i], &packed);
	SET_VARSIZE(packed.data, packed.len);
	return PointerGetDatum(packed.data);
}

void
omni_pack_terms(const OmniIndex *index, const OmniColumn *column, Datum value, StringInfo out)
{
	bool complete = true;
	Datum *terms;
	int n = column->kind->split(column, value, &terms, &complete);
	int kept = 0;
	const char *packed;

	for (int i = 0; i < n; i++)
		if (omni_term_is_listed(&column->term, terms[i]))
			terms[kept++] = terms[i];
	complete &= kept == n;
	kept = omni_sort_values(terms, kept, omni_term_order(index, column));
	packed = DatumGetPointer(
		pack_value(column, terms, Min(kept, MAX_TERMS), complete && kept <= MAX_TERMS));
	appendBinaryStringInfo(out, packed, (int) VARSIZE(packed));
}

Datum
omni_add_aliases(const OmniIndex *index, const OmniColumn *column, Datum value)
{
	const OmniTermType *type = &column->term;
	OmniTermReader reader;
	OmniTermBuffer alias;
	Datum *terms;
	int n = 0;

	if (column->kind->alias == NULL)
		return value;

	/* A packed term takes a byte at least. */
	terms = palloc(2 * sizeof(Datum) * VARSIZE(DatumGetPointer(value)));
	omni_terms_of_value(&reader, index->relation, column, value);
	while (omni_next_term(&reader))
	{
		terms[n++] = datumCopy(reader.term, type->by_value, type->length);
		if (column->kind->alias(reader.term, &alias))
			terms[n++] = datumCopy(PointerGetDatum(&alias), type->by_value, type->length);
	}
	n = omni_sort_values(terms, n, omni_term_order(index, column));
	return pack_value(column, terms, n, !reader.partial);
}

void
omni_terms_of_value(OmniTermReader *reader, Relation index, const OmniColumn *column, Datum value)
{
	const char *bytes = DatumGetPointer(value);

	reader->index = index;
	reader->type = &column->term;
	reader->next = reader->end = NULL;
	reader->single = omni_is_scalar(column);
	reader->partial = false;
	reader->term = value;
	if (reader->single)
		return;
	if (VARSIZE(bytes) == VARHDRSZ)
		omni_corrupt(index, "A value of column %d is empty.", column->number);
	reader->partial = *VARDATA(bytes) != OMNI_TERMS_COMPLETE;
	reader->next = VARDATA(bytes) + 1;
	reader->end = bytes + VARSIZE(bytes);
}

/* The size of the varlena at "bytes", or 0 if it cannot be a term. */
static Size
packed_size(const char *bytes, Size available)
{
	varattrib_4b header;

	if (VARATT_IS_SHORT(bytes))
		return VARATT_IS_EXTERNAL(bytes) ? 0 : VARSIZE_SHORT(bytes);
	if (available < VARHDRSZ)
		return 0;
	memcpy(&header, bytes, VARHDRSZ);
	return VARATT_IS_4B_U(&header) && VARSIZE(&header) >= VARHDRSZ ? VARSIZE(&header) : 0;
}

/* Terms get their long header back, as a type with plain storage knows no other. */
Datum
omni_unpack_term(Relation index, const OmniTermType *type, const char **next, const char *end,
				 char *aligned)
{
	const char *packed = *next;
	Size available = end - packed;
	Size size = type->length > 0 ? (Size) type->length : packed_size(packed, available);

	if (size == 0 || size > Min(available, OMNI_MAX_TERM_SIZE))
		omni_corrupt(index, "A term overruns its list.");
	if (type->length < 0 && VARATT_IS_SHORT(packed))
	{
		SET_VARSIZE(aligned, size - VARHDRSZ_SHORT + VARHDRSZ);
		memcpy(aligned + VARHDRSZ, packed + VARHDRSZ_SHORT, size - VARHDRSZ_SHORT);
	}
	else
		memcpy(aligned, packed, size);
	*next += size;
	return fetch_att(aligned, type->by_value, type->length);
}

bool
omni_next_term(OmniTermReader *reader)
{
	bool single = reader->single;

	reader->single = false;
	if (reader->next == reader->end)
		return single;
	reader->term = omni_unpack_term(reader->index, reader->type, &reader->next, reader->end,
									reader->aligned.bytes);
	return true;
}
