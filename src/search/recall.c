/*
 * recall.c
 *	  Leaving rows out, as far as a recall below 1 allows.
 *
 * The caller decides whether a search may be approximate, and this file alone acts on that.  It
 * gives a run a budget, which is the effort that the run's own trials needed for the recall.  The
 * frontier then takes the run's cells, some at a time, until the search has made that effort, and
 * never turns to the directory.  The sieve gets tighter limits too.  model/stopping.c has the
 * rules.
 *
 * No row is left out while the round has fewer candidates than it wants.  If some of those prove
 * invisible, the round ends short, and the scan's owner starts the search again for more.
 */
#include "postgres.h"

#include "model/stopping.h"
#include "search/measure.h"
#include "search/recall.h"

/* A search is exact if a smaller share of a run matches.  Its histograms then skip many blocks. */
#define MIN_MATCHING_SHARE 0.03

/* A search reads at least this share of what the trials did, however easy it seems. */
#define LEAST_OF_USUAL 0.25

/* Its first rows are read with all stages of their coordinates, so they are at most so many. */
#define MAX_FIRST_ROWS 2500

/* It then looks at its progress whenever the rows that it has read have grown by this share. */
#define GROWTH 1.0

/*
 * For each row that passed a stage in the last cells, about so many are measured in the next.
 * Those are farther, and the radius shrinks before many of their rows have their turn.
 */
#define MEASURED_SURVIVORS 0.5

/* About so many of the candidates tell in which cells the nearest rows were found. */
#define SAMPLED_CANDIDATES 16

typedef struct OmniBudget
{
	OmniSearch *search;
	OmniOutlook outlook;
	double effort;
	double least_share; /* of the rows, that is read */
	double fixed_share; /* to be read of a run of format 2, which has no efforts; else 0 */
	OmniEstimates estimates;
	double rows_before; /* that had been taken when the survivors were last counted from 0 */
} OmniBudget;

/*
 * The trials looked for the very nearest rows around one centre, and say nothing of those beyond a
 * floor.  A round that spills has only sampled its radius, and may end with fewer rows than it
 * wants.
 */
static OmniExactness
exactness_of(const OmniSearch *search, const OmniSearchPart *part, double matching)
{
	if (search->head_start != NULL)
		return OMNI_EXACT_BATCH;
	if (search->shell.from != 0)
		return OMNI_EXACT_FLOOR;
	if (search->candidates.may_spill)
		return OMNI_EXACT_MANY_ROWS;
	if (search->ranking != NULL && search->keys->ncentres > 1)
		return OMNI_EXACT_CENTRES;
	if (search->ranking != NULL && search->ranking->runs[part->number].has_outliers)
		return OMNI_EXACT_OUTLIERS;
	if (part->filter != NULL && omni_run_stopping(part->run) == NULL)
		return OMNI_EXACT_OLD_FORMAT;
	if (matching < MIN_MATCHING_SHARE)
		return OMNI_EXACT_FEW_MATCH;
	if (omni_usual_share(omni_run_cells(part->run), search->recall, 1) >= 1)
		return OMNI_EXACT_HIGH_RECALL;
	return OMNI_EXACT_NEEDLESS;
}

static void
follow_progress(OmniBudget *budget, OmniSearchPart *part, const OmniStopping *stopping)
{
	OmniPosition *position = part->positions;
	const OmniCells *cells = part->cells->queue.cells;
	double height =
		omni_model_height(position->model, position->probe->query->space, position->coords);
	double deviations = omni_dropping_deviations(1 - budget->search->recall);
	double energies[OMNI_MAX_STAGES];
	int nstages = omni_stage_energies(cells, position->model, position->coords, energies);

	budget->effort = omni_needed_effort(stopping, budget->search->recall);
	budget->outlook = omni_outlook(&part->cells->queue, height * stopping->height);
	for (int s = 0; s < nstages; s++)
	{
		const OmniStageShare *stage = &stopping->stages[s];

		budget->estimates.shares[s] = sqrt((stage->mean + deviations * stage->deviation) *
										   omni_stage_factor(stage, &budget->outlook, energies[s]));
	}
	budget->estimates.stopping = stopping;
	budget->estimates.nstages = nstages;
	budget->estimates.ncoords = position->model->ncoords;
	if (nstages > 0 && budget->estimates.shares[nstages - 1] > 0)
		position->estimates = &budget->estimates;
}

