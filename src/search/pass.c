/*
 * pass.c
 *	  Many ordered searches in one pass over an index.
 *
 * A join hands us the keys for a batch of its outer rows.  Each becomes an ordinary search, whose
 * first round goes through the steps that search.c lists.  The blocks come in another order:
 *
 * 1. Each search visits its few nearest blocks alone, which gives it a tight radius.
 * 2. The directory is walked once, in the order of storage.  A search is taken along into the
 *    children that its frontier would have queued, and all that reach a block visit it together.
 *    They screen its sketches in panels where that pays, or else sieve it while it is cached.
 *
 * That is the kNN semi-join of Jin, Koudas and Li, and the test of a child is their equation 6.
 *
 * A pass covers the placed rows of runs, which is where the time goes.  What a search has found
 * there becomes a head start for the scan of that outer row, which searches the rest.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "relation/settings.h"
#include "search/pass.h"
#include "search/visit.h"

/*
 * A pass pays if a search sieves at least so many rows, and at least this share of them.  Rows
 * that a filter rejects count, as they lie in the same tiles as those that it keeps.
 */
#define MIN_SIEVED_ROWS 4096
#define MIN_SIEVED_SHARE 0.125

/* A pass is exact.  It beats approximate searches only if those sieve this share of the rows. */
#define MIN_APPROXIMATE_SHARE 0.5

/*
 * Panels serve runs with up to so many dimensions for each coordinate.  The second figure is for
 * coordinates in bytes where boxes prune little, which are slower to sieve than slices.
 */
#define MAX_DIMENSIONS_PER_COORDINATE 3
#define MAX_DIMENSIONS_PER_STREAMED_BYTE 8

/* Fewer searches than this would leave too much of a panel empty. */
#define MIN_PANEL_SEARCHES 6

/*
 * Alone, a search visits blocks until so many rows have passed its filter, or so many blocks.  The
 * sieve needs a tight radius.  Panels take as long with a wide one, and only let more rows through.
 */
#define FIRST_ROWS 2048
#define FIRST_ROWS_FOR_PANELS 128
#define MAX_FIRST_BLOCKS 16

/* A search may use the memory that a round of this many rows needs, in case intervals overlap. */
#define MOST_ROWS(wanted) (4 * (wanted) + 64)

#define MEMORY_BLOCK ((Size) 32 * 1024)

typedef struct VisitedBlock
{
	uint64 offset;
	int part;
} VisitedBlock;

/* A search that takes part in the pass. */
typedef struct Member
{
	OmniVisitor visitor; /* first, so that a visitor leads to its member */
	OmniSearch search;
	OmniKeys keys;
	VisitedBlock visited[MAX_FIRST_BLOCKS]; /* alone */
	int nvisited;
	bool finished; /* those were all the blocks within its reach */
	OmniHeadStart **result;
} Member;

struct OmniPass
{
	OmniSearchInput input; /* all but the keys */
	MemoryContext context;
	MemoryContext scratch; /* for a member's frontier and shortlist, and later for the walk */
	OmniReader reader;
	OmniReader tid_reader;
	bool stale;
	Member **members;
	int count;
	Size
		reserved; /* for the tables of slices and the coded queries that members have yet to make */
	OmniPanels *panels; /* for the run that is being walked, or NULL */
};

/*
 * Panels multiply all dimensions of every row, and the sieve looks at some of its coordinates.  A
 * run that keeps few of those for its dimensions has found that they rule out nearly all rows.
 */
static bool
suits_panels(const OmniSpace *space, const OmniRun *run)
{
	const OmniModel *model = omni_run_model(run);
	const OmniGeometry *geometry = &run->header->geometry;
	uint32 most = model->large_blocks && !geometry->sliced ? MAX_DIMENSIONS_PER_STREAMED_BYTE
														   : MAX_DIMENSIONS_PER_COORDINATE;

	return space->shape <= most * geometry->ncoords &&
		   omni_panels_suit(space, omni_model_routine(model, space), omni_model_mapping(model));
}

