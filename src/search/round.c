/*
 * round.c
 *	  Beginning a round, whether the search runs alone (search.c) or in a pass (pass.c).
 */
#include "postgres.h"

#include "search/measure.h"
#include "search/papers.h"
#include "search/recall.h"

void
omni_search_init(OmniSearch *search, const OmniSearchInput *input)
{
	OmniKeys *keys = input->keys;
	const OmniSpaceRoutine *routine = keys->index->space.routine;
	const OmniHeadStart *start = input->head_start;

	search->keys = keys;
	search->view = input->view;
	search->reader = input->reader;
	search->tid_reader = input->tid_reader;
	search->table = input->table;
	search->stats = input->stats;
	search->recall = input->recall;
	if (start != NULL && start->view == input->view && keys->ordered && !keys->only_nulls)
		search->head_start = start;

	search->parts = palloc0(input->view->nparts * sizeof(OmniSearchPart));
	omni_shell_init(&search->shell, keys);
	search->shortlist = (OmniShortlist){.sink = omni_measure_listed,
										.state = search,
										.shell = &search->shell,
										.dropped = &input->stats->by_coordinates};
	search->candidates = (OmniCandidates){.search = search,
										  .look_up_tid = omni_look_up_tid,
										  .refine = omni_refine,
										  .shell = &search->shell,
										  .owner = CurrentResourceOwner};
	search->measure = routine->measure;
	search->screens = keys->nprobes > 0 && routine->screen != NULL;
	search->uses_shortlist = true;
}

static void
use_head_start(OmniSearch *search)
{
	const OmniHeadStart *start = search->head_start;

	for (int i = -1; (i = bms_next_member(start->parts, i)) >= 0;)
		search->parts[i].placements &= ~OMNI_PLACEMENT_BIT(OMNI_PLACED);
	omni_shell_shrink(&search->shell, start->radius);
	for (int i = 0; i < start->count; i++)
		omni_candidates_add(&search->candidates, &start->candidates[i]);
}

/* A head start reaches only as far as its radius, so later rounds search its runs too. */
static void
drop_head_start(OmniSearch *search)
{
	for (int i = -1; (i = bms_next_member(search->head_start->parts, i)) >= 0;)
		search->parts[i].placements = OMNI_ALL_PLACEMENTS;
	search->head_start = NULL;
}

void
omni_round_begin(OmniSearch *search, int wanted, int most)
{
	omni_shell_begin(&search->shell, wanted, most);
	omni_candidates_begin(&search->candidates, most);
	if (++search->round == 1)
		omni_papers_apply(search);
	if (search->ranking != NULL)
	{
		omni_ranking_begin_round(search->ranking, search->view->nparts);
		omni_shell_shrink(&search->shell, omni_cutoff_rank(search->ranking->cutoff) + 1);
	}

	if (search->head_start != NULL && search->round == 1)
		use_head_start(search);
	else if (search->head_start != NULL)
		drop_head_start(search);
}

void
omni_round_add_runs(OmniSearch *search)
{
	omni_shortlist_begin(&search->shortlist);
	omni_frontier_begin(&search->frontier, search->keys, &search->shell, search->reader,
						search->stats);
	for (OmniSearchPart *part = search->parts; part < search->parts + search->view->nparts; part++)
	{
		if (part->run == NULL || part->direct)
			continue;
		part->cells = NULL;
		if (search->shell.wanted > 0 && omni_part_has_cells(part))
			omni_recall_choose_cells(search, part);
		omni_frontier_add_run(&search->frontier, part);
	}
}

OmniHeadStart *
omni_round_make_head_start(OmniSearch *search)
{
	OmniCandidates *candidates = &search->candidates;
	OmniHeadStart *start;

	Assert(!candidates->may_spill);
	omni_candidates_trim(candidates);
	start = palloc(offsetof(OmniHeadStart, candidates) + candidates->count * sizeof(OmniCandidate));
	start->view = search->view;
	start->parts = NULL;
	for (int i = 0; i < search->view->nparts; i++)
		if (omni_part_covers(&search->parts[i], OMNI_PLACED))
			start->parts = bms_add_member(start->parts, i);
	start->radius = search->shell.radius;
	start->count = candidates->count;
	memcpy(start->candidates, candidates->rows, candidates->count * sizeof(OmniCandidate));
	return start;
}
