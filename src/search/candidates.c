/*
 * candidates.c
 *	  Collecting the nearest rows in bounded memory, and putting them in order.
 *
 * In the paper's bounded search, distances are exact.  Here a sketch gives an interval, and a
 * row is refined to its true distance, from the table, only if its place depends on that.
 * Candidates are therefore sorted by their lower bounds, and those that had to be refined wait
 * in a heap until no other can be nearer.
 *
 * Most rounds keep their candidates in an array.  A round that wants more rows than work_mem
 * holds empties the array into a spill whenever it is full, and later reads the spill back an
 * arrayful at a time.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "page/blocks.h"
#include "search/candidates.h"

/* The array starts with room for twice the rows wanted, and up to this many more. */
#define SPARE_CANDIDATES 128

#define ST_SORT sort_candidates
#define ST_ELEMENT_TYPE OmniCandidate
#define ST_COMPARE(a, b) (((a)->lower > (b)->lower) - ((a)->lower < (b)->lower))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static inline bool
is_ordered(const OmniCandidates *candidates)
{
	return candidates->shell->wanted > 0;
}

void
omni_candidates_begin(OmniCandidates *candidates, int most)
{
	int wanted = candidates->shell->wanted;

	candidates->may_spill = wanted > most;
	if (!is_ordered(candidates))
		candidates->capacity = 2 * OMNI_BLOCK_ROWS + SPARE_CANDIDATES;
	else if (candidates->may_spill)
		candidates->capacity = most;
	else
		candidates->capacity = 2 * wanted + Min(SPARE_CANDIDATES, most / 4);
	candidates->max_capacity = 2 * most;
	candidates->rows = palloc(candidates->capacity * sizeof(OmniCandidate));
}

bool
omni_candidates_are_plenty(const OmniCandidates *candidates)
{
	return candidates->count >= SPARE_CANDIDATES;
}

void
omni_candidates_clear(OmniCandidates *candidates)
{
	if (candidates->spill != NULL)
		omni_spill_end(candidates->spill);
	candidates->spill = NULL;
	candidates->refined = NULL;
	candidates->count = candidates->next = 0;
}

void
omni_candidates_trim(OmniCandidates *candidates)
{
	OmniRank radius = candidates->shell->radius;
	int kept = 0;

	for (int i = 0; i < candidates->count; i++)
		if (candidates->rows[i].lower <= radius)
			candidates->rows[kept++] = candidates->rows[i];
	candidates->count = kept;
}

/* This waits as long as it can, since the radius leaves most candidates behind. */
static void
look_up_tids(OmniCandidates *candidates)
{
	for (int i = 0; i < candidates->count; i++)
		candidates->look_up_tid(candidates->search, &candidates->rows[i]);
}

static void
refine(OmniCandidates *candidates, OmniCandidate *candidate)
{
	if (candidate->lower != candidate->upper)
		candidates->refine(candidates->search, candidate);
}

/* The array has the other half of work_mem. */
static OmniSpill *
begin_spill(const OmniCandidates *candidates)
{
	return omni_spill_begin(work_mem / 2, candidates->owner);
}

static void
spill_array(OmniCandidates *candidates)
{
	if (candidates->spill == NULL)
		candidates->spill = begin_spill(candidates);
	for (int i = 0; i < candidates->count; i++)
		omni_spill_add(candidates->spill, &candidates->rows[i]);
	candidates->count = 0;
}

/* So many intervals overlap that they fill the array.  The true distances say which to keep. */
static void
keep_truly_nearest(OmniCandidates *candidates)
{
	for (int i = 0; i < candidates->count; i++)
		refine(candidates, &candidates->rows[i]);
	sort_candidates(candidates->rows, candidates->count);
	candidates->count = candidates->shell->wanted;
	omni_shell_shrink(candidates->shell, candidates->rows[candidates->count - 1].upper);
}

static void
make_room(OmniCandidates *candidates)
{
	omni_candidates_trim(candidates);
	if (candidates->count <= candidates->capacity / 4 * 3)
		return;
	if (candidates->may_spill)
	{
		look_up_tids(candidates);
		spill_array(candidates);
	}
	else if (candidates->capacity <= candidates->max_capacity / 2)
	{
		candidates->capacity *= 2;
		candidates->rows = repalloc(candidates->rows, candidates->capacity * sizeof(OmniCandidate));
	}
	else
		keep_truly_nearest(candidates);
}

void
omni_candidates_add(OmniCandidates *candidates, const OmniCandidate *candidate)
{
	candidates->rows[candidates->count++] = *candidate;
	if (!is_ordered(candidates))
		return;
	omni_shell_count(candidates->shell, candidate->upper);
	if (candidates->count == candidates->capacity)
		make_room(candidates);
}

void
omni_candidates_put(OmniCandidates *candidates, const OmniCandidate *candidate)
{
	candidates->rows[candidates->count++] = *candidate;
	if (candidates->count == candidates->capacity)
		make_room(candidates);
}

