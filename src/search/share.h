/*
 * share.h
 *	  One participant's part in the first round of a parallel scan.
 */
#ifndef OMNI_SEARCH_SHARE_H
#define OMNI_SEARCH_SHARE_H

#include "search/frontier.h"
#include "search/measure.h"
#include "search/team.h"

typedef struct OmniShare OmniShare;

/*
 * Take over the directories on the frontier of a round that has just started, and leave
 * it the cells.  The result lives in the current memory context, which is the round's.
 */
extern OmniShare *omni_share_begin(OmniTeam *team, bool assists, const OmniView *view,
								   OmniFrontier *frontier, OmniShortlist *shortlist,
								   OmniMeasurer *measurer);

/*
 * The next node that this participant is to search, or false at the end.  By then the
 * owner has every row that the assistants have found, unless its view is marked as stale.
 */
extern bool omni_share_next(OmniShare *share, OmniVisit *node);

/* Call it after each block. */
extern void omni_share_exchange(OmniShare *share);

#endif
