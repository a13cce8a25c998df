/*
 * batch.c
 *	  Collecting the nearest rows in bounded memory, under a shrinking radius.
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

/* If rows are ordered, "capacity" is at least twice "wanted", and may grow up to "most". */
void
omni_batch_begin(OmniBatch *batch, int wanted, int capacity, int most, OmniRank radius)
{
	*batch = (OmniBatch){.candidates = palloc((capacity + 1) * sizeof(OmniCandidate)),
						 .capacity = capacity,
						 .most = most,
						 .radius = radius,
						 .wanted = wanted,
						 .spare.lower = OMNI_RANK_END};
	if (wanted > 0)
		omni_topk_begin(&batch->uppers, wanted);
}

static void
drop_beyond_radius(OmniBatch *batch)
{
	int kept = 0;

	for (int i = 0; i < batch->count; i++)
	{
		const OmniCandidate *candidate = &batch->candidates[i];

		if (candidate->lower <= batch->radius)
			batch->candidates[kept++] = *candidate;
		else if (candidate->lower < batch->spare.lower)
			batch->spare = *candidate;
	}
	batch->count = kept;
}

/* If most candidates overlap, the batch grows, or else the radius gives way. */
static void
make_room(OmniBatch *batch)
{
	drop_beyond_radius(batch);
	if (batch->count <= batch->capacity / 4 * 3)
		return;
	if (batch->capacity <= batch->most / 2)
	{
		batch->capacity *= 2;
		batch->candidates =
			repalloc(batch->candidates, (batch->capacity + 1) * sizeof(OmniCandidate));
		return;
	}

	sort_candidates(batch->candidates, batch->count);
	batch->count = batch->capacity / 2;
	batch->spare = batch->candidates[batch->count];
	batch->radius = batch->spare.lower;
}

/* Without an order, the caller stays within the capacity. */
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

/*
 * Sort the candidates by their lower bounds.
 *
 * The executor holds back a row that it had to recheck until we report a bound
 * beyond it.  The radius is such a bound, but needs a row to go with: the spare
 * one.  That saves a whole round that would be run for its first row alone.
 */
void
omni_batch_finish(OmniBatch *batch)
{
	if (batch->wanted == 0)
		return;

	drop_beyond_radius(batch);
	sort_candidates(batch->candidates, batch->count);

	if (batch->spare.lower != OMNI_RANK_END && batch->count > 0 &&
		batch->candidates[batch->count - 1].lower < batch->radius)
	{
		batch->spare.lower = batch->radius;
		batch->candidates[batch->count++] = batch->spare;
	}
}
