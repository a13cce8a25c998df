/*
 * score_rows.c
 *	  Bounding the scores of single rows, for a ranked search.
 *
 * This takes the place of measure.c.  A row's object bounds its distances, and its attributes give
 * the values of its columns.  Together they bound its score.  The upper bound shrinks the radius,
 * and the lower is the row's place among the candidates.  No row is ever refined in the table,
 * since the executor computes the score of each that it gets.
 */
#include "postgres.h"

#include "score/values.h"
#include "search/measure.h"
#include "search/score_rows.h"

/* Leave only those of a row's distances that the probe's balls let through. */
static OmniBounds
within_balls(const OmniKeys *keys, const OmniProbe *probe, OmniBounds distance)
{
	if (probe->within == OMNI_RANK_NULL)
		return distance;
	distance.specials &= ~OMNI_MAY_BE_NULL;
	if (omni_is_only_null(distance) || omni_rank(omni_lowest(distance)) <= probe->within)
		return distance;
	return probe == keys->probes && keys->nans_pass && (distance.specials & OMNI_MAY_BE_NAN)
			   ? omni_just(NAN)
			   : OMNI_NO_VALUE;
}

static OmniBounds
distance_of_null(OmniProbe *probe)
{
	OmniRank rank = omni_probe_null_rank(probe);

	return rank == OMNI_RANK_NULL ? OMNI_NULL_VALUE : omni_just(omni_unrank(rank));
}

/* Bound a row's distances from the centres.  "object" may be NULL.  False if a ball rejects it. */
static bool
bound_distances(OmniSearch *search, const OmniObject *object, double cutoff, OmniBounds *distances)
{
	const OmniKeys *keys = search->keys;

	for (int p = 0; p < keys->nprobes; p++)
	{
		OmniProbe *probe = &keys->probes[p];
		OmniBounds distance;

		if (object == NULL)
			distance = distance_of_null(probe);
		else
		{
			OmniInterval interval = search->measure(probe->query, *object, p == 0 ? cutoff : NAN);

			distance = omni_between(interval.lower, interval.upper);
			search->stats->distances++;

			/* Of a row that the space cannot place, the one distance says nothing about the sum. */
			if (probe->combined && isnan(cutoff) && !isnan(interval.lower) &&
				!isfinite(interval.upper))
				distance = omni_between(-HUGE_VAL, NAN);
		}
		distance = within_balls(keys, probe, distance);
		if (!omni_has_numbers(distance) && distance.specials == 0)
			return false;
		if (p < keys->ncentres)
			distances[p] = distance;
	}
	return true;
}

/* The radius is only a hint, so it may as well allow for the node's rounding of a score. */
static OmniRank
upper_bound(const OmniScoreOrder *order, OmniBounds score)
{
	score = omni_apply_unary(OMNI_ABOUT, omni_apply_unary(OMNI_ABOUT, score));
	return omni_worst_rank(score, order->descending, order->nulls_first) + 1;
}

/*
 * If the index has the column by which the query groups, a row that cannot be the best of its group
 * is dropped.  And a group counts towards the radius only once, however many near rows it has.
 */
static void
admit(OmniSearch *search, OmniCandidate *candidate, OmniBounds score)
{
	OmniRanking *ranking = search->ranking;
	int filter = ranking->order->group_filter;
	OmniRank upper = upper_bound(ranking->order, score);
	OmniGroup *group = NULL;

	/*
	 * A dead row that an earlier round skipped may lie below this round's floor.  It must not pull
	 * the radius down there, or no round would return anything.
	 */
	upper = Max(upper, candidate->lower + 1);

	if (filter >= 0)
		group = omni_cutoff_group(ranking->cutoff, &(NullableDatum){ranking->row.values[filter],
																	ranking->row.nulls[filter]});
	candidate->group = group != NULL ? group->number : 0;
	if (!omni_cutoff_admits(ranking->cutoff, candidate->lower, candidate->group) ||
		!omni_may_admit(search, candidate))
		return;
	omni_candidates_put(&search->candidates, candidate);
	if (group == NULL)
	{
		omni_shell_count(&search->shell, upper);
		return;
	}
	if (group->round != ranking->round)
		group->counted = OMNI_RANK_END;
	group->round = ranking->round;
	if (upper < group->counted && group->best == OMNI_RANK_END)
		omni_shell_recount(&search->shell, group->counted, upper);
	group->counted = Min(group->counted, upper);
}