void
omni_candidates_finish(OmniCandidates *candidates)
{
	omni_candidates_trim(candidates);
	look_up_tids(candidates);
	candidates->horizon = candidates->shell->radius;
	if (candidates->spill != NULL)
		spill_array(candidates);
	else if (is_ordered(candidates))
		sort_candidates(candidates->rows, candidates->count);
}

/* The nearest goes on top. */
static int
compare_refined(Datum left, Datum right, void *unused)
{
	OmniRank a = ((const OmniCandidate *) DatumGetPointer(left))->lower;
	OmniRank b = ((const OmniCandidate *) DatumGetPointer(right))->lower;

	return (a < b) - (a > b);
}

static OmniRank
nearest_refined(const OmniCandidates *candidates)
{
	if (candidates->refined == NULL || binaryheap_empty(candidates->refined))
		return OMNI_RANK_END;
	return ((const OmniCandidate *) DatumGetPointer(binaryheap_first(candidates->refined)))->lower;
}

/* Remove the nearest of the refined rows from the heap.  NULL if it is beyond "limit". */
static const OmniCandidate *
take_refined(OmniCandidates *candidates, OmniRank limit)
{
	if (nearest_refined(candidates) > Min(limit, OMNI_RANK_NULL))
		return NULL;
	return (const OmniCandidate *) DatumGetPointer(binaryheap_remove_first(candidates->refined));
}

static OmniRank
nearest_waiting(const OmniCandidates *candidates)
{
	return candidates->next < candidates->count ? candidates->rows[candidates->next].lower
												: OMNI_RANK_END;
}

/*
 * A candidate whose bounds overlap no other's has a certain place, and its distance is never
 * computed.  One that turns out to be beyond the horizon stays in the heap.
 */
static const OmniCandidate *
take_from_array(OmniCandidates *candidates)
{
	while (nearest_waiting(candidates) < nearest_refined(candidates))
	{
		OmniCandidate *candidate = &candidates->rows[candidates->next++];
		OmniRank others = Min(nearest_waiting(candidates), nearest_refined(candidates));

		if (candidate->upper <= Min(others, candidates->horizon))
			return candidate;
		refine(candidates, candidate);
		if (candidates->refined == NULL)
			candidates->refined = binaryheap_allocate(candidates->capacity, compare_refined, NULL);
		binaryheap_add(candidates->refined, PointerGetDatum(candidate));
	}
	return take_refined(candidates, candidates->horizon);
}

/* Read the spill's next row.  False if none is left within the radius. */
static bool
read_spill(OmniCandidates *candidates, OmniSpill *spill, OmniCandidate *candidate)
{
	CHECK_FOR_INTERRUPTS();
	return omni_spill_next(spill, candidate) && candidate->lower <= candidates->shell->radius;
}

/*
 * So many intervals overlap that the refined rows leave no room for others.  Refine all that are
 * left, and sort them again.  From then on, no row has to wait.
 */
static void
sort_by_true_distances(OmniCandidates *candidates)
{
	OmniSpill *by_bounds = candidates->spill;
	const OmniCandidate *waiting;
	OmniCandidate candidate;

	candidates->spill = begin_spill(candidates);
	while ((waiting = take_refined(candidates, OMNI_RANK_END)) != NULL)
		omni_spill_add(candidates->spill, waiting);
	while (read_spill(candidates, by_bounds, &candidate))
	{
		refine(candidates, &candidate);
		omni_spill_add(candidates->spill, &candidate);
	}
	omni_spill_end(by_bounds);
}

/* Leave only the rows of the heap in the array, at its front. */
static void
keep_refined(OmniCandidates *candidates)
{
	int count = candidates->refined != NULL ? candidates->refined->bh_size : 0;
	OmniCandidate *copies = palloc(count * sizeof(OmniCandidate));

	for (int i = 0; i < count; i++)
		copies[i] = *take_refined(candidates, OMNI_RANK_END);
	for (int i = 0; i < count; i++)
	{
		candidates->rows[i] = copies[i];
		binaryheap_add(candidates->refined, PointerGetDatum(&candidates->rows[i]));
	}
	candidates->count = candidates->next = count;
	pfree(copies);
}

/* All rows of the array have been taken or refined.  Replace the former with the spill's next. */
static void
refill_array(OmniCandidates *candidates)
{
	if (candidates->refined != NULL && candidates->refined->bh_size > candidates->capacity / 2)
		sort_by_true_distances(candidates);
	keep_refined(candidates);

	while (candidates->count < candidates->capacity &&
		   read_spill(candidates, candidates->spill, &candidates->rows[candidates->count]))
		candidates->horizon = candidates->rows[candidates->count++].lower;
	if (candidates->count < candidates->capacity)
	{
		omni_spill_end(candidates->spill);
		candidates->spill = NULL;
		candidates->horizon = candidates->shell->radius;
	}
}

const OmniCandidate *
omni_candidates_take(OmniCandidates *candidates)
{
	const OmniCandidate *candidate;

	if (!is_ordered(candidates))
		return candidates->next < candidates->count ? &candidates->rows[candidates->next++] : NULL;
	while ((candidate = take_from_array(candidates)) == NULL && candidates->spill != NULL)
		refill_array(candidates);
	return candidate;
}
