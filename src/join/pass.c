/*
 * pass.c
 *	  Many ordered searches in one pass over an index.
 *
 * This is the kNN semi-join of Jin, Koudas and Li.  Each search first gets a radius.  Then
 * the directory is walked once, in the order of storage, and a search is taken along into
 * a child only if the child's mindist is within its radius: their equation 6.
 *
 * The paper takes that radius from the nearest-neighbour histogram, as we do on request.
 * A far tighter one comes from letting the search visit its few nearest blocks alone.
 *
 * A pass covers the placed rows of runs, which is where the time goes.  The rest is left
 * to the scan that takes up the result.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "join/pass.h"
#include "join/visit.h"
#include "relation/settings.h"
#include "search/frontier.h"
#include "search/radius.h"

/*
 * A search is best left alone if its blocks hold fewer rows, or less than one in so many.
 * Those that a filter rejects count, as they share their tiles with rows that it keeps.
 */
#define MIN_SIEVED_ROWS 4096
#define MIN_SIEVED_SHARE 8

/* Alone, a search visits blocks until they have had so many rows, but no more than so many. */
#define FIRST_ROWS 2048
#define MAX_FIRST_BLOCKS 16

/* A batch has room for this many more candidates than a round needs, and may grow so much. */
#define SPARE_CANDIDATES 16
#define CANDIDATE_GROWTH 4

#define MEMORY_BLOCK ((Size) 32 * 1024)

typedef struct VisitedBlock
{
	uint64 offset;
	int part;
} VisitedBlock;

typedef struct Search
{
	OmniVisitor visitor; /* first, so that a visitor leads to its search */
	OmniKeys keys;
	OmniSearchPart *parts; /* only those that are covered have a run */
	Bitmapset *covered;
	OmniMeasurer measurer;
	OmniBatch batch;
	VisitedBlock visited[MAX_FIRST_BLOCKS];
	int nvisited;
	bool finished; /* the blocks that it visited alone were all that it needs */
	OmniHeadStart **result;
} Search;

struct OmniPass
{
	OmniCursor *cursor;
	MemoryContext context;
	MemoryContext scratch;
	OmniReader reader;
	OmniReader tid_reader;
	bool stale;
	int wanted;
	Search **searches;
	int count;
	Size reserved; /* for tables that they have yet to make */
	OmniStrips *strips;
};

/* Slices are for data on which boxes prune little, so that all searches read the same blocks. */
static bool
is_shared(const OmniRun *run)
{
	return run != NULL && (run->header->geometry.sliced || omni_batch_joins == OMNI_BATCH_ALWAYS);
}

/* A user's metric may fail on any row, which only a scan of its own can recover from. */
bool
omni_pass_pays(const OmniCursor *cursor)
{
	const OmniView *view = cursor->view;
	const OmniScanStats *stats = cursor->stats;
	uint64 sieved = (stats->by_coordinates + stats->by_filters) / Max(stats->searches, 1);
	uint64 rows = 0;

	for (int i = 0; i < view->nparts; i++)
		if (is_shared(view->parts[i].run))
			rows += view->parts[i].part.rows;
	if (rows == 0 || cursor->index.space.function != NULL || cursor->input.wanted == 0)
		return false;
	return omni_batch_joins == OMNI_BATCH_ALWAYS ||
		   sieved >= Max(rows / MIN_SIEVED_SHARE, MIN_SIEVED_ROWS);
}

OmniPass *
omni_pass_begin(OmniCursor *cursor, int capacity)
{
	MemoryContext context = GenerationContextCreate(CurrentMemoryContext, "omnihist pass", 0,
													MEMORY_BLOCK, MEMORY_BLOCK);
	MemoryContext caller = MemoryContextSwitchTo(context);
	OmniPass *pass = palloc(sizeof(OmniPass));

	*pass = (OmniPass){.cursor = cursor, .context = context, .wanted = cursor->input.wanted};
	pass->scratch = AllocSetContextCreate(context, "omnihist first blocks", ALLOCSET_DEFAULT_SIZES);
	pass->searches = palloc(capacity * sizeof(Search *));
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
	return MemoryContextMemAllocated(pass->context, true) + pass->reserved +
		   omni_strips_size(pass->count);
}

