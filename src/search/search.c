/*
 * search.c
 *	  The bounded, incremental search.
 *
 * An ordered search runs in rounds.  A round visits nodes and blocks in the
 * order of their mindist, over all runs at once, until the next is beyond the
 * radius of the rows wanted; then it reads the tails.  If the executor asks for
 * more, the next round wants more, starts from the roots again, and skips the
 * rows already returned.  As rounds grow geometrically, that costs a constant
 * factor, and no queue ever holds more than a round's rows.
 *
 * Without an order there is one pass, which pauses whenever it has some rows.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "page/recent.h"
#include "relation/settings.h"
#include "search/sieve.h"

#define ROUND_GROWTH 6
#define SPARE_CANDIDATES 128

/* Rounds a box's gap down, by more than a kernel may have rounded it up. */
#define BOX_ROUNDING (1 - 2e-5)

/*
 * A backend keeps this much for the rounds of one search at a time.  Memory that is
 * returned to the system after each query costs a fault for every page.
 */
#define ROUND_MEMORY ((Size) 512 * 1024)

static MemoryContext kept_context;
static bool kept_context_lent;

/* A node or a block that waits for its visit. */
typedef struct Waiting
{
	pairingheap_node heap_node;
	OmniRank mindist;
	uint64 first_row;
	OmniLink link;
	OmniSearchPart *part;
	OmniPlacement placement;
	bool is_block;
} Waiting;

/* Ties go in the order of storage, so that an unordered search reads forward. */
static int
compare_waiting(const pairingheap_node *left, const pairingheap_node *right, void *unused)
{
	const Waiting *a = pairingheap_const_container(Waiting, heap_node, left);
	const Waiting *b = pairingheap_const_container(Waiting, heap_node, right);

	if (a->mindist != b->mindist)
		return a->mindist < b->mindist ? 1 : -1;
	if (a->part != b->part)
		return a->part < b->part ? 1 : -1;
	return a->first_row < b->first_row ? 1 : -1;
}

static void
enqueue(OmniSearch *search, const Waiting *waiting)
{
	Waiting *copy = palloc(sizeof(Waiting));

	*copy = *waiting;
	pairingheap_add(&search->queue, &copy->heap_node);
	search->queued++;
	search->queued_rows += waiting->link.rows;
	search->stats->queue_peak = Max(search->stats->queue_peak, search->queued);
}

static void
locate_probes(OmniSearch *search, OmniSearchPart *part)
{
	const OmniEmbedding *embedding = omni_model_embedding(part->model);

	part->positions = palloc0(search->nprobes * sizeof(OmniPosition));
	for (int p = 0; embedding != NULL && p < search->nprobes; p++)
	{
		OmniPosition *position = &part->positions[p];
		float *coords = palloc(omni_model_width(part->model) * sizeof(float));

		if (omni_model_locate_query(part->model, search->probes[p].query, coords, &position->slack))
			position->coords = coords;
		if (omni_query_pivots > 0 && position->coords != NULL)
			position->nearest = omni_nearest_pivots(part->model, coords, omni_query_pivots);
		position->reach = OMNI_RANK_END;
		search->stats->pivot_distances += embedding->ncoords;
	}
}

static void
return_kept_context(void *unused)
{
	MemoryContextReset(kept_context);
	kept_context_lent = false;
}

/* A context for rounds, which is ours until the current one is reset. */
static MemoryContext
get_round_context(void)
{
	MemoryContextCallback *callback;

	if (kept_context_lent)
		return AllocSetContextCreate(CurrentMemoryContext, "omnihist round",
									 ALLOCSET_DEFAULT_SIZES);
	if (kept_context == NULL)
		kept_context = GenerationContextCreate(TopMemoryContext, "omnihist round", ROUND_MEMORY,
											   ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_MAXSIZE);

	callback = palloc(sizeof(MemoryContextCallback));
	*callback = (MemoryContextCallback){.func = return_kept_context};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, callback);
	kept_context_lent = true;
	return kept_context;
}