/* Slices are for data on which boxes prune little, so that all searches read the same blocks. */
static bool
suits_pass(const OmniSpace *space, const OmniRun *run)
{
	return run != NULL && (run->header->geometry.sliced || suits_panels(space, run) ||
						   omni_batch_joins == OMNI_BATCH_ALWAYS);
}

/* A user's metric may fail on any row, which only a scan of its own can recover from. */
bool
omni_pass_pays(const OmniCursor *cursor)
{
	const OmniView *view = cursor->view;
	const OmniScanStats *stats = cursor->stats;
	uint64 sieved =
		(stats->by_filters + stats->by_coordinates + stats->by_objects) / Max(stats->searches, 1);
	double share = stats->inexact_searches > 0 ? MIN_APPROXIMATE_SHARE : MIN_SIEVED_SHARE;
	uint64 rows = 0;

	for (int i = 0; i < view->nparts; i++)
		if (suits_pass(&cursor->index.space, view->parts[i].run))
			rows += view->parts[i].part.rows;
	if (rows == 0 || cursor->index.space.function != NULL || cursor->input.wanted == 0)
		return false;
	return omni_batch_joins == OMNI_BATCH_ALWAYS ||
		   (double) sieved >= Max(share * (double) rows, MIN_SIEVED_ROWS);
}

OmniPass *
omni_pass_begin(OmniCursor *cursor, int capacity)
{
	MemoryContext context = GenerationContextCreate(CurrentMemoryContext, "omnihist pass", 0,
													MEMORY_BLOCK, MEMORY_BLOCK);
	MemoryContext caller = MemoryContextSwitchTo(context);
	OmniPass *pass = palloc(sizeof(OmniPass));

	*pass = (OmniPass){.input = {.view = cursor->view,
								 .reader = &pass->reader,
								 .tid_reader = &pass->tid_reader,
								 .table = &cursor->table,
								 .stats = cursor->stats,
								 .wanted = cursor->input.wanted,
								 .recall = 1},
					   .context = context};
	pass->scratch = AllocSetContextCreate(context, "omnihist first blocks", ALLOCSET_DEFAULT_SIZES);
	pass->members = palloc(capacity * sizeof(Member *));
	omni_reader_open(&pass->reader, cursor->table.index);
	omni_reader_open(&pass->tid_reader, cursor->table.index);
	pass->reader.stale = pass->tid_reader.stale = &pass->stale;
	MemoryContextSwitchTo(caller);
	return pass;
}

MemoryContext
omni_pass_context(const OmniPass *pass)
{
	return pass->context;
}

Size
omni_pass_memory(const OmniPass *pass)
{
	return MemoryContextMemAllocated(pass->context, true) + pass->reserved;
}

/*
 * Choose the runs that a search covers.  The scan does best by itself where a filter leaves only
 * a few rows, or coordinates say nothing about the probe.  False if no run is left.
 */
static bool
begin_parts(OmniPass *pass, OmniSearch *search)
{
	bool any = false;

	for (int i = 0; i < search->view->nparts && !pass->stale; i++)
	{
		OmniSearchPart *part = &search->parts[i];
		bool covered;

		if (!suits_pass(&search->keys->index->space, search->view->parts[i].run))
			continue;
		omni_part_begin(search->parts, search->view, i, search->keys, pass->input.wanted,
						search->reader, search->stats);
		covered = !part->direct && part->positions[0].coords != NULL;
		part->placements = covered ? OMNI_PLACEMENT_BIT(OMNI_PLACED) : 0;
		any |= covered;
	}
	return any;
}

/* The papers' variants of a search keep to their own steps. */
static bool
may_use_panels(const OmniSearch *search, const OmniSearchPart *part)
{
	return search->screens && search->uses_shortlist && part->uses_coordinates &&
		   suits_panels(&search->keys->index->space, part->run);
}

