/*
 * measure.c
 *	  Deciding on single rows, by their objects.
 */
#include "postgres.h"

#include "relation/settings.h"
#include "search/search.h"

static OmniCandidate
new_candidate(const OmniSearch *search, const OmniSearchPart *part, uint64 row)
{
	return (OmniCandidate){.lower = search->floor,
						   .row = row,
						   .part = part - search->parts,
						   .unsure = search->unchecked};
}

static void
admit(OmniSearch *search, const OmniCandidate *candidate)
{
	omni_batch_add(&search->batch, candidate);
	if (search->ordered && search->batch.radius <= search->probes[0].reach)
		omni_probe_set_reach(&search->probes[0], search->batch.radius - 1);
}

/*
 * Measure a row that has passed the filters, and admit it if it is within
 * reach.  Its lower bound comes in as the best one known so far.
 */
static void
measure(OmniSearch *search, OmniObject object, OmniCandidate *candidate)
{
	const OmniSpaceRoutine *routine = search->index->space.routine;

	for (int p = 0; p < search->nprobes; p++)
	{
		const OmniProbe *probe = &search->probes[p];
		OmniInterval interval =
			routine->measure(probe->query, object, omni_enable_sketches ? probe->cutoff : NAN);
		OmniRank lower = omni_rank(interval.lower);
		OmniRank upper = omni_rank(interval.upper);

		search->stats->distances++;
		if (unlikely(!omni_enable_sketches) && lower != upper)
		{
			lower = OMNI_RANK_MIN;
			upper = OMNI_RANK_NAN;
		}
		if (p == 0)
		{
			/* A sketch's bound can be looser than the one that kept the row out of a round. */
			candidate->lower = lower = Max(lower, candidate->lower);
			candidate->upper = Max(upper, lower);
		}
		if (lower > probe->reach)
		{
			search->stats->by_objects++;
			return;
		}
		candidate->unsure |= upper > probe->within;
	}
	admit(search, candidate);
}

/* A NULL is in no ball, and sorts last. */
static void
consider_null(OmniSearch *search, OmniCandidate *candidate)
{
	for (int p = 0; p < search->nprobes; p++)
		if (search->probes[p].reach < OMNI_RANK_NULL)
			return;
	candidate->lower = candidate->upper = OMNI_RANK_NULL;
	admit(search, candidate);
}

/* For a run's row that has passed the filters, and is known to be no nearer than "lower". */
void
omni_measure_row(OmniSearch *search, OmniSearchPart *part, uint64 number, OmniObject object,
				 OmniRank lower)
{
	OmniCandidate candidate = new_candidate(search, part, number);

	/* With its sketch, the row gets a better bound anyway. */
	if (unlikely(!omni_enable_sketches))
		candidate.lower = Max(candidate.lower, lower);
	measure(search, object, &candidate);
}

/* The same for one whose object is NULL, or of no interest. */
void
omni_admit_unmeasured(OmniSearch *search, OmniSearchPart *part, uint64 number)
{
	OmniCandidate candidate = new_candidate(search, part, number);

	consider_null(search, &candidate);
}

void
omni_measure_tail_row(OmniSearch *search, OmniSearchPart *part, uint64 number, const OmniRow *row)
{
	OmniCandidate candidate = new_candidate(search, part, number);

	if (!ItemPointerIsValid(&row->tid) || (row->isnull ? search->no_nulls : search->only_nulls) ||
		(part->done != NULL && omni_is_done(part, number)))
		return;

	candidate.tid = row->tid;
	if (search->filter.nconditions > 0 &&
		!omni_filter_passes(&search->filter, omni_row_attributes(row)))
		search->stats->by_filters++;
	else if (row->isnull)
		consider_null(search, &candidate);
	else
		measure(search, omni_row_object(row), &candidate);
}
