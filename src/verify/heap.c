/*
 * heap.c
 *	  Verifying that the index has each row of its table, once and rightly.
 *
 * Every row of the index, and every row of the table that the snapshot sees,
 * goes into one sort as its TID and hashes of its values.  Unlike a Bloom
 * filter, that finds every missing row and every doubled one, and can spill.
 *
 * The index may have any number of rows that the snapshot does not see.  One
 * TID can even occur twice among them, if VACUUM has freed it since the view
 * was opened; but a row that the snapshot sees is older than the view.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "catalog/index.h"
#include "common/hashfn.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "port/pg_bswap.h"
#include "utils/memutils.h"

#include "verify/verify.h"

/* A bytea.  The TID is big-endian, so that digests sort by it. */
typedef struct Digest
{
	char header[VARHDRSZ];
	uint32 block;
	uint16 offset;
	uint16 isnull;
	uint32 unused;
	uint64 part; /* 0 for a row of the table */
	uint64 object;
	uint64 other_object; /* of a row of the table, with the other choice of sketches */
	uint64 attributes;
	uint64 value; /* the digest that the row carries, or 0 */
} Digest;

/* The digests of one TID. */
typedef struct Match
{
	ItemPointerData tid;
	bool in_table;
	int in_index;
	Digest table;
	Digest index[2];
} Match;

typedef struct HeapCheck
{
	OmniVerifier *verifier;
	Snapshot snapshot;
	TableScanDesc extent; /* knows which TIDs can exist */
	IndexFetchTableData *fetch;
	TupleTableSlot *slot;
} HeapCheck;

/* From here on, each live row that is verified goes into a sort of maintenance_work_mem. */
void
omni_digests_begin(OmniVerifier *verifier)
{
	verifier->digests = omni_sort_begin(maintenance_work_mem);
}

static uint64
hash_of(OmniObject bytes)
{
	return hash_bytes_extended((const unsigned char *) bytes.data, (int) bytes.size, 0);
}

static void
add_digest(OmniVerifier *verifier, const ItemPointerData *tid, bool isnull, OmniObject object,
		   OmniObject other_object, OmniObject attributes)
{
	Digest digest = {.block = pg_hton32(ItemPointerGetBlockNumber(tid)),
					 .offset = pg_hton16(ItemPointerGetOffsetNumber(tid)),
					 .isnull = isnull,
					 .part = verifier->part,
					 .object = hash_of(object),
					 .other_object = hash_of(other_object),
					 .attributes = hash_of((OmniObject){attributes.data, verifier->values.size}),
					 .value = verifier->values.digest};

	SET_VARSIZE(&digest, sizeof(digest));
	omni_sort_put(verifier->digests, &digest);
}

/* Add a row of the part that the verifier is in.  Its values have been unpacked. */
void
omni_digests_add(OmniVerifier *verifier, const ItemPointerData *tid, bool isnull, OmniObject object,
				 OmniObject attributes)
{
	add_digest(verifier, tid, isnull, object, (OmniObject){"", 0}, attributes);
}

/* An index that is changing between sketches and whole vectors may have a row in either form. */
static const OmniRow *
form_other_row(OmniIndex *index, const OmniRow *row, const Datum *values, const bool *nulls)
{
	StringInfoData bytes;

	if (index->space.routine->sketch == NULL)
		return row;
	initStringInfo(&bytes);
	index->space.sketches = !index->space.sketches;
	omni_row_form(index, unconstify(ItemPointerData *, &row->tid), values, nulls, &bytes);
	index->space.sketches = !index->space.sketches;
	return (const OmniRow *) bytes.data;
}

static void
add_table_row(Relation relation, ItemPointer tid, Datum *values, bool *nulls, bool alive,
			  void *argument)
{
	OmniVerifier *verifier = argument;
	MemoryContext caller = MemoryContextSwitchTo(verifier->row_context);
	StringInfoData bytes;
	const OmniRow *row;
	const OmniRow *other;
	uint32 shape;

	initStringInfo(&bytes);
	shape = omni_row_form(&verifier->index, tid, values, nulls, &bytes);
	if (shape != 0 && shape != verifier->index.space.shape)
		omni_corrupt(relation, "Row (%u,%u) of the table has %u %s, but the metapage says %u.",
					 ItemPointerGetBlockNumber(tid), ItemPointerGetOffsetNumber(tid), shape,
					 verifier->index.space.routine->shape_unit, verifier->index.space.shape);

	row = (const OmniRow *) bytes.data;
	other = form_other_row(&verifier->index, row, values, nulls);
	MemoryContextSwitchTo(caller);

	/* Only a form that loses something carries the digest of the value. */
	omni_unpack_values(
		&verifier->index,
		omni_row_attributes(other->attributes_size > row->attributes_size ? other : row),
		&verifier->values);
	add_digest(verifier, tid, row->isnull, omni_row_object(row), omni_row_object(other),
			   omni_row_attributes(row));
	MemoryContextReset(verifier->row_context);
}

