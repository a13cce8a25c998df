/*
 * index.h
 *	  An index's columns, and turning their values into rows.
 */
#ifndef OMNI_INDEX_H
#define OMNI_INDEX_H

#include "model/model.h"
#include "opclass/catalog.h"
#include "page/codes.h"
#include "page/meta.h"
#include "page/row.h"
#include "page/run.h"

/* The type of a filter column's terms: its own, that of its elements, or bytea. */
typedef struct OmniTermType
{
	Oid type;
	int16 length;
	bool by_value;
} OmniTermType;

/* See kind.h. */
typedef struct OmniKindRoutine OmniKindRoutine;

typedef struct OmniColumn
{
	AttrNumber number; /* in the index */
	int16 length;
	bool by_value;
	Oid collation;
	const OmniKindRoutine *kind;
	OmniTermType term;
} OmniColumn;

typedef struct OmniIndex
{
	Relation relation;
	OmniSpace space;
	int nfilters;
	OmniColumn filters[OMNI_MAX_FILTERS];
} OmniIndex;

/* The filter values of one row, valid until the next is unpacked. */
typedef struct OmniValues
{
	Datum values[OMNI_MAX_FILTERS];
	bool nulls[OMNI_MAX_FILTERS];
	uint32 size;			/* of their packed form */
	uint64 digest;			/* of the indexed value; 0 if the row has none */
	StringInfoData aligned; /* initialised by the caller */
} OmniValues;

static inline const OmniModel *
omni_run_model(const OmniRun *run)
{
	return (const OmniModel *) run->sections[OMNI_SECTION_MODEL].data;
}

extern void omni_check_columns(Relation relation);
extern void omni_index_describe(OmniIndex *index, Relation relation, uint32 shape, bool sketches);
extern void omni_index_open(OmniIndex *index, Relation relation);
extern Oid omni_centre_type(const OmniIndex *index, Oid type);
extern OmniQuery *omni_try_prepare(const OmniSpace *space, Datum value, Oid type);
extern void omni_check_shape(const OmniIndex *index, uint32 shape, uint32 expected);

/* Append the filter values among an index's "values", which start with the first column's. */
extern void omni_pack_values(const OmniIndex *index, const Datum *values, const bool *nulls,
							 StringInfo out);

/* Do all values with this object have the same distances?  If not, a digest tells them apart. */
extern bool omni_object_is_lossless(const OmniSpace *space, OmniObject object);

/*
 * Replace the contents of "out" with the OmniRow for some values, and return the shape of its
 * object.  This leaks memory into the current context.
 */
extern uint32 omni_row_form(const OmniIndex *index, ItemPointer tid, const Datum *values,
							const bool *nulls, StringInfo out);
extern OmniPlacement omni_row_placement(const OmniIndex *index, const OmniRow *row);
extern void omni_unpack_values(const OmniIndex *index, OmniObject attributes, OmniValues *out);

#endif
