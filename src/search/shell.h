/*
 * shell.h
 *	  The distances in which a round of a search looks for rows.
 */
#ifndef OMNI_SEARCH_SHELL_H
#define OMNI_SEARCH_SHELL_H

#include "search/ranking.h"

/*
 * A round looks between a floor and a radius around the first probe.  Other files read these
 * fields, but only shell.c changes them, and only it sets the reach of a probe.  In a ranked
 * search, the floor and the radius are ranks of the score, and only the reach is a distance.
 */
typedef struct OmniShell
{
	OmniProbe *probe;	  /* the first; NULL if the keys have none */
	OmniRanking *ranking; /* NULL unless the search is ranked */
	OmniRank from;		  /* the query rejects rows that are nearer; 0 if it takes any */
	OmniRank floor;		  /* earlier rounds have returned all rows that are nearer */
	OmniRank radius;	  /* by the end of the round, all rows that are nearer are candidates */

	int wanted;		 /* the rows that the radius should hold; 0 if rows do not shrink it */
	OmniTopK uppers; /* the least upper bounds of the candidates that were sampled */
	int stride;		 /* one candidate in so many is sampled */
	int unsampled;	 /* candidates since the last that was */
} OmniShell;

/* Prepare for the first round of a search. */
extern void omni_shell_init(OmniShell *shell, OmniKeys *keys);

/*
 * Begin a round where the last one ended, without a radius.  It may keep the bounds of about
 * "most" rows, in the current memory context, and samples them if it wants more.
 */
extern void omni_shell_begin(OmniShell *shell, int wanted, int most);

/* Lower the radius, unless it is lower already.  Any radius gives right answers. */
extern void omni_shell_shrink(OmniShell *shell, OmniRank radius);

/* Count a new candidate.  Once there are as many as are wanted, no farther row matters. */
static inline void
omni_shell_count(OmniShell *shell, OmniRank upper)
{
	if (++shell->unsampled < shell->stride)
		return;
	shell->unsampled = 0;
	omni_topk_add(&shell->uppers, upper);
	if (omni_topk_bound(&shell->uppers) < shell->radius)
		omni_shell_shrink(shell, omni_topk_bound(&shell->uppers));
}

/* A group that was counted with the bound "old", or not at all, has a better candidate. */
static inline void
omni_shell_recount(OmniShell *shell, OmniRank old, OmniRank upper)
{
	omni_topk_lower(&shell->uppers, old, upper);
	omni_shell_shrink(shell, omni_topk_bound(&shell->uppers));
}

/* Does an ordered round still have fewer candidates than it wants? */
static inline bool
omni_shell_is_short(const OmniShell *shell)
{
	return shell->wanted > 0 && omni_topk_bound(&shell->uppers) == OMNI_RANK_END &&
		   (shell->ranking == NULL || shell->radius == OMNI_RANK_END);
}

/* The farthest distance that still matters.  The keys must have a probe. */
static inline OmniRank
omni_shell_reach(const OmniShell *shell)
{
	return shell->probe->reach;
}

/* No radius can be lower than this, so a row whose lower bound is at most this must be measured. */
static inline OmniRank
omni_shell_least_radius(const OmniShell *shell)
{
	return shell->ranking == NULL ? Max(shell->from, shell->floor) : OMNI_RANK_MIN;
}

/*
 * Improve the lower bound of a row that has not been returned.  It cannot be below the floor,
 * although its sketch may allow that, unless it is one of the rows that the query rejects.
 */
static inline OmniRank
omni_shell_raise(const OmniShell *shell, OmniRank lower)
{
	return lower < shell->from ? lower : Max(lower, shell->floor);
}

#endif
