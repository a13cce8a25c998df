/*
 * stopping.c
 *	  When an approximate search may drop a row, and when it may stop.
 *
 * Stopping.  A search reads cells in the order of their centres.  How many it needs differs tenfold
 * between queries, and its own progress tells which kind it is.  It is an easy query if its nearest
 * rows are much nearer than the average row, and if they were found in cells that are much nearer
 * than the average cell.  The "effort" of a search combines these two leads with the share of the
 * rows that it has read:
 *
 *		effort = probit(share) + ROW_WEIGHT * ln(rows' lead) + CELL_WEIGHT * ln(cells' lead)
 *
 * The search stops at the effort that the run's trials have needed for the recall; see recall.c.
 * A filter, a greater k and deleted rows all widen the radius, which shortens the lead.  So none of
 * them needs a rule of its own.
 *
 * Dropping rows.  An exact search drops a row only when the gap of its coordinates exceeds the
 * radius.  But the first stages of coordinates account for a fairly constant share of a near row's
 * distance.  An approximate search therefore drops a row as soon as its gap exceeds that share of
 * the radius by some standard deviations.  Few rows then reach the later stages or their objects.
 */
#include "postgres.h"

#include <float.h>

#include "model/stopping.h"

/*
 * With less of either, keywords and questions get a lower recall than the trials.  With more of the
 * first, a search under a filter reads more than it needs.  With more of the second, one whose
 * filter rejects its nearest cell reads too little.
 */
#define ROW_WEIGHT 1.25
#define CELL_WEIGHT 0.7

/* A lead that is none counts as this share of the average, which keeps the search going. */
#define MIN_LEAD 1e-6

/* Of the rows that a recall may miss, each stage may drop this share. */
#define DROPPED_SHARE 0.125

/* The rows to read grow with k more slowly than by this power. */
#define GROWTH_WITH_K 0.5

/* Beyond so many standard deviations, the normal distribution is 0 or 1 for our purposes. */
#define MAX_DEVIATIONS 8.0

static double
normal_distribution(double deviations)
{
	return erfc(-deviations / sqrt(2)) / 2;
}

/* Its inverse, by bisection. */
static double
probit(double share)
{
	double deviations = 0;

	for (int halving = 1; halving <= 16; halving++)
		deviations += ldexp(
			normal_distribution(deviations) < share ? MAX_DEVIATIONS : -MAX_DEVIATIONS, -halving);
	return deviations;
}

/* Gaps take what the axes leave out of two vectors to be parallel.  On average it is orthogonal. */
OmniOutlook
omni_outlook(const OmniCellQueue *queue, double heights)
{
	return (OmniOutlook){.row_square =
							 queue->mean_square / pow(queue->cells->inverse_step, 2) + 2 * heights,
						 .cell_square = queue->mean_key};
}

static double
log_lead(double average, double found)
{
	return log(fmax(fmax(average - found, MIN_LEAD * average), DBL_MIN));
}

/* The last cell counts as that of one more row, so a search that finds nothing seems less easy. */
static double
ease(const OmniOutlook *outlook, const OmniFinds *finds)
{
	return ROW_WEIGHT * log_lead(outlook->row_square, finds->radius * finds->radius) +
		   CELL_WEIGHT * log_lead(outlook->cell_square,
								  (finds->cell_squares + finds->last_square) / (finds->count + 1));
}

double
omni_effort(const OmniOutlook *outlook, const OmniFinds *finds, double share)
{
	return probit(share) + ease(outlook, finds);
}

double
omni_share_due(const OmniOutlook *outlook, const OmniFinds *finds, double effort)
{
	return normal_distribution(effort - ease(outlook, finds));
}

/* Interpolate in a table that has an entry for each level.  Infinite beyond the last. */
static double
at_recall(const float *table, double recall)
{
	double level = Max(-2 * (log2(1 - recall) + 1), 0);
	int below;

	if (!(level < OMNI_RECALL_LEVELS - 1))
		return HUGE_VAL;
	below = (int) level;
	if (isinf(table[below + 1]))
		return HUGE_VAL;
	return table[below] + (level - below) * (table[below + 1] - table[below]);
}

double
omni_needed_effort(const OmniStopping *stopping, double recall)
{
	return at_recall(stopping->efforts, recall);
}

double
omni_usual_share(const OmniCells *cells, double recall, double k)
{
	return Min(at_recall(cells->shares, recall) * pow(Max(k / 10, 1), GROWTH_WITH_K), 1);
}

int
omni_stage_energies(const OmniCells *cells, const OmniModel *model, const float *coords,
					double *energies)
{
	double energy = 0;
	int count = 0;

	for (OmniStage stage = omni_model_stage(model, 0); stage.first < stage.end;
		 stage = omni_model_stage(model, stage.end))
	{
		for (int c = stage.first; c < Min(stage.end, model->ncoords); c++)
			energy += pow(coords[c] - omni_cells_middle(cells, c), 2);
		energies[count++] = energy;
	}
	return count;
}

double
omni_dropping_deviations(double miss)
{
	return probit(1 - DROPPED_SHARE * miss);
}
