/*
 * spill.c
 *	  Sorting more candidates than fit in memory, with a tuplesort.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "utils/tuplesort.h"

#include "compat.h"
#include "search/spill.h"

struct OmniSpill
{
	Tuplesortstate *sort; /* of a bigint to sort by, and a bytea that holds the candidate */
	TupleTableSlot *input;
	TupleTableSlot *output;
	ResourceOwner owner;
	bool sorted;
};

OmniSpill *
omni_spill_begin(int kilobytes, ResourceOwner owner)
{
	OmniSpill *spill = palloc(sizeof(OmniSpill));
	TupleDesc columns = CreateTemplateTupleDesc(2);
	AttrNumber key = 1;
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	TupleDescInitEntry(columns, 1, "lower", INT8OID, -1, 0);
	TupleDescInitEntry(columns, 2, "candidate", BYTEAOID, -1, 0);
	*spill =
		(OmniSpill){.sort = tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first,
												 kilobytes, NULL, TUPLESORT_NONE),
					.input = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual),
					.output = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple),
					.owner = owner};
	return spill;
}

/*
 * The sort creates its file during one of these calls.  A round with a user's metric runs in a
 * subtransaction, whose resource owner would close the file before the rows are taken.
 */
void
omni_spill_add(OmniSpill *spill, const OmniCandidate *candidate)
{
	TupleTableSlot *slot = ExecClearTuple(spill->input);
	ResourceOwner caller = CurrentResourceOwner;
	union
	{
		bytea header;
		char bytes[VARHDRSZ + sizeof(OmniCandidate)];
	} packed;

	SET_VARSIZE(&packed, sizeof(packed.bytes));
	memcpy(packed.bytes + VARHDRSZ, candidate, sizeof(OmniCandidate));

	/* Ranks are unsigned, and bigint is signed. */
	slot->tts_values[0] = Int64GetDatum((int64) (candidate->lower - OMNI_RANK_ZERO));
	slot->tts_values[1] = PointerGetDatum(&packed);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;

	CurrentResourceOwner = spill->owner;
	tuplesort_puttupleslot(spill->sort, ExecStoreVirtualTuple(slot));
	CurrentResourceOwner = caller;
}

bool
omni_spill_next(OmniSpill *spill, OmniCandidate *candidate)
{
	bool isnull;
	Pointer packed;

	if (!spill->sorted)
		tuplesort_performsort(spill->sort);
	spill->sorted = true;
	if (!tuplesort_gettupleslot(spill->sort, true, false, spill->output, NULL))
		return false;
	packed = DatumGetPointer(slot_getattr(spill->output, 2, &isnull));
	memcpy(candidate, VARDATA_ANY(packed), sizeof(OmniCandidate));
	return true;
}

void
omni_spill_end(OmniSpill *spill)
{
	ExecDropSingleTupleTableSlot(spill->input);
	ExecDropSingleTupleTableSlot(spill->output);
	tuplesort_end(spill->sort);
	pfree(spill);
}
