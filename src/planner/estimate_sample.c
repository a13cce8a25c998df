/*
 * estimate_sample.c
 *	  Sampling the rows of an index that lie within a radius of a centre.
 *
 * A stored sample would need thousands of rows to see one row in a thousand.
 * The directory does better at no cost in space: it rules out most blocks, and
 * says which of the others are likeliest to hold such rows.  We descend it a
 * level at a time, keep a bounded number of children, and measure rows of the
 * blocks that remain.  Whatever is kept with probability p counts 1 / p times,
 * so the sum is unbiased.  Draws are evenly spaced instead of random, so that
 * the same query gets the same plan.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "model/model.h"
#include "model/synopsis.h"
#include "page/blocks.h"
#include "page/tail.h"
#include "planner/estimate_sample.h"

/* How the size of the sample limits the nodes of each level, and the blocks. */
#define ROWS_PER_NODE 24
#define ROWS_PER_BLOCK 8
#define MIN_ROWS (2 * ROWS_PER_NODE) /* for any part */

/* The likelihood of a box at the very edge of the ball, against 1 for a box around its centre. */
#define EDGE_LIKELIHOOD 0.02

/* So small that no draw is certain. */
#define TINY_SCALE 1e-30
#define SCALING_PASSES 4

/* A node or a block. */
typedef struct Branch
{
	OmniLink link;
	double weight;	   /* how many like it it stands for */
	double likelihood; /* how likely its rows are to be hits, in proportion */
} Branch;

typedef struct Branches
{
	Branch *items;
	int count;
	int capacity;
} Branches;

typedef struct Sampler
{
	const OmniIndex *index;
	OmniQuery *centre;
	double radius;
	OmniBallSample *result;
	int capacity;		 /* for hits */
	double least_weight; /* of a measured row that stands for others */
	bool stale;

	/* the run in hand */
	OmniReader reader;
	bool located;
	float coords[OMNI_MAX_COORDINATES];
	double reach; /* the greatest gap within the radius */
} Sampler;

static void
measure(Sampler *sampler, OmniObject object, double weight)
{
	OmniBallSample *result = sampler->result;
	double distance = omni_likely_distance(
		sampler->index->space.routine->measure(sampler->centre, object, sampler->radius));

	CHECK_FOR_INTERRUPTS();
	if (weight > 1)
		sampler->least_weight = Min(sampler->least_weight, weight);
	if (!(distance <= sampler->radius))
		return;

	if (result->nhits == sampler->capacity)
	{
		sampler->capacity *= 2;
		result->hits = repalloc(result->hits, sampler->capacity * sizeof(OmniHit));
	}
	result->hits[result->nhits++] = (OmniHit){distance, weight};
	result->rows += weight;
}

static void
add_branch(Branches *branches, Branch branch)
{
	if (branches->count == branches->capacity)
	{
		branches->capacity = Max(2 * branches->capacity, OMNI_FANOUT);
		branches->items = branches->items == NULL
							  ? palloc(branches->capacity * sizeof(Branch))
							  : repalloc(branches->items, branches->capacity * sizeof(Branch));
	}
	branches->items[branches->count++] = branch;
}

/* What a branch offers to draw from: its rows, or itself as a whole. */
static double
units_of(const Branch *branch, bool by_rows)
{
	return by_rows ? (double) branch->link.rows : 1;
}

/* The probability that each of its units is drawn, which follows the hits expected of it. */
static double
chance_of(const Branch *branch, bool by_rows, double scale)
{
	double expected_hits = (double) branch->link.rows * branch->weight * branch->likelihood;

	return Min(scale * expected_hits / units_of(branch, by_rows), 1);
}

/* A scale at which nearly so many units are drawn.  Each pass hands on what certain ones leave. */
static double
scale_for(const Branches *branches, bool by_rows, int wanted)
{
	double scale = TINY_SCALE;

	for (int pass = 0; pass < SCALING_PASSES && branches->count > 0; pass++)
	{
		double drawn = 0;

		for (const Branch *b = branches->items; b < branches->items + branches->count; b++)
			drawn += units_of(b, by_rows) * chance_of(b, by_rows, scale);
		scale *= wanted / drawn;
	}
	return scale;
}

static void
thin_out(Branches *branches, int most)
{
	double scale;
	double carry = 0.5;
	int kept = 0;

	if (branches->count <= most)
		return;
	scale = scale_for(branches, false, most);
	for (int i = 0; i < branches->count; i++)
	{
		Branch branch = branches->items[i];
		double chance = chance_of(&branch, false, scale);

		if ((carry += chance) < 1)
			continue;
		carry--;
		branch.weight /= chance;
		branches->items[kept++] = branch;
	}
	branches->count = kept;
}

static void
locate_centre(Sampler *sampler, const OmniRun *run)
{
	const OmniModel *model = omni_run_model(run);
	const OmniSpaceRoutine *routine = sampler->index->space.routine;
	double gap = sampler->radius;
	float slack;

	sampler->located =
		gap < HUGE_VAL && omni_model_locate_query(model, sampler->centre, sampler->coords, &slack);
	if (!sampler->located)
		return;
	if (routine->distance_to_gap != NULL)
		gap = routine->distance_to_gap(sampler->centre, omni_model_mapping(model), gap);
	sampler->reach = Max(gap, 0) * model->scale + slack;
}