/* As a concurrent build would: under the TID of the root of each HOT chain. */
static void
add_table_rows(OmniVerifier *verifier, Relation table, Snapshot snapshot)
{
	IndexInfo *info = BuildIndexInfo(verifier->relation);

	info->ii_Concurrent = true;
	table_index_build_scan(table, verifier->relation, info, true, false, add_table_row, verifier,
						   table_beginscan_strat(table, snapshot, 0, NULL, true, true));
}

/*
 * What is wrong with a TID that only the index has, or NULL.  Our lock has
 * kept the table from being truncated since before the view was opened.
 */
static const char *
surplus_fault(HeapCheck *check, ItemPointerData tid)
{
	bool again = false;

	if (!table_tuple_tid_valid(check->extent, &tid))
		return "is beyond the end of the table";
	if (table_index_fetch_tuple(check->fetch, &tid, check->snapshot, check->slot, &again, NULL))
		return "does not satisfy the index's predicate";
	return NULL;
}

static void
check_match(HeapCheck *check, const Match *match)
{
	Relation relation = check->verifier->relation;
	const Digest *indexed = &match->index[0];
	BlockNumber block = ItemPointerGetBlockNumber(&match->tid);
	OffsetNumber offset = ItemPointerGetOffsetNumber(&match->tid);
	const char *fault = NULL;

	if (!match->in_table)
		fault = surplus_fault(check, match->tid);
	else if (match->in_index == 0)
		omni_corrupt(relation, "Row (%u,%u) of the table is not in the index.", block, offset);
	else if (match->in_index > 1)
		omni_corrupt(relation,
					 "Row (%u,%u) of the table is in part " UINT64_FORMAT
					 " and again in part " UINT64_FORMAT ".",
					 block, offset, indexed->part, match->index[1].part);
	else if (indexed->isnull != match->table.isnull ||
			 (indexed->object != match->table.object &&
			  indexed->object != match->table.other_object) ||
			 (indexed->value != 0 && indexed->value != match->table.value))
		fault = "has another object than in the table";
	else if (indexed->attributes != match->table.attributes)
		fault = "has other filter values than in the table";

	if (fault != NULL)
		omni_corrupt(relation, "Row (%u,%u), in part " UINT64_FORMAT ", %s.", block, offset,
					 indexed->part, fault);
}

static void
check_digests(HeapCheck *check)
{
	Match match = {0};
	const Digest *digest;

	while ((digest = (const Digest *) omni_sort_next(check->verifier->digests)) != NULL)
	{
		ItemPointerData tid;

		CHECK_FOR_INTERRUPTS();
		ItemPointerSet(&tid, pg_ntoh32(digest->block), pg_ntoh16(digest->offset));
		if (ItemPointerIsValid(&match.tid) && !ItemPointerEquals(&match.tid, &tid))
		{
			check_match(check, &match);
			match = (Match){0};
		}

		match.tid = tid;
		if (digest->part == 0)
		{
			match.in_table = true;
			match.table = *digest;
		}
		else if (match.in_index < (int) lengthof(match.index))
			match.index[match.in_index++] = *digest;
	}
	if (ItemPointerIsValid(&match.tid))
		check_match(check, &match);
}

/* After the rows of the index have been added. */
void
omni_verify_heap(OmniVerifier *verifier, Relation table, Snapshot snapshot)
{
	HeapCheck check = {.verifier = verifier, .snapshot = snapshot};

	add_table_rows(verifier, table, snapshot);
	omni_sort_perform(verifier->digests);

	check.extent = table_beginscan_tid(table, snapshot);
	check.fetch = table_index_fetch_begin(table);
	check.slot = table_slot_create(table, NULL);
	check_digests(&check);

	ExecDropSingleTupleTableSlot(check.slot);
	table_index_fetch_end(check.fetch);
	table_endscan(check.extent);
	omni_sort_end(verifier->digests);
}
