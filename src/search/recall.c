/*
 * recall.c
 *	  Leaving rows out, as far as a recall below 1 allows.
 *
 * The caller decides whether a search may be approximate, and this file alone acts on that.  It
 * gives a run a budget: the number of rows that the run's own trials had to read, nearest cell
 * first, to reach the recall (see model/recall.c).  The frontier then yields the run's cells
 * until the budget is spent, and never turns to its directory.
 *
 * Only rows that pass the filter count against the budget.  They are a smaller set than the run,
 * and the nearest of a smaller set take no more of its rows to find.
 */
#include "postgres.h"

#include "model/recall.h"
#include "search/measure.h"
#include "search/recall.h"

/*
 * A search is exact if its budget exceeds this share of the matching rows.  The nearest cells
 * are the dearest to sieve, so leaving out the rest would save little.
 */
#define MAX_BUDGET_SHARE 0.6

/* Each time that a budget is extended, it is by at least this share of the rows read so far. */
#define MIN_EXTENSION 0.1

/*
 * The trials looked for the very nearest rows, and say nothing of those beyond a floor.  A head
 * start has done most of the exact search already.  A round that spills has only sampled its
 * radius, and may end with fewer rows than it wants.
 */
static bool
may_leave_rows_out(const OmniSearch *search)
{
	return search->recall < 1 && search->round == 1 && search->shell.from == 0 &&
		   search->head_start == NULL && !search->candidates.may_spill;
}

void
omni_recall_choose_cells(OmniSearch *search, OmniSearchPart *part)
{
	const OmniRun *run = part->run;
	int wanted = search->shell.wanted;
	double share = omni_part_matching_share(part, search->reader);
	double needed = 1; /* as a share of the run's rows */
	double rows;

	if (may_leave_rows_out(search))
		needed = omni_recall_budget(omni_run_cells(run), search->recall, wanted);
	if (needed > MAX_BUDGET_SHARE * share)
	{
		part->cells =
			omni_cells_rank_for_radius(search->reader, part->positions[0].coords, wanted, share);
		return;
	}

	rows = needed * (double) run->header->roots[OMNI_PLACED].rows;
	part->cells = omni_cells_rank(search->reader, part->positions[0].coords, rows / share);
	if (part->cells == NULL)
		return;
	part->budget = palloc(sizeof(OmniBudget));
	*part->budget = (OmniBudget){.rows = rows, .share = share};
	search->approximate = true;
}

/*
 * Invisible rows raise the budget by their share of the candidates.  While candidates are lacking,
 * the rows read are doubled.  Every extension goes through all cells once more, so none is tiny.
 */
double
omni_recall_rows_due(const OmniSearchPart *part, bool lacking)
{
	const OmniBudget *budget = part->budget;
	double read = omni_cells_rows_taken(part->cells);
	double visible_share = (double) (budget->visible + 1) / (double) (budget->checked + 1);
	double missing = budget->rows / visible_share - (double) budget->matching;

	if (lacking)
		return read;
	return missing > 0 ? Max(missing / budget->share, MIN_EXTENSION * read) : 0;
}

/*
 * A row that the round leaves out could come later only out of order.  So the round must not end
 * short, and counts only rows that are visible.
 */
bool
omni_recall_admits(OmniSearch *search, OmniCandidate *candidate)
{
	OmniBudget *budget = search->parts[candidate->part].budget;
	bool visible = omni_fetch_row(search, candidate);

	if (budget != NULL)
	{
		budget->checked++;
		budget->visible += visible;
	}
	return visible;
}

void
omni_recall_end_round(OmniSearch *search)
{
	for (int i = 0; search->approximate && i < search->view->nparts; i++)
	{
		OmniSearchPart *part = &search->parts[i];

		if (part->budget == NULL)
			continue;
		search->stats->cells_left_out += omni_cells_left(part->cells);
		search->left_rows_out |= omni_cells_left(part->cells) > 0;
		part->budget = NULL;
	}
	search->approximate = false;
}
