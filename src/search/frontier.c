/*
 * frontier.c
 *	  Best-first traversal of the directories.
 *
 * One queue holds the nodes and blocks of all runs.  A child enters it only if
 * its attribute histograms allow a matching row and its box is within reach.
 * The paper ranks Omni-buckets by the mindist of their rings; we rank the boxes
 * within them, which are tighter, and so never have to list all buckets.
 *
 * A run's nearest cells go ahead of its directory, which then skips their blocks.
 * A run that recall.c has given a budget is searched by its cells alone.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "page/blocks.h"
#include "page/read_ahead.h"
#include "page/recent.h"
#include "search/frontier.h"
#include "search/recall.h"

/* Rounds a box's gap down, by more than a kernel may have rounded it up. */
#define BOX_ROUNDING (1 - 2e-5)

/* The cells that are requested together have at most so many rows: some ten megabytes of pages. */
#define MAX_CELL_ROWS_AT_ONCE 80000

/* Ties go in the order of storage, so that an unordered search reads forward. */
static int
compare_visits(const pairingheap_node *left, const pairingheap_node *right, void *unused)
{
	const OmniVisit *a = pairingheap_const_container(OmniVisit, heap_node, left);
	const OmniVisit *b = pairingheap_const_container(OmniVisit, heap_node, right);

	if (a->mindist != b->mindist)
		return a->mindist < b->mindist ? 1 : -1;
	if (a->turn != b->turn)
		return a->turn < b->turn ? 1 : -1;
	if (a->part != b->part)
		return a->part < b->part ? 1 : -1;
	return a->first_row < b->first_row ? 1 : -1;
}

void
omni_frontier_begin(OmniFrontier *frontier, OmniKeys *keys, const OmniShell *shell,
					OmniReader *reader, OmniScanStats *stats)
{
	*frontier = (OmniFrontier){.keys = keys,
							   .shell = shell,
							   .reader = reader,
							   .stats = stats,
							   .queue.ph_compare = compare_visits};
}

static void
push(OmniFrontier *frontier, const OmniVisit *visit)
{
	OmniVisit *copy = palloc(sizeof(OmniVisit));

	*copy = *visit;
	pairingheap_add(&frontier->queue, &copy->heap_node);
	frontier->count++;
	frontier->rows += visit->link.rows;
	frontier->stats->queue_peak = Max(frontier->stats->queue_peak, frontier->count);
}

static OmniVisit *
first(OmniFrontier *frontier)
{
	if (pairingheap_is_empty(&frontier->queue))
		return NULL;
	return pairingheap_container(OmniVisit, heap_node, pairingheap_first(&frontier->queue));
}

static OmniVisit
remove_first(OmniFrontier *frontier)
{
	OmniVisit *visit =
		pairingheap_container(OmniVisit, heap_node, pairingheap_remove_first(&frontier->queue));
	OmniVisit result = *visit;

	pfree(visit);
	frontier->count--;
	frontier->rows -= result.link.rows;
	return result;
}

/* The least distance from a probe that a row of some placement can have. */
static OmniRank
nearest_of(OmniPlacement placement, OmniProbe *probe)
{
	if (placement == OMNI_ABSENT)
		return omni_probe_null_rank(probe);
	return placement == OMNI_UNDEFINED ? OMNI_RANK_NAN : OMNI_RANK_MIN;
}

static bool
is_wanted(const OmniKeys *keys, const OmniSearchPart *part, OmniPlacement placement)
{
	if (!omni_part_covers(part, placement) || !omni_keys_allow(keys, placement == OMNI_ABSENT))
		return false;

	/* Where coordinates bound a distance, it is a number. */
	if (keys->only_nans && placement == OMNI_PLACED && part->positions[0].coords != NULL)
		return false;
	for (int p = keys->ranking != NULL ? keys->ncentres : 0; p < keys->nprobes; p++)
		if (nearest_of(placement, &keys->probes[p]) > keys->probes[p].reach)
			return false;
	return true;
}