/* The scan itself does best where a filter leaves only a few rows, or coordinates say nothing. */
static void
begin_parts(OmniPass *pass, Search *search)
{
	const OmniView *view = pass->cursor->view;

	search->parts = palloc0(view->nparts * sizeof(OmniSearchPart));
	for (int i = 0; i < view->nparts && !pass->stale; i++)
	{
		OmniSearchPart *part = &search->parts[i];

		if (!is_shared(view->parts[i].run))
			continue;
		omni_part_begin(part, view, i, &search->keys, pass->wanted, &pass->reader,
						pass->cursor->stats);
		if (!part->direct && part->positions[0].coords != NULL)
			search->covered = bms_add_member(search->covered, i);
	}
}

static void
begin_batch(OmniPass *pass, Search *search)
{
	OmniKeys *keys = &search->keys;
	int capacity = 2 * pass->wanted + SPARE_CANDIDATES;
	OmniRank radius = OMNI_RANK_END;

	search->measurer = (OmniMeasurer){.keys = keys,
									  .parts = search->parts,
									  .objects = &pass->reader,
									  .tids = &pass->tid_reader,
									  .table = &pass->cursor->table,
									  .batch = &search->batch,
									  .stats = pass->cursor->stats,
									  .floor = OMNI_RANK_MIN};
	search->visitor.measurer = &search->measurer;
	search->batch = (OmniBatch){.refine = omni_refine, .state = &search->measurer};
	if (omni_enable_radius)
		radius = omni_first_radius(keys, search->parts, pass->wanted, &pass->reader,
								   pass->cursor->stats);
	omni_batch_begin(&search->batch, pass->wanted, capacity, CANDIDATE_GROWTH * capacity, radius);
	for (int p = 0; p < keys->nprobes; p++)
		omni_probe_set_reach(&keys->probes[p], p == 0 ? radius - 1 : OMNI_RANK_NULL);
}

/* Take the nearest block of placed rows off a frontier.  False if none is within reach. */
static bool
next_block(OmniPass *pass, OmniFrontier *frontier, OmniVisit *visit)
{
	MemoryContext caller = MemoryContextSwitchTo(pass->scratch);
	bool found = false;

	while (!found && !pass->stale && omni_frontier_peek(frontier) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		*visit = omni_frontier_pop(frontier);
		if (visit->placement != OMNI_PLACED)
			continue;
		found = visit->is_block;
		if (!found)
			omni_frontier_expand(frontier, visit, false);
	}
	MemoryContextSwitchTo(caller);
	return found;
}

static void
visit_first_blocks(OmniPass *pass, Search *search)
{
	OmniScanStats *stats = pass->cursor->stats;
	OmniShortlist shortlist = {.sink = omni_measure_listed,
							   .state = &search->measurer,
							   .reach = &search->keys.probes[0].reach,
							   .dropped = &stats->by_coordinates};
	MemoryContext caller = MemoryContextSwitchTo(pass->scratch);
	OmniFrontier frontier;
	OmniVisit visit;

	omni_shortlist_begin(&shortlist, pass->wanted);
	omni_frontier_begin(&frontier, &search->keys, &pass->reader, stats);
	for (int i = -1; (i = bms_next_member(search->covered, i)) >= 0;)
	{
		omni_part_rank_cells(&search->parts[i], pass->wanted, 1, &pass->reader);
		omni_frontier_add_run(&frontier, &search->parts[i], OMNI_RANK_MIN);
	}
	MemoryContextSwitchTo(caller);

	for (int rows = 0; rows < FIRST_ROWS && search->nvisited < MAX_FIRST_BLOCKS;)
	{
		search->finished = !next_block(pass, &frontier, &visit);
		if (search->finished)
			break;
		search->visited[search->nvisited++] = (VisitedBlock){visit.link.offset, visit.part->number};
		search->visitor.part = visit.part;
		omni_reader_switch(&pass->reader, visit.part->run);
		rows += omni_visit_alone(&search->visitor, &pass->reader, visit.link, &shortlist);
		omni_shortlist_advance(&shortlist, OMNI_RANK_MIN, true);
	}
	omni_shortlist_finish(&shortlist, true);
	for (int i = -1; (i = bms_next_member(search->covered, i)) >= 0;)
		search->parts[i].cells = NULL;
	MemoryContextReset(pass->scratch);
}

