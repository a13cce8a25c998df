/*
 * legs.c
 *	  The rows of a scan, in the order of a score.
 *
 * A search goes outward: numbers, then NaNs, then NULLs, until it leaves a ball.
 * A score such as 1 - d keeps the order of the numbers, but ORDER BY ... DESC puts
 * NULLs and NaNs before them, and NaN passes "1 - d > t" though no ball holds it.
 * Such a scan has a "leg", which is a search of its own, for each kind of distance.  Those for NaNs
 * and NULLs are short, since a run keeps these rows apart.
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

#include "search/legs.h"

enum
{
	COLUMN_SCORE,
	COLUMN_TID,
	COLUMN_UNSURE,
	COLUMNS
};

void
omni_legs_init(OmniLegs *legs, OmniCursor *cursor)
{
	*legs = (OmniLegs){.cursor = cursor};
	legs->context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist legs", ALLOCSET_SMALL_SIZES);
	legs->keys_context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist keys", ALLOCSET_DEFAULT_SIZES);
}

void
omni_legs_stop(OmniLegs *legs)
{
	omni_cursor_stop(legs->cursor);
	if (legs->sort != NULL)
	{
		ExecDropSingleTupleTableSlot(legs->sorted);
		tuplesort_end(legs->sort);
		MemoryContextReset(legs->context);
	}
	legs->sort = NULL;
	legs->nlegs = legs->current = 0;
}

/* A search changes its keys, so each gets its own.  False if no row can pass. */
static bool
decode_keys(OmniLegs *legs)
{
	IndexScanDesc desc = legs->desc;
	MemoryContext caller;
	bool satisfiable;

	omni_cursor_stop(legs->cursor);
	MemoryContextReset(legs->keys_context);
	caller = MemoryContextSwitchTo(legs->keys_context);
	satisfiable =
		omni_keys_decode(&legs->keys, &legs->cursor->index, desc->keyData, desc->numberOfKeys,
						 desc->orderByData, desc->numberOfOrderBys, &legs->request);
	MemoryContextSwitchTo(caller);
	return satisfiable;
}

static void
add_leg(OmniLegs *legs, OmniLeg leg, bool wanted)
{
	if (wanted)
		legs->legs[legs->nlegs++] = leg;
}

static void
choose_legs(OmniLegs *legs)
{
	const OmniKeys *keys = &legs->keys;
	OmniRank within = keys->nprobes > 0 ? keys->probes[0].within : OMNI_RANK_NULL;
	bool nans = keys->nans_pass && omni_keys_may_meet_nans(keys);
	bool nulls = within == OMNI_RANK_NULL && !keys->no_nulls;
	bool nans_first = keys->order != NULL && keys->order->descending;
	bool nulls_first = keys->order != NULL && keys->order->nulls_first;

	if (keys->ranking != NULL ||
		(!(nans && (nans_first || within < OMNI_RANK_NAN)) && !(nulls && nulls_first)))
	{
		add_leg(legs, OMNI_FIND_ALL, true);
		return;
	}
	add_leg(legs, OMNI_FIND_NULLS, nulls && nulls_first);
	add_leg(legs, OMNI_FIND_NANS, nans && nans_first);
	add_leg(legs, OMNI_FIND_NUMBERS, true);
	add_leg(legs, OMNI_FIND_NANS, nans && !nans_first);
	add_leg(legs, OMNI_FIND_NULLS, nulls && !nulls_first);
}

/* Narrow freshly decoded keys to the rows of the current leg, and search for them. */
static void
start_leg(OmniLegs *legs)
{
	OmniKeys *keys = &legs->keys;

	switch (legs->legs[legs->current])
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
	omni_cursor_start(legs->cursor, keys, &legs->request);
}

/* False if the snapshot does not see the row. */
static bool
find_distance(OmniLegs *legs, const OmniCandidate *row, OmniRank *distance)
{
	OmniTable *table = &legs->cursor->table;

	*distance = row->lower;
	if (row->lower == row->upper)
		return true;
	if (!omni_table_fetch(table, row->tid))
		return false;
	*distance = omni_table_distance(table, legs->keys.probes);
	return true;
}