static void
push_cells(OmniFrontier *frontier, OmniSearchPart *part, OmniRank mindist)
{
	push(frontier, &(OmniVisit){.mindist = mindist, .turn = frontier->turns++, .part = part});
}

void
omni_frontier_add_run(OmniFrontier *frontier, OmniSearchPart *part)
{
	OmniKeys *keys = frontier->keys;
	OmniVisit root = {.part = part, .turn = OMNI_ANY_TURN};

	for (root.placement = 0; root.placement < OMNI_PLACEMENTS; root.placement++)
	{
		root.link = part->run->header->roots[root.placement];
		if (root.link.rows > 0 && is_wanted(keys, part, root.placement))
		{
			root.mindist = keys->ordered && keys->ranking == NULL
							   ? nearest_of(root.placement, keys->probes)
							   : 0;
			if (root.placement == OMNI_PLACED && part->cells != NULL)
				push_cells(frontier, part, root.mindist);
			if (root.placement != OMNI_PLACED || part->budget == NULL)
				push(frontier, &root);
		}
		root.first_row += root.link.rows;
	}
}

/*
 * Once one of a group of copies has been measured, its distance is a better mindist for the other
 * blocks of the group than their boxes give.  They are put back in the queue under that.
 */
const OmniVisit *
omni_frontier_peek(OmniFrontier *frontier)
{
	const OmniKeys *keys = frontier->keys;
	const OmniVisit *visit;

	while ((visit = first(frontier)) != NULL &&
		   (!keys->ordered || visit->mindist <= omni_shell_reach(frontier->shell)))
	{
		const OmniCopyBound *copies =
			visit->link.rows > 0 ? omni_part_copies(visit->part, visit->first_row, visit->link.rows)
								 : NULL;
		OmniVisit later;

		if (copies == NULL ||
			copies->lower <= (keys->ordered ? visit->mindist : omni_shell_reach(frontier->shell)))
			return visit;
		later = remove_first(frontier);
		later.mindist = copies->lower;
		if (keys->ordered)
			push(frontier, &later);
		else
			frontier->stats->by_buckets += later.link.rows;
	}
	return NULL;
}

/* Name the pages of a node, or of as much of a block as the sieve may read. */
static void
request(OmniPageList *pages, OmniVisit *visit)
{
	const OmniSearchPart *part = visit->part;
	OmniGeometry geometry = part->run->header->geometry;
	OmniBlock block = {.rows = (uint16) visit->link.rows, .placement = visit->placement};
	uint64 size = visit->link.size;

	if (!omni_reads_ahead() || visit->requested)
		return;
	if (visit->is_block && part->uses_coordinates)
	{
		if (part->positions[0].estimates != NULL && geometry.sliced)
			geometry.ncoords = part->positions[0].estimates->ncoords;
		size += (uint64) omni_block_tiles(&block) * omni_tile_size(&geometry, &block);
	}
	omni_pages_add(pages, part->run, visit->is_block ? OMNI_BLOCKS : OMNI_DIRECTORY,
				   visit->link.offset, size);
	visit->requested = true;
}

/* If a block comes next, its pages are requested and its head is prefetched. */
OmniVisit
omni_frontier_pop(OmniFrontier *frontier)
{
	OmniVisit result = remove_first(frontier);
	OmniVisit *next = first(frontier);
	bool block_follows =
		next != NULL && next->is_block &&
		(!frontier->keys->ordered || next->mindist <= omni_shell_reach(frontier->shell));

	if (omni_reads_ahead())
	{
		OmniPageList pages;

		omni_pages_begin(&pages, frontier->reader->index);
		request(&pages, &result);
		if (block_follows)
			request(&pages, next);
		omni_pages_request(&pages);
	}
	if (block_follows)
		omni_prefetch(next->part->run, OMNI_BLOCKS, next->link.offset,
					  next->part->filter != NULL
						  ? next->link.size
						  : omni_block_grid_size(&next->part->run->header->geometry));
	return result;
}

