/*
 * share.c
 *	  Dividing the first round of a search among the participants of a parallel scan.
 *
 * One participant, the owner, runs the search as if it were alone, and returns all
 * rows.  It searches the nearest cells while the workers start.  But it walks only
 * the top of each directory, and deals the nodes below out as tasks, nearest first.
 * The others assist: they sieve the blocks of the tasks that they take, within the
 * owner's reach, and pass on the rows that are left.  Each block is in one task, so
 * no row is found twice.
 *
 * Tails, posting lists, later rounds and every way in which a search gives way
 * to another are thus the owner's affair alone.  Each participant has a view of
 * its own, and an assistant takes only tasks of a run that it has too.
 *
 * A worker is a new process, for which a page's first use costs a fault.  So a
 * task is a long stretch of the run, and a few scattered objects are left for
 * the owner to measure, which has most likely mapped them already.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "miscadmin.h"

#include "relation/settings.h"
#include "search/share.h"

/* The most rows of a task.  Every node whose children are blocks is within it. */
#define TASK_ROWS (OMNI_FANOUT * OMNI_BLOCK_ROWS)

/*
 * The query also waits for a worker to exit, which takes about this share of the time
 * that it has worked, for unmapping.  So it leaves the last tasks to the owner.
 */
#define EXIT_SHARE 0.15

struct OmniShare
{
	OmniTeam *team;
	bool assists;
	const OmniView *view;
	OmniShortlist *shortlist;
	OmniMeasurer *measurer;

	OmniFrontier undealt; /* the owner's */

	/* An assistant's. */
	uint64 rows_done;
	uint8 owners_part; /* of the current task */
};

static bool
is_stale(const OmniShare *share)
{
	return *share->measurer->objects->stale;
}

static OmniRank
own_reach(const OmniShare *share)
{
	return share->measurer->keys->probes[0].reach;
}

static OmniVisit
visit_for(const OmniTask *task, OmniSearchPart *part)
{
	return (OmniVisit){.mindist = task->mindist,
					   .turn = OMNI_ANY_TURN,
					   .first_row = task->first_row,
					   .link = task->link,
					   .part = part,
					   .placement = task->placement};
}

/* Fill the queue of tasks. */
static void
deal(OmniShare *share)
{
	OmniFrontier *undealt = &share->undealt;

	while (!is_stale(share) && omni_frontier_peek(undealt) != NULL &&
		   omni_team_has_room(share->team))
	{
		OmniVisit node = omni_frontier_pop(undealt);

		CHECK_FOR_INTERRUPTS();
		if (node.link.rows > TASK_ROWS)
			omni_frontier_expand(undealt, &node, false);
		else
			omni_team_deal(share->team, &(OmniTask){.run = node.part->run->id,
													.part = node.part->number,
													.placement = node.placement,
													.mindist = node.mindist,
													.first_row = node.first_row,
													.link = node.link});
	}
	omni_team_announce(share->team, omni_frontier_peek(undealt) != NULL ? undealt->rows : 0);
}

/* An assistant does not know which blocks the owner has searched as cells. */
static void
take_up(OmniShare *share, OmniFind *find)
{
	OmniListedRow *listed = &find->row.listed;
	OmniCandidate *candidate = &find->row.candidate;
	const OmniCellOrder *cells =
		share->measurer->parts[find->measured ? candidate->part : listed->part].cells;

	if (cells != NULL &&
		omni_cells_have_taken(cells, find->measured ? candidate->row : listed->number))
		return;
	if (!find->measured)
		omni_shortlist_add(share->shortlist, listed);
	else if (candidate->lower <= own_reach(share))
		omni_admit(share->measurer, candidate);
}

/* Take up the assistants' finds, and let them know the reach. */
static void
collect(OmniShare *share)
{
	OmniFind finds[OMNI_FINDS_AT_ONCE];
	int n;

	do
	{
		CHECK_FOR_INTERRUPTS();
		n = omni_team_collect(share->team, own_reach(share), finds);
		for (OmniFind *find = finds; find < finds + n; find++)
			take_up(share, find);
		omni_shortlist_advance(share->shortlist, OMNI_RANK_MIN, false);
	} while (n == OMNI_FINDS_AT_ONCE);
}

