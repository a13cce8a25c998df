/*
 * ranking.c
 *	  Which rows can still be among the best by a score.
 *
 * A ranked search looks for the best rows by a score of distances and filter columns.  It takes the
 * steps of any other search (see search.c), but its radius and its candidates' bounds are ranks of
 * the score.  This file translates that radius into what the steps prune by:
 *
 * - The reach is the distance beyond which a row has no chance, whatever its columns are.
 * - A code is promising if a row with it has a chance, were it as near as can be.  Blocks and rows
 *	 without promising codes are skipped.  That helps if the columns count for more than the
 *	 distance.
 *
 * A single value far outside the rest would make the reach useless.  So the reach holds only for
 * the "ordinary" codes.  The few rows with an "outlying" one pass the boxes and the sieve unseen.
 *
 * The scan need not return its rows in order, nor only the best.  A Sort above it orders them by
 * the query's own expression.  The scan only has to return every row that is no worse than the
 * cutoff, which the plan node lowers as rows pass; see cutoff.c.
 */
#include "postgres.h"

#include "search/ranking.h"

/* At most one in so many of a dictionary's boundaries is outlying, at each end. */
#define BOUNDARIES_PER_OUTLIER 32

/* Values are compared by their effect on a row at about this distance. */
#define TYPICAL_DISTANCE 0.5

/* The reach may be too great by so many ranks, which is a thousandth of it. */
#define REACH_PRECISION (UINT64CONST(1) << 42)

/* No row that coordinates describe is this far. */
#define FARTHEST 1e300

/* The best rank of a row whose distance from every centre is within some bounds. */
static OmniRank
best_at(const OmniRanking *ranking, OmniBounds distance, const OmniBounds *columns)
{
	OmniBounds distances[OMNI_MAX_CENTRES];

	for (int p = 0; p < ranking->keys->ncentres; p++)
		distances[p] = distance;
	return omni_ranking_best(ranking, distances, columns);
}

static OmniBounds
any_finite_distance(const OmniRanking *ranking)
{
	return (OmniBounds){omni_keys_least_distance(ranking->keys), HUGE_VAL};
}

/* How good a typical row gets if one column is within some bounds.  Less is better. */
static double
effect_of(const OmniRanking *ranking, OmniBounds *typical, int filter, OmniBounds values)
{
	double sign = omni_keys_least_distance(ranking->keys) < 0 ? -1 : 1;
	OmniBounds kept = typical[filter];
	OmniRank rank;

	typical[filter] = values;
	rank = best_at(ranking, omni_just(sign * TYPICAL_DISTANCE), typical);
	typical[filter] = kept;
	return rank < OMNI_RANK_NAN ? omni_unrank(rank) : HUGE_VAL;
}

static int
median_code(const OmniColumnBounds *bounds)
{
	return Min(bounds->last_code / 2 | 1, bounds->last_code);
}

/*
 * The last ordinary code on the way from the median to one end, which is "step" codes away at a
 * time.  A step is outlying if it gains a row more than all steps from the median up to it do.
 */
static int
last_ordinary(const OmniRanking *ranking, OmniBounds *typical, const OmniRankedColumn *column,
			  int end, int step)
{
	const OmniColumnBounds *bounds = &column->bounds;
	int median = median_code(bounds);
	int most = Min(1 + bounds->last_code / 2 / BOUNDARIES_PER_OUTLIER, bounds->last_code / 2);
	double at_median = effect_of(ranking, typical, column->filter, typical[column->filter]);
	double outer = 0;
	int last = end;

	for (int i = 0; i <= most; i++)
	{
		int code = end - step * Max(2 * i - 1, 0);
		double inner =
			effect_of(ranking, typical, column->filter,
					  omni_bounds_of_codes(bounds, Min(code, median), Max(code, median)));

		if (i > 0 && inner - outer > at_median - inner)
			last = code;
		outer = inner;
	}
	return last;
}

/* Divide a column's codes into ordinary and outlying ones.  True if a row may have the latter. */
static bool
find_outliers(OmniRanking *ranking, OmniBounds *typical, OmniRankedColumn *column)
{
	const OmniColumnBounds *bounds = &column->bounds;
	int first = last_ordinary(ranking, typical, column, 0, -1);
	int last = last_ordinary(ranking, typical, column, bounds->last_code, 1);
	OmniBounds values = omni_bounds_of_codes(bounds, first, last);
	bool null_is_ordinary = effect_of(ranking, typical, column->filter, OMNI_NULL_VALUE) >=
							effect_of(ranking, typical, column->filter, values);

	for (int code = 0; code < OMNI_CODES; code++)
	{
		bool ordinary = code == OMNI_CODE_NULL ? null_is_ordinary : code >= first && code <= last;

		omni_codes_add(ordinary ? &column->ordinary : &column->outlying, code);
	}
	if (null_is_ordinary)
		values.specials |= OMNI_MAY_BE_NULL;
	ranking->ordinary[column->filter] = omni_either(ranking->ordinary[column->filter], values);
	return first > 0 || last < bounds->last_code || !null_is_ordinary;
}