/* A search for numbers also finds rows that are, or may be, at NaN. */
static bool
belongs_to_leg(OmniLegs *legs, const OmniCandidate *row)
{
	OmniRank distance;

	return legs->legs[legs->current] != OMNI_FIND_NUMBERS ||
		   Max(row->lower, row->upper) < OMNI_RANK_NAN ||
		   (find_distance(legs, row, &distance) && distance != OMNI_RANK_NAN);
}

static const OmniCandidate *
next_found(OmniLegs *legs)
{
	while (legs->current < legs->nlegs)
	{
		const OmniCandidate *row = omni_cursor_next(legs->cursor);

		CHECK_FOR_INTERRUPTS();
		if (row != NULL && belongs_to_leg(legs, row))
			return row;
		if (row == NULL && legs->cursor->abandoned)
			break;
		if (row == NULL && ++legs->current < legs->nlegs && decode_keys(legs))
			start_leg(legs);
	}
	return NULL;
}

static void
sort_by_score(OmniLegs *legs, OmniScoreOrder order)
{
	MemoryContext caller = MemoryContextSwitchTo(legs->context);
	TupleDesc columns = CreateTemplateTupleDesc(COLUMNS);
	AttrNumber key = COLUMN_SCORE + 1;
	Oid precedes = order.descending ? get_commutator(Float8LessOperator) : Float8LessOperator;
	Oid collation = InvalidOid;
	const OmniCandidate *row;
	TupleTableSlot *slot;
	Size size = order.score.nsteps * sizeof(OmniStep);

	/* The steps belong to the keys, which each leg decodes anew. */
	order.score.steps = memcpy(palloc(size), order.score.steps, size);

	TupleDescInitEntry(columns, COLUMN_SCORE + 1, "score", FLOAT8OID, -1, 0);
	TupleDescInitEntry(columns, COLUMN_TID + 1, "tid", TIDOID, -1, 0);
	TupleDescInitEntry(columns, COLUMN_UNSURE + 1, "unsure", BOOLOID, -1, 0);
	slot = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	legs->sorted = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	legs->sort = tuplesort_begin_heap(columns, 1, &key, &precedes, &collation, &order.nulls_first,
									  work_mem, NULL, TUPLESORT_NONE);

	while ((row = next_found(legs)) != NULL)
	{
		OmniRank distance;

		if (!find_distance(legs, row, &distance))
			continue;
		ExecClearTuple(slot);
		memset(slot->tts_isnull, false, COLUMNS * sizeof(bool));
		slot->tts_isnull[COLUMN_SCORE] = distance == OMNI_RANK_NULL;
		slot->tts_values[COLUMN_SCORE] =
			Float8GetDatum(omni_score(&order.score, omni_unrank(distance)));
		slot->tts_values[COLUMN_TID] = PointerGetDatum(&row->tid);
		slot->tts_values[COLUMN_UNSURE] = BoolGetDatum(row->unsure);
		tuplesort_puttupleslot(legs->sort, ExecStoreVirtualTuple(slot));
	}
	tuplesort_performsort(legs->sort);
	ExecDropSingleTupleTableSlot(slot);
	MemoryContextSwitchTo(caller);
}

void
omni_legs_start(OmniLegs *legs, IndexScanDesc desc, const OmniRequest *request)
{
	const OmniScoreOrder *order;
	bool must_sort;

	omni_legs_stop(legs);
	legs->desc = desc;
	legs->request = *request;
	if (!decode_keys(legs))
		return;

	order = legs->keys.order;
	must_sort =
		order != NULL && omni_score_trend(&order->score, omni_keys_least_distance(&legs->keys)) !=
							 (order->descending ? OMNI_FALLING : OMNI_RISING);
	if (must_sort)
		legs->request.recall = 1;
	choose_legs(legs);
	start_leg(legs);
	if (must_sort)
		sort_by_score(legs, *order);
}

const OmniCandidate *
omni_legs_next(OmniLegs *legs)
{
	if (legs->sort == NULL)
		return next_found(legs);
	if (!tuplesort_gettupleslot(legs->sort, true, false, legs->sorted, NULL))
		return NULL;
	slot_getallattrs(legs->sorted);
	legs->row.tid = *(ItemPointer) DatumGetPointer(legs->sorted->tts_values[COLUMN_TID]);
	legs->row.unsure = DatumGetBool(legs->sorted->tts_values[COLUMN_UNSURE]);
	return &legs->row;
}