void
omni_pass_add(OmniPass *pass, const OmniKeys *keys, OmniHeadStart **result)
{
	MemoryContext caller;
	Search *search;

	if (!keys->ordered || keys->only_nulls || !omni_keys_are_searchable(keys) || pass->stale)
		return;
	caller = MemoryContextSwitchTo(pass->context);
	search = palloc(sizeof(Search));
	*search = (Search){.keys = *keys, .result = result};
	begin_parts(pass, search);
	if (search->covered != NULL)
	{
		begin_batch(pass, search);
		visit_first_blocks(pass, search);
		pass->searches[pass->count++] = search;
	}
	for (int i = -1; (i = bms_next_member(search->covered, i)) >= 0;)
		if (search->parts[i].run->header->geometry.sliced &&
			search->parts[i].positions[0].tables == NULL)
			pass->reserved += sizeof(OmniSliceTables);
	MemoryContextSwitchTo(caller);
}

/* The children of a node that may hold a row for a search: bit i for child i. */
static uint32
children_for(const OmniVisitor *visitor, const OmniNode *node, uint64 first_row)
{
	const OmniSearchPart *part = visitor->part;
	const OmniGeometry *geometry = &part->run->header->geometry;
	OmniScanStats *stats = visitor->measurer->stats;
	double limit = omni_enable_buckets ? omni_gap_limit(part->positions) : HUGE_VAL;
	uint32 matching = PG_UINT32_MAX;
	uint32 children = 0;
	float gaps[OMNI_FANOUT];

	if (part->filter != NULL && omni_enable_attribute_histograms)
		matching = omni_run_filter_children(part->filter, node, first_row);
	omni_kernel->box_gaps[geometry->box_norm](node->low, node->high, geometry->nbox, node->stride,
											  part->positions[0].coords, gaps);
	stats->nodes++;
	for (int i = 0; i < node->count; i++)
	{
		OmniLink link = node->links[i];

		if (omni_link_is_dead(link))
			continue;
		if (!((matching >> i) & 1))
			stats->by_attribute_histograms += link.rows;
		else if (gaps[i] * OMNI_BOX_ROUNDING - link.slack > limit)
			stats->by_buckets += link.rows;
		else
			children |= 1U << i;
	}
	return children;
}

static bool
has_visited(const OmniVisitor *visitor, OmniLink block)
{
	const Search *search = (const Search *) visitor;

	for (int i = 0; i < search->nvisited; i++)
		if (search->visited[i].offset == block.offset &&
			search->visited[i].part == visitor->part->number)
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
		children[v] = children_for(visitors[v], &node, first_row);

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
			omni_visit_together(entering, n, &pass->reader, links[i], pass->strips);
	}
	pfree(entering);
	pfree(children);
}

static void
search_run(OmniPass *pass, int number)
{
	OmniRun *run = pass->cursor->view->parts[number].run;
	OmniVisitor **visitors = palloc(pass->count * sizeof(OmniVisitor *));
	int count = 0;

	for (int i = 0; i < pass->count; i++)
	{
		Search *search = pass->searches[i];

		if (search->finished || !bms_is_member(number, search->covered))
			continue;
		search->visitor.part = &search->parts[number];
		visitors[count++] = &search->visitor;
	}
	if (count > 0 && run->header->roots[OMNI_PLACED].rows > 0)
	{
		omni_reader_switch(&pass->reader, run);
		walk(pass, visitors, count, run->header->roots[OMNI_PLACED], 0);
	}
	pfree(visitors);
}

static OmniHeadStart *
make_head_start(const OmniPass *pass, Search *search)
{
	OmniBatch *batch = &search->batch;
	OmniHeadStart *start;

	omni_batch_finish(batch);
	start = palloc(offsetof(OmniHeadStart, candidates) + batch->count * sizeof(OmniCandidate));
	start->view = pass->cursor->view;
	start->parts = bms_copy(search->covered);
	start->radius = batch->radius;
	start->count = batch->count;
	memcpy(start->candidates, batch->candidates, batch->count * sizeof(OmniCandidate));
	return start;
}

int
omni_pass_run(OmniPass *pass)
{
	MemoryContext caller = MemoryContextSwitchTo(pass->context);
	int count = pass->count >= OMNI_MIN_PASS ? pass->count : 0;

	pass->strips = omni_strips_create(count);
	for (int i = 0; count > 0 && i < pass->cursor->view->nparts && !pass->stale; i++)
		search_run(pass, i);
	MemoryContextSwitchTo(caller);

	count = pass->stale ? 0 : count;
	for (int i = 0; i < count; i++)
		*pass->searches[i]->result = make_head_start(pass, pass->searches[i]);

	pass->cursor->stats->pages += pass->reader.pages + pass->tid_reader.pages;
	omni_reader_close(&pass->reader);
	omni_reader_close(&pass->tid_reader);
	MemoryContextDelete(pass->context);
	return count;
}