/* Will panels serve a search in all the runs that it covers? */
static bool
needs_no_sieve(const OmniSearch *search)
{
	for (OmniSearchPart *part = search->parts; part < search->parts + search->view->nparts; part++)
		if (omni_part_covers(part, OMNI_PLACED) && !may_use_panels(search, part))
			return false;
	return true;
}

static void
use_sieve(OmniSearch *search, bool sieved)
{
	search->uses_shortlist = sieved;
	for (int i = 0; i < search->view->nparts; i++)
		search->parts[i].uses_coordinates = sieved;
}

/* For a few rows, making the sieve's tables would take longer than measuring them all. */
static void
visit_first_blocks(OmniPass *pass, Member *member)
{
	OmniSearch *search = &member->search;
	bool sieved = !needs_no_sieve(search);
	int enough = sieved ? FIRST_ROWS : FIRST_ROWS_FOR_PANELS;
	MemoryContext caller = MemoryContextSwitchTo(pass->scratch);

	if (!sieved)
		use_sieve(search, false);
	omni_round_add_runs(search);
	for (int rows = 0; rows < enough && member->nvisited < MAX_FIRST_BLOCKS;)
	{
		OmniOpenBlock open;
		OmniVisit visit;

		member->finished = !omni_frontier_find_block(&search->frontier);
		if (member->finished)
			break;
		visit = omni_frontier_pop(&search->frontier);
		member->visited[member->nvisited++] = (VisitedBlock){visit.link.offset, visit.part->number};
		if (!omni_visit_open(&open, search, visit.part, visit.link))
			continue;
		rows += open.visitor.matching;
		omni_visit_finish(&open, NULL);
		omni_shortlist_advance(&search->shortlist, OMNI_RANK_MIN, true);
	}
	omni_shortlist_finish(&search->shortlist, true);
	if (!sieved)
		use_sieve(search, true);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(pass->scratch);
}

/* The runs are walked one at a time, but a search keeps the tables of slices that it has made. */
static void
reserve_memory(OmniPass *pass, const OmniSearch *search)
{
	const OmniSpace *space = &search->keys->index->space;
	Size coded = 0;

	for (OmniSearchPart *part = search->parts; part < search->parts + search->view->nparts; part++)
	{
		if (!omni_part_covers(part, OMNI_PLACED))
			continue;
		if (may_use_panels(search, part))
			coded = omni_panels_memory(space);
		else if (part->run->header->geometry.sliced && part->positions[0].tables == NULL)
			pass->reserved += sizeof(OmniSliceTables);
	}
	pass->reserved += coded;
}

void
omni_pass_add(OmniPass *pass, const OmniKeys *keys, OmniHeadStart **result)
{
	OmniSearchInput input = pass->input;
	MemoryContext caller;
	Member *member;

	if (!keys->ordered || keys->only_nulls || !omni_keys_are_searchable(keys) || pass->stale)
		return;
	caller = MemoryContextSwitchTo(pass->context);
	member = palloc(sizeof(Member));
	*member = (Member){.visitor.search = &member->search, .keys = *keys, .result = result};
	input.keys = &member->keys;
	omni_search_init(&member->search, &input);
	if (begin_parts(pass, &member->search))
	{
		omni_round_begin(&member->search, input.wanted, MOST_ROWS(input.wanted));
		visit_first_blocks(pass, member);
		reserve_memory(pass, &member->search);
		pass->members[pass->count++] = member;
	}
	MemoryContextSwitchTo(caller);
}

static bool
has_visited(const OmniVisitor *visitor, OmniLink block)
{
	const Member *member = (const Member *) visitor;

	for (int i = 0; i < member->nvisited; i++)
		if (member->visited[i].offset == block.offset &&
			member->visited[i].part == visitor->part->number)
			return true;
	return false;
}

