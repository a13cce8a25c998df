/*
 * batch.c
 *	  Collecting the nearest rows in bounded memory, and putting them in order.
 *
 * The radius is the k-th least upper bound so far, as in the paper's bounded
 * search.  There, distances are exact.  Here a sketch gives an interval, and a
 * row is refined to its true distance only if its place depends on that.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/batch.h"

#define ST_SORT sort_candidates
#define ST_ELEMENT_TYPE OmniCandidate
#define ST_COMPARE(a, b) (((a)->lower > (b)->lower) - ((a)->lower < (b)->lower))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

void
omni_batch_begin(OmniBatch *batch, int wanted, int capacity, int max_capacity, OmniRank radius)
{
	*batch = (OmniBatch){.refine = batch->refine,
						 .state = batch->state,
						 .candidates = palloc(capacity * sizeof(OmniCandidate)),
						 .capacity = capacity,
						 .max_capacity = max_capacity,
						 .radius = radius,
						 .wanted = wanted};
	if (wanted > 0)
		omni_topk_begin(&batch->uppers, wanted);
}

static void
drop_beyond_radius(OmniBatch *batch)
{
	int kept = 0;

	for (int i = 0; i < batch->count; i++)
		if (batch->candidates[i].lower <= batch->radius)
			batch->candidates[kept++] = batch->candidates[i];
	batch->count = kept;
}

/* If most candidates overlap, the batch grows, or else their true distances decide. */
static void
make_room(OmniBatch *batch)
{
	drop_beyond_radius(batch);
	if (batch->count <= batch->capacity / 4 * 3)
		return;
	if (batch->capacity <= batch->max_capacity / 2)
	{
		batch->capacity *= 2;
		batch->candidates = repalloc(batch->candidates, batch->capacity * sizeof(OmniCandidate));
		return;
	}

	for (int i = 0; i < batch->count; i++)
		if (batch->candidates[i].lower != batch->candidates[i].upper)
			batch->refine(batch->state, &batch->candidates[i]);
	sort_candidates(batch->candidates, batch->count);
	batch->count = batch->wanted;
	batch->radius = Min(batch->radius, batch->candidates[batch->count - 1].upper);
}

void
omni_batch_add(OmniBatch *batch, const OmniCandidate *candidate)
{
	batch->candidates[batch->count++] = *candidate;
	if (batch->wanted == 0)
		return;

	/* Once we have as many rows as are wanted, none farther than all of them matters. */
	omni_topk_add(&batch->uppers, candidate->upper);
	batch->radius = Min(batch->radius, omni_topk_bound(&batch->uppers));
	if (batch->count == batch->capacity)
		make_room(batch);
}

void
omni_batch_finish(OmniBatch *batch)
{
	batch->next = 0;
	if (batch->wanted == 0)
		return;
	drop_beyond_radius(batch);
	sort_candidates(batch->candidates, batch->count);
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
nearest_refined(const OmniBatch *batch)
{
	if (batch->refined == NULL || binaryheap_empty(batch->refined))
		return OMNI_RANK_END;
	return ((const OmniCandidate *) DatumGetPointer(binaryheap_first(batch->refined)))->lower;
}

static OmniRank
nearest_waiting(const OmniBatch *batch)
{
	return batch->next < batch->count ? batch->candidates[batch->next].lower : OMNI_RANK_END;
}

/*
 * A candidate whose bounds overlap no other's has a certain place, and its
 * distance is never computed.  One that turns out to be beyond the radius is
 * left for a later round.
 */
const OmniCandidate *
omni_batch_take(OmniBatch *batch)
{
	if (batch->wanted == 0)
		return batch->next < batch->count ? &batch->candidates[batch->next++] : NULL;

	while (nearest_waiting(batch) < nearest_refined(batch))
	{
		OmniCandidate *candidate = &batch->candidates[batch->next++];

		if (candidate->upper <=
			Min(Min(nearest_waiting(batch), nearest_refined(batch)), batch->radius))
			return candidate;
		batch->refine(batch->state, candidate);
		if (batch->refined == NULL)
			batch->refined = binaryheap_allocate(batch->count, compare_refined, NULL);
		binaryheap_add(batch->refined, PointerGetDatum(candidate));
	}
	if (nearest_refined(batch) > Min(batch->radius, OMNI_RANK_NULL))
		return NULL;
	return (const OmniCandidate *) DatumGetPointer(binaryheap_remove_first(batch->refined));
}
