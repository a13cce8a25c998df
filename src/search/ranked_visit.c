/*
 * ranked_visit.c
 *	  Taking the rows of a block through the sieve, for a ranked search.
 *
 * This differs from visit.c in two ways.  A row with an outlying code is kept whatever the sieve
 * says.  And a score may have several centres, for each of which the block is sieved in turn while
 * it is in the processor's cache.  A row is kept if it is within reach of any.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/ranked_visit.h"
#include "search/score_rows.h"

/* The sieve of a centre after the first. */
typedef struct FurtherSieve
{
	OmniRowMask alive;
	OmniSieve sieve;
} FurtherSieve;

void
omni_ranked_open(OmniOpenBlock *open, const OmniBlock *head)
{
	OmniVisitor *visitor = &open->visitor;
	OmniSearch *search = visitor->search;
	const OmniSearchPart *part = visitor->part;
	int before = visitor->matching;

	open->is_bounded = omni_part_bounds_distances(part, head->placement, search->keys->ncentres);
	if (open->is_bounded)
		omni_ranking_rows(search->ranking, part->number, search->shell.radius,
						  &part->run->header->geometry, head, &visitor->alive, &open->outlying);
	else if (search->ranking->runs[part->number].has_outliers)
		open->outlying = visitor->alive;
	else
		open->outlying = (OmniRowMask){0};
	open->unsieved = visitor->alive;
	visitor->matching = omni_mask_count(&visitor->alive, head->rows);
	search->stats->by_attribute_histograms += before - visitor->matching;
}

/* NULL if the reader is stale. */
static FurtherSieve *
sieve_for_further_centres(const OmniOpenBlock *open)
{
	OmniSearch *search = open->visitor.search;
	OmniSearchPart *part = open->visitor.part;
	FurtherSieve *further;

	if (search->further_sieves == NULL)
		search->further_sieves = MemoryContextAlloc(search->context, (search->keys->ncentres - 1) *
																		 sizeof(FurtherSieve));
	further = search->further_sieves;
	for (int p = 1; p < search->keys->ncentres; p++)
	{
		FurtherSieve *one = &further[p - 1];
		const OmniBlock *head = omni_block_read(search->reader, open->link);

		if (head == NULL)
			return NULL;
		one->alive = open->unsieved;
		omni_sieve_open(&one->sieve, part->run, head, open->link,
						part->uses_coordinates ? &part->positions[p] : NULL, &one->alive);
		omni_sieve_run(&one->sieve, search->reader, NULL);
	}
	return further;
}

/*
 * A lower bound on an ordinary row's distance from the nearest centre, or OMNI_RANK_END if its
 * bounds leave it no chance.  A sieve that has ruled the row out has shown it to be beyond the
 * reach.
 */
static OmniRank
nearest_centre(const OmniOpenBlock *open, const FurtherSieve *further, int position, OmniRank reach)
{
	const OmniSearch *search = open->visitor.search;
	OmniBounds distances[OMNI_MAX_CENTRES];
	OmniRank nearest = OMNI_RANK_END;

	if (further == NULL)
		return omni_sieve_bound(&open->sieve, position);
	for (int p = 0; p < search->keys->ncentres; p++)
	{
		const OmniSieve *sieve = p == 0 ? &open->sieve : &further[p - 1].sieve;
		OmniRank lower =
			omni_mask_has(sieve->alive, position) ? omni_sieve_bound(sieve, position) : reach;

		distances[p] = (OmniBounds){omni_unrank(lower), HUGE_VAL};
		nearest = Min(nearest, lower);
	}
	return omni_ranking_best(search->ranking, distances, search->ranking->ordinary) <
				   search->shell.radius
			   ? nearest
			   : OMNI_RANK_END;
}

/* False if the sieves have left the row no chance. */
static bool
hand_on_row(const OmniOpenBlock *open, const FurtherSieve *further, int position, OmniRank reach)
{
	OmniSearch *search = open->visitor.search;
	const OmniBlock *block = &open->sieve.block;
	OmniListedRow row = {.number = block->first_row + position,
						 .objects = block->objects,
						 .position = position,
						 .part = open->visitor.part->number,
						 .outlying = omni_mask_has(&open->outlying, position)};

	row.sieved = open->is_bounded && !row.outlying;
	if (row.sieved)
		row.lower = nearest_centre(open, further, position, reach);
	if (row.lower > omni_shell_reach(&search->shell))
		return false;
	if (!omni_visitor_passes(&open->visitor, block, position))
		return true;
	if (block->placement == OMNI_ABSENT)
		omni_score_null(search, &row);
	else
		omni_shortlist_add(&search->shortlist, &row);
	return true;
}

void
omni_ranked_finish(OmniOpenBlock *open, OmniOpenBlock *next)
{
	OmniSearch *search = open->visitor.search;
	OmniRank reach = omni_shell_reach(&search->shell);
	const FurtherSieve *further = NULL;
	int kept = 0;

	omni_sieve_run(&open->sieve, search->reader, next != NULL ? &next->sieve : NULL);
	if (open->is_bounded && search->keys->ncentres > 1)
		further = sieve_for_further_centres(open);

	for (int t = 0; t < open->sieve.ntiles && !omni_search_is_stale(search); t++)
	{
		uint32 mask = open->visitor.alive.tiles[t] | open->outlying.tiles[t];

		for (int p = 1; further != NULL && p < search->keys->ncentres; p++)
			mask |= further[p - 1].alive.tiles[t];
		for (; mask != 0; mask &= mask - 1)
			kept += hand_on_row(open, further, t * OMNI_TILE_ROWS + pg_rightmost_one_pos32(mask),
								reach);
	}
	search->stats->by_coordinates += open->visitor.matching - kept;
}