/* Take some searches through all that lies below a node of the reader's run. */
static void
walk(OmniPass *pass, OmniVisitor *const *visitors, int count, OmniLink link, uint64 first_row)
{
	OmniLink links[OMNI_FANOUT];
	OmniVisitor **entering;
	uint32 *children;
	OmniNode node;

	check_stack_depth();
	if (!omni_node_read(&pass->reader, link, &node))
		return;
	entering = MemoryContextAlloc(pass->scratch, count * sizeof(OmniVisitor *));
	children = MemoryContextAlloc(pass->scratch, count * sizeof(uint32));
	for (int v = 0; v < count; v++)
	{
		double gaps[OMNI_FANOUT];

		children[v] = omni_frontier_children(&visitors[v]->search->frontier, visitors[v]->part,
											 OMNI_PLACED, &node, first_row, gaps);
	}

	/* Reading a child voids the node. */
	memcpy(links, node.links, node.count * sizeof(OmniLink));
	for (int i = 0; i < node.count && !pass->stale; first_row += links[i++].rows)
	{
		int n = 0;

		CHECK_FOR_INTERRUPTS();
		for (int v = 0; v < count; v++)
			if (((children[v] >> i) & 1) && (node.level > 0 || !has_visited(visitors[v], links[i])))
				entering[n++] = visitors[v];
		if (n > 0 && node.level > 0)
			walk(pass, entering, n, links[i], first_row);
		else if (n > 0)
			omni_visit_together(entering, n, links[i], pass->panels);
	}
	pfree(entering);
	pfree(children);
}

/* Make panels for the reader's run if they serve, and code the visitors' queries for them. */
static void
make_panels(OmniPass *pass, OmniVisitor *const *visitors, int count)
{
	const OmniSpace *space = &visitors[0]->search->keys->index->space;
	const OmniRun *run = pass->reader.run;
	MemoryContext caller = MemoryContextSwitchTo(pass->scratch);

	pass->panels = NULL;
	if (count >= MIN_PANEL_SEARCHES && suits_panels(space, run))
		pass->panels = omni_panels_create(space, omni_model_mapping(omni_run_model(run)), count);
	for (int v = 0; v < count; v++)
	{
		OmniVisitor *visitor = visitors[v];

		visitor->coded = NULL;
		if (pass->panels != NULL && may_use_panels(visitor->search, visitor->part))
			visitor->coded = omni_panels_code(pass->panels, visitor->search->keys->probes[0].query);
	}
	MemoryContextSwitchTo(caller);
}

static void
walk_run(OmniPass *pass, int number)
{
	OmniRun *run = pass->input.view->parts[number].run;
	OmniVisitor **visitors = palloc(pass->count * sizeof(OmniVisitor *));
	int count = 0;

	for (int i = 0; i < pass->count; i++)
	{
		Member *member = pass->members[i];

		member->visitor.part = &member->search.parts[number];
		if (!member->finished && omni_part_covers(member->visitor.part, OMNI_PLACED))
			visitors[count++] = &member->visitor;
	}
	if (count > 0 && run->header->roots[OMNI_PLACED].rows > 0)
	{
		omni_reader_switch(&pass->reader, run);
		make_panels(pass, visitors, count);
		walk(pass, visitors, count, run->header->roots[OMNI_PLACED], 0);
		MemoryContextReset(pass->scratch);
	}
	pfree(visitors);
}

int
omni_pass_run(OmniPass *pass)
{
	MemoryContext caller = MemoryContextSwitchTo(pass->context);
	int count = pass->count >= OMNI_MIN_PASS ? pass->count : 0;

	for (int i = 0; count > 0 && i < pass->input.view->nparts && !pass->stale; i++)
		walk_run(pass, i);
	MemoryContextSwitchTo(caller);

	count = pass->stale ? 0 : count;
	for (int i = 0; i < count; i++)
		*pass->members[i]->result = omni_round_make_head_start(&pass->members[i]->search);

	pass->input.stats->pages += pass->reader.pages + pass->tid_reader.pages;
	omni_reader_close(&pass->reader);
	omni_reader_close(&pass->tid_reader);
	MemoryContextDelete(pass->context);
	return count;
}
