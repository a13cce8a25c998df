/*
 * phases.c
 *	  The rows of a scan, in the order of a score.
 *
 * A search goes outward: numbers, then NaNs, then NULLs, until it leaves a ball.
 * A score such as 1 - d keeps the order of the numbers, but ORDER BY ... DESC puts
 * NULLs and NaNs before them, and NaN passes "1 - d > t" though no ball holds it.
 * Such a scan makes one search for each kind of distance.  Those for NaNs and
 * NULLs are short, since a run keeps these rows apart.
 *
 * A parameter can turn a score round, or make it no number.  The planner has
 * promised the order by then, so all rows are sorted.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "search/phases.h"

enum
{
	COLUMN_SCORE,
	COLUMN_TID,
	COLUMN_UNSURE,
	COLUMNS
};

void
omni_phases_init(OmniPhases *phases, OmniCursor *cursor)
{
	*phases = (OmniPhases){.cursor = cursor};
	phases->context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist phases", ALLOCSET_SMALL_SIZES);
	phases->keys_context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist keys", ALLOCSET_DEFAULT_SIZES);
}

void
omni_phases_stop(OmniPhases *phases)
{
	omni_cursor_stop(phases->cursor);
	if (phases->sort != NULL)
	{
		ExecDropSingleTupleTableSlot(phases->sorted);
		tuplesort_end(phases->sort);
		MemoryContextReset(phases->context);
	}
	phases->sort = NULL;
	phases->nphases = phases->current = 0;
}

/* A search changes its keys, so each gets its own.  False if no row can pass. */
static bool
decode_keys(OmniPhases *phases)
{
	IndexScanDesc desc = phases->desc;
	MemoryContext caller;
	bool satisfiable;

	omni_cursor_stop(phases->cursor);
	MemoryContextReset(phases->keys_context);
	caller = MemoryContextSwitchTo(phases->keys_context);
	satisfiable =
		omni_keys_decode(&phases->keys, &phases->cursor->index, desc->keyData, desc->numberOfKeys,
						 desc->numberOfOrderBys > 0 ? desc->orderByData : NULL);
	MemoryContextSwitchTo(caller);
	return satisfiable;
}

static void
add_phase(OmniPhases *phases, OmniScanPhase phase, bool wanted)
{
	if (wanted)
		phases->phases[phases->nphases++] = phase;
}

static void
choose_phases(OmniPhases *phases)
{
	const OmniKeys *keys = &phases->keys;
	OmniRank within = keys->nprobes > 0 ? keys->probes[0].within : OMNI_RANK_NULL;
	bool nans = keys->nans_pass && omni_keys_may_meet_nans(keys);
	bool nulls = within == OMNI_RANK_NULL && !keys->no_nulls;
	bool nans_first = keys->order != NULL && keys->order->descending;
	bool nulls_first = keys->order != NULL && keys->order->nulls_first;

	if (!(nans && (nans_first || within < OMNI_RANK_NAN)) && !(nulls && nulls_first))
	{
		add_phase(phases, OMNI_FIND_ALL, true);
		return;
	}
	add_phase(phases, OMNI_FIND_NULLS, nulls && nulls_first);
	add_phase(phases, OMNI_FIND_NANS, nans && nans_first);
	add_phase(phases, OMNI_FIND_NUMBERS, true);
	add_phase(phases, OMNI_FIND_NANS, nans && !nans_first);
	add_phase(phases, OMNI_FIND_NULLS, nulls && !nulls_first);
}

/* The keys are fresh. */
static void
start_phase(OmniPhases *phases)
{
	OmniKeys *keys = &phases->keys;

	switch (phases->phases[phases->current])
	{
		case OMNI_FIND_ALL:
			break;
		case OMNI_FIND_NUMBERS:
			keys->no_nulls |= omni_probe_null_rank(keys->probes) >= OMNI_RANK_NAN;
			break;
		case OMNI_FIND_NANS:
			/*
			 * NaNs tie.  A later round of an ordered search would take every row not
			 * yet returned to be as far as the last, and so each number for a NaN.
			 */
			keys->ordered = false;
			keys->only_nans = true;
			keys->probes[0].within = OMNI_RANK_NAN;
			break;
		case OMNI_FIND_NULLS:
			keys->only_nulls = true;
			break;
	}
	omni_cursor_start(phases->cursor, keys, phases->wanted);
}