/* The directory knows whether the run has any such row at all, as it often has no NULL. */
static bool
has_outlying_rows(const OmniRanking *ranking, const OmniRankedRun *run, OmniReader *reader)
{
	const OmniLink *roots = reader->run->header->roots;
	OmniNode node;

	for (int placement = 0; placement < OMNI_PLACEMENTS; placement++)
	{
		if (roots[placement].rows == 0 || !omni_node_read(reader, roots[placement], &node))
			continue;
		for (const OmniRankedColumn *column = run->columns;
			 column < run->columns + ranking->ncolumns; column++)
			for (int i = 0; i < node.count; i++)
				if (omni_codes_overlap(&node.codes[column->filter * node.count + i],
									   &column->outlying))
					return true;
	}
	return false;
}

static void
begin_run(OmniRanking *ranking, OmniRankedRun *run, const OmniViewPart *part, OmniReader *reader)
{
	OmniBounds typical[OMNI_MAX_FILTERS];
	uint32 filters = ranking->order->score.filters;

	run->columns = palloc0(ranking->ncolumns * sizeof(OmniRankedColumn));
	for (OmniRankedColumn *column = run->columns; filters != 0; column++, filters &= filters - 1)
	{
		column->filter = pg_rightmost_one_pos32(filters);
		column->bounds = omni_column_bounds(ranking->keys->index, column->filter, part, reader);
		typical[column->filter] = omni_bounds_of_codes(
			&column->bounds, median_code(&column->bounds), median_code(&column->bounds));
	}
	for (int c = 0; c < ranking->ncolumns; c++)
		run->has_outliers |= find_outliers(ranking, typical, &run->columns[c]);
	run->has_outliers = run->has_outliers && has_outlying_rows(ranking, run, reader);
}

OmniRanking *
omni_ranking_create(OmniKeys *keys, OmniCutoff *cutoff, const OmniView *view, OmniReader *reader)
{
	OmniRanking *ranking = palloc(sizeof(OmniRanking));

	*ranking = (OmniRanking){.keys = keys,
							 .order = keys->ranking,
							 .cutoff = cutoff,
							 .ncolumns = pg_popcount32(keys->ranking->score.filters),
							 .runs = palloc0(view->nparts * sizeof(OmniRankedRun))};
	initStringInfo(&ranking->row.aligned);
	for (int f = 0; f < OMNI_MAX_FILTERS; f++)
		ranking->ordinary[f] = OMNI_NO_VALUE;
	for (int i = 0; i < view->nparts; i++)
		if (view->parts[i].run != NULL)
			begin_run(ranking, &ranking->runs[i], &view->parts[i], reader);
	return ranking;
}

void
omni_ranking_begin_round(OmniRanking *ranking, int nparts)
{
	ranking->round = ++ranking->cutoff->rounds;
	ranking->hopeless = OMNI_RANK_END;
	for (OmniRankedRun *run = ranking->runs; run < ranking->runs + nparts; run++)
	{
		run->radius = OMNI_RANK_END;
		for (int c = 0; run->columns != NULL && c < ranking->ncolumns; c++)
		{
			memset(&run->columns[c].promising, 0xFF, sizeof(OmniCodeSet));
			run->columns[c].first_promising = 0;
			run->columns[c].last_promising = run->columns[c].bounds.last_code;
		}
	}
}

static bool
is_hopeless(const OmniRanking *ranking, OmniRank distance, OmniRank radius)
{
	return best_at(ranking, (OmniBounds){omni_unrank(distance), HUGE_VAL}, ranking->ordinary) >=
		   radius;
}

/* The radius shrinks a little at a time, so we go down from the last reach in growing steps. */
OmniRank
omni_ranking_reach(OmniRanking *ranking, OmniRank radius)
{
	OmniRank least = omni_rank(omni_keys_least_distance(ranking->keys));
	OmniRank step = REACH_PRECISION;

	if (is_hopeless(ranking, least, radius))
		return OMNI_RANK_MIN;
	if (ranking->hopeless == OMNI_RANK_END)
	{
		if (!is_hopeless(ranking, omni_rank(FARTHEST), radius))
			return OMNI_RANK_NULL;
		ranking->hopeless = omni_rank(FARTHEST);
	}
	for (; step <= (ranking->hopeless - least) / 2 &&
		   is_hopeless(ranking, ranking->hopeless - step, radius);
		 step *= 2)
		ranking->hopeless -= step;
	for (; step >= REACH_PRECISION; step /= 2)
		if (step < ranking->hopeless - least &&
			is_hopeless(ranking, ranking->hopeless - step, radius))
			ranking->hopeless -= step;
	return ranking->hopeless;
}