/* The search lives in the current memory context. */
void
omni_search_begin(OmniSearch *search)
{
	search->context = CurrentMemoryContext;
	search->round_context = get_round_context();
	search->queue.ph_compare = compare_waiting;
	search->parts = palloc0(search->view->nparts * sizeof(OmniSearchPart));

	for (int i = 0; i < search->view->nparts; i++)
	{
		OmniSearchPart *part = &search->parts[i];
		const OmniRun *run = search->view->parts[i].run;

		part->view = &search->view->parts[i];
		if (run == NULL)
			continue;
		part->model = omni_run_model(run);
		part->tests = palloc(search->filter.nconditions * sizeof(OmniCodeTest));
		part->ntests = omni_filter_translate(&search->filter,
											 run->sections[OMNI_SECTION_DICTIONARIES], part->tests);
		locate_probes(search, part);
	}
}

static uint64
rows_of(const OmniNode *node, uint32 children)
{
	uint64 rows = 0;

	for (; children != 0; children &= children - 1)
		rows += node->links[pg_rightmost_one_pos32(children)].rows;
	return rows;
}

/* The children in whose attribute histograms a matching row is possible. */
static uint32
match_histograms(const OmniSearchPart *part, const OmniNode *node, uint32 children)
{
	for (const OmniCodeTest *test = part->tests; test < part->tests + part->ntests; test++)
		for (int i = 0; i < node->count; i++)
			if (!omni_codes_overlap(&node->codes[test->filter * node->count + i], &test->possible))
				children &= ~(1U << i);
	return children;
}

/* The children whose boxes are within the reach of a probe, and every child's gap. */
static uint32
match_boxes(OmniSearch *search, OmniSearchPart *part, int p, const OmniNode *node, uint32 children,
			double *gaps)
{
	const OmniGeometry *geometry = &part->view->run->header->geometry;
	double limit = omni_gap_limit(part, &search->probes[p], &part->positions[p]);
	float raw[OMNI_FANOUT];

	omni_kernel->box_gaps[geometry->box_norm](node->low, node->high, geometry->nbox, node->stride,
											  part->positions[p].coords, raw);
	for (int i = 0; i < node->count; i++)
	{
		gaps[i] = raw[i] * BOX_ROUNDING - node->links[i].slack;
		if (gaps[i] > limit)
			children &= ~(1U << i);
	}
	return children;
}

static void
visit_node(OmniSearch *search, const Waiting *parent)
{
	OmniSearchPart *part = parent->part;
	bool boxed = omni_enable_buckets && parent->placement == OMNI_PLACED;
	Waiting child = *parent;
	double gaps[OMNI_FANOUT];
	OmniNode node;
	uint32 all;
	uint32 matching;
	uint32 near;

	if (!omni_node_read(search->reader, parent->link, &node))
		return;
	all = (uint32) ((UINT64CONST(1) << node.count) - 1);
	near = matching = omni_enable_attribute_histograms ? match_histograms(part, &node, all) : all;

	/* The first probe goes last, so that its gaps remain. */
	for (int p = search->nprobes - 1; boxed && p >= 0; p--)
		if (part->positions[p].coords != NULL)
			near = match_boxes(search, part, p, &node, near, gaps);
	boxed = boxed && search->ordered && part->positions[0].coords != NULL;

	search->stats->nodes++;
	search->stats->by_attribute_histograms += rows_of(&node, all & ~matching);
	search->stats->by_buckets += rows_of(&node, matching & ~near);

	child.is_block = node.level == 0;
	for (int i = 0; i < node.count; child.first_row += node.links[i++].rows)
	{
		if (!((near >> i) & 1))
			continue;
		child.link = node.links[i];
		child.mindist = boxed ? omni_gap_rank(part, search->probes, part->positions, gaps[i]) : 0;
		child.mindist = Max(child.mindist, parent->mindist);
		enqueue(search, &child);
	}
}

static void
enqueue_roots(OmniSearch *search, OmniSearchPart *part)
{
	static const OmniRank nearest[OMNI_PLACEMENTS] = {[OMNI_PLACED] = OMNI_RANK_MIN,
													  [OMNI_UNBOUNDED] = OMNI_RANK_MIN,
													  [OMNI_UNDEFINED] = OMNI_RANK_NAN,
													  [OMNI_ABSENT] = OMNI_RANK_NULL};
	Waiting root = {.part = part};

	part->tables = NULL;
	for (root.placement = 0; root.placement < OMNI_PLACEMENTS; root.placement++)
	{
		bool wanted = root.placement == OMNI_ABSENT ? !search->no_nulls : !search->only_nulls;

		root.link = part->view->run->header->roots[root.placement];
		root.mindist = search->ordered ? Max(nearest[root.placement], search->floor) : 0;
		for (int p = 0; p < search->nprobes; p++)
			wanted &= nearest[root.placement] <= search->probes[p].reach;

		if (wanted && root.link.rows > 0)
			enqueue(search, &root);
		root.first_row += root.link.rows;
	}
}