/* Sets of a node's children are masks, with bit i for child i. */
static uint64
rows_of(const OmniNode *node, uint32 children)
{
	uint64 rows = 0;

	for (; children != 0; children &= children - 1)
		rows += node->links[pg_rightmost_one_pos32(children)].rows;
	return rows;
}

static uint32
live_children(const OmniNode *node)
{
	uint32 children = 0;

	for (int i = 0; i < node->count; i++)
		children |= (uint32) !omni_link_is_dead(node->links[i]) << i;
	return children;
}

/* The children whose boxes are within the reach of a probe, and every child's gap. */
static uint32
match_boxes(const OmniGeometry *geometry, OmniPosition *position, const OmniNode *node,
			uint32 children, double *gaps)
{
	double limit = omni_gap_limit(position);
	float raw[OMNI_FANOUT];

	omni_kernel->box_gaps[geometry->box_norm](node->low, node->high, geometry->nbox, node->stride,
											  position->coords, raw);
	for (int i = 0; i < node->count; i++)
	{
		gaps[i] = raw[i] * BOX_ROUNDING - node->links[i].slack;
		if (gaps[i] > limit)
			children &= ~(1U << i);
	}
	return children;
}

static bool
has_boxes(const OmniSearchPart *part, OmniPlacement placement, int probe)
{
	return placement == OMNI_PLACED && part->uses_boxes && part->positions[probe].coords != NULL;
}

uint32
omni_frontier_children(const OmniFrontier *frontier, OmniSearchPart *part, OmniPlacement placement,
					   const OmniNode *node, uint64 first_row, double *gaps)
{
	const OmniKeys *keys = frontier->keys;
	uint32 live = live_children(node);
	uint32 matching = live;
	uint32 near;

	if (part->filter != NULL && part->uses_histograms)
		matching &= omni_run_filter_children(part->filter, node, first_row);

	/* The first probe goes last, so that its gaps remain. */
	near = matching;
	for (int p = keys->nprobes - 1; p >= (keys->ranking != NULL ? keys->ncentres : 0); p--)
		if (has_boxes(part, placement, p))
			near = match_boxes(&part->run->header->geometry, &part->positions[p], node, near, gaps);

	frontier->stats->nodes++;
	frontier->stats->by_attribute_histograms += rows_of(node, live & ~matching);
	frontier->stats->by_buckets += rows_of(node, matching & ~near);
	return near;
}

/* Put the next cells in the queue.  The search comes back for more once it has visited them. */
static void
expand_cells(OmniFrontier *frontier, const OmniVisit *parent)
{
	OmniSearchPart *part = parent->part;
	OmniCellOrder *cells = part->cells;
	OmniVisit block = {
		.mindist = parent->mindist, .part = part, .placement = OMNI_PLACED, .is_block = true};
	double before = cells->rows_taken;
	double rows = part->budget == NULL || cells->ntaken == 0 ? cells->first_rows - before
															 : omni_recall_next_rows(part);
	OmniPageList pages;
	OmniCell cell;

	omni_reader_switch(frontier->reader, part->run);
	omni_pages_begin(&pages, frontier->reader->index);
	while (cells->rows_taken < before + Min(rows, MAX_CELL_ROWS_AT_ONCE) &&
		   omni_cells_take(cells, frontier->reader, &cell))
	{
		block.turn = frontier->turns++;
		block.first_row = cell.first_row;
		block.link = (OmniLink){.offset = cell.offset, .rows = cell.rows, .size = cell.size};
		block.requested = false;
		request(&pages, &block);
		push(frontier, &block);
	}
	omni_pages_request(&pages);
	if (cells->rows_taken > before)
		push_cells(frontier, part, parent->mindist);
}

/*
 * Of some children, those that have a chance in a ranked search.  Their mindist is that from the
 * nearest centre, or 0 if the reach does not hold for all of their rows.
 */