static void
begin_budget(OmniSearch *search, OmniSearchPart *part)
{
	const OmniStopping *stopping = omni_run_stopping(part->run);
	double usual =
		omni_usual_share(omni_run_cells(part->run), search->recall, search->shell.wanted);

	part->cells = omni_cells_rank(
		search->reader, part->positions[0].coords,
		Min(LEAST_OF_USUAL * usual * (double) part->run->header->roots[OMNI_PLACED].rows,
			MAX_FIRST_ROWS));
	if (part->cells == NULL)
		return;
	part->budget = palloc(sizeof(OmniBudget));
	*part->budget = (OmniBudget){.search = search, .least_share = LEAST_OF_USUAL * usual};
	if (stopping != NULL)
		follow_progress(part->budget, part, stopping);
	else
		part->budget->fixed_share = usual;
}

void
omni_recall_choose_cells(OmniSearch *search, OmniSearchPart *part)
{
	double matching = omni_part_matching_share(part, search->reader);

	if (search->recall < 1 && search->round == 1)
	{
		OmniExactness exactness = exactness_of(search, part, matching);

		search->stats->exactness = Max(search->stats->exactness, exactness);
		if (exactness == OMNI_EXACT_NEEDLESS)
		{
			begin_budget(search, part);
			return;
		}
	}
	part->cells = omni_cells_rank_for_radius(search->reader, part->positions[0].coords,
											 search->shell.wanted, matching);
}

/* Most candidates are from the first cells, so we look through those in the order of taking. */
static OmniFinds
describe_finds(OmniSearch *search, OmniSearchPart *part)
{
	const OmniCandidates *candidates = &search->candidates;
	const OmniTakenCell *end = part->cells->taken + part->cells->ntaken;
	OmniFinds finds = {.radius = omni_gap_limit(part->positions), .last_square = end[-1].square};
	int stride;

	omni_candidates_trim(&search->candidates);
	stride = 1 + candidates->count / SAMPLED_CANDIDATES;
	for (int i = 0; i < candidates->count; i += stride)
	{
		const OmniCandidate *row = &candidates->rows[i];
		const OmniTakenCell *cell = row->part == part->number ? part->cells->taken : end;

		while (cell < end && row->row - cell->first_row >= cell->rows)
			cell++;
		if (cell == end)
			continue;
		finds.count += stride;
		finds.cell_squares += (double) stride * cell->square;
	}
	return finds;
}

/*
 * Choose how many stages are read of the next cells.  Those stages are requested from the disk for
 * all rows at once, and each row that passes the last one then costs the page of its object.  We
 * take the number at which the last cells would have cost the fewest pages.
 */
static void
choose_stages(OmniBudget *budget, const OmniModel *model, double taken)
{
	OmniEstimates *estimates = &budget->estimates;
	double rows = taken - budget->rows_before;
	OmniStage stage = omni_model_stage(model, 0);
	int nstages = estimates->nstages;
	double least = HUGE_VAL;

	for (int s = 0; s < nstages; s++, stage = omni_model_stage(model, stage.end))
	{
		double pages = rows * omni_packed_size(stage.end) / OMNI_PAGE_CAPACITY +
					   MEASURED_SURVIVORS * (double) estimates->survivors[s];

		if (pages < least)
		{
			least = pages;
			estimates->nstages = s + 1;
			estimates->ncoords = Min(stage.end, model->ncoords);
		}
	}
	memset(estimates->survivors, 0, sizeof(estimates->survivors));
	budget->rows_before = taken;
}

double
omni_recall_next_rows(OmniSearchPart *part)
{
	OmniBudget *budget = part->budget;
	double taken = part->cells->rows_taken;
	double share = budget->fixed_share;

	omni_shortlist_advance(&budget->search->shortlist, OMNI_RANK_MIN, true);
	if (!omni_probe_has_radius(part->positions[0].probe))
		return GROWTH * taken;
	choose_stages(budget, part->positions[0].model, taken);
	if (share == 0)
	{
		OmniFinds finds = describe_finds(budget->search, part);

		share = fmax(omni_share_due(&budget->outlook, &finds, budget->effort), budget->least_share);
	}
	return Min(Max(share * (double) part->run->header->roots[OMNI_PLACED].rows - taken, 0),
			   GROWTH * taken);
}

void
omni_recall_end_round(OmniSearch *search)
{
	bool had_budget = false;

	for (OmniSearchPart *part = search->parts; part < search->parts + search->view->nparts; part++)
	{
		if (part->budget == NULL)
			continue;
		part->budget = NULL;
		part->positions[0].estimates = NULL;
		had_budget = true;
	}
	if (had_budget && omni_probe_has_radius(search->shell.probe))
	{
		search->left_rows_out = true;
		search->stats->inexact_searches++;
	}
}