bool
omni_ranking_wants(const OmniRanking *ranking, OmniPlacement placement, OmniRank radius)
{
	OmniBounds columns[OMNI_MAX_FILTERS];
	OmniBounds distance = placement == OMNI_UNDEFINED ? omni_just(NAN) : OMNI_NULL_VALUE;

	if (placement != OMNI_UNDEFINED &&
		(placement != OMNI_ABSENT || ranking->keys->index->space.function != NULL))
		return true;
	for (int f = 0; f < ranking->keys->index->nfilters; f++)
		columns[f] = OMNI_ANY_VALUE;
	return best_at(ranking, distance, columns) < radius;
}

/* Strike a code off the promising ones if it has no chance.  "columns" spans the whole run. */
static bool
strike_off(const OmniRanking *ranking, OmniRankedColumn *column, int code, OmniBounds *columns,
		   OmniRank radius)
{
	columns[column->filter] = code == OMNI_CODE_NULL
								  ? OMNI_NULL_VALUE
								  : omni_bounds_of_codes(&column->bounds, code, code);
	if (best_at(ranking, any_finite_distance(ranking), columns) < radius)
		return false;
	column->promising.bits[code / 8] &= ~(1 << (code % 8));
	return true;
}

static OmniBounds
promising_values(const OmniRankedColumn *column, bool has_outliers)
{
	OmniBounds values =
		omni_bounds_of_codes(&column->bounds, column->first_promising, column->last_promising);

	if (omni_codes_have(&column->promising, OMNI_CODE_NULL) &&
		(has_outliers || omni_codes_have(&column->ordinary, OMNI_CODE_NULL)))
		values.specials |= OMNI_MAY_BE_NULL;
	return values;
}

/* A score mostly favours one end of a column, so codes are struck off from the ends inward. */
static void
update_promising(const OmniRanking *ranking, OmniRankedRun *run, OmniRank radius)
{
	OmniRankedColumn *end = run->columns + ranking->ncolumns;
	OmniBounds columns[OMNI_MAX_FILTERS];

	if (run->radius == radius)
		return;
	run->radius = radius;
	for (const OmniRankedColumn *column = run->columns; column < end; column++)
		columns[column->filter] = promising_values(column, run->has_outliers);
	for (OmniRankedColumn *column = run->columns; column < end; column++)
	{
		while (column->first_promising <= column->last_promising &&
			   strike_off(ranking, column, column->first_promising, columns, radius))
			column->first_promising++;
		while (column->first_promising <= column->last_promising &&
			   strike_off(ranking, column, column->last_promising, columns, radius))
			column->last_promising--;
		strike_off(ranking, column, OMNI_CODE_NULL, columns, radius);
		columns[column->filter] = promising_values(column, run->has_outliers);
	}
}

uint32
omni_ranking_children(OmniRanking *ranking, int part, OmniRank radius, const OmniNode *node,
					  uint32 children, uint32 *outlying)
{
	OmniRankedRun *run = &ranking->runs[part];

	update_promising(ranking, run, radius);
	*outlying = 0;
	for (const OmniRankedColumn *column = run->columns; column < run->columns + ranking->ncolumns;
		 column++)
		for (int i = 0; i < node->count; i++)
		{
			const OmniCodeSet *codes = &node->codes[column->filter * node->count + i];

			children &= ~((uint32) !omni_codes_overlap(codes, &column->promising) << i);
			*outlying |= (uint32) omni_codes_overlap(codes, &column->outlying) << i;
		}
	return children;
}

void
omni_ranking_rows(OmniRanking *ranking, int part, OmniRank radius, const OmniGeometry *geometry,
				  const OmniBlock *head, OmniRowMask *alive, OmniRowMask *outlying)
{
	OmniRankedRun *run = &ranking->runs[part];
	int ntiles = omni_block_tiles(head);
	OmniRowMask ordinary = *alive;

	update_promising(ranking, run, radius);
	for (const OmniRankedColumn *column = run->columns; column < run->columns + ranking->ncolumns;
		 column++)
	{
		const uint8 *codes =
			(const uint8 *) head + omni_block_codes_offset(geometry, head, column->filter);

		if (column->first_promising > 0 || column->last_promising < column->bounds.last_code)
			omni_kernel->match_codes(codes, ntiles, column->promising.bits, alive->tiles);
		if (run->has_outliers)
			omni_kernel->match_codes(codes, ntiles, column->ordinary.bits, ordinary.tiles);
	}
	for (int t = 0; t < OMNI_BLOCK_TILES; t++)
		outlying->tiles[t] = alive->tiles[t] & ~ordinary.tiles[t];
}
