/*
 * forest.c
 *	  A tree of centres for each Omni-bucket of a run that gets cells.
 *
 * Rows are sorted by their leaves, so a cell gathers close rows from its whole Omni-bucket, however
 * few of them fit in memory.  The trees are trained on up to one row in fifteen, which takes 11
 * bytes for each row of the run.  With less memory, a leaf is trained on fewer rows.  With less
 * than 4 bytes, the trees also have fewer and larger leaves, which partition.c then cuts up.
 */
#include "postgres.h"

#include <math.h>

#include "common/hashfn.h"
#include "utils/memutils.h"

#include "interrupts.h"
#include "model/centre_tree.h"
#include "write/forest.h"

/* Another seed than that of sample.c, so that the trees are not fitted to the run's trials. */
#define SEED 1

/* A leaf is trained on about so many points, as far as memory allows. */
#define MOST_LEAF_POINTS 32
#define FEWEST_LEAF_POINTS 10

/* Keeps the nodes within what one allocation may hold, even with a root for every few points. */
#define MAX_POINTS (6 * 1024 * 1024)

typedef struct Root
{
	uint64 bucket; /* a hash of its rings */
	uint32 node;
} Root;

struct OmniForest
{
	Size size;
	uint32 nroots;
	Root roots[FLEXIBLE_ARRAY_MEMBER]; /* sorted by bucket, and followed by the nodes */
};

typedef struct Drawn
{
	uint64 bucket;
	uint64 hash; /* of its TID */
	uint8 point[OMNI_TREE_COORDINATES];
} Drawn;

typedef struct Drawing
{
	const OmniDesign *design;
	double threshold; /* for the hashes of TIDs */
	int leaf_points;
	Drawn *drawn;
	Size count;
	Size capacity;
} Drawing;

static uint64
bucket_of(const OmniDesign *design, const uint8 *rings)
{
	return hash_bytes_extended(rings, design->model->npivots, 0);
}

static void
offer_row(void *argument, const OmniRow *row)
{
	Drawing *drawing = argument;
	const OmniDesign *design = drawing->design;
	const OmniSpace *space = &design->index->space;
	uint64 hash = hash_bytes_extended((const unsigned char *) &row->tid, sizeof(row->tid), SEED);
	float coords[OMNI_MAX_COORDINATES];
	uint8 point[OMNI_MAX_COORDINATES];
	double distances[OMNI_MAX_PIVOTS];
	uint8 rings[OMNI_MAX_PIVOTS];
	Drawn *drawn;
	float slack;

	if ((double) hash > drawing->threshold ||
		omni_row_placement(design->index, row) != OMNI_PLACED ||
		!omni_model_locate(design->model, space, omni_row_object(row), coords, &slack))
		return;
	if (drawing->count == drawing->capacity)
		drawing->drawn = repalloc_huge(drawing->drawn, (drawing->capacity *= 2) * sizeof(Drawn));

	omni_model_rings(design->model, space, omni_row_object(row), distances, rings);
	omni_cells_point(design->grid, coords, point);
	drawn = &drawing->drawn[drawing->count++];
	drawn->bucket = bucket_of(design, rings);
	drawn->hash = hash;
	memcpy(drawn->point, point, omni_tree_coordinates(design->grid));
}

/* The order does not depend on that of the source, and is random within each Omni-bucket. */
static inline int
compare_drawn(const Drawn *a, const Drawn *b)
{
	if (a->bucket != b->bucket)
		return a->bucket < b->bucket ? -1 : 1;
	return (a->hash > b->hash) - (a->hash < b->hash);
}

#define ST_SORT sort_drawn
#define ST_ELEMENT_TYPE Drawn
#define ST_COMPARE(a, b) (omni_check_interrupts(), compare_drawn(a, b))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The points take up to half of the source's memory, and the nodes a fifth of that at most. */
static Drawing
draw_points(const OmniDesign *design, const OmniSource *source)
{
	double rows = (double) design->rows;
	double affordable = source->memory * 1024.0 / 2 / (sizeof(Drawn) + 2 * sizeof(uint8 *));
	double leaves = rows / omni_cell_rows(design->grid);
	double wanted = fmin(fmin(leaves * MOST_LEAF_POINTS, affordable), MAX_POINTS);
	Drawing drawing = {.design = design,
					   .leaf_points = (int) fmax(rint(wanted / leaves), FEWEST_LEAF_POINTS),
					   .threshold = ldexp(wanted / rows, 64),
					   .capacity = (Size) (wanted + 6 * sqrt(wanted)) + 1};

	drawing.drawn = palloc_extended(drawing.capacity * sizeof(Drawn), MCXT_ALLOC_HUGE);
	source->visit(source->source, offer_row, &drawing);
	sort_drawn(drawing.drawn, drawing.count);
	return drawing;
}

const OmniForest *
omni_forest_train(const OmniDesign *design, const OmniSource *source)
{
	MemoryContext training =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist training", OMNI_LIMITED_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(training);
	Drawing drawing = draw_points(design, source);
	const uint8 **points = palloc(drawing.count * sizeof(uint8 *));
	StringInfoData roots;
	StringInfoData nodes;
	OmniForest *forest;
	Size size;

	initStringInfo(&roots);
	initStringInfo(&nodes);
	for (Size first = 0, end = 0; first < drawing.count; first = end)
	{
		Root root = {drawing.drawn[first].bucket};

		for (; end < drawing.count && drawing.drawn[end].bucket == root.bucket; end++)
			points[end] = drawing.drawn[end].point;
		if (end - first < (Size) 2 * drawing.leaf_points)
			continue;
		root.node = omni_centre_tree_grow(&nodes, points + first, (int) (end - first),
										  omni_tree_coordinates(design->grid), drawing.leaf_points);
		appendBinaryStringInfo(&roots, (char *) &root, sizeof(root));
	}
	pfree(drawing.drawn);

	MemoryContextSwitchTo(caller);
	size = offsetof(OmniForest, roots) + roots.len + nodes.len;
	forest = palloc(size);
	forest->size = size;
	forest->nroots = roots.len / sizeof(Root);
	memcpy(forest->roots, roots.data, roots.len);
	memcpy(forest->roots + forest->nroots, nodes.data, nodes.len);
	MemoryContextDelete(training);
	return forest;
}

Size
omni_forest_size(const OmniForest *forest)
{
	return forest->size;
}

static int
compare_roots(const void *left, const void *right)
{
	uint64 a = ((const Root *) left)->bucket;
	uint64 b = ((const Root *) right)->bucket;

	return (a > b) - (a < b);
}

/* An Omni-bucket with few rows has no tree, and counts as one leaf. */
uint32
omni_forest_leaf(const OmniDesign *design, const uint8 *rings, const uint8 *point)
{
	const OmniForest *forest = design->forest;
	const Root *root = bsearch(&(Root){bucket_of(design, rings)}, forest->roots, forest->nroots,
							   sizeof(Root), compare_roots);

	if (root == NULL)
		return 0;
	return omni_centre_tree_leaf((const OmniCentreNode *) (forest->roots + forest->nroots),
								 root->node, point, omni_tree_coordinates(design->grid));
}