static bool
next_for_owner(OmniShare *share, OmniVisit *node)
{
	OmniScanStats *stats = share->measurer->stats;
	OmniTask task;

	do
	{
		collect(share);
		deal(share);
		omni_team_await_assistant(share->team, omni_await_workers);
		while (!is_stale(share) && omni_team_take_back(share->team, &task))
		{
			*node = visit_for(&task, &share->measurer->parts[task.part]);
			if (task.mindist <= own_reach(share))
				return true;
			stats->by_buckets += task.link.rows;
		}
	} while (!is_stale(share) &&
			 (omni_frontier_peek(&share->undealt) != NULL || omni_team_await_finds(share->team)));

	stats->by_buckets += share->undealt.rows;
	if (!is_stale(share) && !omni_team_report(share->team, stats))
		*share->measurer->objects->stale = true;
	omni_team_end(share->team);
	return false;
}

/* An OmniListedSink, for the rows of one block. */
static void
pass_or_measure(void *argument, const OmniListedRow *rows, int n)
{
	OmniShare *share = argument;
	OmniFind finds[OMNI_FINDS_AT_ONCE];

	if (n == 0)
		return;
	for (int i = 0; i < Min(n, OMNI_FINDS_AT_ONCE); i++)
	{
		finds[i] = (OmniFind){.row.listed = rows[i]};
		finds[i].row.listed.part = share->owners_part;
	}
	if (n > OMNI_FINDS_AT_ONCE || !omni_team_offer(share->team, finds, n))
		omni_measure_listed(share->measurer, rows, n);
}

/* Pass on all that the assistant has found, and catch up with the owner's reach. */
static void
hand_over(OmniShare *share)
{
	OmniBatch *batch = share->measurer->batch;
	OmniFind finds[OMNI_FINDS_AT_ONCE];

	omni_shortlist_finish(share->shortlist, false);
	while (batch->count > 0)
	{
		int n = Min(batch->count, OMNI_FINDS_AT_ONCE);

		for (int i = 0; i < n; i++)
		{
			finds[i] = (OmniFind){true, {.candidate = batch->candidates[--batch->count]}};
			finds[i].row.candidate.part = share->owners_part;
		}
		omni_team_deliver(share->team, finds, n);
	}
	omni_probe_set_reach(share->measurer->keys->probes, omni_team_reach(share->team));
}

/* NULL if a merge has come between the two views, or this one is not set up to sieve the run. */
static OmniSearchPart *
find_run(const OmniShare *share, uint64 run)
{
	OmniSearchPart *parts = share->measurer->parts;

	for (OmniSearchPart *part = parts; part < parts + share->view->nparts; part++)
		if (part->run != NULL && part->run->id == run && !part->direct)
			return part;
	return NULL;
}

static bool
next_for_assistant(OmniShare *share, OmniVisit *node)
{
	OmniScanStats *stats = share->measurer->stats;
	OmniSearchPart *part;
	OmniTask task;
	uint64 run;
	uint64 rows_left;

	while (!is_stale(share) && omni_team_await_task(share->team, &run, &rows_left) &&
		   (part = find_run(share, run)) != NULL &&
		   (!IsParallelWorker() || (double) rows_left > EXIT_SHARE * (double) share->rows_done))
	{
		CHECK_FOR_INTERRUPTS();
		if (!omni_team_take(share->team, run, share->rows_done == 0, &task))
			continue;
		share->rows_done += Max(task.link.rows, 1);
		share->owners_part = task.part;
		omni_probe_set_reach(share->measurer->keys->probes, omni_team_reach(share->team));
		*node = visit_for(&task, part);
		if (task.mindist <= own_reach(share))
			return true;
		stats->by_buckets += task.link.rows;
	}

	if (share->rows_done > 0)
	{
		OmniScanStats work = *stats;

		work.assisted_blocks = stats->blocks;
		work.pages += share->measurer->objects->pages + share->measurer->tids->pages;
		omni_team_leave(share->team, &work, is_stale(share));
	}
	return false;
}

OmniShare *
omni_share_begin(OmniTeam *team, bool assists, const OmniView *view, OmniFrontier *frontier,
				 OmniShortlist *shortlist, OmniMeasurer *measurer)
{
	OmniShare *share = palloc(sizeof(OmniShare));

	*share = (OmniShare){.team = team,
						 .assists = assists,
						 .view = view,
						 .shortlist = shortlist,
						 .measurer = measurer};
	omni_frontier_split(frontier, &share->undealt);
	if (assists)
	{
		shortlist->sink = pass_or_measure;
		shortlist->state = share;
	}
	return share;
}

bool
omni_share_next(OmniShare *share, OmniVisit *node)
{
	return share->assists ? next_for_assistant(share, node) : next_for_owner(share, node);
}

void
omni_share_exchange(OmniShare *share)
{
	if (share->assists)
		hand_over(share);
	else
		collect(share);
}