/* False if the snapshot does not see the row. */
static bool
find_distance(OmniPhases *phases, const OmniCandidate *row, OmniRank *distance)
{
	OmniTable *table = &phases->cursor->table;
	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];
	MemoryContext caller;

	*distance = row->lower;
	if (row->lower == row->upper)
		return true;
	if (!omni_table_fetch(table, row->tid))
		return false;
	caller = MemoryContextSwitchTo(omni_table_begin_row(table));
	omni_table_index_values(table, values, nulls);
	*distance = omni_probe_distance(phases->keys.probes, values[0], nulls[0]);
	MemoryContextSwitchTo(caller);
	return true;
}

/* A search for numbers also finds rows that are, or may be, at NaN. */
static bool
belongs_to_phase(OmniPhases *phases, const OmniCandidate *row)
{
	OmniRank distance;

	return phases->phases[phases->current] != OMNI_FIND_NUMBERS ||
		   Max(row->lower, row->upper) < OMNI_RANK_NAN ||
		   (find_distance(phases, row, &distance) && distance != OMNI_RANK_NAN);
}

static const OmniCandidate *
next_found(OmniPhases *phases)
{
	while (phases->current < phases->nphases)
	{
		const OmniCandidate *row = omni_cursor_next(phases->cursor);

		CHECK_FOR_INTERRUPTS();
		if (row != NULL && belongs_to_phase(phases, row))
			return row;
		if (row == NULL && ++phases->current < phases->nphases && decode_keys(phases))
			start_phase(phases);
	}
	return NULL;
}

static void
sort_by_score(OmniPhases *phases, OmniScoreOrder order)
{
	MemoryContext caller = MemoryContextSwitchTo(phases->context);
	TupleDesc columns = CreateTemplateTupleDesc(COLUMNS);
	AttrNumber key = COLUMN_SCORE + 1;
	Oid precedes = order.descending ? get_commutator(Float8LessOperator) : Float8LessOperator;
	Oid collation = InvalidOid;
	const OmniCandidate *row;
	TupleTableSlot *slot;

	TupleDescInitEntry(columns, COLUMN_SCORE + 1, "score", FLOAT8OID, -1, 0);
	TupleDescInitEntry(columns, COLUMN_TID + 1, "tid", TIDOID, -1, 0);
	TupleDescInitEntry(columns, COLUMN_UNSURE + 1, "unsure", BOOLOID, -1, 0);
	slot = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	phases->sorted = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	phases->sort = tuplesort_begin_heap(columns, 1, &key, &precedes, &collation, &order.nulls_first,
										work_mem, NULL, TUPLESORT_NONE);

	while ((row = next_found(phases)) != NULL)
	{
		OmniRank distance;

		if (!find_distance(phases, row, &distance))
			continue;
		ExecClearTuple(slot);
		memset(slot->tts_isnull, false, COLUMNS * sizeof(bool));
		slot->tts_isnull[COLUMN_SCORE] = distance == OMNI_RANK_NULL;
		slot->tts_values[COLUMN_SCORE] =
			Float8GetDatum(omni_score(&order.score, omni_unrank(distance)));
		slot->tts_values[COLUMN_TID] = PointerGetDatum(&row->tid);
		slot->tts_values[COLUMN_UNSURE] = BoolGetDatum(row->unsure);
		tuplesort_puttupleslot(phases->sort, ExecStoreVirtualTuple(slot));
	}
	tuplesort_performsort(phases->sort);
	ExecDropSingleTupleTableSlot(slot);
	MemoryContextSwitchTo(caller);
}

void
omni_phases_start(OmniPhases *phases, IndexScanDesc desc, int wanted)
{
	const OmniScoreOrder *order;
	bool must_sort;

	omni_phases_stop(phases);
	phases->desc = desc;
	phases->wanted = wanted;
	if (!decode_keys(phases))
		return;

	order = phases->keys.order;
	must_sort =
		order != NULL && omni_score_trend(&order->score, omni_keys_least_distance(&phases->keys)) !=
							 (order->descending ? OMNI_FALLING : OMNI_RISING);
	if (must_sort)
		phases->cursor->recall = 1;
	choose_phases(phases);
	start_phase(phases);
	if (must_sort)
		sort_by_score(phases, *order);
}

const OmniCandidate *
omni_phases_next(OmniPhases *phases)
{
	if (phases->sort == NULL)
		return next_found(phases);
	if (!tuplesort_gettupleslot(phases->sort, true, false, phases->sorted, NULL))
		return NULL;
	slot_getallattrs(phases->sorted);
	phases->row.tid = *(ItemPointer) DatumGetPointer(phases->sorted->tts_values[COLUMN_TID]);
	phases->row.unsure = DatumGetBool(phases->sorted->tts_values[COLUMN_UNSURE]);
	return &phases->row;
}
