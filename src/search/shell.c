/*
 * shell.c
 *	  The floor and the radius of a search.
 *
 * The radius is the k-th least upper bound of the candidates so far, as in the bounded search
 * of the Omni-histogram paper.  Rows that tie with it need not be found, so the first probe's
 * reach is the rank just below it.  Every step of the search prunes by that reach, or by a
 * limit on gaps that position.c derives from it.
 */
#include "postgres.h"

#include "search/shell.h"

/*
 * A sampled radius aims at this many times the rows wanted, so that it seldom holds too few.
 * That is 2.7 standard deviations of the smallest sample that work_mem can make.
 */
#define SAMPLE_MARGIN 1.125

/* A reach that is below every distance. */
#define NO_REACH 0

void
omni_shell_init(OmniShell *shell, OmniKeys *keys)
{
	*shell = (OmniShell){.floor = OMNI_RANK_MIN, .radius = OMNI_RANK_MIN};
	if (keys->nprobes > 0)
	{
		shell->probe = keys->probes;
		shell->from = keys->probes[0].from;
	}

	/* The other probes are centres of balls, which do not change. */
	for (int p = 1; p < keys->nprobes; p++)
		omni_probe_set_reach(&keys->probes[p], OMNI_RANK_NULL);
}

static void
set_reach(OmniShell *shell, OmniRank reach)
{
	for (int p = 0; p < (shell->ranking != NULL ? shell->ranking->keys->ncentres : 1); p++)
		omni_probe_set_reach(&shell->probe[p], reach);
}

void
omni_shell_begin(OmniShell *shell, int wanted, int most)
{
	shell->floor = Max(shell->floor, shell->radius);
	shell->radius = OMNI_RANK_END;
	if (shell->probe != NULL)
		set_reach(shell, OMNI_RANK_NULL);

	shell->wanted = wanted;
	if (wanted == 0)
		return;
	shell->stride = 1 + (wanted - 1) / most;
	shell->unsampled = 0;
	omni_topk_begin(&shell->uppers,
					shell->stride == 1 ? wanted : (int) (SAMPLE_MARGIN * wanted / shell->stride));
}

/* Once the radius is down to the floor, enough rows tie with the last round's for this to end. */
void
omni_shell_shrink(OmniShell *shell, OmniRank radius)
{
	if (radius >= shell->radius)
		return;
	shell->radius = radius;
	if (shell->ranking != NULL)
		set_reach(shell, omni_ranking_reach(shell->ranking, radius));
	else
		set_reach(shell, radius > shell->floor ? radius - 1 : NO_REACH);
}
