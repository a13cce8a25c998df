/*
 * team.h
 *	  What the participants in a parallel scan have in common.
 */
#ifndef OMNI_SEARCH_TEAM_H
#define OMNI_SEARCH_TEAM_H

#include "search/search.h"
#include "search/shortlist.h"

/* A node of a directory, with all that is below it. */
typedef struct OmniTask
{
	uint64 run;
	uint8 part; /* in the owner's view */
	OmniPlacement placement;
	OmniRank mindist;
	uint64 first_row;
	OmniLink link;
} OmniTask;

/* A row that an assistant could not rule out.  Its part is numbered as in the owner's view. */
typedef struct OmniFind
{
	bool measured;
	union
	{
		OmniListedRow listed;	 /* if it is not */
		OmniCandidate candidate; /* if it is */
	} row;
} OmniFind;

/* The most that are passed in one call, as they are copied under a spinlock. */
#define OMNI_FINDS_AT_ONCE 16

/* An OmniTeam lies in shared memory, and needs this much of it. */
extern Size omni_team_size(void);

/* Also before a rescan, when no participant is at work. */
extern void omni_team_init(OmniTeam *team);

/* True for the first to join, which is the owner.  The others assist. */
extern bool omni_team_join(OmniTeam *team);

/* For the owner. */
extern bool omni_team_has_room(OmniTeam *team);
extern void omni_team_deal(OmniTeam *team, const OmniTask *task);
extern void omni_team_announce(OmniTeam *team, uint64 undealt_rows);
extern void omni_team_await_assistant(OmniTeam *team, long milliseconds);
extern bool omni_team_take_back(OmniTeam *team, OmniTask *task);
extern int omni_team_collect(OmniTeam *team, OmniRank reach, OmniFind *finds);
extern bool omni_team_await_finds(OmniTeam *team);
extern bool omni_team_report(OmniTeam *team, OmniScanStats *stats);
extern void omni_team_end(OmniTeam *team);

/* For an assistant. */
extern bool omni_team_await_task(OmniTeam *team, uint64 *run, uint64 *rows_left);
extern bool omni_team_take(OmniTeam *team, uint64 run, bool first, OmniTask *task);
extern OmniRank omni_team_reach(OmniTeam *team);
extern bool omni_team_offer(OmniTeam *team, const OmniFind *finds, int n);
extern void omni_team_deliver(OmniTeam *team, const OmniFind *finds, int n);
extern void omni_team_leave(OmniTeam *team, const OmniScanStats *work, bool stale);

#endif