/* Has an unordered search enough for now?  Two more blocks must fit the batch. */
static bool
should_pause(const OmniSearch *search)
{
	return search->stale || (!search->ordered && search->batch.count >= SPARE_CANDIDATES);
}

static Waiting *
first_waiting(OmniSearch *search)
{
	if (pairingheap_is_empty(&search->queue))
		return NULL;
	return pairingheap_container(Waiting, heap_node, pairingheap_first(&search->queue));
}

static bool
is_within_reach(const OmniSearch *search, const Waiting *waiting)
{
	return waiting != NULL && (!search->ordered || waiting->mindist <= search->probes[0].reach);
}

/* Take the first off the queue, and start to fetch the one after it. */
static Waiting
dequeue(OmniSearch *search)
{
	Waiting *first =
		pairingheap_container(Waiting, heap_node, pairingheap_remove_first(&search->queue));
	Waiting result = *first;
	const Waiting *next = first_waiting(search);

	pfree(first);
	search->queued--;
	search->queued_rows -= result.link.rows;
	if (is_within_reach(search, next) && next->is_block)
	{
		const OmniRun *run = next->part->view->run;

		omni_prefetch(run, OMNI_BLOCKS, next->link.offset,
					  next->part->ntests > 0 ? next->link.size
											 : omni_block_grid_size(&run->header->geometry));
	}
	return result;
}

/*
 * Visit blocks for as long as they follow each other in the queue.  Each is
 * opened before the one ahead of it is sieved, and keeps its page meanwhile.
 * While rows are lacking we do not look ahead, as one block may be all we need.
 */
static void
visit_blocks(OmniSearch *search)
{
	OmniSieve sieves[2];
	OmniSieve *open = NULL;
	const Waiting *next;

	do
	{
		Waiting block = dequeue(search);
		OmniSieve *sieve = &sieves[open == sieves];

		CHECK_FOR_INTERRUPTS();
		omni_reader_switch(search->reader, block.part->view->run);
		if (omni_sieve_open(sieve, search, block.part, block.link))
		{
			omni_reader_swap(search->reader);
			if (open != NULL)
			{
				omni_sieve_run(open, sieve);
				omni_shortlist_advance(search, block.mindist);
			}
			open = sieve;
		}
		next = first_waiting(search);
	} while (is_within_reach(search, next) && next->is_block && !should_pause(search) &&
			 !omni_batch_is_short(&search->batch));

	if (open != NULL)
	{
		omni_reader_swap(search->reader);
		omni_sieve_run(open, NULL);
		omni_shortlist_advance(search, next != NULL ? next->mindist : OMNI_RANK_MIN);
	}
}

static void
drain_queue(OmniSearch *search)
{
	const Waiting *next;

	while (!should_pause(search) && is_within_reach(search, next = first_waiting(search)))
	{
		CHECK_FOR_INTERRUPTS();
		if (next->is_block)
			visit_blocks(search);
		else
		{
			Waiting node = dequeue(search);

			omni_reader_switch(search->reader, node.part->view->run);
			visit_node(search, &node);
		}
	}
	omni_shortlist_finish(search);
	if (search->ordered)
		search->stats->by_buckets += search->queued_rows;
}

