/*
 * parallel.c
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
#include "search/measure.h"
#include "search/parallel.h"
#include "search/team.h"

/* The most rows of a task.  Every node whose children are blocks is within it. */
#define TASK_ROWS (OMNI_FANOUT * OMNI_BLOCK_ROWS)

/*
 * The query also waits for a worker to exit.  Unmapping its pages takes the worker about this
 * share of the time that it has worked, so it leaves the last tasks to the owner.
 */
#define EXIT_SHARE 0.15

struct OmniParallel
{
	OmniSearch *search;
	OmniTeam *team;
	OmniFrontier undealt; /* the owner's */

	/* An assistant's. */
	uint64 rows_done;
	uint8 owners_part; /* of the current task */
};

static bool
is_stale(const OmniParallel *parallel)
{
	return omni_search_is_stale(parallel->search);
}

static OmniRank
own_reach(const OmniParallel *parallel)
{
	return omni_shell_reach(&parallel->search->shell);
}

/* An assistant's radius follows the owner's. */
static void
adopt_reach(OmniParallel *parallel)
{
	omni_shell_shrink(&parallel->search->shell, omni_team_reach(parallel->team) + 1);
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
deal(OmniParallel *parallel)
{
	OmniFrontier *undealt = &parallel->undealt;

	while (!is_stale(parallel) && omni_frontier_peek(undealt) != NULL &&
		   omni_team_has_room(parallel->team))
	{
		OmniVisit node = omni_frontier_pop(undealt);

		CHECK_FOR_INTERRUPTS();
		if (node.link.rows > TASK_ROWS)
			omni_frontier_expand(undealt, &node);
		else
			omni_team_deal(parallel->team, &(OmniTask){.run = node.part->run->id,
													   .part = node.part->number,
													   .placement = node.placement,
													   .mindist = node.mindist,
													   .first_row = node.first_row,
													   .link = node.link});
	}
	omni_team_announce(parallel->team, omni_frontier_peek(undealt) != NULL ? undealt->rows : 0);
}

/* An assistant does not know which blocks the owner has searched as cells. */
static void
take_up(OmniParallel *parallel, OmniFind *find)
{
	OmniListedRow *listed = &find->row.listed;
	OmniCandidate *candidate = &find->row.candidate;
	const OmniCellOrder *cells =
		parallel->search->parts[find->measured ? candidate->part : listed->part].cells;

	if (cells != NULL &&
		omni_cells_have_taken(cells, find->measured ? candidate->row : listed->number))
		return;
	if (!find->measured)
		omni_shortlist_add(&parallel->search->shortlist, listed);
	else if (candidate->lower <= own_reach(parallel))
		omni_admit(parallel->search, candidate);
}

/* Take up the assistants' finds, and let them know the reach. */
static void
collect(OmniParallel *parallel)
{
	OmniFind finds[OMNI_FINDS_AT_ONCE];
	int n;

	do
	{
		CHECK_FOR_INTERRUPTS();
		n = omni_team_collect(parallel->team, own_reach(parallel), finds);
		for (OmniFind *find = finds; find < finds + n; find++)
			take_up(parallel, find);
		omni_shortlist_advance(&parallel->search->shortlist, OMNI_RANK_MIN, false);
	} while (n == OMNI_FINDS_AT_ONCE);
}

static bool
next_for_owner(OmniParallel *parallel, OmniVisit *node)
{
	OmniScanStats *stats = parallel->search->stats;
	OmniTask task;

	do
	{
		collect(parallel);
		deal(parallel);
		omni_team_await_assistant(parallel->team, omni_await_workers);
		while (!is_stale(parallel) && omni_team_take_back(parallel->team, &task))
		{
			*node = visit_for(&task, &parallel->search->parts[task.part]);
			if (task.mindist <= own_reach(parallel))
				return true;
			stats->by_buckets += task.link.rows;
		}
	} while (!is_stale(parallel) && (omni_frontier_peek(&parallel->undealt) != NULL ||
									 omni_team_await_finds(parallel->team)));

	stats->by_buckets += parallel->undealt.rows;
	if (!is_stale(parallel) && !omni_team_report(parallel->team, stats))
		*parallel->search->reader->stale = true;
	omni_team_end(parallel->team);
	return false;
}

/* An OmniListedSink, for the rows of one block. */
static void
pass_or_measure(void *argument, const OmniListedRow *rows, int n)
{
	OmniParallel *parallel = argument;
	OmniFind finds[OMNI_FINDS_AT_ONCE];

	if (n == 0)
		return;
	for (int i = 0; i < Min(n, OMNI_FINDS_AT_ONCE); i++)
	{
		finds[i] = (OmniFind){.row.listed = rows[i]};
		finds[i].row.listed.part = parallel->owners_part;
	}
	if (n > OMNI_FINDS_AT_ONCE || !omni_team_offer(parallel->team, finds, n))
		omni_measure_listed(parallel->search, rows, n);
}

/* Pass on all that the assistant has found, and catch up with the owner's reach. */
static void
hand_over(OmniParallel *parallel)
{
	OmniCandidates *candidates = &parallel->search->candidates;
	OmniFind finds[OMNI_FINDS_AT_ONCE];

	omni_shortlist_finish(&parallel->search->shortlist, false);
	while (candidates->count > 0)
	{
		int n = Min(candidates->count, OMNI_FINDS_AT_ONCE);

		for (int i = 0; i < n; i++)
		{
			finds[i] = (OmniFind){true, {.candidate = candidates->rows[--candidates->count]}};
			finds[i].row.candidate.part = parallel->owners_part;
		}
		omni_team_deliver(parallel->team, finds, n);
	}
	adopt_reach(parallel);
}

/* NULL if a merge has come between the two views, or this one is not set up to sieve the run. */
static OmniSearchPart *
find_run(const OmniParallel *parallel, uint64 run)
{
	OmniSearchPart *parts = parallel->search->parts;

	for (OmniSearchPart *part = parts; part < parts + parallel->search->view->nparts; part++)
		if (part->run != NULL && part->run->id == run && !part->direct)
			return part;
	return NULL;
}

static bool
next_for_assistant(OmniParallel *parallel, OmniVisit *node)
{
	OmniScanStats *stats = parallel->search->stats;
	OmniSearchPart *part;
	OmniTask task;
	uint64 run;
	uint64 rows_left;

	while (!is_stale(parallel) && omni_team_await_task(parallel->team, &run, &rows_left) &&
		   (part = find_run(parallel, run)) != NULL &&
		   (!IsParallelWorker() || (double) rows_left > EXIT_SHARE * (double) parallel->rows_done))
	{
		CHECK_FOR_INTERRUPTS();
		if (!omni_team_take(parallel->team, run, parallel->rows_done == 0, &task))
			continue;
		parallel->rows_done += Max(task.link.rows, 1);
		parallel->owners_part = task.part;
		adopt_reach(parallel);
		*node = visit_for(&task, part);
		if (task.mindist <= own_reach(parallel))
			return true;
		stats->by_buckets += task.link.rows;
	}

	if (parallel->rows_done > 0)
	{
		OmniScanStats work = *stats;

		work.assisted_blocks = stats->blocks;
		work.pages += parallel->search->reader->pages + parallel->search->tid_reader->pages;
		omni_team_leave(parallel->team, &work, is_stale(parallel));
	}
	return false;
}

OmniParallel *
omni_parallel_begin(OmniSearch *search)
{
	OmniParallel *parallel = palloc(sizeof(OmniParallel));

	*parallel = (OmniParallel){.search = search, .team = search->team};
	omni_frontier_split(&search->frontier, &parallel->undealt);
	if (search->assists)
	{
		search->shortlist.sink = pass_or_measure;
		search->shortlist.state = parallel;
	}
	return parallel;
}

bool
omni_parallel_next(OmniParallel *parallel, OmniVisit *node)
{
	return parallel->search->assists ? next_for_assistant(parallel, node)
									 : next_for_owner(parallel, node);
}

void
omni_parallel_exchange(OmniParallel *parallel)
{
	if (parallel->search->assists)
		hand_over(parallel);
	else
		collect(parallel);
}