/* "attributes" is not read unless the score or the groups need it. */
static void
score_row(OmniSearch *search, OmniCandidate candidate, const OmniBounds *distances,
		  OmniObject attributes)
{
	OmniRanking *ranking = search->ranking;
	const OmniScoreOrder *order = ranking->order;
	const OmniIndex *index = search->keys->index;
	OmniBounds columns[OMNI_MAX_FILTERS];
	OmniBounds score;

	if (attributes.data != NULL)
		omni_unpack_values(index, attributes, &ranking->row);
	for (uint32 filters = order->score.filters; filters != 0; filters &= filters - 1)
	{
		int f = pg_rightmost_one_pos32(filters);

		columns[f] = omni_value_bounds(ranking->row.values[f], ranking->row.nulls[f],
									   index->relation->rd_opcintype[f + 1]);
	}
	score = omni_score_bounds(&order->score, distances, columns);
	search->stats->scored++;

	candidate.lower = candidate.upper =
		Max(omni_best_rank(score, order->descending, order->nulls_first), search->shell.floor);
	candidate.unsure = search->keys->unchecked || search->keys->nprobes > search->keys->ncentres ||
					   search->keys->probes[0].within < OMNI_RANK_NULL;
	if (candidate.lower < search->shell.radius)
		admit(search, &candidate, score);
	else
		search->stats->by_objects++;
}

static void
score_listed(OmniSearch *search, const OmniListedRow *row, const OmniBounds *distances)
{
	const OmniScoreOrder *order = search->ranking->order;
	OmniObject attributes = {0};

	if (order->score.filters != 0 || order->group_filter >= 0)
	{
		const OmniBlock *head;

		omni_reader_switch(search->tid_reader, search->parts[row->part].run);
		if ((head = omni_block_of_row(search->tid_reader, row->number)) != NULL)
			attributes = omni_block_string(search->tid_reader, OMNI_ATTRIBUTES, head,
										   (int) (row->number - head->first_row));
		if (attributes.data == NULL)
			return;
	}
	score_row(search, (OmniCandidate){.row = row->number, .part = row->part}, distances,
			  attributes);
}

/* Finding a row's attributes takes longer than measuring it, so we first try without them. */
void
omni_score_row(OmniSearch *search, const OmniListedRow *row)
{
	const OmniRanking *ranking = search->ranking;
	OmniObject object = omni_string(search->reader, OMNI_OBJECTS, &row->objects, row->position);
	bool may_cut_off = row->sieved && search->keys->ncentres == 1;
	OmniBounds distances[OMNI_MAX_CENTRES];

	if (object.data == NULL)
		return;
	if (!bound_distances(search, &object, may_cut_off ? search->shell.probe->cutoff : NAN,
						 distances) ||
		(may_cut_off && omni_rank(omni_lowest(distances[0])) > omni_shell_reach(&search->shell)) ||
		(!row->outlying &&
		 omni_ranking_best(ranking, distances, ranking->ordinary) >= search->shell.radius))
		search->stats->by_objects++;
	else
		score_listed(search, row, distances);
}

void
omni_score_null(OmniSearch *search, const OmniListedRow *row)
{
	OmniBounds distances[OMNI_MAX_CENTRES];

	if (omni_ranking_wants(search->ranking, OMNI_ABSENT, search->shell.radius) &&
		bound_distances(search, NULL, NAN, distances))
		score_listed(search, row, distances);
}

void
omni_score_tail_row(OmniSearch *search, int part, uint64 number, const OmniRow *row)
{
	OmniObject object = omni_row_object(row);
	OmniBounds distances[OMNI_MAX_CENTRES];

	if (bound_distances(search, row->isnull ? NULL : &object, NAN, distances))
		score_row(search, (OmniCandidate){.row = number, .tid = row->tid, .part = part}, distances,
				  omni_row_attributes(row));
}