static void
read_tails(OmniSearch *search)
{
	for (; search->tail_part < search->view->nparts; search->tail_part++)
	{
		OmniSearchPart *part = &search->parts[search->tail_part];
		const OmniRow *row = NULL;

		if (part->model != NULL)
			continue;
		if (!search->tail_open)
		{
			omni_tail_open(&search->tail, search->index->relation, &part->view->part);
			search->tail.stale = &search->stale;
			search->tail.checked_pages = &part->view->cached->checked_pages;
			search->tail_open = true;
			search->tail_row = 0;
		}

		while (!should_pause(search) && (row = omni_tail_next(&search->tail)) != NULL)
		{
			CHECK_FOR_INTERRUPTS();
			if (search->tail_row >= part->view->part.rows)
				omni_corrupt(search->index->relation, "Page %u has too many rows.",
							 search->tail.block);
			omni_measure_tail_row(search, part, search->tail_row++, row);
		}
		if (should_pause(search))
			return;

		search->stats->pages += search->tail.pages;
		search->tail_open = false;
		omni_tail_close(&search->tail);
	}
}

/* Remember the rows of the round that has just been returned. */
static void
mark_done(OmniSearch *search)
{
	for (int i = 0; i < search->batch.count; i++)
	{
		const OmniCandidate *candidate = &search->batch.candidates[i];
		OmniSearchPart *part = &search->parts[candidate->part];
		uint8 **piece;

		if (part->done == NULL)
			part->done = MemoryContextAllocZero(
				search->context, (part->view->part.rows / OMNI_DONE_ROWS + 1) * sizeof(uint8 *));
		piece = &part->done[candidate->row / OMNI_DONE_ROWS];
		if (*piece == NULL)
			*piece = MemoryContextAllocZero(search->context, OMNI_DONE_ROWS / 8);
		(*piece)[candidate->row % OMNI_DONE_ROWS / 8] |= 1 << (candidate->row % 8);
	}
}

static void
start_round(OmniSearch *search)
{
	/* Two candidates and an upper bound for each row wanted. */
	int64 most = Min((int64) work_mem * 1024, (int64) MaxAllocSize / 2) /
				 (int64) (2 * sizeof(OmniCandidate) + sizeof(OmniRank));
	int64 wanted = search->wanted;
	OmniRank radius = OMNI_RANK_END;

	if (search->round++ > 0)
	{
		mark_done(search);
		search->floor = Max(search->floor, search->batch.radius);
		wanted = Max(wanted * ROUND_GROWTH, 16);
	}
	search->wanted = search->ordered ? (int) Min(wanted, most) : 0;
	search->stats->rounds++;

	MemoryContextReset(search->round_context);
	pairingheap_reset(&search->queue);
	search->queued = search->queued_rows = 0;
	search->tail_part = 0;

	if (search->ordered && search->round == 1 && omni_enable_radius)
		radius = omni_first_radius(search);
	omni_batch_begin(&search->batch, search->wanted,
					 (search->ordered ? 2 * search->wanted : 2 * OMNI_BLOCK_ROWS) +
						 SPARE_CANDIDATES,
					 (int) (2 * most), radius);
	omni_shortlist_begin(search);

	for (int p = 0; p < search->nprobes; p++)
		omni_probe_set_reach(&search->probes[p], p == 0 ? radius - 1 : OMNI_RANK_NULL);
	for (int i = 0; i < search->view->nparts; i++)
		if (search->parts[i].model != NULL)
			enqueue_roots(search, &search->parts[i]);
}

/* Only now, as most rows that were ever candidates are none any more. */
static void
look_up_tids(OmniSearch *search)
{
	for (int i = 0; i < search->batch.count && !search->stale; i++)
	{
		OmniCandidate *candidate = &search->batch.candidates[i];
		OmniRun *run = search->parts[candidate->part].view->run;

		if (run == NULL)
			continue;
		omni_reader_switch(search->reader, run);
		omni_read_tids(search->reader, candidate->row, 1, &candidate->tid);
	}
}

/* Fill the batch with the next rows.  There may be none, and the TIDs of dead ones are invalid. */
void
omni_search_round(OmniSearch *search)
{
	MemoryContext caller = MemoryContextSwitchTo(search->round_context);
	uint64 pages = search->reader->pages;

	search->reader->stale = &search->stale;
	if (search->ordered || search->round == 0)
		start_round(search);
	else
		search->batch.count = 0;

	drain_queue(search);
	if (!should_pause(search))
		read_tails(search);

	search->exhausted =
		search->ordered ? search->batch.radius > search->probes[0].within : !should_pause(search);
	omni_batch_finish(&search->batch);
	look_up_tids(search);

	search->stats->pages += search->reader->pages - pages;
	MemoryContextSwitchTo(caller);
}
