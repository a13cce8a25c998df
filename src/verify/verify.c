/*
 * verify.c
 *	  The order of the checks, and those that tails and runs share.
 *
 * Each step relies on the ones before it: pages before what is on them, a
 * run's header before its streams, the index before the table.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "page/tail.h"
#include "verify/verify.h"

/* An error context callback.  A space that meets a malformed object cannot name its place. */
static void
report_position(void *argument)
{
	const OmniVerifier *verifier = argument;
	const char *name = RelationGetRelationName(verifier->relation);

	if (verifier->part == 0)
		errcontext("while verifying index \"%s\"", name);
	else if (verifier->row < 0)
		errcontext("while verifying part " UINT64_FORMAT " of index \"%s\"", verifier->part, name);
	else
		errcontext("while verifying row " INT64_FORMAT " of part " UINT64_FORMAT " of index \"%s\"",
				   verifier->row + 1, verifier->part, name);
}

/* Check what a row says of itself, and leave its filter values in the verifier. */
OmniPlacement
omni_verify_row(OmniVerifier *verifier, const ItemPointerData *tid, bool isnull, OmniObject object,
				OmniObject attributes)
{
	const OmniSpace *space = &verifier->index.space;

	CHECK_FOR_INTERRUPTS();
	if (isnull && object.size != 0)
		omni_corrupt(verifier->relation, "A NULL has an object of %u bytes.", object.size);
	omni_unpack_values(&verifier->index, attributes, &verifier->values);

	if (verifier->digests != NULL && ItemPointerIsValid(tid))
		omni_digests_add(verifier, tid, isnull, object, attributes);

	return isnull ? OMNI_ABSENT : omni_place(space, object);
}

/* Returns the number of dead rows. */
static uint64
verify_tail(OmniVerifier *verifier, const OmniPart *part)
{
	OmniTailReader reader;
	const OmniRow *row;
	uint64 dead = 0;

	omni_tail_open(&reader, verifier->relation, part);
	for (verifier->row = 0; (row = omni_tail_next(&reader)) != NULL; verifier->row++)
	{
		MemoryContext caller = MemoryContextSwitchTo(verifier->row_context);

		omni_verify_row(verifier, &row->tid, row->isnull, omni_row_object(row),
						omni_row_attributes(row));
		dead += !ItemPointerIsValid(&row->tid);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(verifier->row_context);
	}
	omni_tail_close(&reader);

	if ((uint64) verifier->row != part->rows)
		omni_corrupt(verifier->relation,
					 "The tail that starts in page %u has " INT64_FORMAT
					 " rows, but the metapage counts " UINT64_FORMAT ".",
					 part->head, verifier->row, part->rows);
	return dead;
}

static void
verify_part(OmniVerifier *verifier, const OmniPart *part)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist verify part", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	uint64 dead;

	verifier->part = part->id;
	if (part->kind == OMNI_TAIL)
		dead = verify_tail(verifier, part);
	else
	{
		/* Not the view's copy, which this backend may have cached before the damage. */
		OmniRun *run = omni_run_load(verifier->relation, part);

		omni_verify_header(verifier, part, run);
		omni_verify_streams(verifier, run);
		dead = omni_verify_run(verifier, part, run);
	}
	verifier->row = -1;

	/* More rows may be dead than the metapage says, since VACUUM marks them before it counts. */
	if (dead < part->dead)
		omni_corrupt(verifier->relation,
					 "Part " UINT64_FORMAT " has " UINT64_FORMAT
					 " dead rows, but the metapage counts " UINT64_FORMAT ".",
					 part->id, dead, part->dead);
	verifier->part = 0;

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

/* A build leaves out the older rows of broken HOT chains, which an old snapshot can see. */
static void
check_snapshot(Relation relation, Snapshot snapshot)
{
	if (IsolationUsesXactSnapshot() && relation->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(relation->rd_indextuple->t_data),
							   snapshot->xmin))
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("index \"%s\" is too new for this transaction's snapshot",
							   RelationGetRelationName(relation)),
						errhint("Verify it in a new transaction.")));
}

/* Raise an error at the first damage.  The caller has locked both relations. */
void
omni_verify(Relation table, Relation relation, bool check_heap)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist verify", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	OmniVerifier verifier = {.relation = relation, .row = -1};
	ErrorContextCallback position = {error_context_stack, report_position, &verifier};
	Snapshot snapshot = InvalidSnapshot;
	OmniView *view;

	error_context_stack = &position;
	verifier.strategy = GetAccessStrategy(BAS_BULKREAD);
	verifier.row_context = AllocSetContextCreate(context, "omnihist row", ALLOCSET_DEFAULT_SIZES);
	initStringInfo(&verifier.values.aligned);
	omni_verify_metapage(&verifier);

	/* The view is younger than the snapshot, so it has every row that the snapshot sees. */
	if (check_heap)
	{
		snapshot = RegisterSnapshot(GetTransactionSnapshot());
		check_snapshot(relation, snapshot);
		omni_digests_begin(&verifier);
	}
	view = omni_view_open(relation);
	omni_index_describe(&verifier.index, relation, view->shape, view->sketches);

	/* Small parts first: on a standby, they are the first to be overtaken. */
	for (int i = view->nparts - 1; i >= 0; i--)
		verify_part(&verifier, &view->parts[i].part);
	omni_view_close(view);
	omni_verify_other_pages(&verifier);

	if (check_heap)
	{
		omni_verify_heap(&verifier, table, snapshot);
		UnregisterSnapshot(snapshot);
	}

	error_context_stack = position.previous;
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