static void
expand(Sampler *sampler, const Branch *parent, Branches *nodes, Branches *blocks)
{
	const OmniGeometry *geometry = &sampler->reader.run->header->geometry;
	float gaps[OMNI_FANOUT];
	OmniNode node;

	if (!omni_node_read(&sampler->reader, parent->link, &node))
		return;
	if (sampler->located)
		omni_kernel->box_gaps[geometry->box_norm](node.low, node.high, geometry->nbox, node.stride,
												  sampler->coords, gaps);

	for (int i = 0; i < node.count; i++)
	{
		double gap = sampler->located ? gaps[i] - node.links[i].slack : 0;
		double depth = gap > 0 ? 1 - gap / sampler->reach : 1;

		if (depth >= 0 && node.links[i].rows > 0)
			add_branch(
				node.level == 0 ? blocks : nodes,
				(Branch){node.links[i], parent->weight, EDGE_LIKELIHOOD + depth * depth * depth});
	}
}

static Branches
find_blocks(Sampler *sampler, OmniLink root, int sample_rows)
{
	Branches nodes = {0};
	Branches blocks = {0};

	if (root.rows > 0)
		add_branch(&nodes, (Branch){root, 1, 1});
	for (int level = 0; level < OMNI_MAX_LEVELS && nodes.count > 0; level++)
	{
		Branches children = {0};

		thin_out(&nodes, sample_rows / ROWS_PER_NODE);
		for (int i = 0; i < nodes.count && !sampler->stale; i++)
			expand(sampler, &nodes.items[i], &children, &blocks);
		nodes = children;
	}
	return blocks;
}

static bool
is_live(Sampler *sampler, const OmniViewPart *part, uint64 row)
{
	ItemPointerData tid;

	return part->part.dead == 0 ||
		   (omni_read_tids(&sampler->reader, row, 1, &tid) && ItemPointerIsValid(&tid));
}

static void
sample_run(Sampler *sampler, const OmniViewPart *part, int sample_rows)
{
	OmniRun *run = part->run;
	Branches blocks;
	double scale;
	double next_draw = 0.5; /* its distance from the start of the block, in strides */

	omni_reader_switch(&sampler->reader, run);
	locate_centre(sampler, run);
	blocks = find_blocks(sampler, run->header->roots[OMNI_PLACED], sample_rows);
	for (int i = 0; i < blocks.count; i++)
		sampler->result->visited += (double) blocks.items[i].link.rows * blocks.items[i].weight;

	thin_out(&blocks, sample_rows / ROWS_PER_BLOCK);
	scale = scale_for(&blocks, true, sample_rows);
	for (int i = 0; i < blocks.count && !sampler->stale; i++)
	{
		const Branch *branch = &blocks.items[i];
		const OmniBlock *head = omni_block_read(&sampler->reader, branch->link);
		double stride = 1 / chance_of(branch, true, scale);

		if (head == NULL)
			return;
		for (; next_draw * stride < head->rows; next_draw++)
		{
			int row = (int) (next_draw * stride);
			OmniObject object;

			if (!is_live(sampler, part, head->first_row + row))
				continue;
			object = omni_block_string(&sampler->reader, OMNI_OBJECTS, head, row);
			if (object.data == NULL)
				return;
			measure(sampler, object, branch->weight * stride);
		}
		next_draw = Max(next_draw - head->rows / stride, 0);
	}
}

static void
sample_tail(Sampler *sampler, const OmniViewPart *part, int sample_rows)
{
	uint64 stride = part->part.rows / sample_rows + 1;
	OmniTailReader tail;
	const OmniRow *row;

	omni_tail_open(&tail, sampler->index->relation, &part->part);
	tail.stale = &sampler->stale;
	tail.checked_pages = &part->cached->checked_pages;
	for (uint64 i = 0; (row = omni_tail_next(&tail)) != NULL; i++)
		if (i % stride == stride / 2 && !row->isnull && ItemPointerIsValid(&row->tid))
			measure(sampler, omni_row_object(row), (double) stride);
	omni_tail_close(&tail);
}

bool
omni_sample_ball(const OmniIndex *index, const OmniView *view, OmniQuery *centre, double radius,
				 int sample_rows, OmniBallSample *sample)
{
	Sampler sampler = {.index = index,
					   .centre = centre,
					   .radius = radius,
					   .result = sample,
					   .capacity = MIN_ROWS,
					   .least_weight = HUGE_VAL};
	double rows = 0;

	*sample = (OmniBallSample){.hits = palloc(sampler.capacity * sizeof(OmniHit))};
	for (int i = 0; i < view->nparts; i++)
		rows += (double) view->parts[i].part.rows;

	omni_reader_open(&sampler.reader, index->relation);
	sampler.reader.stale = &sampler.stale;
	for (int i = 0; i < view->nparts && !sampler.stale; i++)
	{
		const OmniViewPart *part = &view->parts[i];
		int allowance = (int) Max(sample_rows * (double) part->part.rows / rows, MIN_ROWS);

		if (part->run != NULL)
			sample_run(&sampler, part, allowance);
		else
			sample_tail(&sampler, part, allowance);
	}
	omni_reader_close(&sampler.reader);

	/* No hit means less than one hit's worth, not none. */
	if (sample->nhits == 0 && sampler.least_weight < HUGE_VAL)
		sample->rows = sampler.least_weight / 2;
	return !sampler.stale;
}