static uint32
rank_children(OmniFrontier *frontier, const OmniVisit *parent, const OmniNode *node,
			  uint32 children, OmniRank *mindists)
{
	OmniSearchPart *part = parent->part;
	OmniRanking *ranking = frontier->shell->ranking;
	OmniRank radius = frontier->shell->radius;
	uint32 promising;
	uint32 near;

	memset(mindists, 0, node->count * sizeof(OmniRank));
	if (!omni_part_bounds_distances(part, parent->placement, frontier->keys->ncentres))
		return omni_ranking_wants(ranking, parent->placement, radius) ? children : 0;
	promising = omni_ranking_children(ranking, part->number, radius, node, children, &near);
	frontier->stats->by_attribute_histograms += rows_of(node, children & ~promising);
	if (!part->uses_boxes)
		return promising;

	for (int p = 0; p < frontier->keys->ncentres; p++)
	{
		double gaps[OMNI_FANOUT];
		uint32 within =
			match_boxes(&part->run->header->geometry, &part->positions[p], node, promising, gaps);

		for (uint32 left = within; left != 0; left &= left - 1)
		{
			int i = pg_rightmost_one_pos32(left);
			OmniRank mindist = omni_gap_rank(&part->positions[p], gaps[i]);

			mindists[i] = (near >> i) & 1 ? Min(mindists[i], mindist) : mindist;
		}
		near |= within;
	}
	frontier->stats->by_buckets += rows_of(node, promising & ~near);
	return promising & near;
}

/*
 * Once a run's nearest cells have given the search its radius, nearly all of its other blocks will
 * be visited anyway.  Their pages are then best read in the order in which they are stored.
 */
static bool
orders_by_boxes(const OmniFrontier *frontier, const OmniVisit *node)
{
	return frontier->keys->ordered && has_boxes(node->part, node->placement, 0) &&
		   (node->part->cells == NULL || omni_shell_is_short(frontier->shell));
}

static void
expand_node(OmniFrontier *frontier, const OmniVisit *parent)
{
	OmniSearchPart *part = parent->part;
	bool has_gaps = orders_by_boxes(frontier, parent);
	bool is_ranked = frontier->keys->ranking != NULL;
	OmniRank mindists[OMNI_FANOUT];
	OmniVisit child = *parent;
	double gaps[OMNI_FANOUT];
	OmniPageList pages;
	OmniNode node;
	uint32 children;

	if (!omni_node_read(frontier->reader, parent->link, &node))
		return;
	children =
		omni_frontier_children(frontier, part, parent->placement, &node, parent->first_row, gaps);
	if (is_ranked)
		children = rank_children(frontier, parent, &node, children, mindists);

	child.is_block = node.level == 0;
	omni_pages_begin(&pages, frontier->reader->index);
	for (int i = 0; i < node.count; child.first_row += node.links[i++].rows)
	{
		if (!((children >> i) & 1) || (child.is_block && part->cells != NULL &&
									   omni_cells_have_taken(part->cells, child.first_row)))
			continue;
		child.link = node.links[i];
		child.mindist = is_ranked  ? mindists[i]
						: has_gaps ? omni_gap_rank(part->positions, gaps[i])
								   : 0;
		child.mindist = Max(child.mindist, parent->mindist);

		/* Where boxes prune little, whatever is within reach now will be visited. */
		child.requested = false;
		if (omni_run_model(part->run)->large_blocks)
			request(&pages, &child);
		push(frontier, &child);
	}
	omni_pages_request(&pages);
}

bool
omni_frontier_find_block(OmniFrontier *frontier)
{
	const OmniVisit *next;

	while (!*frontier->reader->stale && (next = omni_frontier_peek(frontier)) != NULL)
	{
		OmniVisit node;

		CHECK_FOR_INTERRUPTS();
		if (next->is_block)
			return true;
		node = omni_frontier_pop(frontier);
		omni_reader_switch(frontier->reader, node.part->run);
		if (node.turn == OMNI_ANY_TURN)
			expand_node(frontier, &node);
		else
			expand_cells(frontier, &node);
	}
	return false;
}
